"""Adds an interface unit to a simulated railway, so that it can serve an interlocking."""

from dataclasses import replace

from firmware import boot
from firmware.interface_unit.unit import InterfaceUnit
from firmware.protocols.message import ADDRESS_MASK, LAST_UNIT
from firmware.protocols.rasta.endpoint import Endpoint
from firmware.vital import image
from firmware.vital.links import Links
from hal.sim.datagram import DatagramPort
from hil_rigs.run import Run
from hil_rigs.scenario.load import SHIPPED, Scenario
from host_tools.errors import InputError
from host_tools.files.document import suggestion
from host_tools.files.text import printable
from host_tools.sci_tds.interface import Interface
from host_tools.site.counter_images import PROCEDURES, evaluator_tables
from host_tools.site.encoding import encode_image
from host_tools.site.images import network_key

SHIPPED_SCENARIO = SHIPPED / "station/scenario.toml"


def with_reset(scenario: Scenario, procedure: str) -> Scenario:
    """On the same site, with another reset procedure."""
    site = scenario.site
    settings = site.file.axle_counter
    if procedure not in PROCEDURES:
        hint = suggestion(procedure, PROCEDURES)
        raise InputError(printable(f"--reset: no procedure is called {procedure!r}{hint}"))
    if settings.sweep is None and procedure in ("preparatory", "acknowledged"):
        cause = f"--reset {procedure} needs the site's [axle_counter.sweep]"
        raise InputError(printable(f"{site.path}: {cause}"))
    settings = settings.model_copy(update={"reset": procedure})
    file = site.file.model_copy(update={"axle_counter": settings})
    return replace(scenario, site=replace(site, file=file))


class Station:
    """Make it before the run starts, since the evaluators' images must name the unit."""

    def __init__(self, run: Run, interface: Interface, endpoint: Endpoint) -> None:
        self._run = run
        self._interface = interface
        self._endpoint = endpoint
        self._site = site = run.scenario.site
        names = interface.names_for(site)
        free = set(range(LAST_UNIT + 1, ADDRESS_MASK + 1)).difference(site.addresses.values())
        self._address = max(free)
        self._names: dict[int, list[bytes | None]] = {}
        for name, unit in site.evaluators.items():
            if names.keys().isdisjoint(unit.sections):
                continue
            address, tables = site.addresses[name], evaluator_tables(site, unit, self._address)
            self._names[address] = [names.get(section) for section in unit.sections]
            for node in run.railway.nodes[name]:
                node.image = encode_image(image.EVALUATOR, address, network_key(site), tables)
                node.board.storage.records[boot.IMAGE_RECORD] = node.image
        self.ports = [DatagramPort(run.railway.network, 2 * self._address + n) for n in (0, 1)]
        self._starts = 0
        self.restart()

    def restart(self) -> None:
        """The unit alone."""
        self._starts += 1
        links = Links(self._address, network_key(self._site))
        links.session = self._starts
        procedure = PROCEDURES[self._site.file.axle_counter.reset]
        self.unit = InterfaceUnit(
            self._interface.pdi, self._endpoint, links, self.ports, self._names, procedure
        )

    def step(self, rasta_ms: int) -> None:
        self.unit.step(self._run.scheduler.now_us // 1000, rasta_ms)
