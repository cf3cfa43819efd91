"""Events that wait for a train to pass a place."""

from hil_rigs.plant.plant import Plant
from hil_rigs.plant.train import MovingTrain
from hil_rigs.scenario.schema import Event
from host_tools.site.model import Site, Track


def has_just_passed(train: MovingTrain, track: Track, chainage_m: float) -> bool:
    """Whether its front reached this place in the latest step, running either way."""
    low_m, high_m = sorted((train.earlier_front_m, train.front_m))
    return low_m < high_m and any(
        leg.track is track and low_m <= leg.distance_m(chainage_m - track.start_m) <= high_m
        for leg in train.path.legs
    )


class Triggers:
    def __init__(self, events: list[Event], site: Site, plant: Plant) -> None:
        self._waiting = [
            (event, plant.trains[place.train], site.tracks[place.track], place.at)
            for event in events
            if (place := event.passing)
        ]

    def sprung(self) -> list[Event]:
        """Call it after each plant step. Each event is returned once."""
        found = [entry for entry in self._waiting if has_just_passed(*entry[1:])]
        for entry in found:
            self._waiting.remove(entry)
        return [entry[0] for entry in found]
