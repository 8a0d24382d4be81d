"""Quality of service, by kind of topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Inputs accept any reliable publisher, such as `ros2 topic pub`.
INPUT = QoSProfile(depth=10)

# Observations: a robot may report every place at once, and none replaces another.
OBSERVATIONS = QoSProfile(depth=4096)

# Beliefs and decisions: a late subscriber gets the last one.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# The last messages of several latched publishers of one topic.
HISTORY = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# Heartbeats and sensors: a lost one must never hold up the next.
LOSSY = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)

# Neighbours' heartbeats: one that fell out of a busy robot's queue would look like a loss on the network.
HEARTBEATS = QoSProfile(depth=32, reliability=ReliabilityPolicy.BEST_EFFORT)

# Links: DDS repairs lost fragments, and the protocol repeats whatever falls out of this short history.
LINK = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# A second subscription to a lossy link, on which a repeat need not wait for DDS to repair what came before it.
# Parcels travel in this way too.
EXPRESS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)

# Beacons, summaries, batches and tf: many arrive between two callbacks.
SHARED = QoSProfile(depth=256, reliability=ReliabilityPolicy.BEST_EFFORT)
