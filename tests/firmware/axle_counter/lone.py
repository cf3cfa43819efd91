"""One evaluator with no kernel and no bus. Its telegrams, pins and clock are set by hand."""

from firmware.axle_counter.evaluator import Evaluator
from firmware.native import Block
from firmware.protocols import reasons
from firmware.protocols.message import route
from firmware.protocols.trackside import Count, Order, Sections
from firmware.vital import events
from firmware.vital.image import EVALUATOR, Image
from firmware.vital.link import ALIVE, NEWS, ROUTE, STAMP_MS, STATUS
from host_tools.site.counter_images import PROCEDURES
from host_tools.site.encoding import encode_image

WRAP_MS = 2**29
ADDRESS, ZONE, FIRST_POINT, KEY = 100, 1, 200, 0x123456
POINTS = "ABCD"
# A leads into section 0, B from there into 1, and C from there into 2, which is a dead end.
PLAIN_LINE = [(1, -2), (2, -3), (3,)]
STATES = ("disturbed", "occupied", "clear")
ORDER_MARGIN_MS = 200  # by which the evaluator takes an order to be older than its stamp
TABLES = {
    "sections": PLAIN_LINE,
    "points": [tuple(range(FIRST_POINT, FIRST_POINT + len(POINTS)))],
    "zone": ZONE,
    "interface_unit": [],
    "point_timeout_ms": 600,
    "clear_delay_ms": 0,
    "reset_lead_ms": 0,
    "shortest_press_ms": 500,
    "sweep_least_ms": 0,
    "sweep_most_ms": 600_000,
    "sweep_barred": [()],
    "supervisors": [],
    "guards": [],
    "track_circuits": [()],
    "head_control": [],
}


def image_of(role, tables, address=ADDRESS):
    return Image(encode_image(role, address, KEY, tables))


def evaluator_image(procedure="conditional", **tables):
    return image_of(EVALUATOR, TABLES | {"reset": PROCEDURES[procedure]} | tables)


def take_events(queue):
    """Each as its reason and its subject."""
    taken = []
    while queue.count:
        word = queue.words[queue.first]
        subject = word >> events.SUBJECT_SHIFT & events.SUBJECT_MASK
        taken.append((word >> events.REASON_SHIFT, subject))
        queue.drop(1)
    return taken


