"""A train of round figures, so that its limits can be worked out by hand to the millimetre."""

from types import SimpleNamespace

from firmware.atp.brakes import Brakes
from firmware.atp.steps import Steps
from firmware.atp.supervision import Supervision
from firmware.atp.track import Track
from firmware.native.trains import FAR
from firmware.vital.image import ATP, Image
from host_tools.site.encoding import encode_image

LENGTH_MM = 100_000
TABLES = {
    # With no rotating mass, each per mille is worth 9.81 mm/s².
    "body": [(LENGTH_MM, 0, 500_000)],
    # At any limit: a warning at 1 m/s over, the service brake at 2, the emergency brake at 3
    "margins": [(margin, margin, 0, 1) for margin in (1000, 2000, 3000)],
    "safe": [(0, 1_000_000)],
    "service": [(0, 1_250_000)],
    # T_traction, T_berem, T_bs and T_indication: for a stop, then for a speed target
    "delays": [(1000, 2000, 3000, 9000), (2000, 3000, 4000, 10_000)],
    "supervision": [(50_000, 1_000_000, 12_000)],  # top speed, traction, and the run to a trip
    "antenna": [(2000, 0, 12_000)],
    "ceilings": [(7000, 12_500, 8000)],  # on sight, staff responsible and shunting
    "cab": [(9, 0, 0)],
    "wheels": [(10_000, 10_000, 2000, 3000)] * 2,  # Each pulse is 10 mm.
    "pulls": [(1000, 300)],
    "integrity": [(2000, 700, 900, 700)],
}


def image(**tables):
    return Image(encode_image(ATP, 0, 0, TABLES | tables))


def steps(first, *changes):
    """Each change is a place, and the value from there on."""
    made = Steps(len(changes) + 1)
    made.values[0] = first
    for at_mm, value in changes:
        made.set_from(at_mm, value)
    return made


class Line:
    """Its supervision on a level line with a limit of 25 m/s."""

    def __init__(self, speeds=(), gradients=(), end=(FAR, FAR, 0, 0), **tables):
        """Speeds are in km/h and gradients per mille, each from a place on."""
        made = image(**tables)
        self.track = track = Track(SimpleNamespace(least_mm=0, most_mm=0), LENGTH_MM, 16)
        track.start_afresh(0, 0, 18, 0)
        track.set_end(*end)
        for at_mm, km_h in speeds:
            track.speeds.set_from(at_mm, 2 * km_h // 5)
        for at_mm, permille in gradients:
            track.gradients.set_from(at_mm, permille)
        self.limits = Supervision(made, track, Brakes(made))

    def at(self, most_mm, speed_mm_s=20_000, doubt_mm=0, under_mm_s=0, cap=FAR, slippery=False):
        self.track.least_mm, self.track.most_mm = most_mm - doubt_mm, most_mm
        self.limits.update(speed_mm_s, under_mm_s, cap, slippery)
        return self.limits

    def across(self, limit_mm, *speed_mm_s, **more):
        """The excess with the front at a limit, and then just past it."""
        return [self.at(limit_mm + past, *speed_mm_s, **more).excess for past in (0, 1)]


def approached(limits):
    return limits.monitoring, limits.target_mm, limits.target_mm_s
