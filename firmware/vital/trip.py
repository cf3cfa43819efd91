"""The one way into the safe state."""


class Trip(Exception):
    """Raised anywhere in a cycle, it latches the channel's safe state with this reason code."""

    def __init__(self, reason: int) -> None:
        self.reason = reason
