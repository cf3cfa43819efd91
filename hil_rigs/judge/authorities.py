"""What trains are allowed: `authority-overlap`, `overrun`, and `points` ahead."""

from dataclasses import dataclass, field

from hil_rigs.judge.conflicts import Conflicts
from hil_rigs.judge.motion import BRAKE_BUDGET_S, gain_m_s, steepest_m_s2
from hil_rigs.judge.record import SHORT_OF_AUTHORITY, Record
from hil_rigs.plant.path import Leg, Span, spans
from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import Site, Track
from host_tools.site.schema import BrakeStep, TrainType

_RADIO_S = 0.25  # for a telegram to reach a train and be taken
_STANDING_M = 0.5  # a train that never had authority may move this far
_PACKET_M = 32_767


@dataclass
class _Held:
    """Distances are along the train's path."""

    supervised_m: float
    end_m: float | None = None
    legs: list[Leg] = field(default_factory=list)  # from the front to the end
    given_us: int = 0
    # For each shortening that is still on its way: when it was sent, and the place before it
    in_flight: list[tuple[int, float]] = field(default_factory=list)


class AuthorityJudge:
    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self._record = record
        self._plant = plant
        self._conflicts = Conflicts(site)
        self._gravity_m_s2 = steepest_m_s2(site)
        self._timeout_s = site.file.signalling.radio_timeout_s
        self._margin_m = site.file.signalling.margin_m
        self._by_radio = site.file.atp.authority == "radio"
        self._furthest_m = 2 * site.file.signalling.reach_m if self._by_radio else _PACKET_M
        self._silence_is_gentle = site.atp.radio_silence == "service-brake"
        self.on_staffs_word: set[str] = set()
        self._units = list(site.units)
        self._held: dict[str, _Held] = {}
        self._fouled_us: dict[tuple[str, str], int] = {}
        for train in plant.trains.values():
            self.place(train)

    def place(self, train: MovingTrain) -> None:
        """It is new on the line, or has changed ends."""
        self._held[train.name] = _Held(train.front_m + _STANDING_M)
        if not train.equipped:
            self.on_staffs_word.add(train.name)

    def ahead_m(self, name: str) -> float | None:
        end_m = self._held[name].end_m
        return None if end_m is None else end_m - self._plant.trains[name].front_m

    def given(self, name: str, end: tuple[Track, float] | None) -> None:
        """A zone has sent a train an authority to this place, or withdrawn the one it had."""
        train, held = self._plant.trains[name], self._held[name]
        held.given_us = self._record.now_us()
        held.legs, held.end_m = ([], None) if end is None else self._trace(train, *end)
        wanted_m = train.front_m if held.end_m is None else held.end_m
        if wanted_m < held.supervised_m:
            # A train cannot be blamed for passing a place that it was told of too late.
            wanted_m = min(held.supervised_m, max(wanted_m, train.front_m + self._stop_m(train)))
            if not self._is_deaf(train):
                held.in_flight.append((held.given_us, held.supervised_m))
        held.supervised_m = wanted_m

    def _follow_shortenings(self, train: MovingTrain, held: _Held, now_us: int) -> None:
        """A link that fails while one is on its way leaves the train as unaware as a dead one."""
        held.in_flight = [sent for sent in held.in_flight if now_us - sent[0] <= _RADIO_S * 1e6]
        if held.in_flight and self._is_deaf(train):
            unaware_m = min(held.in_flight[0][1], train.front_m + self._stop_m(train))
            held.supervised_m, held.in_flight = max(held.supervised_m, unaware_m), []

    def _lapse(self, train: MovingTrain, held: _Held) -> None:
        """None was sent for a whole time-out, so the train knows it now, whatever it could hear."""
        held.legs, held.end_m = [], None
        stop_m = self._braking_m(train, 0, self._silence_is_gentle)
        held.supervised_m = min(held.supervised_m, train.front_m + stop_m)

    def supervised(self, name: str, by_its_authority: bool) -> None:
        """Otherwise its driver has chosen to move with none, and it has no place to overrun."""
        (self.on_staffs_word.discard if by_its_authority else self.on_staffs_word.add)(name)

    def _trace(
        self, train: MovingTrain, track: Track, offset_m: float
    ) -> tuple[list[Leg], float | None]:
        """Finds the end by following the points as they really lie."""
        legs = [train.path.legs[-1]]
        while legs[-1].start_m < train.front_m + self._furthest_m:
            leg = legs[-1]
            if leg.track is track and leg.distance_m(offset_m) >= train.front_m:
                behind_m = self._mistaken_for_a_lap_m(train, legs, offset_m)
                return (legs, leg.distance_m(offset_m)) if behind_m is None else ([], behind_m)
            passage = self._plant.machines.way_on(leg.track, leg.direction)
            if passage is None:
                break
            legs.append(leg.then(passage))
        for leg in reversed(train.path.legs):
            if leg.track is track:
                return [], leg.distance_m(offset_m)
        if not self._is_just_behind(train, track):
            detail = (
                f"the points do not lead {train.name} to {track.place(offset_m)}, its authority"
            )
            self._record.violate("points", (track, train), detail)
        return [], None

    def _mistaken_for_a_lap_m(
        self, train: MovingTrain, legs: list[Leg], offset_m: float
    ) -> float | None:
        """The margin can put an end behind the front, and a loop can lead round to that place too.

        It is then taken as behind, so that a train that did set off round the loop would overrun.
        """
        machines, end = self._plant.machines, legs[-1]
        limit_m = train.rear_m - self._margin_m
        behind = list(train.path.legs) if len(legs) > 1 else []
        while behind and behind[0].start_m > limit_m:
            first = behind[0]
            way = machines.way_on(first.track, -first.direction)
            if way is None:
                break
            start_m = first.start_m - way.track.length_m
            behind.insert(0, Leg(way.track, -way.direction, start_m, first.start_m, None))
        for leg in reversed(behind):
            if leg.track is end.track and limit_m < leg.distance_m(offset_m) < train.front_m:
                ways = [each.entry for each in legs[1:] if each.entry]
                is_set = all(machines.is_set(way.junction, way.way) for way in ways)
                if leg.direction == end.direction or not is_set:
                    return leg.distance_m(offset_m)
        return None

    def _is_just_behind(self, train: MovingTrain, track: Track) -> bool:
        """The margin can put the end of a blocked authority behind where a train started."""
        first = train.path.legs[0]
        return any(passage.track is track for passage in first.track.onward[-first.direction])

    def _is_deaf(self, train: MovingTrain) -> bool:
        since_us = self._record.now_us() - round(self._timeout_s * 1e6)
        faults = self._record.faults_since(since_us, *self._units, train.name)
        return any(fault.on_link for fault in faults)

    def _stop_m(self, train: MovingTrain) -> float:
        if self._is_deaf(train):
            return self._braking_m(train, self._timeout_s, self._silence_is_gentle)
        return self._braking_m(train, 0, gently=False)

    def _braking_m(self, train: MovingTrain, unaware_s: float, gently: bool) -> float:
        reaction_s = BRAKE_BUDGET_S + _RADIO_S + unaware_s
        kind = train.type
        speed_m_s = abs(train.speed_m_s) + gain_m_s(train, self._gravity_m_s2, reaction_s)
        delay_s = reaction_s + max(kind.emergency_delay_s, kind.traction_cut_s)
        steps: list[TrainType | BrakeStep] = [kind, *kind.brake_steps]
        rate_m_s2 = min(step.emergency_brake_m_s2 for step in steps)
        if gently:
            delay_s += kind.service_delay_s
            rate_m_s2 = min(rate_m_s2, *(step.service_brake_m_s2 for step in steps))
        rate_m_s2 = max(rate_m_s2 - self._gravity_m_s2, 0.01)
        return speed_m_s * delay_s + speed_m_s**2 / (2 * rate_m_s2)

    def check(self, now_us: int) -> None:
        stretches: dict[str, list[Span]] = {}
        for name, train in self._plant.trains.items():
            held = self._held[name]
            if held.in_flight:
                self._follow_shortenings(train, held, now_us)
            lapsed = self._by_radio and now_us - held.given_us > self._timeout_s * 1e6
            if lapsed and held.end_m is not None:
                self._lapse(train, held)
            if name in self.on_staffs_word:
                held.supervised_m = max(held.supervised_m, train.front_m + self._stop_m(train))
            elif train.front_m > train.earlier_front_m:
                self._record.least(SHORT_OF_AUTHORITY, name, held.supervised_m - train.front_m)
            if train.front_m > held.supervised_m:
                detail = f"{name} passed its supervised location at {train.where}"
                self._record.violate(
                    "overrun", train, f"{detail}, at {train.speed_m_s * 3.6:.0f} km/h"
                )
            if held.end_m is not None:
                stretches[name] = train.spans + spans(held.legs, train.front_m, held.end_m)
                self._check_points(train, held.legs)
            elif self._by_radio and not train.speed_m_s:
                stretches[name] = train.spans
        self._check_overlaps(stretches, now_us)

    def _check_overlaps(self, stretches: dict[str, list[Span]], now_us: int) -> None:
        """With each other, or for long with a vehicle that stands with no authority of its own."""
        before_us, self._fouled_us = self._fouled_us, {}
        for one, other, where in self._conflicts.among(stretches):
            holders = [name for name in (one, other) if self._held[name].end_m is not None]
            detail = f"{one} and {other} both hold authority at {where}"
            if len(holders) == 1 and not self._plant.trains[holders[0]].on_sight:
                since_us = self._fouled_us[one, other] = before_us.get((one, other), now_us)
                standing = other if holders[0] == one else one
                detail = f"{holders[0]} holds authority at {where}, where {standing} stands"
                if now_us - since_us > self._timeout_s * 1e6:
                    self._record.violate("authority-overlap", (one, other), detail)
            elif len(holders) == 2:
                self._record.violate("authority-overlap", (one, other), detail)

    def _check_points(self, train: MovingTrain, legs: list[Leg]) -> None:
        for leg in legs:
            entry = leg.entry
            ahead = leg.start_m >= train.front_m
            if entry and ahead and not self._plant.machines.is_set(entry.junction, entry.way):
                detail = f"{entry.junction.name} is not set, inside the authority of {train.name}"
                self._record.violate("points", (entry.junction, train), detail)
