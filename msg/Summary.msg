# What a member of a fleet has heard, on the fleet's lc/summaries. All that an idle fleet sends.

uint16 version               # of the protocol
string sender
uint64 incarnation           # drawn at random when the sender starts
string map                   # digest of the model
string[] neighbours          # whom the sender hears and has chosen

# One element for each of some lives, a life being one run of one observer. The rest follow in other messages.
string[] observers
uint64[] incarnations
uint64[] counts              # the sender has every observation up to this number, but for those that are forgotten
float64[] uptimes            # seconds for which that life had run when it was last heard from
float64[] silences           # seconds since then
float64[] clocks             # what its clock reads now, so that an observation's age is this less its time
