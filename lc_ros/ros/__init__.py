"""The nodes that run on a robot, and the topics, parameters and timers that they share."""
