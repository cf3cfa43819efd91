"""Gives each node its place from left to right."""

from collections import Counter, deque

from host_tools.drawing.graph import Node


def place_columns(nodes: list[Node]) -> None:
    """Every piece gets some width. A crossover's ends move as one, so that it keeps its slope."""
    groups, offsets = _rigid_groups(nodes)
    placed = _push_right(nodes, groups, offsets)
    for members in reversed(placed):
        inside = set(members)
        outward = [p for node in members for p in node.right if p.right not in inside]
        binding = [piece for piece in outward if piece.right.kind != "buffer"] or outward
        slack_px = min((p.right.x - p.left.x - p.width_px for p in binding), default=0)
        for node in members:
            node.x += slack_px
    for node in nodes:
        if node.kind == "buffer" and node.left:
            node.x = node.left[0].left.x + node.left[0].width_px


def widen(nodes: list[Node], gaps: list[tuple[Node, Node, float]]) -> None:
    """Stretches the page until every piece has its width, and each pair of nodes its gap.

    What was left of a node stays so.
    """
    needs = {node: [(piece.left, piece.width_px) for piece in node.left] for node in nodes}
    for left, right, gap_px in gaps:
        needs[right].append((left, gap_px))
    columns: dict[float, list[Node]] = {}
    for node in nodes:
        columns.setdefault(round(node.x, 3), []).append(node)
    shift_px = -min(columns)
    for x in sorted(columns):
        shifts_px = [left.x + gap_px - x for node in columns[x] for left, gap_px in needs[node]]
        shift_px = max([shift_px, *shifts_px])
        for node in columns[x]:
            node.x = x + shift_px


def _rigid_groups(nodes: list[Node]) -> tuple[dict[Node, list[Node]], dict[Node, float]]:
    groups: dict[Node, list[Node]] = {}
    offsets: dict[Node, float] = {}
    for first in nodes:
        if first in groups:
            continue
        members, offsets[first] = [first], 0
        for node in members:
            steps = [(p.right, p.width_px) for p in node.right if p.slanted]
            steps += [(p.left, -p.width_px) for p in node.left if p.slanted]
            for other, step_px in steps:
                if other not in offsets:
                    offsets[other] = offsets[node] + step_px
                    members.append(other)
        inside = set(members)
        inner = (p for node in members for p in node.right if p.right in inside)
        in_order = all(offsets[p.left] + 1 < offsets[p.right] for p in inner)
        groups |= {node: members if in_order else [node] for node in members}
    return groups, offsets


def _push_right(
    nodes: list[Node], groups: dict[Node, list[Node]], offsets: dict[Node, float]
) -> list[list[Node]]:
    """Places each group as far left as it can go, and returns them in that order."""
    waits = Counter(
        groups[node][0] for node in nodes for p in node.left if groups[p.left] is not groups[node]
    )
    ready = deque(groups[node] for node in nodes if groups[node][0] is node and not waits[node])
    done: set[Node] = set()
    remaining = (node for node in nodes if node not in done)
    placed = []
    while len(done) < len(nodes):
        # Groups that wait for each other are freed by placing one node alone.
        members = [n for n in ready.popleft() if n not in done] if ready else [next(remaining)]
        inward = [p for node in members for p in node.left if p.left in done]
        base = max((p.left.x + p.width_px - offsets[p.right] for p in inward), default=0)
        for node in members:
            node.x = base + offsets[node]
            for group in (groups[piece.right] for piece in node.right):
                if group is not groups[node]:
                    waits[group[0]] -= 1
                    if not waits[group[0]]:
                        ready.append(group)
        done.update(members)
        placed.append(members)
    return placed
