"""Simulated fleets: their processes, a network without ROS, the warehouse floor and Gazebo."""
