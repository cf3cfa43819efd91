"""The frames of the plant link. Numbers in them are little-endian."""

VERSION = 1
TO_NODE_KEY = 0x7E57ED
TO_RIG_KEY = 0x0DE5E7

# To the node
TICK = 1  # the rig's time (4 bytes), and the node's life (1): 0 is off, and a change restarts it
INPUTS = 2  # a byte for each pin
SAMPLES = 3  # the first pair's time (4), microseconds a pair (2), then runs
PULSES = 4  # the first count's time (4), microseconds apart (2), then counts (2 each)
ASK = 5  # for a STATUS
UPSET = 6  # a number (3) that chooses a bit of memory to flip; boards ignore it

# To the rig
OUTPUTS = 16  # milliseconds to hold (2), then a byte for each pin
STATUS = 17  # ASCII lines of key=value

# Either way
CAN = 32  # the identifier (4), then 8 bytes
DATAGRAM = 33  # the address (2), then the message

SERIES_BYTES = 6  # the head of SAMPLES and PULSES
RUN_BYTES = 6  # how many pairs (2), and each contact's level (2)
MOST_RUNS = 64  # in a frame
MOST_COUNTS = 32
