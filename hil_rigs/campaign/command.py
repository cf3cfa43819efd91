"""`vitalrail campaign`."""

import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from hil_rigs.campaign import pools
from hil_rigs.campaign.journal import Journal
from hil_rigs.campaign.summary import in_words, summarise
from hil_rigs.campaign.work import Work, code_sha256
from hil_rigs.traffic.files import complete
from hil_rigs.traffic.generate import generate
from host_tools.errors import InputError
from host_tools.files.text import printable, read_text

_LINES = 20  # of progress, where there is no terminal


def run_campaign(
    site: Path | None,
    seeds: range,
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    as_json: bool,
) -> bool:
    """Returns whether there was no violation."""
    if jobs and scheduler is not None:
        raise InputError("--jobs is for local cores; with --scheduler the cluster decides")
    if scheduler == "":
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    work = Work(_text_of(site, seeds.start) if site else None, code_sha256())
    site_sha256 = work.site_text and _sha256(work.site_text)
    identity = {"code_sha256": work.code_sha256, "site_sha256": site_sha256}
    journal = Journal(out or Path("runs", f"campaign-{_sha256(repr(identity))[:8]}"), identity)
    left = [seed for seed in seeds if seed not in journal.records]
    if len(left) < len(seeds):
        _tell(f"Resuming: {len(seeds) - len(left)} of the runs are in {journal.folder}/ already")
    if scheduler and left:
        records = pools.on_cluster(work, left, scheduler)
    else:
        records = pools.locally(work, left, jobs or pools.cores())
    try:
        with closing(records), _progress(len(seeds), len(seeds) - len(left)) as advance:
            for record in records:
                journal.add(record)
                if found := record.get("violation"):
                    _tell(f"{journal.scenario_of(record['seed'])}: {found['invariant']}")
                advance()
    except KeyboardInterrupt:
        _tell("Interrupted. The same command resumes it.")
        raise
    summary = summarise(journal, seeds)
    print(json.dumps(summary) if as_json else "\n".join(map(printable, in_words(summary))))
    return not summary["violations"]


def _text_of(site: Path, seed: int) -> str:
    """Whatever is wrong with it is told here, under its own name."""
    completed = complete(site)
    generate(completed.site, seed)
    return completed.text or read_text(site)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def _progress(total: int, done: int) -> Iterator[Callable[[], None]]:
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task("Runs", total=total, completed=done)

        def advance() -> None:
            bar.advance(task)
            now = int(bar.tasks[0].completed)
            if bar.disable and now * _LINES // total > (now - 1) * _LINES // total:
                _tell(f"{now} of {total} runs")

        yield advance
