# Where a robot is, on the fleet's lc/beacons. Sent only when neighbours are found by range.

uint16 version               # of the protocol
string sender
float64 x                    # metres, in a frame that the fleet shares
float64 y
string[] neighbours          # whom the sender has chosen
bool full                    # it has reached its cap on neighbours
