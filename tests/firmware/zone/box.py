"""A signal box on a table: real zone units, stepped cycle by cycle on telegrams written by hand.

Nothing moves by itself. A test puts a train where it likes, and the sections follow. Its sites
have one chainage that runs on over every junction.
"""

from functools import cache
from typing import NamedTuple

from firmware.native import Block, copy, get_bits
from firmware.protocols import reasons, signaller
from firmware.protocols.etcs import Bits
from firmware.protocols.message import ADDRESS_MASK, DESTINATION_SHIFT, GROUP_SHIFT
from firmware.protocols.radio import PACKETS_TOP, POSITION_FLOOR, POSITION_TOP, Authority, Report
from firmware.protocols.signaller import ACTIVE, WINDOW, Command, Status
from firmware.protocols.trackside import CLEAR, OCCUPIED, SECTIONS_PER_GROUP, Sections
from firmware.vital.events import REASON_SHIFT
from firmware.vital.image import Image
from firmware.vital.link import ALIVE, DATA_DUE, NEWS, ROUTE, STAMP_MS, STATUS
from firmware.vital.wrap import MASK, since
from firmware.zone.controller import Zone
from firmware.zone.layout import CYCLE_MS
from firmware.zone.restrictions import check_of
from hil_rigs.scenario.inline import site_of
from host_tools.site.images import compile_images
from host_tools.site.model import DESK

NORMAL, REVERSE = 0, 1
RISING, FALLING = 1, -1

_TIMEOUT_MS, _SEND_BYTES, _PEER_SESSION, _PEER_MS = 2, 5, 11, 12  # words of vr_link
_END_AT, _END_BITS = PACKETS_TOP - 62, 15  # L_ENDSECTION, in packet 15


@cache
def _compiled(text):
    site = site_of(text)
    return site, compile_images(site)


def _block(size, message, values, row=0):
    block = Block(size)
    for name, value in values.items():
        getattr(message, name).put(block.pointer, value, row)
    return block


class End(NamedTuple):
    """Of an authority. There is no place if none is granted."""

    cause: int
    at_m: float | None = None
    track: str | None = None


class Cab:
    """A train with exact odometers. `says` overrides the fields of its reports."""

    def __init__(self, site, name):
        self._tracks = list(site.tracks.values())
        self.index = list(site.trains).index(name)
        self.length_m = site.trains[name].length_m
        self.road, self.front_m, self.sign = (), 0, RISING
        self.speed_m_s = 0
        self.speaks = self.hears = True
        self.says = {}
        self.position = ()  # packet 0, as pairs of a width and a value
        self.authority = Block(Authority.BYTES)
        self.heard = 0  # authorities
        self._reach_mm = self._unit = None

    def told(self, field):
        return getattr(Authority, field).get(self.authority.pointer)

    @property
    def end(self):
        if not self.told("granted"):
            return End(self.told("cause"))
        track = self._tracks[self.told("end_track")]
        at_m = track.start_m + self.told("end_offset_mm") / 1000
        return End(self.told("cause"), at_m, track.name)

    def odometer_mm(self, at_m):
        return round(1000 * self.sign * at_m) & MASK

    def ahead_m(self, bound):
        """How far it may run by packet 15, if its front is at the `least` or `most` that it can."""
        end_m = get_bits(self.authority.pointer, _END_AT, _END_BITS)
        end_mm = self.told(f"origin_{bound}_mm") + 1000 * end_m
        return since(end_mm, self.odometer_mm(self.front_m)) / 1000

    def hear(self, unit, outbox):
        self._unit = unit
        copy(self.authority.pointer, 0, outbox, 0, Authority.BYTES)
        self.heard += 1
        granted = self.told("granted")
        self._reach_mm = None
        if granted:
            self._reach_mm = self.odometer_mm(self.front_m + self.sign * self.ahead_m("most"))

    def report(self, unit):
        run_mm = self.odometer_mm(self.front_m)
        reach_mm = run_mm if self._reach_mm is None else self._reach_mm
        values = {
            "least_mm": run_mm,
            "most_mm": run_mm,
            "speed_mm_s": round(1000 * self.speed_m_s),
            "permitted_mm_s": 10_000,
            "standing": not self.speed_m_s,
            "obeys": self._reach_mm is not None,
            "reach_mm": reach_mm,
            "station_mm": reach_mm,
            "cuts": self.told("cuts") if unit is self._unit else 0,
            "whole": 1,
        }
        block, bits = _block(Report.BYTES, Report, values | self.says), Bits()
        bits.open(block.pointer, POSITION_TOP, POSITION_FLOOR)
        for width, value in self.position:
            bits.give(width, value)
        return block

    def sections(self):
        low_m, high_m = sorted((self.front_m, self.front_m - self.sign * self.length_m))
        return {
            section.name
            for track in self._tracks
            if track.name in self.road
            for from_m, to_m, section in track.sections
            if track.start_m + from_m < high_m and track.start_m + to_m > low_m
        }


