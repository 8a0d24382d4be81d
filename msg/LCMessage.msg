# What one robot tells one neighbour, on <sender>/lc/to/<receiver>.
# A link carries state, not a stream: each part replaces the last of its kind, and a repeat is harmless.

uint16 version               # of the protocol
string sender
uint64 incarnation           # drawn at random when the sender starts
uint64 sequence              # from one counter for all that the sender sends
uint64 since                 # whoever had everything up to this sequence now has everything up to `sequence`

# Agreeing on a plan. JSON objects, passed on verbatim, so that later versions can add keys.
string[] announcements       # robots' lists of neighbours
string proposal              # the plan that the sender runs; empty if unchanged

# Inference.
string plan                  # digest of the plan that the fields below belong to; empty if there are none
string[] ordering            # the robot on each axis of the matrix; the first is the most significant digit
uint32[] state_counts        # the length of each axis
float64[] data               # the matrix; empty on a link that is not on the tree
float64 log_scale            # natural logarithm of the factor common to all of `data`
bool log_domain              # `data` holds natural logarithms
float64[] loose              # loose links: a belief-propagation message, as one logarithm per receiver's state
bool converged               # every loose link on the sender's side of the tree has converged
float64[] best               # joint decisions, towards the root: the max-product matrix, as logarithms
uint32[] choice              # joint decisions, away from the root: states of the sender and the relevant set, by name
