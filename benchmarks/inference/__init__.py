"""The planner and the kernel, in one process."""
