# A parcel: an LCMessage with a Pulse appended, as robots that move send. It has no topic of its own: its bytes are
# published, best effort, on <sender>/lc/to/<receiver>, where a subscriber that knows only LCMessage ignores the rest.

LCMessage packet             # of incarnation 0, and so ignored, if there is nothing to send
Pulse pulse                  # its lists have the receiver alone
