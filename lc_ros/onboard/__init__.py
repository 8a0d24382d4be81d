"""What the executables share that needs no ROS: lidars, poses, aisles and routes."""
