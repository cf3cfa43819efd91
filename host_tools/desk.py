"""The signaller's desk: sends commands to the zone controllers, and shows what they answer.

The desk is one ordinary computer that speaks for both channels of its safe links. It is not
vital: the zone controllers check every command.
"""

from collections.abc import Callable, Sequence
from functools import partial

from firmware.native import Block
from firmware.protocols import reasons, signaller
from firmware.vital.links import Links
from firmware.vital.post import Post
from firmware.vital.wrap import MASK
from hal.ports import Datagram
from host_tools.desk_line import Answered, Line, TrainStatus
from host_tools.site.images import network_key
from host_tools.site.model import (
    DESK,
    Junction,
    Restriction,
    Route,
    Section,
    Site,
    Track,
    Train,
    Zone,
)
from host_tools.site.units import millimetres, speed_steps
from host_tools.telegrams import ORDERS

PERIOD_MS = 200
TRAIN_ORDERS = {
    "on-sight": signaller.ORDER_ON_SIGHT,
    "allow-shunting": signaller.ALLOW_SHUNTING,
    "stop": signaller.STOP_TRAIN,
    "turn-back": signaller.TURN_BACK,
    "cancel-route": signaller.CANCEL_ROUTE,
}
_CLAIMS = ("tracked", "lost", "unknown", "absent", "elsewhere")  # the strongest first
_TRIES = 25  # of an order that restricts, through a handover or a switch-over


class Desk:
    def __init__(self, site: Site, ports: Sequence[Datagram], session: int) -> None:
        """`ports` are the desk's addresses for channels A and B."""
        self._site = site
        self._links = Links(site.addresses[DESK], network_key(site))
        self._links.session = session
        self.lines = {zone: Line(site, zone, self._links) for zone in site.zones.values()}
        self._links.lay_out()
        self._posts = [Post(self._links, side, None, port) for side, port in enumerate(ports)]
        self._mail = Block(self._posts[0].mail_bytes)
        self._again: list[Callable[[], None]] = []

    def line_for(self, train: Train) -> Line:
        """To the zone that has the best claim to it."""

        def claim(line: Line) -> tuple[bool, int, bool]:
            status = line.status(train)
            return not line.online, _CLAIMS.index(status.tracking), not status.alarm

        return min(self.lines.values(), key=claim)

    def line_at(self, track: Track, offset_m: float) -> Line:
        return self.lines[self._site.zone_of(track.section_at(offset_m))]

    def status(self, train: Train) -> TrainStatus:
        return self.line_for(train).status(train)

    def register(
        self,
        train: Train,
        track: Track,
        offset_m: float,
        direction: int,
        answered: Answered,
        inspected: bool = False,
    ) -> None:
        """`inspected` is staff's word that its sections hold nothing but registered trains."""
        self.line_at(track, offset_m).ask(
            answered,
            signaller.REGISTER,
            train=train.index,
            subject=track.index,
            offset_mm=millimetres(offset_m),
            falling=direction < 0,
            value=inspected,
        )

    def declare_absent(self, train: Train, answered: Answered, zone: Zone | None = None) -> None:
        line = self.line_for(train) if zone is None else self.lines[zone]
        line.ask(answered, signaller.DECLARE_ABSENT, train=train.index)

    def set_route(self, train: Train, route: Route, answered: Answered) -> None:
        self.line_for(train).ask(
            answered, signaller.SET_ROUTE, train=train.index, subject=route.index
        )

    def order_train(self, train: Train, order: str, on: bool, answered: Answered) -> None:
        """An order to stop is repeated until some zone takes it."""
        stops = order == "stop" and on

        def ask(heard: Answered) -> None:
            self.line_for(train).ask(heard, TRAIN_ORDERS[order], stops, train=train.index, value=on)

        if order == "stop" and not on:  # A zone that once held the train may still hold the order.
            for line in self.lines.values():
                if line is not self.line_for(train) and line.status(train).stopped:
                    line.ask(lambda answer: None, signaller.STOP_TRAIN, train=train.index)
        self._insist(ask, answered, (None, reasons.TRAIN_ELSEWHERE) if stops else ())

    def order(self, section: Section, order: str, answered: Answered) -> None:
        """The answer says only that the zone passed it on. The evaluator's notice says the rest."""
        line = self.lines[self._site.zone_of(section)]
        line.ask(
            answered, signaller.ORDER_SECTION, subject=section.index, value=ORDERS.index(order)
        )

    def move_points(self, turnout: Junction, reverse: bool, answered: Answered) -> None:
        line = self.lines[self._site.zone_of(turnout.section)]
        line.ask(
            answered,
            signaller.MOVE_POINTS,
            subject=self._site.turnouts.index(turnout),
            value=reverse,
        )

    def stop_all(self, on: bool, answered: Answered) -> None:
        self._ask_each(list(self.lines.values()), answered, signaller.STOP_ALL, on, value=on)

    def lines_under(self, restriction: Restriction) -> list[Line]:
        under = restriction.track.sections_between(restriction.from_m, restriction.to_m)
        return [self.lines[zone] for zone in dict.fromkeys(map(self._site.zone_of, under))]

    def restrict(self, number: int, restriction: Restriction, answered: Answered) -> None:
        """Accepted once every zone that it touches has stored it and is enforcing it."""
        self._ask_each(
            self.lines_under(restriction),
            answered,
            signaller.RESTRICT,
            False,
            train=number - 1,
            subject=restriction.track.index,
            offset_mm=millimetres(restriction.from_m),
            to_mm=millimetres(restriction.to_m),
            value=speed_steps(restriction.speed_km_h),
        )

    def lift(self, number: int, answered: Answered) -> None:
        self._ask_each(list(self.lines.values()), answered, signaller.LIFT, False, train=number - 1)

    def confirm_restrictions(self, zone: Zone, answered: Answered) -> None:
        """The list as it is now shown. The zone refuses if it holds any other."""
        line = self.lines[zone]
        line.ask(answered, signaller.CONFIRM_RESTRICTIONS, offset_mm=line.check)

    def _ask_each(
        self, lines: list[Line], answered: Answered, action: int, urgent: bool, **values: int
    ) -> None:
        answers: list[int | None] = []
        restricts = action == signaller.RESTRICT or urgent

        def heard(answer: int | None) -> None:
            answers.append(answer)
            if len(answers) == len(lines):
                answered(next((a for a in answers if a != reasons.ACCEPTED), reasons.ACCEPTED))

        def ask(line: Line, told: Answered) -> None:
            line.ask(told, action, urgent, **values)

        for line in lines:
            self._insist(partial(ask, line), heard, (None,) if restricts else ())

    def _insist(
        self,
        ask: Callable[[Answered], None],
        answered: Answered,
        despite: tuple[int | None, ...],
        tries: int = _TRIES,
    ) -> None:
        """Asks again at the next step, while the answer is one of those."""

        def heard(answer: int | None) -> None:
            if tries and answer in despite:
                self._again.append(partial(self._insist, ask, answered, despite, tries - 1))
            else:
                answered(answer)

        ask(heard)

    def step(self, now_ms: int) -> None:
        """Call it every `PERIOD_MS`."""
        links = self._links
        again, self._again = self._again, []
        for ask in again:
            ask()
        links.begin_cycle(now_ms & MASK)
        for side, post in enumerate(self._posts):
            links.open_mail(side, self._mail, 0, post.collect(self._mail, 0))
        links.expire()
        for line in self.lines.values():
            line.step(now_ms & MASK)
        for post in self._posts:
            post.dispatch()
