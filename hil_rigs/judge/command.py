"""`one-active`: who commands each zone's trains and points, and whom each train obeys."""

from collections.abc import Sequence

from hil_rigs.judge.record import Record
from host_tools.site.model import Site

_OVERLAP_US = 1_000_000  # No unit can lose command and win it back so quickly.
_REPORT_US = 1_000_000


class CommandJudge:
    def __init__(self, record: Record, site: Site) -> None:
        self._record = record
        self._zones = site.units
        self._names = {site.addresses[unit]: unit for unit in site.units}
        self._life_us = round(site.file.signalling.radio_timeout_s * 1e6) + _REPORT_US
        self._last: dict[str, str] = {}  # the unit that last commanded each zone, and each train
        self._commanded_us: dict[tuple[str, str], int] = {}
        self._granted_us: dict[tuple[str, str], int] = {}
        self._obeying: dict[str, str] = {}

    def authority(self, address: int, train: str, granted: bool) -> None:
        unit = self._names[address]
        self._command(unit, f"zone {self._zones[unit].name}")
        if granted:
            self._granted_us[unit, train] = self._record.now_us()
            self._command(unit, train)

    def points(self, units: Sequence[str]) -> None:
        """Those whose outputs now reach a zone's point machines."""
        for unit in (*units, *units[:1]):
            self._command(unit, f"zone {self._zones[unit].name}")

    def _command(self, unit: str, subject: str) -> None:
        now_us, other = self._record.now_us(), self._last.get(subject, unit)
        if (
            other != unit
            and now_us - self._commanded_us.get((unit, subject), -_OVERLAP_US) < _OVERLAP_US
        ):
            detail = f"{unit} and {other} both command {subject}"
            self._record.violate("one-active", frozenset((unit, other)), detail)
        self._last[subject], self._commanded_us[unit, subject] = unit, now_us

    def obeys(self, train: str, address: int) -> None:
        """As the train reports. It may hold an authority for a while, but take none that is old."""
        unit = self._names.get(address, f"unit {address}") if address else ""
        if unit and unit != self._obeying.get(train):
            granted_us = self._granted_us.get((unit, train), -self._life_us)
            if self._record.now_us() - granted_us >= self._life_us:
                detail = f"{train} obeys {unit}, which has given it no authority"
                self._record.violate("one-active", (train, unit), detail)
        self._obeying[train] = unit
