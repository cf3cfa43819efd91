"""Ceiling, target and release speed monitoring: how far the train exceeds what it is allowed."""

from firmware.atp import target as kinds
from firmware.atp.brakes import OVER_EMERGENCY, OVER_WARNING, WITHIN, Brakes
from firmware.atp.profile import Profile
from firmware.atp.steps import Steps
from firmware.atp.target import EMERGENCY, INDICATION, PERMITTED, SERVICE, Target
from firmware.atp.track import CALCULATED, Track
from firmware.native.trains import FAR, braking_mm, scale
from firmware.protocols import reasons
from firmware.protocols.radio import CEILING_MONITORING, RELEASE_MONITORING, TARGET_MONITORING
from firmware.vital.image import Image
from firmware.vital.state import Vital

SPEED_TARGETS = 4  # The last stands in for any beyond it, at the lowest of their speeds.
_ARCS = 10
_PAST_THE_MARK_MM = 5000
_TO_READ_A_BALISE_MS = 1000  # T41


class Supervision(Vital):
    def __init__(self, image: Image, track: Track, brakes: Brakes) -> None:
        top_mm_s, self._traction_um_s2, self._trip_mm = image.table("supervision")[0]
        self._antenna_mm = image.table("antenna")[0][0]
        self._track = track
        self._brakes = brakes
        self._profile = profile = Profile(track, brakes, top_mm_s)
        slopes, grip = profile.slopes, profile.grip
        unlimited = Steps(1)
        unlimited.values[0] = FAR
        self._end = Target(kinds.END_OF_AUTHORITY, brakes, slopes, unlimited, _ARCS)
        self._danger = Target(kinds.STOP, brakes, slopes, grip, _ARCS)
        self._station = Target(kinds.STOP, brakes, slopes, grip, _ARCS)
        self._slower = [
            Target(kinds.SPEED, brakes, slopes, grip, _ARCS) for _ in range(SPEED_TARGETS)
        ]
        self._slower_count = 0
        self._slippery = False
        self._cap_mm_s = 0
        self._next_least_mm = self._next_most_mm = 0  # where the profile next changes
        self._barrier_mm = self._horizon_mm = 0
        self._release_doubt_mm = 0  # the position's doubt that the release speed allows for
        self._release_mm_s = self._release_end_mm = self._release_danger_mm = 0
        self._speed_mm_s = self._under_mm_s = 0
        self._still_approached = False

        self.monitoring = CEILING_MONITORING
        self.excess = WITHIN
        self.cause = reasons.NONE
        self.ceiling_mm_s = self.emergency_mm_s = self.permitted_mm_s = 0
        self.slope_um_s2 = 0  # under the train
        self.target_mm = self.target_mm_s = 0  # the one being approached

    def update(self, speed_mm_s: int, under_mm_s: int, cap_mm_s: int, slippery: bool) -> None:
        """`cap_mm_s` is the mode's own ceiling."""
        track = self._track
        self._speed_mm_s, self._under_mm_s = speed_mm_s, under_mm_s
        if track.changed or slippery != self._slippery:
            self._slippery = slippery
            self._profile.rebuild(slippery)
            self._end.words = self._danger.words = self._station.words = self._cap_mm_s = 0
            for target in self._slower:
                target.words = 0
        passed = track.most_mm >= self._next_most_mm or track.least_mm >= self._next_least_mm
        if passed or cap_mm_s != self._cap_mm_s:
            self._cap_mm_s = cap_mm_s
            self._choose_targets()
        self.excess = self._brakes.excess(self.ceiling_mm_s, speed_mm_s, speed_mm_s + under_mm_s)
        self.cause = reasons.OVER_CEILING
        self.permitted_mm_s = self.ceiling_mm_s
        was_approaching = self.monitoring != CEILING_MONITORING
        self.monitoring = CEILING_MONITORING
        self._still_approached = False
        for index in range(self._slower_count):
            self._watch(self._slower[index], track.most_mm, 0, reasons.OVER_TARGET)
        middle_mm = (track.least_mm + track.most_mm) >> 1
        if track.station_mm < track.danger_mm:
            self._station.aim(track.station_mm + _PAST_THE_MARK_MM, 0)
            self._watch(self._station, middle_mm, 0, reasons.OVER_STATION)
        self._watch_the_end(middle_mm)
        if was_approaching and self._still_approached:
            self.monitoring = self.monitoring or TARGET_MONITORING

    def _choose_targets(self) -> None:
        """A limit beyond a lower one needs no curve until that one is reached."""
        track, profile, brakes = self._track, self._profile, self._brakes
        limits, slopes = profile.limits, profile.slopes
        least_mm, most_mm = track.least_mm, track.most_mm
        self.ceiling_mm_s = slowest_mm_s = min(self._cap_mm_s, limits.least(least_mm, most_mm))
        self._release_doubt_mm = 0  # The release speed depends on the ceiling.
        self.emergency_mm_s = brakes.threshold_mm_s(slowest_mm_s, OVER_EMERGENCY)
        self.slope_um_s2 = slopes.least(least_mm, most_mm)
        self._next_least_mm = min(limits.next_mm(least_mm), slopes.next_mm(least_mm))
        self._next_most_mm = min(limits.next_mm(most_mm), slopes.next_mm(most_mm))
        self._barrier_mm = barrier_mm = profile.barrier_mm()
        count = 0
        for index in range(limits.index(most_mm) + 1, limits.count):
            if limits.values[index] < slowest_mm_s and limits.starts_mm[index] < barrier_mm:
                slowest_mm_s = limits.values[index]
                at_mm = limits.starts_mm[index] if count < SPEED_TARGETS else self._slower[-1].at_mm
                count = min(count + 1, SPEED_TARGETS)
                self._slower[count - 1].aim(at_mm, slowest_mm_s)
        self._slower_count = count
        # No target further off than this can matter yet, so it is neither built nor looked at.
        traction_ms, remaining_ms, service_ms, indication_ms = brakes.delays_ms[1]
        slope_um_s2 = min(slopes.least(least_mm, barrier_mm - 1), 0)
        gained_mm_s = scale(self._traction_um_s2, traction_ms, 1_000_000)
        gained_mm_s += scale(-slope_um_s2, traction_ms + remaining_ms, 1_000_000)
        fastest_mm_s = self.emergency_mm_s + gained_mm_s
        self._horizon_mm = braking_mm(0, fastest_mm_s, profile.weakest_um_s2() + slope_um_s2)
        delay_ms = traction_ms + remaining_ms + service_ms + indication_ms + 5000
        self._horizon_mm += scale(fastest_mm_s, delay_ms, 1000)

    def _watch_the_end(self, middle_mm: int) -> None:
        track, end, danger = self._track, self._end, self._danger
        danger_mm = FAR if track.end_mm_s else track.danger_mm
        barred = self._barrier_mm < danger_mm
        if barred:
            danger_mm = self._barrier_mm
        end_mm = danger_mm if track.end_mm_s else min(track.end_mm, danger_mm)
        if end_mm != end.at_mm or danger_mm != danger.at_mm:
            end.aim(end_mm, 0)
            danger.aim(danger_mm, 0)
            self._release_doubt_mm = 0
        release_mm_s = 0
        if track.release_mm_s and not barred and end_mm - track.most_mm < self._horizon_mm:
            if track.most_mm - track.least_mm >= self._release_doubt_mm:
                self._find_release_speed()
            release_mm_s = self._release_mm_s
        if release_mm_s and (
            middle_mm > self._release_end_mm or track.most_mm > self._release_danger_mm
        ):
            self.monitoring = RELEASE_MONITORING
            self.target_mm, self.target_mm_s = end_mm, 0
            self.permitted_mm_s = min(self.permitted_mm_s, release_mm_s)
            if self._speed_mm_s > release_mm_s:
                self.excess, self.cause = OVER_EMERGENCY, reasons.OVER_RELEASE
            return
        cause = reasons.TOO_STEEP if barred else reasons.OVER_AUTHORITY
        self._watch(danger, track.most_mm, release_mm_s, cause)
        if end_mm < danger_mm:  # Otherwise the other curve is everywhere the lower.
            self._watch(end, middle_mm, release_mm_s, cause)

    def _find_release_speed(self) -> None:
        """And where its monitoring starts (3.13.9.4)."""
        track, end, danger = self._track, self._end, self._danger
        self._prepare(end)
        self._prepare(danger)
        self._release_doubt_mm = doubt_mm = track.most_mm - track.least_mm + 5000
        speed_mm_s = track.release_mm_s
        if speed_mm_s == CALCULATED:
            trip_mm = max(self._trip_mm + abs(end.at_mm) // 10, self._antenna_mm + doubt_mm)
            trip_mm += end.at_mm
            speed_mm_s, step_mm_s = 0, 1 << 14
            while step_mm_s >= 256:
                trial_mm_s = speed_mm_s + step_mm_s
                under_mm_s = max(_inaccuracy_mm_s(trial_mm_s), self._under_mm_s)
                danger.locate(trial_mm_s, under_mm_s)
                unread_mm = scale(trial_mm_s + under_mm_s, _TO_READ_A_BALISE_MS, 1000)
                if danger.limits_mm[EMERGENCY] >= trip_mm + unread_mm:
                    speed_mm_s = trial_mm_s
                step_mm_s >>= 1
        self._release_mm_s = speed_mm_s = min(speed_mm_s, self.ceiling_mm_s)
        end.locate(speed_mm_s, 0)
        danger.locate(speed_mm_s, _inaccuracy_mm_s(speed_mm_s))
        self._release_end_mm = end.limits_mm[SERVICE]
        self._release_danger_mm = danger.limits_mm[SERVICE]

    def _prepare(self, target: Target) -> None:
        """For the worst that the driver and the gradient can do, whatever they are doing now."""
        if not target.words:
            slope_um_s2 = self._profile.slopes.least(self._track.least_mm, target.at_mm - 1)
            drift_um_s2 = max(-slope_um_s2, 0)
            target.prepare(self._traction_um_s2 + drift_um_s2, drift_um_s2)

    def _watch(self, target: Target, front_mm: int, release_mm_s: int, cause: int) -> None:
        """A trigger needs both the speed and the place, so its strength is the lesser of theirs."""
        if target.at_mm == self.target_mm:
            self._still_approached = True
        if target.at_mm - front_mm > self._horizon_mm:
            return
        self._prepare(target)
        speed_mm_s, under_mm_s = self._speed_mm_s, self._under_mm_s
        # What is shown is a true speed, which the estimate may exceed.
        permitted_mm_s = target.permitted_mm_s(front_mm, under_mm_s) - under_mm_s
        permitted_mm_s = max(permitted_mm_s, target.speed_mm_s, release_mm_s)
        lowest = permitted_mm_s <= self.permitted_mm_s
        self.permitted_mm_s = min(self.permitted_mm_s, permitted_mm_s)
        if target.speed_mm_s:
            excess = self._brakes.excess(target.speed_mm_s, speed_mm_s, speed_mm_s + under_mm_s)
        elif speed_mm_s > release_mm_s or not release_mm_s:
            excess = OVER_EMERGENCY  # With no release speed, even a stand does not free the brake.
        else:
            excess = OVER_WARNING if speed_mm_s == release_mm_s else WITHIN
        if not excess:
            return
        target.locate(speed_mm_s, under_mm_s)
        limits_mm = target.limits_mm
        if front_mm > limits_mm[INDICATION]:
            if lowest or not self.monitoring:
                self.target_mm, self.target_mm_s = target.at_mm, target.speed_mm_s
            self.monitoring = TARGET_MONITORING
            while excess and front_mm <= limits_mm[PERMITTED + excess - 1]:
                excess -= 1
            if excess > self.excess:
                self.excess, self.cause = excess, cause


def _inaccuracy_mm_s(speed_mm_s: int) -> int:
    """SUBSET-041: 2 km/h up to 30 km/h, and 12 at 500."""
    return 556 + (max(speed_mm_s - 8333, 0) + 46) // 47
