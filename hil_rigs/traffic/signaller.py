"""The signaller, who does by the book what a scenario leaves to people, and gives its orders.

Staff see the plant's truth, so they never vouch for anything false.
"""

from functools import partial

from firmware.protocols import reasons
from hil_rigs.judge.judge import Judge
from hil_rigs.plant.plant import sections_under
from hil_rigs.plant.train import MovingTrain
from hil_rigs.railway import Railway
from hil_rigs.scenario.load import Scenario
from hil_rigs.scenario.schema import Event
from hil_rigs.trace import Trace
from hil_rigs.traffic.requests import Requests
from hil_rigs.traffic.setter import RouteSetter
from host_tools.desk import Desk
from host_tools.desk_line import Line
from host_tools.site.model import Restriction, Route, Train

_NOT_TO_REGISTER = ("shunting", "isolation")


class Signaller:
    def __init__(
        self, scenario: Scenario, railway: Railway, judge: Judge, desk: Desk, trace: Trace
    ) -> None:
        self._site = railway.site
        self._trains = railway.plant.trains
        self._judge = judge
        self._desk = desk
        self._inspects = scenario.file.staff_inspect_sections
        # An inspection lapses if the sections next to it are first reset over 5 s later.
        counter = self._site.file.axle_counter
        resetting_ms = counter.reset_lead_ms + counter.clear_delay_ms
        self._registers_us = 1000 * resetting_ms * scenario.file.staff_reset_sections
        self._requests = Requests(railway.scheduler, trace)
        self._setter = RouteSetter(railway, judge, desk, self._requests, scenario.journeys)
        self._book: dict[int, Restriction] = {}
        self.confirms = True  # a list that agrees with the book, unasked
        self._to_mend: set[Line] = set()  # whose lists were found to lack part of the book

    def add_route(self, train: str, route: Route) -> None:
        if not self._site.radio_trains:
            raise ValueError("the zone cannot route a train that runs by balises")
        if train not in self._setter.workings:
            raise ValueError(f"{train} is not equipped, so no route can be set for it")
        self._setter.workings[train].routes.append(route)

    def step(self, now_us: int) -> None:
        for line in self._desk.lines.values() if self._site.radio_trains else ():
            if line.online:
                self._check_list(line)
                for train in self._site.radio_trains if now_us >= self._registers_us else ():
                    self._account_for(line, train)
        self._setter.step(now_us)

    def _booked(self, line: Line) -> dict[int, Restriction]:
        return {n: r for n, r in self._book.items() if line in self._desk.lines_under(r)}

    def _missing(self, line: Line) -> list[int]:
        """By the display, which is all that a signaller has."""
        return sorted(self._booked(line).keys() - line.restrictions.keys())

    def _check_list(self, line: Line) -> None:
        name = line.zone.name
        if line.confirmed:
            self._to_mend.discard(line)
        if line.confirmed or self._requests.is_busy(name):
            return
        if line in self._to_mend and (missing := self._missing(line)):
            what = f"restriction {missing[0]} entered again, as the list lacked it"
            self._desk.restrict(
                missing[0], self._book[missing[0]], self._requests.asking(name, what)
            )
        elif (self.confirms or line in self._to_mend) and line.restrictions == self._booked(line):
            self._desk.confirm_restrictions(
                line.zone, self._requests.asking(name, "restrictions confirmed")
            )

    def _account_for(self, line: Line, train: Train) -> None:
        status, zone = line.status(train), line.zone
        if status.tracking in ("tracked", "elsewhere") or self._requests.is_busy(
            train.name, zone.name
        ):
            return
        moving = self._trains.get(train.name)
        if moving is not None and not moving.equipped:
            moving = None
        if moving is None or self._desk.line_at(*moving.place) is not line:
            # A train that nobody holds may yet run in.
            away = (
                moving is None
                or not moving.speed_m_s
                or self._desk.status(train).tracking == "tracked"
            )
            if status.tracking != "absent" and away:
                what = "declared absent" + f" from {zone.name}" * (len(self._site.zones) > 1)
                self._desk.declare_absent(
                    train, self._requests.asking(train.name, what, zone.name), zone
                )
            return
        held = self._desk.status(train).tracking == "tracked"
        if not (held or moving.speed_m_s or status.mode in _NOT_TO_REGISTER):
            answered = self._requests.asking(train.name, f"registered at {moving.where}", zone.name)
            direction = moving.path.legs[-1].direction
            self._desk.register(train, *moving.place, direction, answered, self._inspect(moving))

    def _inspect(self, train: MovingTrain) -> bool:
        """Whether its sections hold no vehicle that the zone cannot hear of."""
        sections = {
            s
            for track, low_m, high_m in train.spans
            for from_m, to_m, s in track.sections
            if from_m <= high_m and low_m <= to_m
        }
        hidden = (
            other
            for name, other in self._trains.items()
            if other is not train
            and (
                not other.equipped
                or self._desk.status(self._site.trains[name]).tracking == "absent"
            )
        )
        whole = train.length_m == self._site.trains[train.name].length_m
        return (
            self._inspects
            and whole
            and not any(sections & sections_under(o, o.front_m) for o in hidden)
        )

    def carry_out(self, event: Event) -> None:
        """An event that is `FROM_THE_DESK`."""
        desk, on = self._desk, bool(event.on)
        if event.do in ("stop", "stop-all", "restrict", "cancel-route", "on-sight"):
            self._judge.progress.hindered()
        if event.train is not None:
            self._order_train(event, self._site.trains[event.train])
        elif event.turnout is not None:
            told = partial(self._requests.tell, event.turnout, f"keyed {event.lie}")
            desk.move_points(self._site.junctions[event.turnout], event.lie == "reverse", told)
        elif event.number is not None:
            self._enter(event, event.number)
        elif event.do == "stop-all":
            desk.stop_all(
                on, partial(self._requests.tell, "all trains", f"stop {'on' if on else 'off'}")
            )
        else:
            for line in desk.lines.values():
                self._confirm(line)

    def _confirm(self, line: Line) -> None:
        if not line.confirmed and self._missing(line):
            self._to_mend.add(line)
        else:
            told = partial(self._requests.tell, line.zone.name, "restrictions confirmed")
            self._desk.confirm_restrictions(line.zone, told)

    def _order_train(self, event: Event, train: Train) -> None:
        working = self._setter.workings[train.name]
        what = event.do if event.on is None else f"{event.do} {'on' if event.on else 'off'}"
        told = partial(self._requests.tell, train.name, what)
        if event.route is not None:
            self.add_route(train.name, self._site.routes[event.route])
        elif event.do == "turn-back":
            working.turning = True
        elif event.do == "declare-absent":
            self._desk.declare_absent(train, told)
        else:
            if event.do == "cancel-route":
                self._give_up(train)
            self._desk.order_train(train, event.do, event.on is not False, told)

    def _give_up(self, train: Train) -> None:
        """The route that is about to be cancelled, and the rest of the timetable."""
        status, working = self._desk.status(train), self._setter.workings[train.name]
        last = status.waiting_route or status.locked_route
        del working.routes[working.routes.index(last) if last in working.routes else 0 :]
        working.trips.clear()
        working.booked = False
        self._judge.progress.excuse(train.name)

    def _enter(self, event: Event, number: int) -> None:
        subject = f"restriction {number}"
        if event.track is None:
            self._book.pop(number, None)
            self._judge.restrictions.lift(number)
            self._desk.lift(number, partial(self._requests.tell, subject, "lifted"))
            return
        track, speed_km_h = self._site.tracks[event.track], event.speed_km_h or 0
        from_m, to_m = (round((at_m or 0) - track.start_m, 3) for at_m in (event.start, event.end))
        restriction = Restriction(track, from_m, to_m, speed_km_h)
        what = f"{speed_km_h} km/h" if speed_km_h else "work zone"
        what += f" from {track.place(from_m)} to {track.place(to_m)}"

        def answered(answer: int | None) -> None:
            self._requests.tell(subject, what, answer)
            if answer == reasons.ACCEPTED:
                self._book[number] = restriction
                self._judge.restrictions.impose(number, restriction)

        self._desk.restrict(number, restriction, answered)
