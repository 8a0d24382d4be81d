# An operator's holds and mutes. On the fleet's lc/orders they are given, and on its lc/relays robots pass them on.
# On <robot>/orders, a robot repeats all that it has at least once a second.

uint16 version               # of the protocol
string sender                # empty from an operator
string map                   # on lc/relays: digest of the model
string digest                # on lc/relays: of all the sender's orders, of which this message has some or none
string[] neighbours          # on <robot>/orders: with whom it exchanges observations now
uint64 refused               # on <robot>/orders: the serial of the last order that it refused
string reason                # and why

# One element for each order. Of those for one place or one robot, the highest serial stands.
string[] kinds               # hold; close, a hold that also closes the place to routes; or mute
string[] subjects            # the place or the robot
string[] states              # in which the place is held
float64[] seconds            # that are left: infinite until it is lifted, and 0 once it has ended or been lifted
uint64[] serials
