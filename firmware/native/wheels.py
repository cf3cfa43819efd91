"""The C core's wheel detection. On a board it is a module apart, for detection points only."""

import sys

if sys.implementation.name == "micropython":
    from firmware.native import _wheel_mpy as _core
else:
    from firmware.native._cffi import lib as _core  # type: ignore[no-redef]

count_wheels = _core.vr_count_wheels
