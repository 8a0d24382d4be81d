"""Showing a fleet: in the terminal, in plots and in RViz."""
