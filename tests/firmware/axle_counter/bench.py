"""Detection points and evaluators together, with wheels moved by hand over the sensor model."""

import re
from itertools import pairwise

from hil_rigs.plant.plant import STEP_US
from tests.scenes import SIDING, Scene, scenario, toml

SWEEP = "{ least_s = 0, most_s = 600 }"


def site(more="", text=SIDING, keys=None, **settings):
    """The siding, with other axle counter settings, as TOML; and `keys` for entries by name."""
    for key, value in settings.items():
        text = re.sub(rf"(?m)^{key} = .*\n", "", text)
        text = text.replace("[axle_counter]\n", f"[axle_counter]\n{key} = {value}\n")
    for name, added in (keys or {}).items():
        text = text.replace(f'name = "{name}"\n', f'name = "{name}"\n{toml(added)}')
    return text + more


def section(name, starts_at, ends_at, **keys):
    return "[[section]]\n" + toml({"name": name, "starts_at": starts_at, "ends_at": ends_at} | keys)


class Bench(Scene):
    """With no train and no staff. DP1 leads into S2, and DP2 and DP3 out of it into S3 and S4."""

    def __init__(self, text=SIDING, seed=1, reset=True):
        self._moves = []
        super().__init__(scenario(text, staff_reset_sections=False), seed)
        self.wait(1)
        for name in self.scenario.site.sections if reset else ():
            self.do("reset", section=name, key=True)
        self.wait(1.5)

    def _step_plant(self):
        super()._step_plant()
        if self._moves:
            point, from_m, to_m = self._moves.pop(0)
            head = self.railway.plant.heads[self.scenario.site.points[point]]
            head.pass_wheel(self.scheduler.now_us // STEP_US, from_m, to_m, 860)

    def roll(self, point, *places_m):
        """A wheel goes from each offset to the next in 50 ms."""
        self._moves += [(point, *pair) for pair in pairwise(places_m)]
        self.wait(0.05 * len(places_m) + 0.4)

    def wheels(self, *points):
        """One over each in turn, in rising chainage, or falling after a minus sign."""
        for point in points:
            direction = "falling" if point[0] == "-" else "rising"
            self.do("wheel", point=point.lstrip("-"), direction=direction)
            self.wait(0.5)

    def press(self, name, for_s=0.6, **keys):
        """Returns what the evaluator makes of it."""
        return self._outcome(for_s + 0.6, "reset", name, for_s=for_s, **keys)

    def order(self, name, order):
        return self._outcome(1.2, "order", name, order=order)

    def _outcome(self, wait_s, action, name, **keys):
        before = len(self.notices(name))
        self.do(action, section=name, **keys)
        self.wait(wait_s)
        (outcome,) = self.notices(name)[before:]
        return outcome

    def relay(self, name):
        relays = self.scenario.site.relays(self.scenario.site.sections[name])
        return any(self.railway.energised(*relay) for relay in relays)

    def states(self, *names):
        assert all(self.relay(name) == (self.section(name) == "clear") for name in names)
        return " ".join(self.section(name) for name in names)

    def notices(self, name):
        return self.said("notice", name, "reason")

    def last_notice(self, name):
        return self.notices(name)[-1]
