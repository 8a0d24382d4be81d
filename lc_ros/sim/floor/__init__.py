"""The simulated warehouse floor, and the built-in simulator that drives robots on it."""
