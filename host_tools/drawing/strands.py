"""Joins pieces of track into strands: the lines that are drawn straight through their junctions."""

from dataclasses import dataclass, field

from host_tools.drawing.graph import Node, Piece

_LONGEST_CROSSOVER_M = 400


@dataclass(eq=False)
class Strand:
    index: int
    pieces: list[Piece]
    links: list[tuple[Node, "Strand"]] = field(default_factory=list, repr=False)
    # For a crossover, the two strands that it joins
    joins: tuple["Strand", "Strand"] | None = field(default=None, repr=False)

    @property
    def length_m(self) -> float:
        return sum(piece.length_m for piece in self.pieces)


def branches(piece: Piece, node: Node) -> bool:
    """Whether it leaves that node's line there."""
    side = node.right if piece.left is node else node.left
    return node.kind != "turn" and side[0] is not piece


def find_strands(nodes: list[Node]) -> list[Strand]:
    _straighten(nodes)
    strands: list[Strand] = []
    owner: dict[Piece, Strand] = {}
    for node in nodes:
        if node.kind == "turnout" and len(node.left) == 2:
            _keep_line(node, owner)
        for piece in node.right:
            if node.left and not branches(piece, node):
                owner[piece] = owner[node.left[0]]
            else:
                owner[piece] = Strand(len(strands), [])
                strands.append(owner[piece])
            owner[piece].pieces.append(piece)
    for node in nodes:
        line, *others = dict.fromkeys(owner[piece] for piece in node.left + node.right)
        for other in others:
            line.links.append((node, other))
            other.links.append((node, line))
    _find_crossovers(strands, owner)
    return strands


def _keep_line(node: Node, owner: dict[Piece, Strand]) -> None:
    """A loop rejoins the line that it left, even if it does so by the normal road."""
    loop, line = (owner[piece] for piece in node.left)
    start = loop.pieces[0].left
    if branches(loop.pieces[0], start) and owner[start.right[0]] is line:
        node.left.reverse()


def _find_crossovers(strands: list[Strand], owner: dict[Piece, Strand]) -> None:
    for strand in strands:
        first, last = strand.pieces[0], strand.pieces[-1]
        plain = all(piece.left.kind in ("joint", "crossing") for piece in strand.pieces[1:])
        if plain and branches(first, first.left) and branches(last, last.right):
            one, two = owner[first.left.right[0]], owner[last.right.left[0]]
            if one is not two and strand.length_m <= _LONGEST_CROSSOVER_M:
                strand.joins = one, two


def _straighten(nodes: list[Node]) -> None:
    """Puts the through line first at each node, which need not be the normal road.

    At a crossing it is the longer road. At a turnout it is the faster, or else the normal one.
    """
    reach_m: dict[tuple[Piece, bool], float] = {}
    for rightward in (False, True):
        for node in reversed(nodes) if rightward else nodes:
            near, far = (node.left, node.right) if rightward else (node.right, node.left)
            for n, piece in enumerate(near):
                # A reverse road ends at its turnout.
                beyond_m = reach_m[far[n], rightward] if n < len(far) else 0
                reach_m[piece, rightward] = piece.length_m + beyond_m
    for node in nodes:
        if node.kind in ("crossing", "slip"):
            a_m, b_m = (reach_m[node.left[n], False] + reach_m[node.right[n], True] for n in (0, 1))
            if b_m > a_m:
                node.left.reverse()
                node.right.reverse()
        elif node.kind == "turnout":
            max(node.left, node.right, key=len).sort(key=lambda piece: -piece.track.speed_km_h)
