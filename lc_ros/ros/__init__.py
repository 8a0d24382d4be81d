"""What the executables share of ROS: topics, parameters, timers, poses and the node that holds their parts."""
