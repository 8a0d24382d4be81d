"""Starting processes, with ros2 launch or without it."""
