"""A node's tunnel, with the test as its rig. Tags and layouts are those of docs/plant-link.md."""

import struct
from array import array

from firmware.tunnel.tunnel import Tunnel
from tests.firmware.far_end import WRAP, Clock, FarEnd

TICK, INPUTS, SAMPLES, PULSES, ASK, UPSET = range(1, 7)
OUTPUTS, STATUS, CAN, DATAGRAM = 16, 17, 32, 33
KEYS = (0x7E57ED, 0x0DE5E7)


class Rig(FarEnd):
    """Times are in microseconds from its start, just after which its own clock wraps."""

    def __init__(self):
        super().__init__(*KEYS)
        self.clock = Clock()
        self.node = Tunnel(
            self.port,
            self.clock,
            pins=3,
            sample_runs=4,
            can_frames=2,
            datagrams=2,
            datagram_bytes=6,
        )
        self.start_us = self.clock.time_us
        self.tick(0)

    def tell(self, tag, body=b""):
        self.say(tag, body)
        self.node.listen()

    def go_to(self, time_us):
        self.clock.time_us = self.start_us + time_us

    def tick(self, time_us, life=1):
        self.tell(TICK, stamp(time_us) + bytes([life]))

    def samples(self, first_us, *runs, pair_us=20):
        body = b"".join(struct.pack("<3H", *run) for run in runs)
        self.tell(SAMPLES, stamp(first_us) + struct.pack("<H", pair_us) + body)

    def pulses(self, first_us, apart_us, *counts):
        self.tell(PULSES, stamp(first_us) + struct.pack(f"<{1 + len(counts)}H", apart_us, *counts))

    def pairs_at(self, time_us, room=16):
        self.go_to(time_us)
        levels = array("H", [0] * 2 * room)
        count = self.node.samples.read_into(levels)
        return "gap" if count == -1 else [tuple(levels[2 * n : 2 * n + 2]) for n in range(count)]

    def inputs(self, count=4):
        levels = bytearray(b"\1" * count)
        self.node.pins.read_into(memoryview(levels))
        return list(levels)


def stamp(time_us):
    return struct.pack("<I", (time_us - 50) % WRAP)
