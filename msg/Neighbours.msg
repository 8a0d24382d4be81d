# Replaces a robot's neighbours. A link counts once both ends list it.

string[] names
