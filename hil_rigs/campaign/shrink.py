"""Cuts a failing case down, for as long as it still breaks the same invariant."""

from collections.abc import Iterator
from dataclasses import replace

from hil_rigs.campaign.case import Case
from hil_rigs.campaign.catalogue import Episode
from hil_rigs.campaign.trial import Outcome, try_case

_MOST_TRIES = 30


def shrink(case: Case, outcome: Outcome) -> Outcome:
    """Repairs are worked out afresh each time, so it never fails for the lack of one."""
    invariant, tries = outcome.violations[0]["invariant"], 0
    smaller = _smaller(case)
    while tries < _MOST_TRIES and (candidate := next(smaller, None)):
        tries += 1
        found = try_case(candidate)
        if found.violations and found.violations[0]["invariant"] == invariant:
            outcome, smaller = found, _smaller(candidate)
    return outcome


def _smaller(case: Case) -> Iterator[Case]:
    for n in reversed(range(len(case.episodes))):
        yield replace(case, episodes=case.episodes[:n] + case.episodes[n + 1 :])
    if case.clocks:
        yield replace(case, clocks={})
    for train in case.trains if len(case.trains) > 1 else ():
        yield replace(
            case,
            trains=[other for other in case.trains if other is not train],
            episodes=[each for each in case.episodes if not _needs(each, train["name"])],
        )


def _needs(episode: Episode, train: str) -> bool:
    names = (train, f"{train}.A", f"{train}.B")
    return any(episode[0].get(key) in names for key in ("train", "node", "other"))
