"""Clocks and odometers wrap at 2**29, so that sums of two stay small integers on a board."""

MASK = (1 << 29) - 1
_HALF = 1 << 28


def since(later: int, earlier: int) -> int:
    """The signed distance between two readings that are less than half a wrap apart."""
    return ((later - earlier + _HALF) & MASK) - _HALF


def since16(later: int, earlier: int) -> int:
    """The same for 16-bit counters."""
    return ((later - earlier + 0x8000) & 0xFFFF) - 0x8000
