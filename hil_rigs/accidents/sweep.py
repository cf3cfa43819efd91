"""Runs a variant over the range of every figure that is assumed or fitted."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from hil_rigs.accidents.marks import Figure, ranged_figures, with_values
from hil_rigs.judge.record import Margin
from hil_rigs.report.margins import room
from hil_rigs.run import Result, Run
from hil_rigs.scenario.load import load_scenario
from host_tools.errors import InputError

Case = tuple[str, dict[Figure, str]]  # in words, and the figures that it changes


@dataclass
class Swept:
    runs: int = 0
    failures: list[str] = field(default_factory=list)
    written: list[Margin] = field(default_factory=list)  # with the figures as the files have them
    worst: dict[tuple[str, str], tuple[Margin, str]] = field(default_factory=dict)  # and the case

    def add(self, case: str, result: Result) -> None:
        self.written = self.written if self.runs else result.margins
        self.runs += 1
        self.failures += [f"{case}: {v.invariant}: {v.detail}" for v in result.violations[:1]]
        for margin in result.margins:
            key = margin.subject, margin.what
            if key not in self.worst or room(margin) < room(self.worst[key][0]):
                self.worst[key] = margin, case


def files_of(path: Path) -> tuple[Path, Path]:
    """A scenario and its site."""
    return path, path.parent / load_scenario(path).file.site


def cases(figures: list[Figure], corners: int) -> Iterator[Case]:
    """Figures with the same key and the same comment are one assumption, except in the corners."""
    yield "as written", {}
    alike: dict[tuple[str, str], list[Figure]] = {}
    for figure in figures:
        alike.setdefault((figure.key, figure.comment), []).append(figure)
    for group in alike.values():
        for end in group[0].ends:
            if any(figure.value != end for figure in group):
                yield f"{group[0]} = {end}", dict.fromkeys(group, end)
    for seed in range(1, corners + 1):
        rng = Random(seed)
        yield f"corner {seed}", {figure: rng.choice(figure.ends) for figure in figures}


def run_case(
    files: tuple[Path, Path], variant: str, values: dict[Figure, str], seed: int
) -> Result:
    with TemporaryDirectory() as folder:
        scenario, site = Path(folder, files[0].name), Path(folder, "site", files[1].name)
        site.parent.mkdir()
        site.write_text(with_values(files[1], values), "utf-8")
        text = with_values(files[0], values)
        named = load_scenario(files[0]).file.site
        scenario.write_text(text.replace(f'"{named}"', f'"site/{site.name}"'), "utf-8")
        loaded = load_scenario(scenario, variant)
    with Run(loaded, seed) as run:
        run.run_to_end()
        return run.finish()


def sweep(path: Path, variant: str, corners: int) -> Swept:
    """Each run has a seed of its own, and so its own clocks and wheel wear."""
    files, swept = files_of(path), Swept()
    figures = [figure for file in files for figure in ranged_figures(file)]
    for seed, (case, values) in enumerate(cases(figures, corners), 1):
        try:
            swept.add(case, run_case(files, variant, values, seed))
        except InputError as error:
            swept.failures.append(f"{case}: cannot be run: {error}")
    return swept
