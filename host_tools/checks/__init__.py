"""Everything that can be found wrong with a site before a train runs on it."""

from dataclasses import dataclass
from pathlib import Path

from host_tools.checks.braking import check_braking
from host_tools.checks.bus import check_bus
from host_tools.checks.curves import check_curves
from host_tools.checks.detection import check_detection
from host_tools.checks.groups import check_groups
from host_tools.checks.heights import check_heights
from host_tools.checks.orders import check_orders
from host_tools.checks.vehicles import check_vehicles
from host_tools.readback import differences
from host_tools.readback.telegrams import OVERFULL
from host_tools.site.load import read_site
from host_tools.site.model import Site
from host_tools.site.source import POINTS, SECTIONS, TOPOLOGY, Finding, Source

_CHECKS = (
    check_detection,
    check_curves,
    check_orders,
    check_heights,
    check_vehicles,
    check_braking,
    check_groups,
    check_bus,
)
# What is not checked while an entry of these lists is wrong
_RESTING_ON = {
    "speed_limit": "curves, orders and restrictions beside a wrong speed limit",
    "curve": "the limit of a wrong curve, and orders on its track",
    "gradient": "heights on a track with a wrong gradient",
    "train_type": "curves, braking and detection for a wrong train type",
}
_REMEDIES = {
    "capacity": "add a signal between, or merge limits and gradients toward the safe side",
    "read-back": "flash nothing, and report this: the file is sound, and its compiler is not",
}


@dataclass(frozen=True)
class Checked:
    site: Site  # whatever of it is sound
    whole: bool  # It loads, so it can be compiled and compared.
    findings: list[Finding]
    unchecked: list[str]  # what its errors stand in the way of

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.error]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.error]


def check_site(path: Path) -> Checked:
    """Raises `InputError` only if it is not a site file at all."""
    return _check(Source(path))


def load_checked_site(path: Path) -> Site:
    """Raises `InputError` with all its errors."""
    document = Source(path)
    site = _check(document).site
    document.refuse_if_wrong(f"`vitalrail check {path}` gives the remedies")
    return site


def _check(document: Source) -> Checked:
    site = read_site(document)
    whole = not document.findings
    unchecked = [
        f"some of what depends on {doubt}"
        for doubt in (TOPOLOGY, POINTS, SECTIONS)
        if doubt in document.doubts
    ][:1]
    unchecked += [
        what
        for key, what in _RESTING_ON.items()
        if document.has_lost(key) or (key == "train_type" and document.is_wrong((key,)))
    ]
    for check in _CHECKS:
        check(document, site)
    if whole:
        for where, cause in differences(site):
            rule = "capacity" if cause == OVERFULL else "read-back"
            document.error(rule, where, cause, _REMEDIES[rule])
    else:
        unchecked.append("the compiled images and telegrams")
    return Checked(site, whole, document.sorted_findings(), unchecked)
