"""Telegrams as the readback is handed them, and their packets taken apart."""

from typing import NamedTuple

from host_tools.balises.packets import Fields, Reader
from host_tools.readback.plan import Run

Bits = tuple[int, int]  # a number, and how many bits it has


class GroupMessage(NamedTuple):
    group: int
    balises: list[Bits]  # before shaping; none, if the message does not fit
    runs: list[Run]  # that a signal is cleared over; none at danger
    end_m: int  # that it was cleared to


class RadioProfile(NamedTuple):
    route: int
    category: int
    from_mm: int  # along the route
    packets: Bits


class Packet(NamedTuple):
    number: int
    direction: int
    fields: Fields  # from after its length


def read(bits: Bits, has_header: bool) -> tuple[Fields, list[Packet]]:
    """Raises `InputError`."""
    reader = Reader(*bits)
    reader.telegram() if has_header else reader.packets()
    parts: list[Fields] = [[]]
    for field in reader.fields:
        if field[0] == "NID_PACKET":
            parts.append([])
        parts[-1].append(field)
    return parts[0], [Packet(part[0][1], part[1][1], part[3:]) for part in parts[1:-1]]
