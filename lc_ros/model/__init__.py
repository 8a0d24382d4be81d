"""What the user describes: variables, links, sensors, actions and the floor; and how observations add up."""
