# What a robot has observed. Replaces its last evidence or, if the model gives it `persistence`, adds to it.
# Set one of the first three fields, or none to withdraw the evidence.

string reading               # a reading of the robot's sensor model
string state                 # a state known for certain
float64[] likelihood         # P(observation | state) for each state, up to a common factor

float64 lifetime             # seconds until it expires; 0 takes the node's evidence_lifetime, .inf never expires
uint64 id                    # optional; comes back as Belief.evidence_id. With `persistence`, an id counts once
