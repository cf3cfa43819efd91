"""Tells what a RailJSON switch is from the roads of its type, whatever the type is called."""

from host_tools.layouts.json_tree import Value
from host_tools.layouts.layout import End, Layout, Port

Roads = dict[str, list[str]]  # the ports that each port leads to

_BUILT_IN = {
    "link": "A-B",
    "point_switch": "A-B1 A-B2",
    "crossing": "A1-B1 A2-B2",
    "single_slip_switch": "A1-B1 A2-B2 A1-B2",
    "double_slip_switch": "A1-B1 A2-B2 A1-B2 A2-B1",
}
_MOST_PORTS = 16


def identifier(reference: Value) -> str:
    """Before version 3, a reference is an object with an id and a type."""
    return (reference["id"] if isinstance(reference.data, dict) else reference).text()


def _roads(pairs: list[list[str]]) -> Roads:
    roads: dict[str, set[str]] = {}
    for one, other in pairs:
        if one != other:
            roads.setdefault(one, set()).add(other)
            roads.setdefault(other, set()).add(one)
    return {port: sorted(roads[port]) for port in sorted(roads)}


class SwitchTypes(dict[str, Roads]):
    def __init__(self, root: Value) -> None:
        for name, roads in _BUILT_IN.items():
            self[name] = _roads([road.split("-") for road in roads.split()])
        for entry in root["switch_types"].entries() + root["extended_switch_types"].entries():
            groups = entry["groups"].members().values()
            self[entry["id"].text()] = _roads(
                [[road["src"].text(), road["dst"].text()] for g in groups for road in g.entries()]
            )


def read_switch(
    layout: Layout, entry: Value, types: SwitchTypes, ends: dict[str, End | None]
) -> None:
    name, kind = entry["id"].text(), identifier(entry["switch_type"])
    delay = entry["group_change_delay"]
    roads = types.get(kind, {})
    throw_s = delay.number(least=0) if delay else None
    ports = _build(layout, name, roads, throw_s) if 0 < len(roads) <= _MOST_PORTS else {}
    if not ports:
        why = "that a site has no junction for" if kind in types else "that the file lacks"
        layout.skipped.add(f"Switches of a type {why}", f"{name} ({kind})")
        return
    layout.switches += len(ports) > 2
    for port, end in ends.items():
        if port not in ports:
            layout.skipped.add("Ports that their switch's type lacks", f"{name} {port}")
        elif end:
            layout.join(ports[port], end, f"{name} {port}")


def _build(layout: Layout, name: str, roads: Roads, throw_s: float | None) -> dict[str, Port]:
    """The site's port for each of the type's."""
    shape = sorted(len(onward) for onward in roads.values())
    first = max(roads, key=lambda port: len(roads[port]))
    if shape == [1, 1]:
        return dict(zip(roads, layout.junction(name, "joint").values(), strict=True))
    if shape == [1] * (len(roads) - 1) + [len(roads) - 1]:
        layout.assumed.add("A switch's normal road is its first by name, such as B1")
        ports = layout.fan(name, len(roads[first]), throw_s)
        return dict(zip([first, *roads[first]], ports, strict=True))
    if shape not in ([1, 1, 1, 1], [1, 1, 2, 2], [2, 2, 2, 2]):
        return {}
    # In a single slip, the road straight across leads to the port that has no other.
    a2 = min(roads[first], key=lambda port: len(roads[port]))
    b1, b2 = sorted((p for p in roads if p not in (first, a2)), key=lambda p: p in roads[first])
    four = layout.junction(name, "crossing" if shape[-1] == 1 else "slip", throw_s)
    four["a1"].junction.single = shape == [1, 1, 2, 2]
    return {first: four["a1"], a2: four["a2"], b1: four["b1"], b2: four["b2"]}
