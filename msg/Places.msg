# One robot's beliefs about every place, on <robot>/places. Repeated at least once a second.

string EXACT=exact                # the exact marginals for the observations that it has heard
string APPROXIMATE=approximate    # see `reason`
string PENDING=pending            # no beliefs; see `reason`

builtin_interfaces/Time stamp
string robot
string status
string reason                # of the status; also names each observer that is doubted or left out
string map                   # digest of the model; only robots with the same one share observations
string place                 # the one that the robot is in, and that its Decision is for; empty without a pose
float64 age                  # seconds since the moment that the beliefs are for
uint64 observation_id        # of the latest of the robot's own observations that they include

string[] places
uint32[] state_counts        # one for each place
string[] states              # the first place's, then the second's, and so on
float64[] probabilities      # one for each of `states`; empty while pending
string[] contradicted        # places whose observations cannot all be true

# One element for each robot that it has heard from, directly or not, itself included.
string[] observers
float64[] silences           # seconds since it was last heard from; the beliefs include what it had observed by then
uint64[] observations        # how many of its observations they count; 0 if it is left out

string[] neighbours          # with whom it exchanges observations now
string[] other_maps          # robots that it hears, but whose map differs
