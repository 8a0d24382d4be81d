"""Simulated fleets: their processes, the warehouse world and the Gazebo files."""
