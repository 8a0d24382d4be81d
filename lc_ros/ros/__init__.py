"""The protocol on ROS 2: topics, parameters and timers."""
