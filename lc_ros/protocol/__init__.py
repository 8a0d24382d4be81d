"""One robot's state machine: events in, sends out. No ROS, clock, thread or socket."""
