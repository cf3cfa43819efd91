"""The fault hypothesis of docs/campaigns.md, as far as it depends on how the railway stands."""

from firmware.protocols.trackside import OCCUPIED
from hil_rigs.campaign.catalogue import Keys, kind_of
from hil_rigs.run import Run
from host_tools.site.model import Section

# No repair puts these right: they leave a wreck, or a timetable that may lock up.
END_THE_TIMETABLE = ("part", "cancel-route", "set-route", "turn-back")
_LULL_S = 3


def admits(fault: Keys, earlier: list[Keys], run: Run) -> bool:
    """Whether a fault that is due now is one that the railway is claimed to survive."""
    site, kind = run.scenario.site, kind_of(fault)
    same_train = [e for e in earlier if "train" in e and e["train"] == fault.get("train")]
    if kind in ("wheel", "sensor swapped"):
        point = site.points[fault["point"]]
        beside = {s for s in site.sections.values() if any(p is point for p, _ in s.bounds)}
        return beside.isdisjoint(in_use(run, fault.get("for_s", 0)))
    if kind == "reset" or fault.get("order") == "reset":
        section = site.sections[fault["section"]]
        return section not in in_use(run, 0) or _must_refuse(fault, earlier, section, run)
    if kind == "train-fault weak-brake":
        spare = 1 - (site.trains[fault["train"]].type.dry_factor or 1)
        return bool(fault["share"] <= spare)
    if "axle" in fault:
        return all(e.get("axle", fault["axle"]) == fault["axle"] for e in same_train)
    if kind in ("drive", "handle"):
        return all(e.get("driver") != "waiting" for e in same_train)
    return kind != "part" or all(e["do"] != "part" for e in same_train)


def in_use(run: Run, for_s: float) -> set[Section]:
    """The sections that hold a train, or soon may."""
    plant = run.railway.plant
    return plant.sections_held() | plant.sections_ahead(_LULL_S + for_s)


def _must_refuse(fault: Keys, earlier: list[Keys], section: Section, run: Run) -> bool:
    """The only train that has moved was counted into the section, and no axle has left it."""
    plant = run.railway.plant
    moved = [train for train in plant.trains.values() if train.run_m]
    return (
        run.scenario.site.file.axle_counter.reset != "unconditional"
        and not (earlier or fault.get("key") or section.on_line)
        and run.observer.sections.get(section) == OCCUPIED
        and len(moved) == 1
        and section in moved[0].place[0].sections_between(moved[0].place[1], moved[0].place[1])
        and plant.sections_ahead(_LULL_S) <= {section}
    )
