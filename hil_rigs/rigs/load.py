"""Loads a rig, by name or from a file, and places a scenario's channels on it."""

from dataclasses import dataclass, field
from pathlib import Path

from hil_rigs.rigs import schema
from hil_rigs.scenario.events import STORE_FAULTS, EventError, channels_named, controllers, links_of
from hil_rigs.scenario.load import Scenario
from hil_rigs.scenario.schema import Event
from host_tools.errors import InputError
from host_tools.files.document import Document, suggestion
from host_tools.files.lines import Where
from host_tools.files.text import printable
from host_tools.telegrams import SIDES

BUILT_IN = {
    "sim": schema.RigFile(),
    "host": schema.RigFile(others="process"),
    "qemu": schema.RigFile(),  # Its nodes depend on the scenario.
}

_PORT_KEYS = {
    "simulator": (),
    "qemu": (),
    "process": ("can", "own_can", "cross_link", "own_cross_link", "baud", "diagnostics"),
    "board": ("can", "cross_link", "plant", "baud"),
}

Channel = tuple[str, int]


@dataclass(frozen=True)
class Rig:
    name: str = "sim"
    time_scale: float = 1
    buses: dict[str, schema.Bus] = field(default_factory=dict)
    remote: dict[Channel, schema.Node] = field(default_factory=dict)  # those in real time
    emulated: tuple[Channel, ...] = ()

    def refuse_stand_ins(self, scenario: Scenario) -> None:
        for controller, _ in (*self.remote, *self.emulated):
            if controller in scenario.stand_ins:
                cause = f"variant {scenario.variant!r} has a stand-in for {controller}"
                raise InputError(
                    printable(f"{self.name}: {cause}, which only the simulator can run")
                )

    def refuse_if_unable(self, event: Event, known: list[str]) -> None:
        """Raises `EventError` for a fault that this rig has no way to cause."""
        if event.node is None:
            return
        controller, sides = channels_named(event.node, known)
        for node in filter(None, (self.remote.get((controller, side)) for side in sides)):
            if node.runs == "board" and event.do in ("freeze", "corrupt-memory"):
                raise EventError("do", f"the rig cannot {event.do} {event.node}, which is a board")
            if event.do in STORE_FAULTS:
                raise EventError("do", f"the rig cannot reach the store of {event.node}")
            if event.link == "cross" and is_wired_to_peer(node):
                raise EventError("link", f"the cross link of {controller} does not pass the rig")


def is_wired_to_peer(node: schema.Node) -> bool:
    return node.cross_link is None and (node.runs == "board" or node.own_cross_link is not None)


def load_rig(name_or_path: str, scenario: Scenario, time_scale: float | None = None) -> Rig:
    known = controllers(scenario.site, scenario.equipped)
    if time_scale is not None and not schema.SLOWEST <= time_scale <= 1:
        raise InputError(f"a time scale must be {schema.SLOWEST} to 1, not {time_scale}")
    placed: dict[Channel, schema.Node] = {}
    if name_or_path in BUILT_IN:
        file = BUILT_IN[name_or_path]
        if name_or_path == "qemu":
            node = schema.Node(name="", runs="qemu")
            placed = {(name, side): node for name in _one_of_each(scenario) for side in (0, 1)}
    else:
        path = Path(name_or_path)
        if not path.suffix and path.name == name_or_path and not path.is_file():
            hint = suggestion(name_or_path, BUILT_IN)
            raise InputError(printable(f"no file or built-in rig is called {name_or_path!r}{hint}"))
        document = Document(path, "rig", schema.VERSION)
        file = document.read(schema.RigFile)
        placed = _place(document, file, scenario, known)
    other = schema.Node(name="", runs=file.others)
    nodes = {(name, side): placed.get((name, side), other) for name in known for side in (0, 1)}
    remote = {channel: n for channel, n in nodes.items() if n.runs in ("process", "board")}
    emulated = tuple(channel for channel, node in nodes.items() if node.runs == "qemu")
    if remote and emulated:
        cause = "an emulated board is too slow to share a rig with a process or a real board"
        raise InputError(printable(f"{name_or_path}: {cause}"))
    buses = {bus.name: bus for bus in file.bus}
    rig = Rig(name_or_path, time_scale or file.time_scale, buses, remote, emulated)
    for event in scenario.events:
        try:
            rig.refuse_if_unable(event, known)
        except EventError as error:
            where = f"{name_or_path}: the event at {event.at_s:g} s"
            raise InputError(printable(f"{where}: {error.cause}")) from error
    if rig.time_scale != 1 and any(node.runs == "board" for node in remote.values()):
        raise InputError(printable(f"{name_or_path}: a board's clock cannot be slowed"))
    return rig


