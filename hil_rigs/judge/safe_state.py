"""`safe-state`: after a fault, a controller permits nothing until it is restarted."""

from hil_rigs.judge.record import FOREVER_US, Record
from host_tools.site.model import Site

BUDGET_US = 200_000
ZONE_BUDGET_US = 500_000


def budget_us(site: Site, controller: str) -> int:
    return ZONE_BUDGET_US if controller in site.units else BUDGET_US


class SafeStateJudge:
    def __init__(self, record: Record, site: Site) -> None:
        self._evaluators = {n: site.evaluators_of(p) for n, p in site.points.items() if not p.line}
        self._timeout_us = site.file.axle_counter.timeout_ms * 1000
        self._record = record
        self._site = site
        self._faulted_us: dict[str, int] = {}
        self._spoke_us: dict[str, int] = {}
        self._energised_until_us: dict[str, int] = {}

    def expect(self, controller: str) -> None:
        self._faulted_us.setdefault(controller, self._record.now_us())

    def restarted(self, controller: str) -> None:
        self.check(self._record.now_us())
        self._faulted_us.pop(controller, None)

    def spoke(self, controller: str) -> None:
        """Both channels sent a telegram that its receiver would act on."""
        self._spoke_us[controller] = self._record.now_us()

    def energised(self, controller: str, anything: bool) -> None:
        """Of its outputs; for a detection point, of the clear relays that rest on its word."""
        if anything:
            self._energised_until_us[controller] = FOREVER_US
        elif self._energised_until_us.get(controller) == FOREVER_US:
            self._energised_until_us[controller] = self._record.now_us()

    def _halt_may_be_lost(self, point: str, fault_us: int) -> bool:
        """Then only the link's time-out can drop the relays that rest on its word."""
        faults = self._record.faults_since(fault_us, point, *self._evaluators[point])
        return any(fault.on_link and fault.from_us <= fault_us + BUDGET_US for fault in faults)

    def check(self, now_us: int) -> None:
        for controller, fault_us in self._faulted_us.items():
            energised_us = min(self._energised_until_us.get(controller, 0), now_us)
            late_us = max(energised_us, self._spoke_us.get(controller, 0)) - fault_us
            what, allowed_us = f"{controller} fault to safe", budget_us(self._site, controller)
            if controller in self._evaluators and self._halt_may_be_lost(controller, fault_us):
                what, allowed_us = f"{controller} silence to safe", allowed_us + self._timeout_us
            self._record.measure(what, late_us, allowed_us)
            if late_us > allowed_us:
                self._record.violate(
                    "safe-state",
                    controller,
                    f"{controller} still gave permission {late_us // 1000} ms after its fault",
                )
