"""The C core's part for trains. On a board it is a module apart."""

import sys

if sys.implementation.name == "micropython":
    from firmware.native import _train_mpy as _core
else:
    from firmware.native._cffi import lib as _core  # type: ignore[no-redef]

FAR = 1 << 28  # Results stop here. As a distance in mm, it is beyond anything that matters.

braking_mm = _core.vr_braking_mm
scale = _core.vr_scale
speed_before = _core.vr_speed_before
unshape = _core.vr_unshape
