"""The default names of readings and actions."""

FREE, BLOCKED = "free", "blocked"
PROCEED, SLOW_DOWN, REROUTE = "proceed", "slow_down", "reroute"
