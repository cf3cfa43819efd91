"""The node's end of the plant link."""

from firmware.native import get_bits, pointer
from firmware.tunnel import io, tags
from firmware.tunnel.carrier import Carrier

TYPE_CHECKING = False
if TYPE_CHECKING:
    from hal.ports import Clock, Serial

STATUS_BYTES = tags.SERIES_BYTES + tags.MOST_RUNS * tags.RUN_BYTES


class Tunnel(Carrier):
    def __init__(
        self,
        port: "Serial",
        clock: "Clock",
        pins: int,
        sample_runs: int,
        can_frames: int,
        datagrams: int,
        datagram_bytes: int,
    ) -> None:
        super().__init__(port, max(STATUS_BYTES, 2 + pins), can_frames, datagrams, datagram_bytes)
        self._time = io.RigTime(clock)
        self.pins = io.Pins(self.frames, clock, pins)
        self.samples = io.Samples(self._time, sample_runs)
        self.pulses = io.Pulses(self._time)
        self.life = 0
        self.ticked = False  # Until it has, `life` says nothing of the rig.
        self.asked = False  # The owner answers, with `send_status`.
        self.upset = -1

    def hear_plant(self, tag: int, length: int) -> None:
        body = self.frames.body
        if tag == tags.TICK and length >= 5:
            if body.data[4] != self.life or not self.life:
                self.life = body.data[4]
                self._time.offset_us = -1
                self.samples.restart()
            self.ticked = True
            self._time.hear(get_bits(body.pointer, 0, 29))
        elif tag == tags.INPUTS:
            self.pins.hear(body, length)
        elif tag == tags.SAMPLES:
            self.samples.hear(body, length)
        elif tag == tags.PULSES:
            self.pulses.hear(body, length)
        elif tag == tags.ASK:
            self.asked = True
        elif tag == tags.UPSET:
            self.upset = get_bits(body.pointer, 0, 24)

    def send_status(self, facts: "list[tuple[str, object]]") -> None:
        self.asked = False
        text = f"link={tags.VERSION}"
        for key, value in facts:
            line = f"\n{key}={value}"
            if len(text) + len(line) <= STATUS_BYTES:
                text += line
        self.frames.send(tags.STATUS, pointer(text.encode()), len(text))
