# Where a robot is, on the fleet's lc/beacons. It finds neighbours by range, and tells lidars what is a robot.

uint16 version               # of the protocol
string sender
float64 x                    # metres, in a frame that the fleet shares
float64 y
string[] neighbours          # whom the sender has chosen
bool full                    # it has reached its cap on neighbours
