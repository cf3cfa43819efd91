"""The one way into the safe state."""


class Trip(Exception):
    """Raised anywhere in a cycle, it latches the channel's safe state with this reason code."""

    def __init__(self, reason: int) -> None:
        self.reason = reason


_SPARE = Trip(0)


def trip(reason: int) -> Trip:
    """One to raise, even while the heap is locked."""
    try:
        return Trip(reason)
    except MemoryError:
        _SPARE.reason = reason
        return _SPARE
