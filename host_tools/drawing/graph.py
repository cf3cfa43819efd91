"""Turns the track graph into one that runs from left to right, with no cycle.

A track that must double back, in a balloon loop or a ring, is cut into pieces that meet at turns.
"""

from collections import Counter
from dataclasses import dataclass, field

from host_tools.drawing.scale import Scale
from host_tools.site.model import Site, Track
from host_tools.site.schema import Slip
from host_tools.site.tracks import slip_turnouts

End = tuple[Track, int]  # and the direction that leads from there into the track

_SIDES = {
    "joint": (("a",), ("b",)),
    "turnout": (("toe",), ("normal", "reverse")),
    "crossing": (("a1", "b1"), ("a2", "b2")),
}


@dataclass(eq=False)
class Node:
    kind: str  # a junction's, or slip, buffer or turn
    name: str = ""
    sides: tuple[list[End], list[End]] = field(default_factory=lambda: ([], []), repr=False)
    # The pieces on each side. The first of one side runs straight on into the first of the other.
    left: list["Piece"] = field(default_factory=list, repr=False)
    right: list["Piece"] = field(default_factory=list, repr=False)
    x: float = 0
    y: float = 0


@dataclass(eq=False)
class Piece:
    track: Track
    left: Node
    right: Node
    stops: list[tuple[float, float]]  # from the left: an offset, and the least px to it
    width_px: float = 0
    slanted: bool = False  # It runs straight from node to node, as a crossover does.
    y: float = 0

    @property
    def length_m(self) -> float:
        return abs(self.stops[-1][0] - self.stops[0][0])


def build_graph(site: Site, scales: dict[Track, Scale]) -> list[Node]:
    """Every piece leads from an earlier node of the list to a later one."""
    nodes = _nodes(site)
    at = {end: (node, side) for node in nodes for side in (0, 1) for end in node.sides[side]}
    tracks = [track for track in site.tracks.values() if (track, 1) in at]
    flipped = _orient(nodes, tracks, at)
    leaves_right = {end: side != flipped[node] for end, (node, side) in at.items()}
    returns = _ring_closers(tracks, at, leaves_right)
    touching: dict[End, Piece] = {}
    for track in tracks:
        first, last = at[track, 1][0], at[track, -1][0]
        rightward = leaves_right[track, 1]
        shares = [0.5] if rightward == leaves_right[track, -1] else [0.1, 0.9] * (track in returns)
        turns = [Node("turn") for _ in shares]
        cuts_m = [0, *map(scales[track].between_stops, shares), track.length_m]
        chain, pieces = [first, *turns, last], []
        for n in range(len(chain) - 1):
            stops = scales[track].cut(cuts_m[n], cuts_m[n + 1])
            if rightward:
                pieces.append(Piece(track, chain[n], chain[n + 1], stops))
            else:
                stops = [(at_m, stops[-1][1] - px) for at_m, px in reversed(stops)]
                pieces.append(Piece(track, chain[n + 1], chain[n], stops))
            rightward = not rightward
        for n, turn in enumerate(turns):
            (turn.left if pieces[n].right is turn else turn.right).extend(pieces[n : n + 2])
        touching[track, 1], touching[track, -1] = pieces[0], pieces[-1]
        nodes += turns
    for node, flip in flipped.items():
        node.left, node.right = ([touching[end] for end in node.sides[s]] for s in (flip, not flip))
    return _left_to_right(nodes)


def whole_slips(site: Site) -> list[Slip]:
    """In a site with errors, what is left of any other is drawn as the turnout that it is."""
    return [slip for slip in site.file.slip if site.junctions.keys() >= set(slip_turnouts(slip))]


def _nodes(site: Site) -> list[Node]:
    """A slip is one node, though it is worked as two turnouts and a track."""
    nodes = []
    junctions = dict(site.junctions)
    for slip in whole_slips(site):
        one, two = (junctions.pop(name).ports for name in slip_turnouts(slip))
        sides = [one["normal"], one["reverse"]], [two["normal"], two["reverse"]]
        nodes.append(Node("slip", slip.name, sides))
    for junction in junctions.values():
        near, far = ([junction.ports[port] for port in side] for side in _SIDES[junction.kind])
        nodes.append(Node(junction.kind, junction.name, (near, far)))
    return nodes + [
        Node("buffer", sides=([], [(track, inward)]))
        for track in site.tracks.values()
        for inward in (1, -1)
        if not track.onward[-inward]
    ]


def _orient(
    nodes: list[Node], tracks: list[Track], at: dict[End, tuple[Node, int]]
) -> dict[Node, bool]:
    """Which nodes have their first side on the right.

    Short tracks are settled first, so that it is a long one that has to turn, and a reverse road
    for choice. Each part of the site then faces so that most of its chainage rises to the right.
    """
    flipped = dict.fromkeys(nodes, False)
    parts = {node: [node] for node in nodes}
    reverse = {max(node.sides, key=len)[1][0] for node in nodes if node.kind == "turnout"}
    for track in sorted(tracks, key=lambda track: track.length_m * (1 + (track in reverse))):
        (one, one_side), (two, two_side) = at[track, 1], at[track, -1]
        small, large = sorted((parts[one], parts[two]), key=len)
        if small is not large:
            clash = (one_side != flipped[one]) == (two_side != flipped[two])
            for node in small:
                flipped[node] ^= clash
                parts[node] = large
            large += small
    rising_m: dict[Node, float] = dict.fromkeys(nodes, 0)
    for track in tracks:
        node, side = at[track, 1]
        rising_m[parts[node][0]] += track.length_m if side != flipped[node] else -track.length_m
    return {node: flip != (rising_m[parts[node][0]] < 0) for node, flip in flipped.items()}


def _ring_closers(
    tracks: list[Track], at: dict[End, tuple[Node, int]], leaves_right: dict[End, bool]
) -> set[Track]:
    """Searches from the far end of the longest track first, so that this is the one to return."""
    onward: dict[Node, list[tuple[Track, Node]]] = {node: [] for node, _ in at.values()}
    roots = []
    for track in sorted(tracks, key=lambda track: -track.length_m):
        if leaves_right[track, 1] != leaves_right[track, -1]:
            inward = 1 if leaves_right[track, 1] else -1
            roots.append(at[track, -inward][0])
            onward[at[track, inward][0]].append((track, roots[-1]))
    closers = set()
    on_path: dict[Node, bool] = {}
    for root in roots:
        path = [] if root in on_path else [root]
        while path:
            on_path[path[-1]] = bool(onward[path[-1]])
            if not onward[path[-1]]:
                path.pop()
                continue
            track, node = onward[path[-1]].pop()
            if node not in on_path:
                path.append(node)
            elif on_path[node]:
                closers.add(track)
    return closers


def _left_to_right(nodes: list[Node]) -> list[Node]:
    ordered = [node for node in nodes if not node.left]
    reached: Counter[Node] = Counter()
    for node in ordered:
        for piece in node.right:
            reached[piece.right] += 1
            if reached[piece.right] == len(piece.right.left):
                ordered.append(piece.right)
    return ordered
