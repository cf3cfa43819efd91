"""A DBC of the trackside CAN bus, from the message definitions that the firmware uses."""

import re
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from pathlib import Path

from cantools.database import Database, Node, Signal
from cantools.database import Message as DbcMessage
from cantools.database.conversion import BaseConversion

from firmware.protocols import message
from firmware.protocols.message import Field, Halt, Message, Notice, Sync
from firmware.protocols.trackside import SECTIONS_PER_GROUP, Count, Order, Sections
from host_tools.reasons import WORDS
from host_tools.site.model import EVALUATOR, FIRST_POINT, UNITS, ZONE, Site
from host_tools.telegrams import ORDERS, SECTION_STATES, SIDES, UNNUMBERED

SHIPPED = Path(__file__).with_name("vitalrail.dbc")
# Each evaluator's points, its sections, and its zone's units
Units = dict[str, tuple[list[str], list[str], list[str]]]

_SHIPPED_POINTS = 32
_SHIPPED_SECTIONS = 48
_REASONS = {Halt: range(1, 32), Notice: (*range(32, 64), *range(112, 128))}


def site_dbc(site: Site | None) -> str:
    """Without a site, for any that has up to 32 points and 48 sections, numbered in file order."""
    addresses, units = _shipped() if site is None else _of_site(site)
    addresses |= {"diagnostics": message.DIAGNOSTICS}
    zones = dict.fromkeys(zone for _, _, its_zones in units.values() for zone in its_zones)
    routes: list[tuple[type[Message], str, str, int]] = [
        (Notice, z, "diagnostics", 0) for z in zones
    ]
    for evaluator, (points, sections, its_zones) in units.items():
        groups = range(-(-len(sections) // SECTIONS_PER_GROUP))
        routes.append((Notice, evaluator, "diagnostics", 0))
        routes += [(Order, zone, evaluator, group) for zone in its_zones for group in groups]
        links = [(point, evaluator, Count, 0) for point in points]
        reports = [(evaluator, zone, Sections, group) for zone in its_zones for group in groups]
        for one, other, data, group in links + reports:
            ends = ((one, other), (other, one))
            routes.append((data, one, other, group))
            routes += [(kind, *end, group) for kind in (Halt, Sync) for end in ends]
    messages = [
        DbcMessage(
            kind.KIND << message.KIND_SHIFT
            | message.route(addresses[by], addresses[to], group)
            | side,
            f"{kind.__name__}{group or ''}_{_short(by)}_{_short(to)}_{SIDES[side]}",
            8,
            list(_signals(kind, _group_of(units, by, group))),
            senders=[by],
            is_extended_frame=True,
        )
        for kind, by, to, group in routes
        for side in (0, 1)
    ]
    nodes = [Node(name) for name in addresses if name != "diagnostics"]
    return Database(messages, nodes).as_dbc_string().replace("\r\n", "\n")


def _group_of(units: Units, sender: str, group: int) -> list[str]:
    """The sections in that telegram of an evaluator's."""
    sections = units[sender][1] if sender in units else []
    return sections[group * SECTIONS_PER_GROUP :][:SECTIONS_PER_GROUP]


def _shipped() -> tuple[dict[str, int], Units]:
    points = [f"point_{n}" for n in range(1, _SHIPPED_POINTS + 1)]
    sections = [f"section_{n}" for n in range(1, _SHIPPED_SECTIONS + 1)]
    addresses = {name: FIRST_POINT + n for n, name in enumerate(points)}
    addresses = {EVALUATOR: UNITS[EVALUATOR]} | addresses | {ZONE: UNITS[ZONE]}
    return addresses, {EVALUATOR: (points, sections, [ZONE])}


def _of_site(site: Site) -> tuple[dict[str, int], Units]:
    names = [*site.evaluators, *site.points, *site.units]
    symbols = dict(
        zip(
            names,
            _symbols(list(site.evaluators), "evaluator")
            + _symbols(list(site.points), "point")
            + _symbols(list(site.units), "unit"),
            strict=True,
        )
    )
    sections = _symbols(list(site.sections), "section")
    units = {
        symbols[name]: (
            [symbols[p.name] for p in unit.points],
            [sections[s.index] for s in unit.sections],
            [symbols[name] for name in site.zone_of(unit.sections[0]).units],
        )
        for name, unit in site.evaluators.items()
    }
    on_the_bus = (name for name in names if name not in site.points or not site.points[name].line)
    return {symbols[name]: site.addresses[name] for name in on_the_bus}, units


def _short(name: str) -> str:
    """Tools cut a DBC name at 32 characters."""
    return {EVALUATOR: "ev", "diagnostics": "all"}.get(name, name)


def _symbols(names: list[str], kind: str) -> list[str]:
    """A name stays if DBC can hold it, and is otherwise numbered."""
    reserved = (
        r"(point|section|evaluator|unit)_\d+|ev|all|diagnostics|sequence|stamp|safety_code|[A-Z_]+_"
    )
    return [
        name
        if re.fullmatch(r"[A-Za-z]\w{0,15}", name, re.ASCII) and not re.fullmatch(reserved, name)
        else f"{kind}_{n}"
        for n, name in enumerate(names, 1)
    ]


def _signals(kind: type[Message], sections: Sequence[str]) -> Iterator[Signal]:
    first_bit = 0
    if kind not in UNNUMBERED:
        yield Signal("sequence", 0, 8)
        yield Signal("stamp", 8, 8)
        first_bit = 8 * message.HEADER_BYTES
    for name, field in vars(kind).items():
        if not isinstance(field, Field):
            continue
        words = {}
        if kind is Sections:
            words = dict(enumerate(SECTION_STATES))
        elif name == "order":
            words = dict(enumerate(ORDERS))
        elif name == "reason":
            words = {code: WORDS[code] for code in _REASONS[kind] if code in WORDS}
        conversion = BaseConversion.factory(offset=field.lowest, choices=OrderedDict(words) or None)
        for row, signal in enumerate(sections if field.stride else [name]):
            start = first_bit + field.start + row * field.stride
            yield Signal(signal, start, field.width, conversion=conversion)
    yield Signal("safety_code", 64 - 8 * message.CODE_BYTES, 8 * message.CODE_BYTES)
