"""The ports: all that firmware may know of the world.

No call waits for the other end, and none raises because the outside world misbehaves: a dead link
is a silent one. Data moves through the caller's buffers, so a board need not allocate. Firmware
imports this module for type checking only. tests/hal/contract/ holds every back end to it.
"""

from array import array
from typing import Protocol


class Clock(Protocol):
    def now_us(self) -> int:
        """Microseconds from any start, modulo 2**29."""


class Can(Protocol):
    """Data frames with a 29-bit identifier and 8 bytes. Other frames are not delivered."""

    def accept(self, identifier: int, mask: int) -> None:
        """From now on, receive just the frames that match `identifier` under `mask`."""

    def send(self, identifier: int, data: bytearray) -> None:
        """Queue the first 8 bytes of `data`. The sender does not receive its own frames."""

    def receive(self, data: bytearray) -> int:
        """Put the oldest frame in the first 8 bytes of `data`; return its identifier, or -1."""


class Serial(Protocol):
    """A byte stream. Bytes that arrive on the cross link wake the channel."""

    def write(self, data: bytearray, length: int) -> None:
        """Queue the first `length` bytes."""

    def read_into(self, data: bytearray) -> int:
        """Take as many waiting bytes as fit, and return how many."""


class Datagram(Protocol):
    """Whole messages to numbered addresses: the radio and the signalling network."""

    def send(self, address: int, data: bytearray, length: int) -> None:
        """Send the first `length` bytes. To an unknown address they are lost."""

    def receive(self, data: bytearray) -> int:
        """Take the oldest message that fits and return its length, or 0. Longer ones are lost."""


class Pins(Protocol):
    """Digital inputs and outputs, one byte each. 1 is energised, and always the permissive side."""

    def read_into(self, levels: memoryview) -> None:
        """Read the inputs. One that is not wired reads 0."""

    def write(self, levels: bytearray, hold_ms: int) -> None:
        """Drive the outputs. All fall to 0 unless they are written again within `hold_ms`."""


class Samples(Protocol):
    """A wheel sensor's two contacts, sampled without a break."""

    def read_into(self, levels: "array[int]") -> int:
        """Take waiting pairs of 16-bit levels and return how many, or -1 once after a gap."""


class Pulses(Protocol):
    """A tachometer's up/down counter."""

    @property
    def latched_us(self) -> int:
        """When the count that `latch` last returned was true, modulo 2**29."""

    def latch(self) -> int:
        """Net forward pulses, modulo 2**16."""


class Storage(Protocol):
    """Small named records that outlive a restart.

    Writing one may stall a board for longer than its watchdog allows. The record `halt` is the
    exception: it holds one byte at most, is quick, and need outlive only the watchdog's reset.
    """

    def read(self, name: str) -> bytes | None:
        """The record, or None if there is none."""

    def write(self, name: str, data: bytes) -> None:
        """Replace the record, whole or not at all."""


class Journal(Protocol):
    """Memory that is quick to write, and keeps its bytes. A new one may hold anything."""

    def capacity(self) -> int: ...

    def read_into(self, data: bytearray, at: int) -> None: ...

    def write(self, data: bytearray, at: int) -> None:
        """A cut in the power may leave it half done."""


class Watchdog(Protocol):
    def start(self, timeout_ms: int) -> None:
        """Arm it for good: unfed for `timeout_ms`, it drops the outputs and resets the channel."""

    def feed(self) -> None: ...

    def caused_reset(self) -> bool:
        """Whether this start-up is the watchdog's doing."""


class Hal(Protocol):
    """One channel's ports. A role touches only those it needs."""

    @property
    def side(self) -> int:
        """0 on channel A, 1 on channel B."""

    @property
    def clock(self) -> Clock: ...
    @property
    def cross_link(self) -> Serial: ...
    @property
    def line(self) -> Serial:
        """A second serial port, for diagnostics or a single-section line. It wakes nothing."""

    @property
    def journal(self) -> Journal: ...
    @property
    def can(self) -> Can: ...
    @property
    def datagram(self) -> Datagram: ...
    @property
    def pins(self) -> Pins: ...
    @property
    def samples(self) -> Samples: ...
    @property
    def pulses(self) -> Pulses: ...
    @property
    def storage(self) -> Storage: ...
    @property
    def watchdog(self) -> Watchdog: ...


class Program(Protocol):
    """What a back end runs on a `Hal`."""

    def poll(self) -> int:
        """Do what is due. Poll again after the microseconds returned, or when bytes arrive."""
