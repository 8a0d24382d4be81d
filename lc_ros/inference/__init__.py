"""Tables, plans, and the message and belief equations. Needs numpy and networkx only."""
