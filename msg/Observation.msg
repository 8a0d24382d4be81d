# What a member of a fleet has observed of a place, on <robot>/observation.
# Set one of reading, state and likelihood, or none to withdraw this robot's observations of the place.

string place
string reading               # a reading of the place's sensor model
string state                 # a state known for certain
float64[] likelihood         # P(observation | state) for each state, up to a common factor

float64 age                  # optional; seconds since it was made
uint64 id                    # optional; an id counts once for a place, and comes back as Places.observation_id
