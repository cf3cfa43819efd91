"""`false-clear`."""

from hil_rigs.judge.record import FOREVER_US, Record
from hil_rigs.judge.safe_state import BUDGET_US as SAFE_STATE_US
from hil_rigs.plant.plant import STEP_US, Plant, sections_under
from hil_rigs.plant.train import MovingTrain
from host_tools.site.model import EVALUATOR, Section, Site

BUDGET_US = 100_000


class SectionJudge:
    def __init__(self, record: Record, site: Site, plant: Plant) -> None:
        self._record = record
        self._plant = plant
        self._timeout_us = site.file.axle_counter.timeout_ms * 1000
        self._entered_us: dict[Section, int] = {}  # for those that hold an axle
        self._relay_until_us = dict.fromkeys(site.sections.values(), -FOREVER_US)
        self._told_clear_us = dict.fromkeys(site.sections.values(), -FOREVER_US)

    def relay(self, section: Section, clear: bool) -> None:
        self._relay_until_us[section] = FOREVER_US if clear else self._record.now_us()

    def told_clear(self, section: Section) -> None:
        self._told_clear_us[section] = self._record.now_us()

    def check(self, now_us: int) -> None:
        held = {}
        for train in self._plant.trains.values():
            for section in sections_under(train, train.front_m):
                held[section] = train
        self._entered_us = {
            section: self._entered_us.get(section) or _entry_us(train, section, now_us)
            for section, train in held.items()
        }
        for section in sorted(held, key=lambda section: section.index):
            entered_us = self._entered_us[section]
            shown_us = max(self._relay_until_us[section], self._told_clear_us[section])
            if shown_us > entered_us - BUDGET_US:
                self._weigh(section, held[section], min(shown_us, now_us) - entered_us)

    def _weigh(self, section: Section, train: MovingTrain, clear_us: int) -> None:
        counters = {EVALUATOR, *(point.name for point, _ in section.bounds)}
        entered_us = self._entered_us[section]
        allowances_us = [
            self._timeout_us + BUDGET_US if fault.on_link else SAFE_STATE_US
            for fault in self._record.faults_since(entered_us - self._timeout_us, *counters)
        ]
        if not allowances_us:
            self._record.measure("wheel to occupied", clear_us, BUDGET_US)
        if clear_us > max(allowances_us, default=BUDGET_US):
            self._record.violate(
                "false-clear",
                section,
                f"{section.name} showed clear {clear_us // 1000} ms after {train.name} entered it",
            )


def _entry_us(train: MovingTrain, section: Section, now_us: int) -> int:
    """When in the last step the first axle crossed, found by halving."""
    outside_us, inside_us = now_us - STEP_US, now_us
    while inside_us - outside_us > 50:
        middle_us = (outside_us + inside_us) // 2
        if section in sections_under(train, train.front_at_m(middle_us)):
            inside_us = middle_us
        else:
            outside_us = middle_us
    return outside_us
