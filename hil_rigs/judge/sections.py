"""`false-clear`."""

from hil_rigs.judge.record import FOREVER_US, Record
from hil_rigs.judge.safe_state import BUDGET_US as SAFE_STATE_US
from hil_rigs.plant.plant import STEP_US, Plant, sections_under
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import Section, Site

BUDGET_US = 100_000
# On a line, at the points that the train did not enter by: the Az LS's times for 2 and 3 points,
# and the same step again for each further one.
_FAR_BUDGET_US = 206_000
_FAR_BUDGET_A_POINT_US = 618_000
_LINE_TIMEOUT_A_POINT_US = 1_400_000


class SectionJudge:
    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self._record = record
        self._site = site
        self._plant = plant
        self._timeout_us = site.file.axle_counter.timeout_ms * 1000
        self._entered: dict[Section, tuple[int, str]] = {}  # when, and by which point
        # Until when each controller that speaks for it has shown it clear
        self._relay_until_us = {
            section: {controller: -FOREVER_US for controller, _ in site.relays(section)}
            for section in site.sections.values()
        }
        self._told_clear_us = dict.fromkeys(site.sections.values(), -FOREVER_US)

    def relay(self, section: Section, controller: str, clear: bool) -> None:
        self._relay_until_us[section][controller] = FOREVER_US if clear else self._record.now_us()

    def told_clear(self, section: Section) -> None:
        self._told_clear_us[section] = self._record.now_us()

    def check(self, now_us: int) -> None:
        held = {}
        for train in self._plant.trains.values():
            for section in sections_under(train, train.front_m):
                held[section] = train
        self._entered = {
            section: self._entered.get(section) or _entry(train, section, now_us)
            for section, train in held.items()
        }
        for section in sorted(held, key=lambda section: section.index):
            entered_us = self._entered[section][0]
            for controller, until_us in self._relay_until_us[section].items():
                shown_us = max(until_us, self._told_clear_us[section])
                if shown_us > entered_us - BUDGET_US:
                    clear_us = min(shown_us, now_us) - entered_us
                    self._weigh(section, controller, held[section], clear_us)

    def _weigh(self, section: Section, controller: str, train: MovingTrain, clear_us: int) -> None:
        entered_us, entered_by = self._entered[section]
        counters = {controller, *(point.name for point, _ in section.bounds)}
        what, budget_us = "wheel to occupied", BUDGET_US
        timeout_us, halt_us = self._timeout_us + BUDGET_US, SAFE_STATE_US
        if section.on_line:
            points = self._site.lines[section.unit].points
            counters |= {point.name for point in points}
            timeout_us = halt_us = _LINE_TIMEOUT_A_POINT_US * len(points) + BUDGET_US
            if controller != entered_by:
                what += f" at the far end of {section.unit}"
                budget_us = _FAR_BUDGET_US + _FAR_BUDGET_A_POINT_US * len(points)
        allowances_us = [
            timeout_us if fault.on_link else halt_us
            for fault in self._record.faults_since(entered_us - timeout_us, *counters)
        ]
        if not allowances_us:
            self._record.measure(what, clear_us, budget_us)
        if clear_us > max(allowances_us, default=budget_us):
            self._record.violate(
                "false-clear",
                section,
                f"{section.name} showed clear {clear_us // 1000} ms after {train.name} entered it",
            )


def _entry(train: MovingTrain, section: Section, now_us: int) -> tuple[int, str]:
    """When in the last step the first axle crossed, found by halving, and the nearest bound."""
    outside_us, inside_us = now_us - STEP_US, now_us
    while inside_us - outside_us > 50:
        middle_us = (outside_us + inside_us) // 2
        if section in sections_under(train, train.front_at_m(middle_us)):
            inside_us = middle_us
        else:
            outside_us = middle_us
    distances_m = [
        (abs(leg.distance_m(point.offset_m) - train.front_m), point.name)
        for leg in train.path.legs
        for point, _ in section.bounds
        if point.track is leg.track
    ]
    return outside_us, min(distances_m, default=(0, ""))[1]
