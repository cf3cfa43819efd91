"""The maintainer of a simulated railway, who sees the plant's truth and so resets no train away."""

from firmware.protocols.trackside import DISTURBED
from hil_rigs.observer import Observer
from hil_rigs.railway import Railway
from host_tools.site.model import Section

PRESS_US = 800_000
LINE_PRESS_US = 2_000_000
_LOOK_US = 400_000  # to see that a section is empty
_PRESS_AGAIN_US = 4_000_000
_LULL_S = 3  # No train may be so near that it could run in during the reset.


class Maintainer:
    """Resets a disturbed section once it is empty: with the key, where a button is not enough."""

    def __init__(self, railway: Railway, observer: Observer) -> None:
        self._railway = railway
        self._observer = observer
        settings = railway.site.file.axle_counter
        self._needs_key = settings.reset not in ("unconditional", "conditional")
        self._look_us = _LOOK_US + 1000 * settings.reset_lead_ms
        self._press_us: dict[Section, int] = {}

    def step(self, now_us: int) -> None:
        disturbed = [s for s, state in self._observer.sections.items() if state == DISTURBED]
        held = self._railway.plant.sections_held() if disturbed else set()
        if not held.issuperset(disturbed):
            held |= self._railway.plant.sections_ahead(_LULL_S + self._look_us / 1e6)
        self._press_us = {
            section: self._press_us.get(section, now_us + self._look_us)
            for section in disturbed
            if section not in held
        }
        for section, press_us in self._press_us.items():
            if now_us >= press_us:
                self._railway.trackside.press_reset(section, PRESS_US, self._needs_key)
                self._press_us[section] = now_us + _PRESS_AGAIN_US
