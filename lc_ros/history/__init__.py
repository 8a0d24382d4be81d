"""What robots saw and did: a log in memory, and how poses become attempts at edges, and those observations."""
