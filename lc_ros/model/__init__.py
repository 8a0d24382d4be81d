"""What the user describes: robots, states, potentials, sensors and actions, and the file readers."""
