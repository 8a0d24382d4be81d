"""The lc_ros command."""
