# A robot's sign of life to its neighbours, on <sender>/lc/heartbeat. All that an idle fleet sends.

uint16 version               # of the protocol
string sender
uint64 incarnation           # drawn at random when the sender starts
uint64 sequence              # from one counter for all that the sender sends
string method                # both ends of a link must infer in the same way
string[] states              # the sender's; left out once every neighbour has them

# One element for each neighbour that the sender hears.
string[] neighbours
uint64[] incarnations        # the neighbour's
uint64[] potentials          # digest of the link's potential and states; 0 while the neighbour's states are unknown
uint64[] received            # the sender has everything up to this LCMessage sequence
