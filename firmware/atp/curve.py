"""A deceleration curve, EBD or SBD, as a chain of parabolas (SUBSET-026 3.13.8).

Every rounding moves it toward the train.
"""

from array import array

from firmware.atp.steps import Steps
from firmware.native.trains import FAR, braking_mm, scale, speed_before
from firmware.vital.state import Vital

WEAKEST_UM_S2 = 10_000  # Less than this is no braking at all.
_BEYOND_MM_S = 250_000


class Curve(Vital):
    """Each arc is a place, the speed there, and the deceleration before it. The foot is first."""

    def __init__(
        self, rates: tuple[tuple[int, ...], ...], slopes: Steps, grip: Steps, arcs: int
    ) -> None:
        """`grip` caps the brakes' own rates. With too few `arcs`, the last takes the worst rate."""
        self._rates = rates
        self._slopes = slopes
        self._grip = grip
        self._arcs = array("i", [0] * (3 * arcs))
        self.words = 0  # that are in use: none until it is built

    def build(self, at_mm: int, speed_mm_s: int, foot_mm_s: int) -> None:
        """Through this place and speed, and on down to the foot's speed."""
        rates, slopes, grip = self._rates, self._slopes, self._grip
        step = len(rates) - 1
        while speed_mm_s > foot_mm_s:
            while step and rates[step][0] >= speed_mm_s:
                step -= 1
            slope, cap = slopes.index(at_mm), grip.index(at_mm)
            rate = min(rates[step][1], grip.values[cap]) + slopes.values[slope]
            edge_mm = min(slopes.starts_mm[slope + 1], grip.starts_mm[cap + 1])
            if rate < WEAKEST_UM_S2 or edge_mm <= at_mm:
                break  # The curve drops straight to its foot.
            next_mm_s = max(rates[step][0], foot_mm_s)
            end_mm = at_mm + braking_mm(next_mm_s, speed_mm_s, rate) - 1
            if end_mm > edge_mm:
                next_mm_s = speed_before(speed_mm_s, rate, at_mm - edge_mm)
            at_mm, speed_mm_s = min(end_mm, edge_mm), next_mm_s
        self._walk_back(at_mm, speed_mm_s)

    def _walk_back(self, at_mm: int, speed_mm_s: int) -> None:
        rates, slopes = self._rates, self._slopes
        grip, arcs = self._grip, self._arcs
        step = word = 0
        slope, cap = slopes.index(at_mm), grip.index(at_mm)
        while not word or (word < len(arcs) and at_mm > -FAR and speed_mm_s < _BEYOND_MM_S):
            while step + 1 < len(rates) and rates[step + 1][0] <= speed_mm_s:
                step += 1
            while slope and slopes.starts_mm[slope] >= at_mm:
                slope -= 1
            while cap and grip.starts_mm[cap] >= at_mm:
                cap -= 1
            rate = min(rates[step][1], grip.values[cap]) + slopes.values[slope]
            if word + 3 == len(arcs):
                rate = grip.least(-FAR, at_mm - 1)
                for faster in range(step, len(rates)):
                    rate = min(rate, rates[faster][1])
                rate += slopes.least(-FAR, at_mm - 1)
            arcs[word] = at_mm
            arcs[word + 1] = speed_mm_s
            arcs[word + 2] = rate if rate >= WEAKEST_UM_S2 else 0
            word += 3
            if rate < WEAKEST_UM_S2:
                break
            edge_mm = max(slopes.starts_mm[slope], grip.starts_mm[cap])
            next_mm_s = rates[step + 1][0] if step + 1 < len(rates) else _BEYOND_MM_S
            start_mm = at_mm - braking_mm(speed_mm_s, next_mm_s, rate)
            if start_mm < edge_mm:
                next_mm_s = speed_before(speed_mm_s, rate, at_mm - edge_mm)
            at_mm, speed_mm_s = max(start_mm, edge_mm), next_mm_s
        self.words = word

    def place_mm(self, speed_mm_s: int) -> int:
        """Where the curve has this speed. `-FAR` if a descent leaves no such place."""
        arcs = self._arcs
        word = self.words - 3
        while word and arcs[word + 1] >= speed_mm_s:
            word -= 3
        run_mm = braking_mm(arcs[word + 1], speed_mm_s, arcs[word + 2])
        return max(arcs[word] - run_mm, -FAR) if run_mm < FAR else -FAR

    def approach_mm_s(self, at_mm: int, delay_ms: int) -> int:
        """The highest speed here that could run on for this long before it met the curve."""
        arcs = self._arcs
        for word in range(self.words - 3, -1, -3):
            spare_mm = arcs[word] - at_mm - scale(arcs[word + 1], delay_ms, 1000)
            if spare_mm >= 0:
                rate = arcs[word + 2]
                lag_mm_s = scale(rate, delay_ms, 1_000_000)
                return speed_before(arcs[word + 1] + lag_mm_s, rate, spare_mm) - lag_mm_s
        return 0