class Lone:
    """Every point speaks in every cycle, unless `status` says otherwise for it.

    A cycle may be of any length, so a limit can be met to the millisecond. Unless `clock_ms` is
    given, the clock wraps 100 ms into the test.
    """

    def __init__(
        self, procedure="conditional", clear=True, clock_ms=WRAP_MS - 100, stuck=(), **tables
    ):
        self.evaluator = Evaluator(evaluator_image(procedure, **tables))
        self.evaluator.links.lay_out()
        self.count = len(self.evaluator.pins)
        self.inputs = Block(self.evaluator.input_bytes)
        self.pins = self.inputs.data
        self.points = {name: self.link_to(FIRST_POINT + n) for n, name in enumerate(POINTS)}
        self.groups = [self.link_to(ZONE, group) for group in range(-(-self.count // 12))]
        self.status = {}
        self.events = []
        self.reports = []  # the group of each telegram to the zone
        self._orders = 0
        for group, link in enumerate(self.groups):
            link.send = lambda group=group: self.reports.append(group)
        for pin in stuck:
            self.pins[pin] = 1
        self.now_ms = clock_ms - 200_000
        self._start(clear)
        self.cycle((clock_ms - self.now_ms) % WRAP_MS)
        self.events.clear()

    def _start(self, clear):
        self.status = dict.fromkeys(POINTS, 0)
        self.cycle()
        self.status = {}
        self.cycle()
        self.cycle(40_000)
        if clear:
            self.pins[: self.count + 1] = [1] * (self.count + 1)
            self.cycle()
            self.pins[: self.count] = [0] * self.count
            self.cycle(1000)
            self.pins[self.count] = 0
            self.cycles(self.count // 4 + 1)

    def link_to(self, peer, group=0):
        wanted = route(ADDRESS, peer, group)
        (link,) = (link for link in self.evaluator.links.all if link.words[ROUTE] == wanted)
        return link

    def cycle(self, after_ms=30):
        self.now_ms = (self.now_ms + after_ms) % WRAP_MS
        for name, link in self.points.items():
            link.words[STATUS] = self.status.get(name, ALIVE | NEWS)
            if link.news:
                link.words[STAMP_MS] = self.now_ms
        self.evaluator.step(self.now_ms, self.inputs, self.inputs)
        self.events += take_events(self.evaluator.events)
        for link in self.groups:
            link.words[STATUS] &= ALIVE
        return self

    def cycles(self, count):
        for _ in range(count):
            self.cycle()
        return self

    def tell(self, point, axles=0, doubts=0, **flags):
        """Changes what a point says from the next cycle on."""
        inbox = self.points[point].inbox
        Count.axles.put(inbox, (Count.axles.get(inbox) + axles) % 2**16)
        Count.doubts.put(inbox, (Count.doubts.get(inbox) + doubts) % 32)
        for flag, value in flags.items():
            getattr(Count, flag).put(inbox, value)
        return self

    def together(self, after_ms=30, **axles):
        """One cycle, in which these points have counted so many, in rising chainage."""
        for point, count in axles.items():
            self.tell(point, count)
        return self.cycle(after_ms)

    def wheels(self, points):
        """One over each in turn, in rising chainage or falling after a minus sign; then quiet."""
        for point in points.split():
            self.tell(point[-1], -1 if point[0] == "-" else 1).cycle().cycle()
        return self.cycle(1000)

    def doubt(self, point):
        return self.tell(point, doubts=1).cycle().cycle(1000)

    def set_pin(self, pin, level, after_ms=30):
        self.pins[pin] = level
        return self.cycle(after_ms)

    def turn_key(self, level=1, after_ms=30):
        return self.set_pin(self.count, level, after_ms)

    def press(self, section, for_ms=1000, key=False, after_ms=30):
        """Returns what the evaluator makes of it."""
        if key:
            self.turn_key()
        outcome = self.set_pin(section, 1, after_ms).release(section, for_ms)
        if key:
            self.turn_key(0)
        return outcome

    def release(self, section, after_ms=1000):
        self.pins[section] = 0
        return self.outcome(section, after_ms)

    def post(self, section, order, number, age_ms=0, after_ms=30):
        """An order, for the cycle `after_ms` from now. By then it counts as `age_ms` old."""
        link = self.groups[section // 12]
        Order.number.put(link.inbox, number)
        Order.order.put(link.inbox, order)
        Order.row.put(link.inbox, section % 12)
        link.words[STATUS] = ALIVE | NEWS
        stamp_ms = self.now_ms + after_ms - age_ms + min(ORDER_MARGIN_MS, max(age_ms, 0))
        link.words[STAMP_MS] = stamp_ms % WRAP_MS
        return self

    def order(self, section, order, age_ms=0, after_ms=30):
        self._orders += 1
        self.post(section, order, self._orders, age_ms, after_ms)
        return self.outcome(section, after_ms)

    def outcome(self, section, after_ms=30):
        """The last notice that one more cycle gives of the section, if any."""
        before = len(self.notices(section))
        notices = self.cycle(after_ms).notices(section)[before:]
        return notices[-1] if notices else None

    def recorded(self, section):
        return [reason for reason, subject in self.events if subject == section]

    def notices(self, section):
        return [reason for reason in self.recorded(section) if reason < reasons.SHOWS_DISTURBED]

    def state(self, section):
        """As the zone is told. The relay must agree."""
        state = STATES[Sections.state.get(self.groups[section // 12].outbox, section % 12)]
        assert self.evaluator.pins[section] == (state == "clear")
        return state

    def states(self):
        return " ".join(self.state(section) for section in range(self.count))

    def settled(self, section):
        return self.cycles(2).state(section)
