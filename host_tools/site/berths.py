"""Berths: the plain line on which a train can stand in the way of no junction."""

from dataclasses import dataclass

from host_tools.site.model import Site, Track

Run = tuple[Track, int]  # and a direction

_SHORTEST_M = 1


@dataclass(frozen=True)
class Stretch:
    """Of one track. Distances are from where a train in this direction enters the track."""

    track: Track
    direction: int
    near_m: float
    far_m: float

    @property
    def run(self) -> Run:
        return self.track, self.direction

    @property
    def length_m(self) -> float:
        return self.far_m - self.near_m


Berth = list[Stretch]  # in running order, with plain joints between


def along_m(run: Run, offset_m: float) -> float:
    """Turns an offset into a distance from where the run enters its track, and back."""
    track, direction = run
    return offset_m if direction > 0 else track.length_m - offset_m


def clear_stretches(site: Site) -> dict[Run, Stretch]:
    """All that is outside every fouling zone, and every section with a turnout."""
    blades = {turnout.section for turnout in site.turnouts}
    bounds_m = {}
    for track in site.tracks.values():
        plain = [span for span in track.sections if span[2] not in blades]
        if plain:  # Only the sections at a track's ends can hold a turnout.
            bounds_m[track] = [plain[0][0], plain[-1][1]]
    for junction in site.junctions.values():
        for port, (track, outward) in junction.ports.items():
            if junction.fouling_m and port != "toe" and track in bounds_m:
                low_m, high_m = bounds_m[track]
                bounds_m[track] = (
                    [max(low_m, junction.fouling_m), high_m]
                    if outward > 0
                    else [low_m, min(high_m, track.length_m - junction.fouling_m)]
                )
    return {
        run: Stretch(*run, *sorted(along_m(run, at_m) for at_m in (low_m, high_m)))
        for track, (low_m, high_m) in bounds_m.items()
        if high_m - low_m >= _SHORTEST_M
        for run in ((track, 1), (track, -1))
    }


def find_berths(site: Site) -> list[Berth]:
    """Each one twice, once for each direction. A ring of plain line is cut at a joint."""
    clear = clear_stretches(site)
    following = {}
    for run, stretch in clear.items():
        for passage in stretch.track.onward[stretch.direction]:
            onto = clear.get((passage.track, passage.direction))
            if onto and not onto.near_m and stretch.far_m == stretch.track.length_m:
                following[run] = onto.run
    followers = set(following.values())
    berths = []
    for first in sorted(clear, key=lambda run: run in followers):
        berth = []
        next_run: Run | None = first
        while next_run in clear:
            berth.append(clear.pop(next_run))
            next_run = following.get(next_run)
        if berth:
            berths.append(berth)
    return berths
