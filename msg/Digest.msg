# A Summary with fields appended. Its bytes are published on the fleet's lc/summaries, where a subscriber that knows only
# Summary reads that part and ignores the rest. In a large fleet most go to a few partners, on <sender>/lc/digests.

Summary summary

bool sparse                  # the sender publishes on its lc/digests, and seldom on lc/summaries
bool open                    # it would link to anyone, but lists only its partners in summary.neighbours
uint16 picked                # how many of those, from the first, it has picked itself; the others have picked it.
                             # 65535 if it cannot be sparse or its fleet is small, which is also what a bare Summary means

uint64 checksum              # of the sender's lives and their counts; 0 if it gives none
uint16[] uptimes             # of the lives lately heard from, by observer and incarnation: eighths of a second, modulo 2^16
