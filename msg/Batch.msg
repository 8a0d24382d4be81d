# Consecutive observations of one life, or a request for them, on <sender>/lc/batches.

uint16 version               # of the protocol
string sender
string map                   # digest of the model

# The life, as in Summary.
string observer
uint64 incarnation
uint64 count
float64 uptime
float64 silence
float64 clock

string asked                 # if set, a request to this neighbour for the observations after `since`
uint64 since                 # whoever had everything up to this number
uint64 until                 # now has everything up to this one

# One element for each observation.
uint64[] numbers
uint32[] places              # index among the places, sorted by name
float64[] times              # on the observer's clock
uint64[] ids                 # below 2^53; by these, what is repeated to a restarted observer counts once
float64[] likelihoods        # one for each state of each of those places; all 0 withdraws
