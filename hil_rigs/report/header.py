"""What a report says of a run before it has begun."""

import os
import shlex
from collections.abc import Container

from firmware import VERSION
from hil_rigs.report import schema
from hil_rigs.report.plan import plan_of
from hil_rigs.run import Run
from hil_rigs.scenario.load import DEFAULT_VARIANT, SHIPPED
from host_tools.files.text import printable
from host_tools.firmware_files import firmware_sha256
from host_tools.site.images import site_sha256


def header_of(run: Run) -> schema.Header:
    scenario, site = run.scenario, run.scenario.site
    file = scenario.file
    kinds: dict[str, Container[str]] = {
        "zone unit": site.units,
        "evaluator": site.evaluators,
        "train": site.trains,
    }
    on_lines = {name for name, point in site.points.items() if point.line}
    return schema.Header(
        scenario=printable(scenario.name),
        variant=scenario.variant,
        about=file.about,
        variant_about=next((v.about for v in file.variant if v.name == scenario.variant), ""),
        source=file.source,
        illustrative=file.illustrative,
        stand_ins=scenario.stand_ins,
        seed=run.seed,
        rig=printable(run.rig.name),
        repeatable=not run.rig.remote,
        command=printable(shlex.join(_command(run))),
        firmware=VERSION,
        firmware_sha256=firmware_sha256(),
        site=site.file.name,
        site_sha256=site_sha256(site),
        controllers={
            name: next(
                (kind for kind, names in kinds.items() if name in names),
                "single-section point" if name in on_lines else "detection point",
            )
            for name in run.railway.nodes
        },
        plan=plan_of(site),
    )


def _command(run: Run) -> list[str]:
    scenario, rig = run.scenario, run.rig
    options = ["--rig", rig.name] * (rig.name != "sim")
    scale = [f"{rig.time_scale:g}"] * (rig.time_scale != 1)
    test = os.environ.get("PYTEST_CURRENT_TEST", "").rpartition(" ")[0]
    if test and not run.trace.origin:
        return ["pytest", test, *options, *["--rig-time-scale"] * len(scale), *scale]
    shipped = scenario.site.path.is_relative_to(SHIPPED)
    origin = run.trace.origin or scenario.name + ".toml" * (not shipped)
    options += ["--variant", scenario.variant] * (scenario.variant != DEFAULT_VARIANT)
    options += ["--time-scale"] * len(scale) + scale
    return ["vitalrail", "run", origin, *options, "--seed", str(run.seed)]
