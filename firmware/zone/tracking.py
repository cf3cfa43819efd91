"""Follows each train by its reports: where it can be, and what it has left."""

from firmware.protocols import etcs, reasons
from firmware.protocols.radio import (
    EMERGENCY,
    GRAIN_MM,
    ISOLATION,
    ON_SIGHT,
    POSITION_FLOOR,
    POSITION_TOP,
    STAND_BY,
    TRIP,
    Report,
)
from firmware.protocols.signaller import LOST, TRACKED
from firmware.vital.events import Events
from firmware.vital.wrap import since
from firmware.zone.layout import CYCLE_MS, Layout
from firmware.zone.points import Points
from firmware.zone.train import PLACE_TOLERANCE_MM, UNPROVED, Train

AT_THE_MARK_MM = 30_000  # A train that stands this near has made its stop.
_HELD_SHORT_MM = 300_000
_CRAWL_MM_S = 1000
_TICK_MS = 32  # A link's stamps are rounded down to this.
_ACCELERATION_MM_S2 = 2000  # more than any train's
_LOOK_AHEAD_MS = 300
_FAILING = (reasons.WEAK_BRAKE, reasons.UNCOMMANDED_POWER)


def run_mm(speed_mm_s: int, age_ms: int) -> int:
    """How far a train can have gone since a report, by the time this cycle is acted on."""
    age_ms = max(age_ms, 0) + _LOOK_AHEAD_MS
    speed_mm_s += (speed_mm_s >> 3) + _ACCELERATION_MM_S2 * age_ms // 2000  # It is an estimate.
    return (speed_mm_s // 10 + 1) * age_ms // 100


def stopping_mm(speed_mm_s: int) -> int:
    """Assumed, and generous: 0.3 m/s2, after 5 s."""
    return 5 * speed_mm_s + (speed_mm_s // 10) ** 2 // 6


class Tracking:
    def __init__(self, layout: Layout, points: Points, events: Events) -> None:
        self._layout = layout
        self._points = points
        self._events = events
        self._timeout_cycles = layout.radio_timeout_ms // CYCLE_MS

    def hear(self, train: Train, index: int, now_ms: int) -> None:
        """Takes its place from its latest report. No track is given up until `release`."""
        link, news = train.link, train.link.news
        if train.quiet < self._layout.lapse_cycles:
            train.quiet += 1
        if train.settling:
            train.settling -= 1
        if news:
            self._note_mode(train, index)
        if not train.held():
            return
        if news and not Report.whole.get(link.inbox):
            train.hidden_mm = UNPROVED
        age_ms = since(now_ms, link.stamp_ms)
        if train.tracking == TRACKED and (news or train.confirmed):
            if link.peer_session != train.session:
                train.tracking = LOST  # It has restarted, and its odometers with it.
            elif news and (train.confirmed or self._confirms(train, age_ms)):
                self._take(train)
        if train.tracking == LOST and news:
            train.quiet, train.unheard = 0, False
            train.roams = train.roams or self._moves_unsupervised(train)
        train.unheard = train.unheard or train.quiet > self._timeout_cycles
        train.likely_mm = train.granted_mm
        if train.tracking == TRACKED and train.confirmed and link.alive:
            likely_mm = train.most_front_mm + run_mm(train.speed_mm_s, age_ms)
            train.likely_mm = min(likely_mm, train.granted_mm)

    def _note_mode(self, train: Train, index: int) -> None:
        report = train.link.inbox
        mode = Report.mode.get(report)
        if mode != train.mode:
            train.mode = mode
            self._events.add(reasons.TRAIN_MODE, index, mode)
        if not (train.path.count or train.cuts):
            # An order from before a restart, or from another zone, stands.
            train.stopped = train.stopped or Report.stopped.get(report) == 1
            train.cuts = 1

    def _confirms(self, train: Train, age_ms: int) -> bool:
        """It was sent after this unit took the train, by a train that has turned to this unit."""
        return age_ms <= train.quiet * CYCLE_MS + _TICK_MS and not Report.cuts.get(train.link.inbox)

    def _moves_unsupervised(self, train: Train) -> bool:
        unsupervised = train.mode > ON_SIGHT and train.mode != STAND_BY and train.mode != TRIP
        return unsupervised and not Report.standing.get(train.link.inbox)

    def _take(self, train: Train) -> None:
        report = train.link.inbox
        least_mm = since(Report.least_mm.get(report), train.origin_least_mm)
        most_mm = since(Report.most_mm.get(report), train.origin_most_mm)
        if train.unheard:
            train.settling = self._layout.settle_cycles
        train.quiet, train.unheard = 0, False
        if train.mode != ISOLATION and Report.cab.get(report) != train.cab:
            self._change_ends(train, least_mm)
            return
        # It may have moved while the radio was out, and by any road.
        beyond = most_mm > train.granted_mm + PLACE_TOLERANCE_MM
        by_staff = train.mode > ON_SIGHT and train.mode != STAND_BY and train.mode != TRIP
        rolled = least_mm < train.furthest_mm - train.roll_mm
        rolled = rolled or most_mm - train.length_mm < train.rear_mm
        if rolled or (by_staff and (beyond or not Report.standing.get(report))):
            train.tracking = LOST
            return
        train.least_front_mm, train.most_front_mm = least_mm, most_mm
        train.speed_mm_s = 0 if Report.standing.get(report) else Report.speed_mm_s.get(report) or 1
        if self._layout.balises and train.confirmed:
            self._correct_by_balise(train)
        train.furthest_mm = max(train.furthest_mm, train.least_front_mm)
        if not train.confirmed:
            self._honour(train)
        elif beyond or train.overran or Report.cause.get(report) in _FAILING:
            self._overrun(train)
        if not train.overran and Report.cuts.get(report) == train.cuts:
            # It has heard the last cut, so it will pass neither what it says nor what was sent.
            reach_mm = since(Report.reach_mm.get(report), train.origin_most_mm)
            train.granted_mm = min(train.granted_mm, max(reach_mm, train.sent_mm))
        train.granted_mm = max(train.granted_mm, train.most_front_mm)
        if not train.speed_mm_s:
            self._stands(train)

    def _honour(self, train: Train) -> None:
        """The authority that it holds from another unit."""
        report = train.link.inbox
        train.confirmed = True
        reach_mm = since(Report.reach_mm.get(report), train.origin_most_mm)
        train.granted_mm = max(reach_mm, train.most_front_mm)
        train.limit_mm = train.most_front_mm
        if Report.obeys.get(report) and Report.brake.get(report) != EMERGENCY:
            train.limit_mm = max(reach_mm + self._layout.margin_mm, train.most_front_mm)
        self.mark_station(train)

    def mark_station(self, train: Train) -> None:
        """The next one, as the train remembers it."""
        report, path = train.link.inbox, train.path
        if Report.station_mm.get(report) != Report.reach_mm.get(report):
            station_mm = since(Report.station_mm.get(report), train.origin_most_mm)
            index = path.index_at(station_mm - 1)
            path.stops[index] = 0 <= path.starts_mm[index + 1] - station_mm < GRAIN_MM

    def _overrun(self, train: Train) -> None:
        """Its envelope runs on as the points lie, and so cuts the authorities in its way."""
        path, layout = train.path, self._layout
        stop_mm = train.most_front_mm + min(stopping_mm(train.speed_mm_s), layout.reach_mm)
        train.overran = train.speed_mm_s > 0 and (train.overran or stop_mm > train.granted_mm)
        if stop_mm <= train.granted_mm:
            return
        for index in range(path.index_at(train.granted_mm - 1) + 1, path.count):
            start_mm = path.starts_mm[index]
            if start_mm < stop_mm and self._points.way_on(path.legs[index - 1]) != path.legs[index]:
                train.drop_routes(min(train.limit_mm, start_mm))
                train.cut_path(start_mm)
                break
        train.granted_mm = stop_mm
        path.follow(self._points, stop_mm, True)

    def _stands(self, train: Train) -> None:
        """A slow brake on a descent can leave a train far off its mark, with no speed to go on."""
        path = train.path
        index = path.next_stop()
        if index >= 0:
            mark_mm = path.starts_mm[index + 1]
            report = train.link.inbox
            knows = Report.station_mm.get(report) != Report.reach_mm.get(report)
            held = (
                knows and Report.permitted_mm_s.get(report) < _CRAWL_MM_S and train.mode <= ON_SIGHT
            )
            if mark_mm < train.most_front_mm + (_HELD_SHORT_MM if held else AT_THE_MARK_MM):
                path.stops[index] = 0
        if train.limit_mm < train.most_front_mm + self._layout.margin_mm + AT_THE_MARK_MM:
            train.overlap_mm = 0

    def _change_ends(self, train: Train, least_mm: int) -> None:
        """Only as ordered, and where it stood: its odometers now count the other way."""
        path = train.path
        moved = train.speed_mm_s or abs(least_mm - train.least_front_mm) > GRAIN_MM
        standing = Report.standing.get(train.link.inbox)
        if moved or train.hidden_mm or not (train.turning and standing and train.confirmed):
            train.tracking = LOST
            return
        nose_mm = train.most_front_mm + train.rear_margin_mm + GRAIN_MM
        train.cut_path(train.most_front_mm)
        path.follow(self._points, nose_mm, False)
        tail_mm = path.end_mm() + train.length_mm
        path.reverse()
        least_mm, most_mm = tail_mm - train.most_front_mm, tail_mm - train.least_front_mm
        train.stand_at(least_mm - GRAIN_MM, most_mm + GRAIN_MM)
        train.turning = False
        train.group = etcs.UNKNOWN_GROUP
        train.settling = self._layout.settle_cycles

    def _correct_by_balise(self, train: Train) -> None:
        """From packet 0, once for each group, and only within the bounds that it already had."""
        bits, path = etcs.Bits(), train.path
        bits.open(train.link.inbox, POSITION_TOP - 21, POSITION_FLOOR)
        unit_mm = 100 * 10 ** bits.take(2)
        group = bits.take(24)
        if group == train.group or not 0 < group <= len(self._layout.balises):
            return
        train.group = group
        segment, into_mm = self._layout.balises[group - 1]
        since_mm = unit_mm * bits.take(15)
        if bits.take(2) != bits.take(2):
            since_mm = -since_mm
        over_mm, under_mm = unit_mm * bits.take(15), unit_mm * bits.take(15)
        for index in path.touching(0, train.most_front_mm):
            leg = path.legs[index]
            if leg >> 1 == segment:
                at_mm = (
                    path.starts_mm[index + 1] - into_mm
                    if leg & 1
                    else path.starts_mm[index] + into_mm
                )
                least_mm = max(at_mm + since_mm - over_mm - GRAIN_MM, train.least_front_mm)
                most_mm = min(at_mm + since_mm + under_mm + GRAIN_MM, train.most_front_mm)
                if least_mm <= most_mm:
                    train.least_front_mm, train.most_front_mm = least_mm, most_mm
                    train.tie()
                else:
                    train.tracking = LOST
                return

    def release(self, train: Train) -> None:
        """The track behind a whole train, and the track ahead that it can no longer reach."""
        if train.tracking != TRACKED or not train.confirmed:
            return
        if train.hidden_mm != UNPROVED and not train.quiet:
            tail_mm = train.least_front_mm - train.length_mm - train.hidden_mm
            train.release_behind(tail_mm - train.rear_margin_mm)
        train.limit_mm = min(train.limit_mm, train.path.end_mm())
        margin_mm = self._layout.margin_mm if train.speed_mm_s else 0
        train.cut_path(max(train.limit_mm + train.overlap_mm, train.granted_mm + margin_mm))
        if train.locked > 1 and train.route_starts_mm[1] <= train.least_front_mm:
            train.remove_route(0)

    def raise_alarm(self, train: Train, index: int) -> None:
        alarm = reasons.NONE
        if train.mode == ISOLATION:
            alarm = reasons.ATP_ISOLATED
        elif train.held():
            if train.overran:
                alarm = reasons.OVERRUN
            elif train.unheard:
                alarm = reasons.TRAIN_UNHEARD
            elif train.hidden_mm == UNPROVED and not Report.whole.get(train.link.inbox):
                alarm = reasons.TRAIN_PARTED
        if alarm != train.alarm:
            train.alarm = alarm
            if alarm:
                self._events.add(alarm, index)
