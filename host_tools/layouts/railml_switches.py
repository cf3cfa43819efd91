"""Joins railML's tracks. A switch or crossing lies on one track, and connections lead off it."""

from host_tools.layouts.layout import Cut, End, Layout, Port, Terminal, Track
from host_tools.layouts.railml_places import position
from host_tools.layouts.xml_tree import Element
from host_tools.site.curving import fastest_km_h

_INCOMING, _OUTGOING = "incoming", "outgoing"
# At one place, roads come in before others go out, so that a train can use both.
_RANKS = {_INCOMING: 0, "crossing": 1, _OUTGOING: 2}
_ANY_GAUGE_MM = 1435  # With no cant, the gauge makes no difference.


class Connections:
    def __init__(self, layout: Layout, names: dict[Element, str]) -> None:
        self._layout, self._names = layout, names
        self._by_id: dict[str, Element] = {}  # every connection
        self._owners: dict[Element, Element] = {}
        self._terminals: dict[Element, Terminal] = {}
        self._connected: set[End] = set()
        self._placed: dict[Element, tuple[Track, float]] = {}  # switches and crossings
        self._twins: set[Element] = set()

    def read(self, track: Track, element: Element) -> None:
        for end, tag in zip(track.ends, ("trackBegin", "trackEnd"), strict=True):
            owner = element.all(f"trackTopology/{tag}")[0]
            end.buffer = bool(owner.all("bufferStop"))
            for connection in self._register(owner):
                self._terminals[connection] = end
                self._connected.add(end)
        for owner in element.all("trackTopology/connections/*"):
            if owner.tag in ("switch", "crossing"):
                at_m = position(track, owner)
                if abs(track.clamped(at_m) - at_m) >= 1:
                    what = "Switches beyond the ends of their track are at the nearer end"
                    self._layout.assumed.add(what, self._names[owner])
                self._placed[owner] = (track, track.clamped(at_m))
                self._register(owner)

    def _register(self, owner: Element) -> list[Element]:
        connections = owner.all("connection")
        for connection in connections:
            self._owners[connection] = owner
            name = connection.get("id")
            if name and self._by_id.setdefault(name, connection) is not connection:
                what = "Of connections with one id, the first is the one meant"
                self._layout.assumed.add(what, name)
        return connections

    def join(self) -> None:
        for owner in self._placed:
            if owner not in self._twins:
                self._layout.switches += 1
                (self._switch if owner.tag == "switch" else self._crossing)(owner)
        # Pairs that name each other come first, so that a stray reference cannot part them.
        for connection in sorted(self._terminals, key=lambda c: self._far(self._far(c)) is not c):
            name, far = connection.get("id"), self._far(connection)
            if far is None or far not in self._terminals:
                subject = f"{name} (to {connection.get('ref')})"
                self._layout.skipped.add("Connections to something that the file lacks", subject)
            else:
                self._layout.join(self._terminals[connection], self._terminals[far], name)

    def _far(self, connection: Element | None) -> Element | None:
        return self._by_id.get(connection.get("ref")) if connection else None

    def _far_owner(self, connection: Element) -> Element | None:
        far = self._far(connection)
        return self._owners[far] if far else None

    def _sides(self, owner: Element) -> dict[str, list[Element]]:
        """Its connections by orientation, any straight one first."""
        sides: dict[str, list[Element]] = {_INCOMING: [], _OUTGOING: []}
        connections = sorted(owner.all("connection"), key=lambda c: c.get("course") != "straight")
        for connection in sorted(connections, key=lambda c: c.get("orientation") not in sides):
            side = connection.get("orientation")
            if side not in sides:
                far = self._far_owner(connection)
                side = _INCOMING if far and far.tag == "trackEnd" else _OUTGOING
                if owner.tag == "crossing" and sides[side]:
                    side = _INCOMING if side == _OUTGOING else _OUTGOING
                if owner.tag == "switch" or "Switch" in owner.get("type"):
                    what = "Branches with no orientation run the same way as their switch's track"
                    self._layout.assumed.add(what, self._names[owner])
            sides[side].append(connection)
        return sides

    def _cut(self, owner: Element, kind: str) -> Cut:
        track, at_m = self._placed[owner]
        track.cuts.append(cut := Cut(at_m, _RANKS[kind], toe_below=kind == _OUTGOING))
        return cut

    def _track_stops(self, owner: Element, side: str) -> bool:
        """Whether its own track ends here, so that connections must give every road this side."""
        track, at_m = self._placed[owner]
        n = side == _OUTGOING
        near = abs(at_m - (track.start_m, track.end_m)[n]) < 1
        return near and track.ends[n] not in self._connected

    def _lead(self, port: Port, road: Element | End) -> None:
        if isinstance(road, End):
            self._layout.join(port, road, port.junction.name)
            return
        self._terminals[road] = port
        if road.get("maxSpeed"):
            port.junction.speeds_km_h[port.name] = road.number("maxSpeed")
        else:
            self._curve(port, road, "radius")

    def _curve(self, port: Port, element: Element, key: str) -> None:
        if element.get(key) and (radius_m := abs(element.number(key))):
            port.junction.speeds_km_h[port.name] = fastest_km_h(_ANY_GAUGE_MM, radius_m, 0)
            what = "A switch's road with no maxSpeed has the speed that its radius allows"
            self._layout.assumed.add(what, port.junction.name)

    def _switch(self, owner: Element) -> None:
        name = self._names[owner]
        sides = {side: branches for side, branches in self._sides(owner).items() if branches}
        if len(sides) > 1:
            self._layout.assumed.add("Switches with branches both ways are two turnouts", name)
        for side, branches in (sides or {_OUTGOING: []}).items():
            cut = self._cut(owner, side)
            toe, heel = (cut.below, cut.above) if cut.toe_below else (cut.above, cut.below)
            through = [] if len(branches) > 1 and self._track_stops(owner, side) else [heel]
            normal = owner.get("normalPosition") or "straight"
            roads: list[Element | End] = [*through, *branches]
            if normal != owner.get("trackContinueCourse"):
                roads.sort(key=lambda road: isinstance(road, End) or road.get("course") != normal)
            if not owner.get("normalPosition"):
                self._layout.assumed.add("With no normalPosition, the straight road is normal")
            if any(branch.flag("passable") is False for branch in branches):
                self._layout.assumed.add("Branches that are not passable are in use", name)
            ports = self._layout.fan(name, max(len(roads), 2))
            for port, road in zip(ports, [toe, *roads], strict=False):
                self._lead(port, road)
                if road is heel:
                    self._curve(port, owner, "trackContinueRadius")

    def _crossing(self, owner: Element) -> None:
        name, cut = self._names[owner], self._cut(owner, "crossing")
        sides = self._sides(owner)
        if twin := self._twin(owner):
            self._twins.add(twin)
            other = self._cut(twin, "crossing")
            ports = self._layout.junction(name, self._kind(owner, None))
            ends = (cut.below, cut.above, other.below, other.above)
            for port, end in zip(ports.values(), ends, strict=True):
                self._lead(port, end)
            return
        roads: dict[str, Element | End] = {"a1": cut.below, "a2": cut.above}
        if sorted(map(len, sides.values())) == [0, 2]:  # One crosses from each side regardless.
            both = sides[_INCOMING] or sides[_OUTGOING]
            sides = {_INCOMING: both[:1], _OUTGOING: both[1:]}
            self._layout.assumed.add("Of a crossing's two like branches, the first comes in", name)
        for n, (side, branches) in enumerate(sides.items(), 1):
            if len(branches) > 1 and self._track_stops(owner, side):
                roads[f"a{n}"] = branches.pop(0)
            if branches:
                roads[f"b{n}"] = branches[0]
            for extra in branches[1:]:
                self._layout.skipped.add("Branches beyond a crossing's four", extra.get("id"))
        slipped = [key for key, road in roads.items() if key[0] == "b" and _passable(road)]
        ports = self._layout.junction(name, self._kind(owner, slipped))
        single = ports["a1"].junction.single = owner.get("type") == "simpleSwitchCrossing"
        # A site's single slip leads from a1 to b2, so one that leads from b1 is turned round.
        turned = str.maketrans("12", "21" if single and slipped == ["b1"] else "12")
        for key, road in roads.items():
            self._lead(ports[key.translate(turned)], road)

    def _twin(self, owner: Element) -> Element | None:
        """The same crossing, written again on the other track."""
        owners = {self._far_owner(connection) for connection in owner.all("connection")}
        twin = owners.pop() if len(owners) == 1 else None
        if twin is None or twin is owner or twin.tag != "crossing" or twin in self._twins:
            return None
        back = (self._far_owner(connection) for connection in twin.all("connection"))
        return twin if all(far is owner for far in back) else None

    def _kind(self, owner: Element, slipped: list[str] | None) -> str:
        kind = owner.get("type")
        if slipped is not None and (
            kind == "doubleSwitchCrossing" or (kind == "simpleSwitchCrossing" and len(slipped) == 1)
        ):
            return "slip"
        if kind != "simpleCrossing":
            what = "Crossings that do not say which slip roads they have have none"
            self._layout.assumed.add(what, self._names[owner])
        return "crossing"


def _passable(road: Element | End) -> bool:
    return isinstance(road, Element) and road.flag("passable") is True
