"""Draws faults. An *episode* is one fault, with the events that must go with it or undo it."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

from hil_rigs.judge.motion import steepest_m_s2
from hil_rigs.scenario import events
from hil_rigs.scenario.events import FAULTS, KEYS, EventError, check_event
from hil_rigs.scenario.load import Scenario
from hil_rigs.scenario.schema import Event

Keys = dict[str, Any]
Episode = list[Keys]  # the fault first

CLOCK_DRIFT, CLOCK_WRAP = "clock-drift", "clock-wrap"
_SWITCHES = ("isolation", "reverser", "slippery", "emergency")
_BUTTONS = ("acknowledge", "start", "shunt")
_SUBKINDS = FAULTS | {"switch": _SWITCHES, "press": _BUTTONS}
_UNDOING = ("lift", "replug")  # These come as the ends of other faults.
KINDS = tuple(
    f"{do} {which}".strip()
    for do in KEYS
    if do not in _UNDOING
    for which in _SUBKINDS.get(do, [""])
)
# Those that can strike in many places, or that a railway meets most, are drawn more often.
_WEIGHTS = {"drive": 6, "kill": 5, "restart": 4, "freeze": 4, "corrupt-memory": 4, "unplug": 4}
_WEIGHTS |= {"drop": 2, "delay": 3, "partition": 2, "restrict": 6, "reset": 3, "move-points": 3}
_WEIGHTS |= {"fail-points": 2} | {kind: 3 for kind in KINDS if kind.startswith("balise")}
_LASTS_S = ((0.02, 0.6), (0.6, 6), (6, 18))  # under the time-outs, about them, and far over
_DRAWS = 20
_DRY = 0.7


def kind_of(event: Keys) -> str:
    which = event.get("fault") or event.get("switch") or event.get("button") or ""
    return f"{event['do']} {which}".strip()


class Catalogue:
    def __init__(self, scenario: Scenario, rng: Random) -> None:
        self._scenario = scenario
        self._site = scenario.site
        self._rng = rng
        self._controllers = events.controllers(scenario.site, scenario.equipped)

    def draw(self, at_s: float) -> Episode:
        """One that suits the site."""
        trains = self._scenario.equipped
        while True:
            kind = self._rng.choices(KINDS, [_WEIGHTS.get(kind, 1) for kind in KINDS])[0]
            for _ in range(_DRAWS):
                try:
                    episode = self._episode(kind, at_s)
                    for keys in episode:
                        check_event(Event(**keys), self._site, trains, trains)
                except (EventError, IndexError):  # The site has no such thing.
                    continue
                return episode

    def _episode(self, kind: str, at_s: float) -> Episode:
        rng = self._rng
        do, _, which = kind.partition(" ")
        needed, optional = KEYS[do]
        for_s = round(rng.uniform(*rng.choice(_LASTS_S)), 3)
        values = self._values(which)
        fault: Keys = {"at_s": at_s, "do": do}
        fault |= {key: values[key]() for key in needed if key in values}
        if "for_s" in optional and do != "press":
            fault["for_s"] = for_s
        if "link" in needed:
            self._choose_link(fault, optional)
        self._detail(fault)
        return [fault, *self._sequel(fault, round(at_s + for_s + 1, 3))]

    def _values(self, which: str) -> dict[str, Callable[[], object]]:
        rng, site = self._rng, self._site
        choices: dict[str, list[Any]] = {
            "train": self._scenario.equipped,
            "section": list(site.sections),
            "point": list(site.points),
            "route": list(site.routes),
            "turnout": [turnout.name for turnout in site.turnouts],
            "group": [group.name for group in site.file.balise_group],
            "driver": ["reckless", "reckless", "reckless", "coasting"],
            "notch": [-1, 0.3, 1],
            "lie": ["normal", "reverse"],
            "direction": ["rising", "falling"],
            "order": ["reset", "reset", "lift-restriction", "acknowledge", "cancel-sweep"],
            "to": ["counter", "circuit"],
            "delay_ms": [10, 40, 150, 700, 2500, 6000],
            "other": self._controllers,
            "on": [True],
            "cars": [1],
        }
        choices |= {key: [which] for key in ("fault", "switch", "button")}
        return {key: partial(rng.choice, each) for key, each in choices.items()} | {
            "node": self._node
        }

    def _node(self) -> str:
        """Each kind of controller is as likely as the next, however many there are of it."""
        site, rng = self._site, self._rng
        kinds = ([*site.units], [*site.evaluators], [*site.points], self._scenario.equipped)
        return rng.choice(rng.choice(kinds)) + rng.choice(("", ".A", ".B"))

    def _choose_link(self, fault: Keys, optional: tuple[str, ...]) -> None:
        controller, _ = events.channels_named(fault["node"], self._controllers)
        fault["link"] = self._rng.choice(events.links_of(self._site, controller))
        if "share" in optional:
            fault["share"] = self._rng.choice((0.1, 0.5, 1))
        if "delay_ms" in optional:
            fault["delay_ms"] = self._rng.choice((20, 150, 2500))

    def _detail(self, fault: Keys) -> None:
        rng, which = self._rng, fault.get("fault")
        if fault["do"] == "restrict":
            track = rng.choice(list(self._site.tracks.values()))
            start_m = round(track.start_m + rng.uniform(0.1, 0.7) * track.length_m, 1)
            fault |= {"number": rng.randint(1, 16), "track": track.name, "start": start_m}
            fault["end"] = round(start_m + min(0.2 * track.length_m, 200), 1)
            fault["speed_km_h"] = rng.choice((0, 0, 10, 20))
        elif fault["do"] == "reset":
            fault |= {"key": rng.random() < 0.3, "for_s": rng.choice((0.2, 0.8, 2))}
        elif which in events.AXLE_FAULTS:
            fault["axle"] = rng.choice("AB")
        if which in ("slip", "slide"):
            fault["share"] = rng.choice((0.05, 0.3, 1))
        elif which == "worn-wheel":
            fault["share"] = rng.choice((0.02, 0.1))
        elif which == "weak-brake":
            fault["share"] = round(rng.uniform(0.05, 1 - _DRY), 2)
        elif which == "drift":
            fault["for_s"] = round(rng.uniform(5, 30), 3)

    def _sequel(self, fault: Keys, until_s: float) -> Episode:
        """A controller that halts is left for `Recovery` to find, as staff would."""
        do, at_s, train = fault["do"], fault["at_s"], {"train": fault.get("train")}
        later_s = round(until_s + self._rng.uniform(5, 20), 3)
        sequel: Episode = []
        if "on" in fault:
            sequel.append(fault | {"at_s": until_s, "on": False})
        if kind_of(fault) in ("switch isolation", "press start", "press shunt"):
            # With no authority, only the driver keeps a train from harm.
            sequel.append({"at_s": at_s, "do": "drive", "driver": "waiting"} | train)
        elif do == "part" and steepest_m_s2(self._site):
            # Within its roll-away distance, no ATP keeps it from rolling back onto its own cars.
            sequel.append({"at_s": at_s, "do": "drive", "driver": "waiting"} | train)
        elif do in ("drive", "handle"):
            sequel.append({"at_s": later_s, "do": "drive", "driver": "good"} | train)
        elif do == "restrict":
            sequel.append({"at_s": later_s, "do": "lift", "number": fault["number"]})
        elif do == "kill":
            sequel.append(fault | {"at_s": until_s, "do": "restart"})
        elif do == "changeover":
            sequel.append(fault | {"at_s": later_s, "to": "both"})
        elif do in events.STORE_FAULTS:
            unit, _ = events.channels_named(fault["node"], self._controllers)
            sequel.append({"at_s": until_s, "do": "restart", "node": unit})
        elif do == "unplug" and self._rng.random() < 0.5:
            del fault["for_s"]
            sequel.append(fault | {"at_s": until_s, "do": "replug"})
        # A train's departure puts its booked driver in the cab, who must be told the same.
        return sequel + [
            event | {"at_s": journey.entry.depart_s}
            for event in sequel
            for journey in self._scenario.journeys
            if event.get("driver") == "waiting"
            and journey.train.name == event["train"]
            and journey.entry.depart_s > at_s
        ]
