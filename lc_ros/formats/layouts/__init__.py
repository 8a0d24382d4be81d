"""Layouts and floors: the variables and links that another tool's file gives."""
