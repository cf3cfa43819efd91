"""Point machines."""

from host_tools.site.model import Junction, Passage, Track

NORMAL = 0
REVERSE = 1
LIES = ("normal", "reverse")


class PointMachine:
    """Moves only while it is driven, and is detected only at the ends of its stroke."""

    def __init__(self, turnout: Junction) -> None:
        self.turnout = turnout
        self.drive = 0  # +1 toward reverse, -1 toward normal
        self.stroke = 0.0  # 0 normal, 1 reverse
        self.moving = False
        self.failures = 0  # of its detection

    @property
    def detected(self) -> int | None:
        return None if self.failures else self.lie

    @property
    def lie(self) -> int | None:
        return NORMAL if self.stroke == 0 else REVERSE if self.stroke == 1 else None

    def step(self, step_s: float) -> None:
        before = self.stroke
        self.stroke = min(max(before + self.drive * step_s / self.turnout.throw_s, 0), 1)
        self.moving = self.stroke != before


class PointMachines(dict[Junction, PointMachine]):
    def is_set(self, junction: Junction, way: int) -> bool:
        return junction not in self or self[junction].lie == way

    def way_on(self, track: Track, direction: int) -> Passage | None:
        """Where wheels go at the end of a track, whether or not the points are set for them."""
        passages = track.onward[direction]
        if len(passages) < 2:
            return passages[0] if passages else None
        way = round(self[passages[0].junction].stroke)
        return next(passage for passage in passages if passage.way == way)
