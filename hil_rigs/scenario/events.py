"""What each kind of event needs, checked the same for a file and for a test's own call."""

from collections.abc import Collection

from hil_rigs.scenario.schema import Event
from host_tools.files.document import suggestion
from host_tools.files.fields import chainage
from host_tools.site.model import DESK, READER, Section, Site
from host_tools.site.schema import TrainType
from host_tools.telegrams import SIDES

# For each action, the keys it must have and those it may have
KEYS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "drive": (("train", "driver"), ()),
    "handle": (("train", "notch"), ("hold_km_h",)),
    "press": (("train", "button"), ("for_s",)),
    "switch": (("train", "switch", "on"), ()),
    "on-sight": (("train", "on"), ()),
    "allow-shunting": (("train", "on"), ()),
    "stop": (("train", "on"), ()),
    "stop-all": (("on",), ()),
    "set-route": (("train", "route"), ()),
    "cancel-route": (("train",), ()),
    "turn-back": (("train",), ()),
    "declare-absent": (("train",), ()),
    "move-points": (("turnout", "lie"), ()),
    "restrict": (("number", "track", "start", "end", "speed_km_h"), ()),
    "lift": (("number",), ()),
    "confirm-restrictions": ((), ()),
    "part": (("train", "cars"), ()),
    "fail-points": (("turnout",), ("for_s",)),
    "damage-store": (("node",), ()),
    "erase-store": (("node",), ()),
    "train-fault": (("train", "fault"), ("for_s", "share", "axle")),
    "balise-fault": (("group", "fault"), ("for_s",)),
    "reset": (("section",), ("for_s", "key")),
    "order": (("section", "order"), ()),
    "changeover": (("section", "to"), ()),
    "fail-circuit": (("section",), ("for_s",)),
    "sensor": (("point", "fault"), ("for_s",)),
    "wheel": (("point", "direction"), ()),
    "corrupt-memory": (("node",), ()),
    "kill": (("node",), ()),
    "freeze": (("node",), ("for_s",)),
    "restart": (("node",), ()),
    "unplug": (("node", "link"), ("for_s",)),
    "replug": (("node", "link"), ()),
    "drop": (("node", "link"), ("for_s", "share")),
    "delay": (("node", "link", "delay_ms"), ("for_s", "share")),
    "repeat": (("node", "link"), ("for_s", "share", "delay_ms")),
    "reorder": (("node", "link"), ("for_s", "share", "delay_ms")),
    "corrupt": (("node", "link"), ("for_s", "share")),
    "misroute": (("node", "link", "other"), ("for_s", "share")),
    "partition": (("node", "link", "other"), ("for_s",)),
    "babble": (("node", "link"), ("for_s", "share")),
    "bus-off": (("node",), ("for_s",)),
}
# What the signaller does
FROM_THE_DESK = (
    *("on-sight", "allow-shunting", "stop", "stop-all", "set-route", "cancel-route", "turn-back"),
    *("declare-absent", "move-points", "restrict", "lift", "confirm-restrictions"),
)
STORE_FAULTS = ("damage-store", "erase-store")
AXLE_FAULTS = ("slide", "slip", "worn-wheel", "dead-tachometer")
SHARED_FAULTS = ("slide", "slip", "worn-wheel", "weak-brake")  # These need a share.
EQUIPMENT_FAULTS = ("compressor", "air-reserve", "regeneration")
FAULTS = {
    "sensor": ("open", "short", "stuck", "drift", "swapped", "damped"),
    "balise-fault": ("missing", "one-missing", "garbled"),
    "train-fault": (
        *AXLE_FAULTS,
        *("weak-brake", "stuck-traction", "no-traction", "handle-gap", "low-air"),
        *EQUIPMENT_FAULTS,
    ),
}


class EventError(ValueError):
    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key
        self.cause = cause


def controllers(site: Site, trains: Collection[str]) -> list[str]:
    """Those that run. A train that is not on the line has its ATP switched off."""
    names = (name for name in site.addresses if name not in (DESK, READER))
    return [name for name in names if name in trains or name not in site.trains]


def channels_named(node: str, known: Collection[str]) -> tuple[str, tuple[int, ...]]:
    """`zone.A` is one channel, and `zone` both."""
    name, _, side = node.rpartition(".")
    if node in known:
        return node, (0, 1)
    if name in known and side in tuple(SIDES):
        return name, (SIDES.index(side),)
    hint = f"; its channels are {name}.A and {name}.B" if name in known else ""
    raise EventError(
        "node",
        f"no running controller or channel is called {node!r}{hint or suggestion(node, known)}",
    )


def links_of(site: Site, controller: str) -> tuple[str, ...]:
    if controller in site.units:
        return "cross", "can", "network"
    if controller in site.points:
        return "cross", "line" if site.points[controller].line else "can"
    return "cross", "can" if controller in site.evaluators else "network"


