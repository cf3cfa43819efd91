"""One channel on ports that only take notes. The test is its clock and the other channel."""

import struct
from types import SimpleNamespace

from firmware import VERSION
from firmware.protocols.message import Message
from firmware.protocols.trackside import Count
from firmware.vital.channel import Channel
from firmware.vital.controller import Controller, Duty
from firmware.vital.image import Image
from hal.sim.board import Journal, Storage
from host_tools.records import read_records
from host_tools.site.encoding import encode_image
from host_tools.telegrams import decode
from tests.firmware.far_end import Clock, FarEnd

# The cross link. Releases must agree on these to find out that they differ.
HELLO, INPUTS, DIGEST, AGAIN, HALT = 0x100, 0x200, 0x300, 0x400, 0x500
KEYS = (0xA11CE5, 0xB0B5ED)

ADDRESS, NEIGHBOUR, KEY = 71, 130, 0x123456
IMAGE = encode_image(0, ADDRESS, KEY, {})  # Its checksum is odd, so a field that spills shows.
PERIOD_US, PATIENCE_US = 64_000, 100_000


def hello(starts=7, image=IMAGE, software=b"", version=VERSION):
    return struct.pack("<H4s8s8s", starts, image[-4:], software, version.encode())


class Relay(Controller):
    """Picks up while both channels read its first pin, and sends a neighbour a count."""

    PERIOD_MS = PERIOD_US // 1000
    PATIENCE_MS = PATIENCE_US // 1000

    def __init__(self, image, input_bytes=2, output_pins=1):
        super().__init__(image, input_bytes, output_pins, events=8)
        self.link = self.links.on_bus(NEIGHBOUR, 500, Count, Count)
        self.steps = []  # A list of tuples is not state.

    def step(self, now_ms, a, b):
        self.steps.append((now_ms, bytes(a.data[:2]), bytes(b.data[:2])))
        if self.pins:
            self.pins[0] = a.data[0] & b.data[0]
        Count.axles.put(self.link.outbox, len(self.steps))
        self.link.send()


class Chores(Duty):
    def __init__(self, done):
        self._done = done

    def after_cycle(self):
        self._done.append(("after cycle",))

    def while_idle(self):
        self._done.append(("while idle",))


class Lone:
    """Its own `Hal`. `done` has what the channel did to pins, watchdog and duty, in order."""

    def __init__(self, side=0, controller=Relay, chores=False, **records):
        self.side = side
        self.clock = Clock()
        self.other = FarEnd(KEYS[1 - side], KEYS[side])
        self.cross_link = self.other.port
        self.storage, self.journal, self.datagram = Storage(), Journal(), None
        self.storage.records.update(records)
        self.journal.data = bytearray(16 * 32)
        self.levels, self.mail, self.telegrams, self.done = b"\1\0", [], [], []
        self.can = SimpleNamespace(accept=lambda *_: None, send=self._send, receive=self._receive)
        self.pins = SimpleNamespace(read_into=self._read, write=self._write)
        self._controller, self._chores = controller, chores
        self.start()

    def start(self, by_watchdog=False):
        self.watchdog = SimpleNamespace(
            caused_reset=lambda: by_watchdog,
            start=lambda timeout_ms: self.done.append(("arm", timeout_ms)),
            feed=lambda: self.done.append(("feed",)),
        )
        self.controller = self._controller(Image(IMAGE))
        if self._chores:
            self.controller.duty = lambda *_: Chores(self.done)
        self.forget()
        self.cycles = 0
        self.channel = Channel(self, Image(IMAGE), self.controller)

    def _send(self, identifier, data):
        self.telegrams.append(decode(identifier, bytes(data[:8])))

    def _receive(self, data):
        identifier, data[:8] = self.mail.pop(0) if self.mail else (-1, bytes(8))
        return identifier

    def _read(self, levels):
        levels[:2] = self.levels

    def _write(self, levels, hold_ms):
        self.done.append(("pins", bytes(levels), hold_ms))

    def forget(self):
        self.other.take()
        self.done.clear()
        self.telegrams.clear()

    def poll(self, after_us=0):
        self.clock.wait(after_us)
        return self.channel.poll()

    def tell(self, tag, body=b"", after_us=0):
        self.other.say(tag, body)
        return self.poll(after_us)

    def join(self, starts=7):
        """The first cycle is then due."""
        self.tell(HELLO, hello(starts))
        self.forget()
        return self

    def give_inputs(self, inputs=b"\1\0", after_us=0):
        return self.tell(INPUTS | self.cycles % 256, inputs, after_us)

    def digest(self):
        """What a sound channel would send, once this one has stepped."""
        return self.channel.state.digest().to_bytes(3, "little")

    def agree(self, after_us=0):
        self.cycles += 1
        return self.tell(DIGEST | (self.cycles - 1) % 256, self.digest(), after_us)

    def cycle(self, inputs=b"\1\0"):
        """A whole one, on time."""
        self.give_inputs(inputs, PERIOD_US if self.cycles else 0)
        return self.agree()

    def tags(self):
        return [tag for tag, _ in self.other.take()]

    def sent(self, kind=Message):
        return [telegram for telegram in self.telegrams if issubclass(telegram.kind, kind)]

    def records(self):
        """Each as its time in ms, reason, subject and value."""
        found = read_records(self.journal.data)
        return [(round(1000 * r.time_s), r.reason, r.subject, r.value) for r in found]
