"""Real nodes, each in a network namespace of its own."""
