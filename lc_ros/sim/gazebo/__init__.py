"""The warehouse in Gazebo: its world, its bridge and its clock."""
