"""Simulated fleets: their processes, the warehouse floor and Gazebo."""
