"""The most restrictive speed profile, and the slopes and grip that brakes will meet.

Everything here is by the place of the train's front, so what holds for its whole length ends a
train's length late (SUBSET-026 3.13.4, 3.13.7).
"""

from firmware.atp.brakes import Brakes
from firmware.atp.curve import WEAKEST_UM_S2
from firmware.atp.steps import Steps
from firmware.atp.track import RESTRICTIONS, Track
from firmware.native.trains import FAR
from firmware.protocols.etcs import IRREVOCABLE, speed_mm_s
from firmware.vital.state import Vital
from firmware.vital.wrap import since


def hold_slopes(slopes: Steps, gradients: Steps, millionths: int, brakes: Brakes) -> None:
    """The least help from the gradients under the train. `millionths` is their unit."""
    slopes.set_from(-FAR, FAR)
    for index in range(gradients.count):
        slope_um_s2 = brakes.slope_um_s2(millionths * gradients.values[index])
        end_mm = gradients.starts_mm[index + 1] + brakes.length_mm
        slopes.lower(gradients.starts_mm[index], end_mm, slope_um_s2)


class Profile(Vital):
    def __init__(self, track: Track, brakes: Brakes, top_mm_s: int) -> None:
        self._track = track
        self._brakes = brakes
        self._top_mm_s = top_mm_s
        rows = len(track.speeds.values)
        self.limits = Steps(rows + 2 * RESTRICTIONS + 4)  # in mm/s
        self.slopes = Steps(rows + 4)  # in µm/s²
        self.grip = Steps(1)  # the most that the rail can take

    def rebuild(self, slippery: bool) -> None:
        track, limits, brakes = self._track, self.limits, self._brakes
        track.revoke(IRREVOCABLE)
        limits.set_from(-FAR, min(self._top_mm_s, track.main_mm_s))
        speeds = track.speeds
        for index in range(speeds.count):
            value = speeds.values[index]
            end_mm = speeds.starts_mm[index + 1] + (0 if value & 1 else brakes.length_mm)
            limits.lower(speeds.starts_mm[index], end_mm, speed_mm_s(value >> 1))
        rows = track.restrictions
        for at in range(0, len(rows), 4):
            if rows[at]:
                start_mm = since(rows[at + 2], track.origin_most_mm)
                end_mm = max(since(rows[at + 3], track.origin_least_mm), start_mm + 1)
                limits.lower(start_mm, end_mm, speed_mm_s(rows[at + 1]))
        if track.end_mm_s:
            limits.lower(track.end_mm, FAR, track.end_mm_s)
        hold_slopes(self.slopes, track.gradients, 1000, brakes)
        self.grip.values[0] = brakes.slippery_um_s2 if slippery else FAR
        track.changed = False

    def weakest_um_s2(self) -> int:
        """Of the brakes, on the level."""
        return min(self._brakes.weakest_um_s2, self.grip.values[0])

    def barrier_mm(self) -> int:
        """Where the track ahead is first closed, undescribed, or too steep to stop on."""
        least_mm = self._track.least_mm
        steep_mm = self.slopes.first_below(least_mm, WEAKEST_UM_S2 - self.weakest_um_s2())
        return min(steep_mm, self.limits.first_below(least_mm, 1))
