"""Real lc_nodes on a network that misbehaves, for benchmarks and tests. Start at `fleet.py`."""