class Box:
    """It starts with every zone in command and its list confirmed, unless it is `bare`."""

    def __init__(self, text, bare=False):
        self.site, self._images = _compiled(text)
        site = self.site
        self._names = {address: name for name, address in site.addresses.items()}
        self.cabs = {name: Cab(site, name) for name in site.trains}
        self.lies = {turnout.name: NORMAL for turnout in site.turnouts}  # None is undetected.
        self.stuck = set()  # turnouts
        self.driven = {}  # turnouts, in the last cycle
        self.shows = {}  # sections, whatever is in them
        self.cut = set()  # pairs of a sender and a receiver
        self.events = []  # pairs of a unit and a reason
        self.mail = {}  # between units, for the next cycle: by sender, receiver and group
        self.units, self._links, self._commands = {}, {}, {}
        self._now_ms = self._number = 0
        for name in site.units:
            self.power_up(name)
        self.run_until(lambda: all(self.active(zone) for zone in site.zones))
        for zone in () if bare else site.zones:
            self.confirm(zone)

    def power_up(self, name):
        self.units[name] = unit = Zone(Image(self._images[name]))
        unit.links.lay_out()
        self._links[name] = []
        for link in unit.links.all:
            route = link.words[ROUTE]
            link.words[_PEER_SESSION] = link.words[_PEER_MS] = 1
            link.words[STAMP_MS] = self._now_ms - 100_000 & MASK
            peer = self._names[route >> DESTINATION_SHIFT & ADDRESS_MASK]
            self._links[name].append((link, peer, route >> GROUP_SHIFT))

    def active(self, zone=None):
        """The unit in command of a zone, by default the first."""
        names = self.site.zones[zone or next(iter(self.site.zones))].units
        serving = (self.units[name] for name in names if name in self.units)
        return next((unit for unit in serving if unit.role == ACTIVE), None)

    def run(self, cycles=1):
        for _ in range(cycles):
            self._now_ms += CYCLE_MS
            occupied = {name for cab in self.cabs.values() for name in cab.sections()}
            levels = {name: self._levels(name) for name in self.units}
            mail, self.mail, self.driven = self.mail, {}, {}
            for name, unit in self.units.items():
                for link, peer, group in self._links[name]:
                    self._deliver(link, self._telegram(peer, name, group, mail, occupied))
                unit.step(self._now_ms, levels[name], levels[name])
                self._collect(name, unit)
            self.lies |= {name: way for name, way in self.driven.items() if name not in self.stuck}

    def run_until(self, condition, most=100):
        """Returns how many cycles that took."""
        for cycles in range(most + 1):
            if condition():
                return cycles
            self.run()
        raise AssertionError("it never happened")

    def _levels(self, name):
        zone, inputs = self.site.units[name], Block(self.units[name].input_bytes)
        turnouts = self.site.turnouts_of(zone)
        levels = [self.lies[turnout.name] == way for turnout in turnouts for way in (0, 1)]
        if len(zone.units) > 1:
            levels += [not (u in self.units and self.units[u].pins[-1]) for u in zone.units]
        inputs.data[: len(levels)] = bytes(levels)
        return inputs

    def _telegram(self, peer, name, group, mail, occupied):
        if (peer, name) in self.cut:
            return None
        if peer in self.cabs:
            cab = self.cabs[peer]
            return cab.report(self.units[name]) if cab.road and cab.speaks else None
        if peer == DESK:
            return self._commands.get(self.units[name])
        if peer not in self.site.evaluators:
            return mail.get((peer, name, group))
        block, at = Block(Sections.BYTES), group * SECTIONS_PER_GROUP
        sections = self.site.evaluators[peer].sections[at : at + SECTIONS_PER_GROUP]
        for row, section in enumerate(sections):
            state = OCCUPIED if section.name in occupied else CLEAR
            Sections.state.put(block.pointer, self.shows.get(section.name, state), row)
        return block

    def _deliver(self, link, block):
        words = link.words
        if block is not None:
            copy(link.inbox, 0, block.pointer, 0, len(block.data))
            words[STAMP_MS] = self._now_ms
        alive = since(self._now_ms, words[STAMP_MS]) <= words[_TIMEOUT_MS]
        words[STATUS] = ALIVE * alive | NEWS * (block is not None)

    def _collect(self, name, unit):
        for link, peer, group in self._links[name]:
            if not link.words[STATUS] & DATA_DUE or (name, peer) in self.cut:
                continue
            if peer in self.cabs and self.cabs[peer].hears:
                self.cabs[peer].hear(unit, link.outbox)
            elif peer in self.site.units:
                size = link.words[_SEND_BYTES]
                self.mail[name, peer, group] = block = Block(size)
                copy(block.pointer, 0, link.outbox, 0, size)
        for number, turnout in enumerate(self.site.turnouts_of(self.site.units[name])):
            normal, reverse = unit.pins[2 * number : 2 * number + 2]
            assert not (normal and reverse)
            if normal or reverse:
                self.driven[turnout.name] = reverse
        queue = unit.events
        while queue.count:
            self.events.append((name, queue.words[queue.first] >> REASON_SHIFT))
            queue.drop(1)

    def status(self, field, train=None, zone=None):
        row = self.cabs[train].index if train else 0
        return getattr(Status, field).get(self.active(zone).desk.link.outbox, row)

    def ask(self, action, train=0, zone=None, **values):
        """Returns the answer, once it has come. `train` is a name, or the field's value."""
        unit = self.active(zone)
        self._number = number = self._number % 0xFF + 1
        train = self.cabs[train].index if train in self.cabs else train
        values |= {"number": number, "action": action, "train": train}
        self._commands[unit] = _block(Command.BYTES, Command, values)
        outbox = unit.desk.link.outbox
        self.run_until(lambda: Status.number.get(outbox, number % WINDOW) == number)
        del self._commands[unit]
        return Status.answer.get(outbox, number % WINDOW)

    def do(self, action, train=0, **values):
        assert self.ask(action, train, **values) == reasons.ACCEPTED

    def confirm(self, zone=None):
        check = check_of(self.active(zone).desk.link.outbox)
        self.do(signaller.CONFIRM_RESTRICTIONS, zone=zone, offset_mm=check)

    def offset_mm(self, track, at_m):
        return round(1000 * (at_m - self.site.tracks[track].start_m))

    def put(self, name, track, front_m, sign=RISING):
        """The zone is not told."""
        cab = self.cabs[name]
        cab.road, cab.front_m, cab.sign = (track,), front_m, sign
        return cab

    def register(self, name, inspected=True, zone=None):
        """Returns the answer."""
        cab = self.cabs[name]
        track = cab.road[-1]
        place = {
            "subject": self.site.tracks[track].index,
            "offset_mm": self.offset_mm(track, cab.front_m),
            "falling": cab.sign == FALLING,
        }
        return self.ask(signaller.REGISTER, name, zone, **place, value=inspected)

    def stand(self, *places, inspected=True):
        """Registers T1, T2 and so on at these places, and declares the rest absent."""
        cabs = [self.put(name, *place) for name, place in zip(self.cabs, places, strict=False)]
        for name, cab in self.cabs.items():
            if cab.road:
                assert self.register(name, inspected) == reasons.ACCEPTED
            else:
                self.do(signaller.DECLARE_ABSENT, name)
        return cabs

    def ask_route(self, train, name, zone=None):
        return self.ask(signaller.SET_ROUTE, train, zone, subject=self.site.routes[name].index)

    def route(self, train, name, zone=None):
        """Returns whether it is locked, once any points have had time to move."""
        assert self.ask_route(train, name, zone) == reasons.ACCEPTED
        self.run()
        return self.locked(train, zone) == name

    def locked(self, train, zone=None):
        """Its last route that is."""
        return [*self.site.routes, None][self.status("locked_route", train, zone)]

    def waiting(self, train, zone=None):
        return [*self.site.routes, None][self.status("waiting_route", train, zone)]

    def key(self, turnout, way):
        subject = [each.name for each in self.site.turnouts].index(turnout)
        return self.ask(signaller.MOVE_POINTS, subject=subject, value=way)

    def restrict(self, number, track, from_m, to_m, speed_km_h=0):
        self.do(
            signaller.RESTRICT,
            number,
            subject=self.site.tracks[track].index,
            offset_mm=self.offset_mm(track, from_m),
            to_mm=self.offset_mm(track, to_m),
            value=speed_km_h // 5,
        )

    def move(self, name, front_m, *onto, speed_m_s=0):
        """In one cycle, `onto` any further tracks."""
        cab = self.cabs[name]
        cab.road += onto
        cab.front_m, cab.speed_m_s = front_m, speed_m_s
        self.run()


def box_with(text, *places, **keys):
    """A box, and the cabs of the trains that stand in it."""
    box = Box(text)
    return box, *box.stand(*places, **keys)
