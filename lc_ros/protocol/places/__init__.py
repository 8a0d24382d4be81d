"""A member of a fleet, whose variables are places. Start at member.py."""
