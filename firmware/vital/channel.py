"""One channel of a 2oo2 controller: read, agree, step, compare, write, at a fixed period."""

import struct

from firmware import VERSION
from firmware.native import Block
from firmware.protocols import reasons
from firmware.vital import events
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.vital.links import SESSION_BITS
from firmware.vital.peer import Peer
from firmware.vital.post import Post
from firmware.vital.recorder import Recorder
from firmware.vital.state import State
from firmware.vital.trip import Trip, trip
from firmware.vital.wrap import MASK, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from hal.ports import Hal

SOFTWARE_RECORD = "software"  # a hash of the firmware's source, stored by whatever installed it

_RESTING = 0
_AGREEING = 1
_COMPARING = 2
_JOINING = 3
_HALTED = 4

_ANNOUNCE_US = 250_000
_RETRIES = 5  # in one patience
_BYTE_US = 11  # on the cross link. A repeat that overtook long inputs would only jam it.
_FIRST_CYCLE_MS = MASK - 9999  # The clock wraps early, so that every test crosses the wrap.


class Channel:
    """Runs until something is wrong, then holds the safe state until its power is cycled."""

    def __init__(self, hal: "Hal", image: Image, controller: Controller) -> None:
        self.controller = controller
        controller.links.lay_out()
        self.state = State(controller)
        self.reason = reasons.NONE
        self.error: Exception | None = None  # what lay behind a SOFTWARE_FAULT
        self.on_running: Callable[[bool], object] | None = None  # told as its cycles begin and end
        self._hal = hal
        self._post = Post(controller.links, hal.side, hal.can, hal.datagram)
        self._inputs = Block(controller.input_bytes + self._post.mail_bytes)
        self._input_length = 0
        self.sensors = controller.SENSORS(hal, image, self._inputs, controller.input_bytes)
        self._starts = _count_start(hal)
        software = hal.storage.read(SOFTWARE_RECORD) or b""
        self.software = struct.pack("<8s8s", software, VERSION.encode())
        identity = struct.pack("<I", image.checksum) + self.software
        self.peer = Peer(hal.cross_link, hal.side, len(self._inputs.data), identity, self._starts)

        self._period_us = controller.PERIOD_MS * 1000
        self._patience_us = controller.PATIENCE_MS * 1000
        self._hold_ms = controller.PERIOD_MS + controller.PATIENCE_MS
        self._phase = _JOINING
        self._now_ms = _FIRST_CYCLE_MS
        self._due_us = hal.clock.now_us()
        self._retry_us = 0  # after `_due_us`
        self._may_pull_us = 0
        self._digest = 0
        self._events_lost = 0
        self._idle_us = self._due_us
        self.recorder = Recorder(hal.journal, hal.watchdog.caused_reset(), controller.KEPT_BYTES)
        self.duty = controller.duty(hal, image, self)
        if hal.watchdog.caused_reset():
            stored = hal.storage.read("halt")
            self._halt(stored[0] if stored else reasons.WATCHDOG, recorded=bool(stored))
            return
        self.recorder.write(reasons.POWER_UP, 0, self._starts, 0)
        if hal.storage.read("halt"):
            hal.storage.write("halt", b"")

    def poll(self) -> int:
        if self._phase != _HALTED:
            try:
                return self._join() if self._phase == _JOINING else self._cycle()
            except Trip as tripped:
                self._halt(tripped.reason)
            except Exception as error:
                self.error = error
                self._halt(reasons.SOFTWARE_FAULT)
        return self._stay_safe()

    def stop(self) -> None:
        """Enter the safe state on request."""
        if self._phase != _HALTED:
            self._halt(reasons.STOPPED)

    def _join(self) -> int:
        self.peer.listen()
        now_us = self._hal.clock.now_us()
        if self.peer.starts < 0:
            if since(now_us, self._due_us) >= 0:
                self.peer.say_hello()
                self._due_us = (now_us + self._period_us) & MASK
            return self._idle(now_us)
        # Any restart changes the session, and so voids every telegram of the former life.
        self.controller.links.session = (self._starts + self.peer.starts) % (1 << SESSION_BITS)
        self._hal.watchdog.start(self._hold_ms + self.controller.PERIOD_MS // 2)
        self._due_us = now_us
        self._phase = _RESTING
        if self.on_running is not None:
            self.on_running(True)
        return 0

    def _cycle(self) -> int:
        peer = self.peer
        peer.listen()
        now_us = self._hal.clock.now_us()
        late_us = since(now_us, self._due_us)
        if self._phase == _RESTING:
            if late_us < 0 and peer.input_length >= 0:
                # The quicker clock leads, but by no more than 1.6 % of a period each cycle.
                pull_us = min(-late_us, self._may_pull_us)
                self._may_pull_us -= pull_us
                self._due_us = (self._due_us - pull_us) & MASK
                late_us += pull_us
            if late_us < 0:
                return -late_us
            if late_us >= self._patience_us:
                raise trip(reasons.CYCLE_OVERRUN)
            self._read()
            self._retry_us = late_us + self._patience_us // _RETRIES + _BYTE_US * self._input_length
        if self._phase == _AGREEING and peer.input_length >= 0:
            self._step()
        if self._phase == _COMPARING and peer.digest >= 0:
            return self._compare_and_write()
        if late_us >= self._retry_us:
            if late_us >= self._patience_us:
                raise trip(reasons.PEER_SILENT)
            peer.ask_again(self._inputs, self._input_length)
            self._retry_us = late_us + self._patience_us // _RETRIES + _BYTE_US * self._input_length
        self._retry_us = min(self._retry_us, self._patience_us)
        return self._retry_us - late_us

    def _read(self) -> None:
        self.sensors.read()
        self._input_length = self._post.collect(self._inputs, self.controller.input_bytes)
        self.peer.send_inputs(self._inputs, self._input_length)
        self._phase = _AGREEING

    def _step(self) -> None:
        controller = self.controller
        links = controller.links
        if self._hal.side == 0:
            a, a_length = self._inputs, self._input_length
            b, b_length = self.peer.inputs, self.peer.input_length
        else:
            a, a_length = self.peer.inputs, self.peer.input_length
            b, b_length = self._inputs, self._input_length
        controller.events.now_ms = self._now_ms
        links.begin_cycle(self._now_ms)
        links.open_mail(0, a, controller.input_bytes, a_length)
        links.open_mail(1, b, controller.input_bytes, b_length)
        links.expire()
        controller.step(self._now_ms, a, b)
        self._digest = self.state.digest()
        self.peer.send_digest(self._digest)
        self._phase = _COMPARING

    def _compare_and_write(self) -> int:
        hal = self._hal
        controller = self.controller
        if self.peer.digest != self._digest:
            raise trip(reasons.CHANNELS_DIFFER)
        late_us = since(hal.clock.now_us(), self._due_us)
        if late_us >= self._patience_us:
            raise trip(reasons.CYCLE_OVERRUN)
        if controller.pins:
            hal.pins.write(controller.pins, self._hold_ms)
        self._post.dispatch()
        if controller.events.count:
            self._pass_events_on(events.A_CYCLE)
        if self.duty is not None:
            self.duty.after_cycle()
        hal.watchdog.feed()
        self.recorder.advance(controller.PERIOD_MS)
        self.peer.end_cycle()
        self._now_ms = (self._now_ms + controller.PERIOD_MS) & MASK
        self._due_us = (self._due_us + self._period_us) & MASK
        self._may_pull_us = self._period_us >> 6
        self._phase = _RESTING
        return 0 if self.peer.input_length >= 0 else max(self._period_us - late_us, 0)

    def _pass_events_on(self, most: int) -> None:
        """A halted channel records those that are left, but sends none."""
        queue = self.controller.events
        for _ in range(min(queue.count, most)):
            word = queue.words[queue.first]
            reason = word >> events.REASON_SHIFT & 0xFF
            subject = word >> events.SUBJECT_SHIFT & events.SUBJECT_MASK
            age_ms = (self._now_ms - word) & events.TIME_MASK
            self.recorder.write(reason, subject, queue.values[queue.first], age_ms)
            if reason < reasons.SHOWS_DISTURBED and self._phase != _HALTED:
                self._post.announce(reason, subject)
            queue.drop(1)
        if queue.lost != self._events_lost and not queue.count:
            self.recorder.write(
                reasons.EVENTS_LOST, 0, (queue.lost - self._events_lost) & 0xFFFF, 0
            )
            self._events_lost = queue.lost

    def _halt(self, reason: int, recorded: bool = False) -> None:
        hal = self._hal
        self._phase = _HALTED
        self.reason = reason
        if self.on_running is not None:
            self.on_running(False)
        if self.controller.pins:
            hal.pins.write(bytearray(len(self.controller.pins)), 0)
        self._due_us = self._idle_us = hal.clock.now_us()
        self._stay_safe()
        # The watchdog now goes unfed. The record carries the reason over its reset.
        if hal.storage.read("halt") != bytes((reason,)):
            hal.storage.write("halt", bytes((reason,)))
        if not recorded:
            try:
                self._pass_events_on(len(self.controller.events.words))
            except Exception:  # The fault may lie in the queue itself.
                self.recorder.write(reasons.EVENTS_LOST, 0, 0, 0)
            self.recorder.write(reason, 0, 0, 0)

    def _stay_safe(self) -> int:
        now_us = self._hal.clock.now_us()
        self.peer.frames.fill()
        if since(now_us, self._due_us) >= 0:
            self._due_us = (now_us + _ANNOUNCE_US) & MASK
            self.peer.say_halted()
            self._post.announce_halt(self.reason)
        return self._idle(now_us)

    def _idle(self, now_us: int) -> int:
        """With no cycle running, the recorder's time and the channel's duty go on."""
        idle_ms = since(now_us, self._idle_us) // 1000
        self.recorder.advance(idle_ms)
        self._idle_us = (self._idle_us + 1000 * idle_ms) & MASK
        if self.duty is None:
            return since(self._due_us, now_us)
        try:
            self.duty.while_idle()
        except Exception:  # It reads the controller, whose state may be what is at fault.
            self.duty = None
            if self._phase != _HALTED:
                raise
        return min(since(self._due_us, now_us), self._period_us)


def _count_start(hal: "Hal") -> int:
    """A new board starts from its clock, so that it is unlikely to repeat the one it replaced."""
    stored = hal.storage.read("starts")
    before = stored[0] | stored[1] << 8 if stored and len(stored) == 2 else hal.clock.now_us()
    starts = (before + 1) & 0xFFFF
    hal.storage.write("starts", struct.pack("<H", starts))
    return starts
