"""The arrangement with a robot for each variable: neighbours agree on a plan, and exchange matrices under it."""
