"""The rig's end of the plant link. docs/plant-link.md has the protocol."""

import struct
from collections.abc import Callable, Sequence

from firmware.native import pointer
from firmware.tunnel import tags
from firmware.vital.frames import Frames
from firmware.vital.wrap import MASK
from hal.ports import Serial

Run = tuple[int, int, int]  # pairs, and each contact's level

_CAPACITY_BYTES = 8192


class PlantLink:
    def __init__(self, port: Serial) -> None:
        self.on_outputs: Callable[[bytes, int], None] = lambda levels, hold_ms: None
        self.on_status: Callable[[dict[str, str]], None] = lambda facts: None
        self.on_can: Callable[[int, bytes], None] = lambda identifier, data: None
        self.on_datagram: Callable[[int, bytes, int], None] = lambda address, data, length: None
        self.frames = Frames(port, _CAPACITY_BYTES, tags.TO_NODE_KEY, tags.TO_RIG_KEY)

    def listen(self) -> None:
        frames = self.frames
        frames.fill()
        while (tag := frames.take()) >= 0:
            body = bytes(frames.body.data[: frames.length])
            number = int.from_bytes(body[: 4 if tag == tags.CAN else 2], "little")
            if tag == tags.OUTPUTS:
                self.on_outputs(body[2:], number)
            elif tag == tags.CAN and len(body) == 12:
                self.on_can(number & MASK, body[4:])
            elif tag == tags.DATAGRAM and len(body) > 2:
                self.on_datagram(number, body[2:], len(body) - 2)
            elif tag == tags.STATUS:
                lines = body.decode("ascii", "replace").splitlines()
                self.on_status(dict(line.partition("=")[::2] for line in lines))

    def _send(self, tag: int, body: bytes) -> None:
        self.frames.send(tag, pointer(body), len(body))

    def tick(self, now_us: int, life: int) -> None:
        self._send(tags.TICK, struct.pack("<IB", now_us & MASK, life))

    def inputs(self, levels: bytes | bytearray) -> None:
        self._send(tags.INPUTS, bytes(levels))

    def samples(self, start_us: int, pair_us: int, runs: Sequence[Run]) -> None:
        for first in range(0, len(runs), tags.MOST_RUNS):
            some = runs[first : first + tags.MOST_RUNS]
            body = b"".join(struct.pack("<3H", *run) for run in some)
            self._send(tags.SAMPLES, struct.pack("<IH", start_us & MASK, pair_us) + body)
            start_us += pair_us * sum(run[0] for run in some)

    def pulses(self, start_us: int, apart_us: int, counts: Sequence[int]) -> None:
        words = (count & 0xFFFF for count in counts)
        self._send(
            tags.PULSES, struct.pack(f"<IH{len(counts)}H", start_us & MASK, apart_us, *words)
        )

    def ask(self) -> None:
        self._send(tags.ASK, b"")

    def upset(self, choice: int) -> None:
        self._send(tags.UPSET, choice.to_bytes(3, "little"))

    def can(self, identifier: int, data: bytes) -> None:
        self._send(tags.CAN, struct.pack("<I8s", identifier, data))

    def datagram(self, data: bytes) -> None:
        self._send(tags.DATAGRAM, bytes(2) + data)
