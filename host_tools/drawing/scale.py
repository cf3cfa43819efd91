"""How much room each part of a track needs, for all that is written along it."""

import math
from bisect import bisect_left
from itertools import accumulate, pairwise

from host_tools.drawing.lettering import text_px
from host_tools.drawing.notes import Note, balise_text, track_text
from host_tools.files.fields import chainage
from host_tools.site.model import Track

_PAD_PX = 16


class Scale:
    """A track's own scale. Each gap between two things on it grows as the log of its length."""

    def __init__(self, track: Track, notes: list[Note], named: list[tuple[float, float, str]]):
        needs = [(n.from_m, n.to_m, text_px(n.text) + _PAD_PX) for n in notes]
        needs += [(from_m, to_m, text_px(name) + 3 * _PAD_PX) for from_m, to_m, name in named]
        heads = [
            (p.offset_m, max(text_px(p.name), text_px(chainage(track.start_m + p.offset_m))))
            for p in track.heads
        ]
        groups = [(group.offset_m, text_px(balise_text(group))) for group in track.balises]
        for row in (heads, groups):
            for (from_m, one_px), (to_m, two_px) in pairwise([(0, 0), *row, (track.length_m, 0)]):
                needs.append((from_m, to_m, (one_px + two_px) / 2 + _PAD_PX))
        needs.append((0, track.length_m, text_px(track_text(track, True)) + 2 * _PAD_PX))
        self.stops_m = sorted({at_m for need in needs for at_m in need[:2]})
        gaps_px = [8 + 18 * math.log1p((b - a) / 10) for a, b in pairwise(self.stops_m)]
        for from_m, to_m, need_px in needs:
            span = slice(bisect_left(self.stops_m, from_m), bisect_left(self.stops_m, to_m))
            if 0 < (has_px := sum(gaps_px[span])) < need_px:
                gaps_px[span] = [gap_px * need_px / has_px for gap_px in gaps_px[span]]
        self.stops_px = list(accumulate(gaps_px, initial=0.0))

    def between_stops(self, share: float) -> float:
        """An offset near that share of its drawn length, where nothing stands."""
        n = max(bisect_left(self.stops_px, share * self.stops_px[-1]), 1)
        return self.stops_m[n - 1] + share * (self.stops_m[n] - self.stops_m[n - 1])

    def cut(self, from_m: float, to_m: float) -> list[tuple[float, float]]:
        """Each stop of a part of the track, and how far it is drawn from the part's start."""
        inner = [
            stop
            for stop in zip(self.stops_m, self.stops_px, strict=True)
            if from_m < stop[0] < to_m
        ]
        stops = [(from_m, self._px(from_m)), *inner, (to_m, self._px(to_m))]
        return [(at_m, px - stops[0][1]) for at_m, px in stops]

    def _px(self, at_m: float) -> float:
        n = max(bisect_left(self.stops_m, at_m), 1)
        share = (at_m - self.stops_m[n - 1]) / (self.stops_m[n] - self.stops_m[n - 1])
        return self.stops_px[n - 1] + share * (self.stops_px[n] - self.stops_px[n - 1])