def _one_of_each(scenario: Scenario) -> list[str]:
    """The zone, the evaluator, the first train, and the detection point that it passes first."""
    points = [point for point in scenario.site.points.values() if not point.line]
    trains = [journey for journey in scenario.journeys if journey.entry.equipped][:1]
    for journey in trains:
        ahead = journey.track.points[:: journey.direction]
        points[:0] = [p for p in ahead if (p.offset_m - journey.offset_m) * journey.direction > 0]
    return [
        next(iter(scenario.site.units)),
        next(iter(scenario.site.evaluators)),
        *(p.name for p in points[:1]),
        *(j.train.name for j in trains),
    ]


def _place(
    document: Document, file: schema.RigFile, scenario: Scenario, known: list[str]
) -> dict[Channel, schema.Node]:
    for index, bus in enumerate(file.bus):
        if any(bus.name == other.name for other in file.bus[:index]):
            document.fail(("bus", index, "name"), f"the name {bus.name!r} is already taken")
    placed: dict[Channel, schema.Node] = {}
    lines: dict[Channel, Where] = {}
    ports: set[str] = set()
    for index, node in enumerate(file.node):
        where = ("node", index)
        try:
            # A bench may hold a train that this scenario leaves off the line.
            controller, sides = channels_named(node.name, [*known, *scenario.site.trains])
        except EventError as error:
            document.fail((*where, "name"), error.cause)
        _check_keys(document, where, node, file, "can" in links_of(scenario.site, controller))
        _check_ports(document, where, node, ports, len(sides) > 1)
        for side in sides:
            if (controller, side) in placed:
                document.fail((*where, "name"), f"{controller}.{SIDES[side]} is already placed")
            placed[controller, side], lines[controller, side] = node, where
    for (controller, side), node in placed.items():
        peer = placed.get((controller, 1 - side))
        if is_wired_to_peer(node) and (peer is None or not is_wired_to_peer(peer)):
            cause = f"missing: {controller}.{SIDES[1 - side]} can be reached only through the rig"
            document.fail((*lines[controller, side], "cross_link"), cause)
    return placed


def _check_keys(
    document: Document, where: Where, node: schema.Node, file: schema.RigFile, on_can: bool
) -> None:
    for key in sorted(node.model_fields_set - {"name", "runs", *_PORT_KEYS[node.runs]}):
        document.fail((*where, key), f"has no meaning for a node that runs as {node.runs!r}")
    for key, name in (("can", node.can), ("own_can", node.own_can)):
        if name is not None:
            document.look_up((*where, key), name, {bus.name: bus for bus in file.bus}, "bus")
            if not on_can:
                document.fail((*where, key), f"{node.name} is not on the CAN bus")
    needs = [
        ("plant", node.runs == "board", "a board needs its plant link"),
        ("can", node.own_can is not None, "the rig needs its own way onto that bus"),
        ("own_cross_link", node.runs == "process" and node.cross_link, "the process needs its end"),
    ]
    for key, needed, why in needs:
        if needed and getattr(node, key) is None:
            document.fail((*where, key), f"missing: {why}")


def _check_ports(
    document: Document, where: Where, node: schema.Node, taken: set[str], both: bool
) -> None:
    for key in ("cross_link", "own_cross_link", "plant", "diagnostics"):
        port = getattr(node, key)
        if port is None:
            continue
        if both:
            document.fail((*where, key), f"is one channel's port: place {node.name}.A and .B apart")
        if port in taken or "\0" in port:
            document.fail((*where, key), f"{port!r} is already in use, or is not a port")
        taken.add(port)
