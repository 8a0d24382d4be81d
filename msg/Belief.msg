# The probability of a robot's own state, given the evidence of the robots that it covers.

string EXACT=exact                # the exact marginal of the robots and links covered
string APPROXIMATE=approximate    # some links are bridged by belief propagation; see `converged`
string PENDING=pending            # no usable belief; see `reason`
string IMPOSSIBLE=impossible      # the evidence has probability zero

builtin_interfaces/Time stamp
string robot
string status
string reason                # why it is pending or impossible, or has no joint state
string[] states
float64[] probabilities      # one per state; empty while pending or impossible
float64 log_z                # ln of the covered model's partition function; an estimate if approximate; else 0
string joint_state           # with joint decisions, this robot's part of the fleet's best assignment

uint32 robots                # how many robots it covers
uint32 links                 # and how many links
float64 age                  # seconds since it was last recomputed
bool converged               # false while belief propagation is still moving
bool settled                 # false while the network has changed and the next plan is being agreed
bool complete                # settled, no covered robot is missing a neighbour that it lists, and no news is overdue
uint64 evidence_id           # of the robot's own evidence that it includes

string plan                  # digest of the plan; the same on every robot covered
string[] neighbours          # this robot's covered links
string[] tree                # those on the tree
string[] cuts                # those on which it hangs a leaf copy; if any, it is in the loop cutset
