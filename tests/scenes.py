"""Short ways to set up a run."""

import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.vital.channel import Channel
from firmware.vital.image import Image
from hil_rigs.run import Run
from hil_rigs.scenario.inline import inline
from hil_rigs.scenario.load import SHIPPED, load_scenario
from hil_rigs.scenario.schema import Event

SIDING = (SHIPPED / "sites/siding.toml").read_text()
TWO_TOWNS = (SHIPPED / "sites/two-towns.toml").read_text()
BRANCH_LINE = (SHIPPED / "sites/branch-line.toml").read_text()
SECOND_TRAIN = '[[train]]\nname = "T2"\ntype = "railcar"\n'


def train(name, track, front, *routes, direction="rising", driver="good", **more):
    keys = {"name": name, "track": track, "front": front, "direction": direction}
    return keys | {"driver": driver, "routes": list(routes)} | more


def toml(keys):
    return "".join(f"{key} = {inline(value)}\n" for key, value in keys.items())


def scenario(site, *trains, more="", **keys):
    head = {"format": "vitalrail-scenario", "version": 1, "site": "site.toml", "duration_s": 600}
    text = toml(head | keys) + more + "".join("[[train]]\n" + toml(each) for each in trains)
    with TemporaryDirectory() as folder:
        Path(folder, "site.toml").write_text(site)
        Path(folder, "scene.toml").write_text(text)
        return load_scenario(Path(folder, "scene.toml"))


def smoke(**keys):
    return scenario(SIDING, train("T1", "line", 58, "to-siding"), **keys)


class Scene(Run):
    """A started run that keeps its events. Keywords put stand-ins in place of controllers."""

    def __init__(self, scenario, seed=1, rig=None, **stand_ins):
        super().__init__(scenario, seed, rig)
        self.events = []
        self.trace.listeners.append(self.events.append)
        self.trains = self.railway.plant.trains
        for name, kind in stand_ins.items():
            for node in self.railway.nodes[name]:
                image = Image(node.image)
                node.board.boot = lambda hal, i=image, k=kind: Channel(hal, i, k(i))
        self.start()

    def wait(self, seconds):
        self.run_until(self.scheduler.now_us / 1e6 + seconds)

    def wait_for(self, condition, seconds=120):
        deadline_us = self.scheduler.now_us + seconds * 1e6
        while not condition():
            assert self.scheduler.now_us < deadline_us, "it never happened"
            self.wait(0.05)

    def do(self, action, node=None, **keys):
        self.carry_out(Event(at_s=0, do=action, node=node, **keys))

    def channel(self, controller, side=0):
        return self.railway.nodes[controller][side].board.program

    def said(self, kind, subject=None, key="text"):
        return [
            e[key] for e in self.events if e["kind"] == kind and subject in (None, e["subject"])
        ]

    def section(self, name):
        return self.said("section", name, "state")[-1]

    @property
    def violations(self):
        return self.judge.record.violations

    @property
    def broken(self):
        return {violation.invariant for violation in self.violations}


def siding(**keys):
    """The shipped site, with the first value of each of these keys changed."""
    lines = SIDING.splitlines(keepends=True)
    for key, value in keys.items():
        index = next(n for n, line in enumerate(lines) if line.startswith(f"{key} = "))
        lines[index] = toml({key: value})
    return "".join(lines)


def long_line(**keys):
    """The same, with a kilometre more before the first detection point."""
    return siding(start=-1000, **keys)


def gradient(start, end, permille):
    keys = {"track": "line", "start": start, "end": end, "gradient_permille": permille}
    return "[[gradient]]\n" + toml(keys)


def with_atp(site, **keys):
    """With these keys under [atp], in place of any that it has."""
    head, _, rest = site.partition("[atp]\n")
    table, gap, rest = rest.partition("\n\n")
    return f"{head}[atp]\n{toml(tomllib.loads(table) | keys)}{gap}{rest}"
