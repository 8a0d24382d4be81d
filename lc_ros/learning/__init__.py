"""Logs, and what is done with them: fitting a model, replaying it and scoring it. No ROS."""
