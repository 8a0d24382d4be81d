"""The two nodes between lc_node and a mobile base: lc_scan and lc_drive. Only the *_node modules need ROS."""
