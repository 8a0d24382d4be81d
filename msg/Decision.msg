# What a robot should do. Repeated at least once a second, so silence means that its lc_node is down.

builtin_interfaces/Time stamp
string robot
string action                # of greatest expected utility, or the safe action
bool safe                    # this is the safe action, taken for want of a usable belief
string status                # of the belief behind it
string[] actions
float64[] expected_utilities # one per action; empty if `safe`
