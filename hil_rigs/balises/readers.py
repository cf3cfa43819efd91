"""Each train's balise reader. It hands its ATP the bits that it caught, from any start."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from firmware.native import Block, copy, pointer
from firmware.protocols.balise import SHAPED_BYTES, Balise
from firmware.protocols.radio import Report
from firmware.vital.link import Link
from firmware.vital.links import Links
from firmware.vital.post import Post
from firmware.vital.wrap import MASK
from hil_rigs.balises.signals import Signals
from hil_rigs.balises.telegrams import group_says
from hil_rigs.judge.judge import Judge
from hil_rigs.plant.plant import STEP_US
from hil_rigs.plant.train import MovingTrain
from hil_rigs.railway import Railway
from hil_rigs.trace import Trace
from host_tools.balises.groups import Telegram
from host_tools.balises.shaping import LONG
from host_tools.balises.ways import heading
from host_tools.site.images import network_key
from host_tools.site.model import BALISES_APART_M, READER, BaliseGroup

_TIMEOUT_MS = 2000
_IDLE_STEPS = 5
# A good driver sees a signal this far off, and stops this gently and this far short of it.
_SIGHT_M = 400
_EASY_M_S2 = 0.3
_SHORT_M = 10


class Caught(NamedTuple):
    bits: int
    is_long: bool
    pulses: list[int]


@dataclass
class _Reader:
    train: MovingTrain
    link: Link
    queue: deque[Caught] = field(default_factory=deque)
    number: int = 0
    unanswered: bool = False
    group: BaliseGroup | None = None  # that it is in the middle of
    telegrams: list[Telegram] = field(default_factory=list)


class Readers:
    """The antenna is under the first axle."""

    def __init__(self, railway: Railway, judge: Judge, trace: Trace) -> None:
        site = railway.site
        self.faults: dict[str, str] = {}  # by group
        self._railway = railway
        self._judge = judge
        self._trace = trace
        self._signals = Signals(railway)
        self._links = links = Links(site.addresses[READER], network_key(site))
        links.session = 1
        self._readers = [
            _Reader(train, links.on_network(site.addresses[name], _TIMEOUT_MS, Report, Balise))
            for name, train in railway.plant.trains.items()
        ]
        links.lay_out()
        self._posts = [Post(links, n, None, railway.datagram_port(READER, n)) for n in (0, 1)]
        self._mail = Block(self._posts[0].mail_bytes)

    def step(self) -> None:
        """After the plant's. What a train will pass within that step goes out in the next."""
        links, now_us = self._links, self._railway.scheduler.now_us
        links.begin_cycle(now_us // 1000 & MASK)
        for side, post in enumerate(self._posts):
            links.open_mail(side, self._mail, 0, post.collect(self._mail, 0))
        links.expire()
        idle = now_us // STEP_US % _IDLE_STEPS == 0
        for reader in self._readers:
            self._hand_over(reader, idle)
            self._catch(reader, now_us)
            if idle and not self._railway.site.radio_trains:
                self._look_ahead(reader.train)
        for post in self._posts:
            post.dispatch()

    def _hand_over(self, reader: _Reader, idle: bool) -> None:
        link = reader.link
        if not link.alive or self._railway.cabs[reader.train.name].isolated:
            reader.queue.clear()
            reader.unanswered = False
        elif Report.balise.get(link.inbox) == reader.number:
            reader.unanswered = False
        if reader.queue and not reader.unanswered:
            caught = reader.queue.popleft()
            reader.number, reader.unanswered = reader.number % 255 + 1, True
            bits = caught.bits.to_bytes(SHAPED_BYTES, "little")
            copy(link.outbox, 0, pointer(bits), 0, SHAPED_BYTES)
            Balise.number.put(link.outbox, reader.number)
            Balise.is_long.put(link.outbox, caught.is_long)
            for side, pulses in enumerate(caught.pulses):
                Balise.pulses.put(link.outbox, pulses & 0xFFFF, side)
        if idle or reader.unanswered:
            link.send()

    def _catch(self, reader: _Reader, now_us: int) -> None:
        train = reader.train
        from_m, to_m = (m - train.axles_m[0] for m in (train.earlier_front_m, train.front_m))
        passed = [
            ((at_m - from_m) / (to_m - from_m), place, group, leg.direction)
            for leg in train.path.legs
            for group in leg.track.balises
            for place in (0, 1)
            if (from_m < (at_m := leg.distance_m(group.offset_m + place * BALISES_APART_M)))
            != (to_m < at_m)
        ]
        for share, place, group, direction in sorted(passed, key=lambda each: each[0]):
            if reader.group is group:
                reader.group = None
            else:
                self._enter(reader, group, direction * (1 if to_m > from_m else -1))
            fault = self.faults.get(group.entry.name)
            if fault == "missing" or (fault == "one-missing" and place):
                continue
            bits, kind = reader.telegrams[place]
            at_us = now_us + round(share * STEP_US)
            turn = at_us % kind.bits
            bits ^= 1 << turn if fault == "garbled" else 0
            bits = (bits << turn | bits >> kind.bits - turn) & (1 << kind.bits) - 1
            pulses = [train.pulses(side, at_us) for side in (0, 1)]
            reader.queue.append(Caught(bits, kind is LONG, pulses))

    def _enter(self, reader: _Reader, group: BaliseGroup, direction: int) -> None:
        """A group's telegrams do not change while a train is over it."""
        name = reader.train.name
        reader.group = group
        reader.telegrams, danger = group_says(self._railway.site, self._signals, group)
        if heading(group) == direction:
            text = "at danger" if danger is None else f"clear, to {danger[0].place(danger[1])}"
            self._trace.add("authority", name, f"passes {group.entry.name} {text}")
            if danger is not None:
                self._judge.authorities.given(name, danger)

    def _look_ahead(self, train: MovingTrain) -> None:
        stop_m = self._signals.stop_m(train.path.legs[-1], train.front_m, _SIGHT_M)
        room_m = math.inf if stop_m is None else max(stop_m - _SHORT_M - train.front_m, 0)
        train.sighted_m_s = math.sqrt(2 * _EASY_M_S2 * room_m)
