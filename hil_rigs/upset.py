"""Flips a bit in a running channel's memory. In the MicroPython subset, for boards too."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.vital.state import State

# Words that a cycle reads but never rewrites. A flip elsewhere may heal before it does anything.
_LASTING = ("address", "key", "length_mm", "least_pulse_um")


def upset(state: "State", choice: int) -> None:
    variables = [(state.parts[n], name) for n, names in enumerate(state.names) for name in names]
    words = [variable for variable in variables if variable[1] in _LASTING]
    part, name = words[(choice >> 4) % len(words)]
    setattr(part, name, getattr(part, name) ^ 1 << (choice & 15))
