from firmware.native._mpy import Pointer

def vr_count_wheels(
    counter: Pointer,
    samples: Pointer,
    phases: Pointer,
    pairs: int,
    events: Pointer,
    capacity: int,
    /,
) -> int: ...