def check_event(
    event: Event, site: Site, trains: Collection[str], equipped: Collection[str]
) -> None:
    needed, optional = KEYS[event.do]
    given = {key for key in event.model_fields_set if getattr(event, key) is not None}
    for key in needed:
        if key not in given:
            raise EventError(key, f"missing, and {event.do!r} needs it")
    for key in sorted(given - {"at_s", "passing", "do", "variants", *needed, *optional}):
        raise EventError(key, f"has no meaning for {event.do!r}")
    for key, known, what in (
        ("train", trains, "train on the line"),
        ("section", site.sections, "section"),
        ("point", site.points, "detection point"),
        ("route", site.routes, "route"),
        ("track", site.tracks, "track"),
        ("turnout", [turnout.name for turnout in site.turnouts], "turnout"),
        ("group", [group.name for group in site.file.balise_group], "balise group"),
        ("fault", FAULTS.get(event.do, ()), f"fault of {event.do!r}"),
    ):
        name = getattr(event, key)
        if name is not None and name not in known:
            raise EventError(key, f"no {what} is called {name!r}{suggestion(name, known)}")
    if event.do in FROM_THE_DESK:
        _check_order(event, site)
    if event.train is not None:
        _check_train(event, site.trains[event.train].type, event.train in equipped)
    if event.section is not None:
        _check_section(event, site.sections[event.section], site)
    if event.node is not None:
        _check_node(event, event.node, site, controllers(site, equipped))


def link_of(event: Event) -> str:
    """Empty for a fault of the node itself."""
    return "can" if event.do == "bus-off" else event.link or ""


def _check_order(event: Event, site: Site) -> None:
    if site.file.atp.authority != "radio" and event.do != "move-points":
        raise EventError("do", "the zone cannot reach a train that runs by balises")
    if event.track is not None:
        track = site.tracks[event.track]
        for key, at_m in (("start", event.start or 0), ("end", event.end or 0)):
            if not 0 <= round(at_m - track.start_m, 3) <= track.length_m:
                raise EventError(key, f"{chainage(at_m, 3)} is not on {track.name!r}")
        if round((event.end or 0) - (event.start or 0), 3) <= 0:
            raise EventError("end", "must be beyond the start")


def _check_train(event: Event, kind: TrainType, equipped: bool) -> None:
    if not equipped and event.do not in ("drive", "handle"):
        raise EventError("train", f"{event.train} is not equipped, and can only be driven")
    if event.hold_km_h and (event.notch or 0) <= 0:
        raise EventError("notch", "must be a power notch, above 0, to hold a speed")
    if event.do == "turn-back" and not kind.two_cabs:
        raise EventError("train", "this train's type does not have two_cabs")
    if (event.cars or 0) >= kind.cars:
        raise EventError("cars", f"must be fewer than the train's {kind.cars}")
    needs_share = event.fault in SHARED_FAULTS
    if (event.share is None) == needs_share and event.fault != "stuck-traction":
        cause = "missing, and {!r} needs it" if event.share is None else "has no meaning for {!r}"
        raise EventError("share", cause.format(event.fault))
    if event.fault == "worn-wheel" and (event.share or 0) > 0.5:
        raise EventError("share", "a wheel can be at most half worn away")
    if event.axle and event.fault not in AXLE_FAULTS:
        raise EventError("axle", f"has no meaning for {event.fault!r}")
    if event.fault in EQUIPMENT_FAULTS and not kind.monitors_equipment:
        raise EventError("fault", "this train's type does not have monitors_equipment")


def _check_section(event: Event, section: Section, site: Site) -> None:
    if section.on_line and (event.key or event.order):
        raise EventError("section", f"{section.name} is on a line, and has only a reset button")
    has_circuit = site.file.section[section.index].track_circuit
    if event.do in ("changeover", "fail-circuit") and not has_circuit:
        raise EventError("section", f"{section.name} has no track circuit")


def _check_node(event: Event, node: str, site: Site, known: list[str]) -> None:
    name, sides = channels_named(node, known)
    link = link_of(event)
    if link and link not in links_of(site, name):
        key = "link" if event.link else "node"
        raise EventError(key, f"{name} has only {' and '.join(links_of(site, name))}")
    if event.do in STORE_FAULTS and name not in site.units:
        raise EventError("node", "only a zone's unit stores restrictions")
    if event.do == "corrupt-memory" and len(sides) > 1:
        raise EventError("node", f"name one channel, {name}.A or {name}.B")
    if event.other is not None:
        if link in ("cross", "line"):
            what = (
                "a cross link has only two ends" if link == "cross" else "a line has no addresses"
            )
            raise EventError("link", f"{what}, so it cannot {event.do}")
        others = [other for other in known if other != name and link in links_of(site, other)]
        if event.other not in others:
            hint = suggestion(event.other, others)
            raise EventError("other", f"{event.other!r} is no other controller on that link{hint}")
