"""Sensing and driving, without ROS: the logic of lc_scan and lc_drive."""
