# A Heartbeat with fields appended. It has no topic of its own: its bytes are published on <sender>/lc/heartbeat, where
# a subscriber that knows only Heartbeat reads that part and ignores the rest.

Heartbeat heartbeat

uint64 number                # counts the sender's heartbeats, so a gap shows a loss
float64 clock                # seconds on the sender's steady clock, from any origin
bool lossy                   # the sender has lately missed a heartbeat, and wants messages acknowledged at once
string[] overdue             # neighbours whose heartbeat is late, and who should send one now
string plan                  # digest of the plan that `ages` and `sequences` belong to

# One element for each of heartbeat.neighbours.
float64[] echoes             # what that neighbour's clock read, at least, when this was sent
float32[] ages               # whatever was observed on the sender's side of the tree more than so many seconds ago,
uint64[] sequences           # is included in its matrices to that neighbour from this LCMessage sequence on
