"""One seed's work, wherever it is done. What goes in and comes out is plain data."""

import hashlib
import traceback
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import hil_rigs
from hil_rigs.campaign import branches
from hil_rigs.campaign.case import make_case
from hil_rigs.campaign.shrink import shrink
from hil_rigs.campaign.sites import completed
from hil_rigs.campaign.trial import try_case
from hil_rigs.traffic.files import toml_text
from host_tools.errors import InputError, RigError
from host_tools.firmware_files import firmware_sha256

Record = dict[str, Any]

SAMPLE_EVERY = 40  # Branches are measured on the seeds that leave 1 when divided by this.


@cache
def code_sha256() -> str:
    """Of all that decides a run's result."""
    digest, root = hashlib.sha256(firmware_sha256().encode()), Path(hil_rigs.__file__).parents[1]
    for package in ("hal", "host_tools", "hil_rigs"):
        for path in sorted((root / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@dataclass(frozen=True)
class Work:
    site_text: str | None
    code_sha256: str

    def __call__(self, seed: int) -> Record:
        if code_sha256() != self.code_sha256:
            raise RigError("a worker has another version of vitalrail: install the same on all")
        try:
            return self._record(seed)
        except InputError:
            raise
        except Exception as error:
            raise RigError(f"the rig failed on seed {seed}:\n{traceback.format_exc()}") from error

    def _record(self, seed: int) -> Record:
        case = make_case(seed, self.site_text)
        arcs: branches.Arcs = {}
        with branches.measured(arcs) if seed % SAMPLE_EVERY == 1 else nullcontext():
            outcome = try_case(case)
        record = {
            "seed": seed,
            "faults": dict(outcome.faults),
            "recovered": outcome.must_recover and not outcome.violations,
            "simulated_s": outcome.scenario["duration_s"],
            "trace_sha256": outcome.trace_sha256,
            "arcs": arcs,
        }
        if outcome.violations:
            small = shrink(case, outcome)
            about = f"Seed {seed} of a campaign, cut down: {small.violations[0]['detail']}."
            keys = small.scenario | {"site": f"seed-{seed}-site.toml", "about": about}
            record["violation"] = small.violations[0]
            record["files"] = {"scenario": toml_text(keys), "site": completed(case.site_text)[0]}
        return record
