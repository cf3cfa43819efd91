"""The parsers of files."""

import json
import re
import shutil
import tomllib
import zlib
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path

import can

from hil_rigs.campaign.journal import FILE, Journal
from hil_rigs.campaign.summary import in_words, summarise
from hil_rigs.evidence.register import load_register
from hil_rigs.report.reading import read_run
from hil_rigs.rigs.load import load_rig
from hil_rigs.scenario.load import SHIPPED, load_scenario
from host_tools.can_logs import read_can_log
from host_tools.checks import check_site
from host_tools.curves.command import show_curves
from host_tools.errors import InputError
from host_tools.files.lines import KeyLines
from host_tools.layouts.command import import_layout
from host_tools.readback import differences
from host_tools.sci_tds import interface
from host_tools.site.images import compile_images
from host_tools.site.load import load_site
from tests.firmware.atp.reference import case
from tests.fuzz.fuzzer import Target
from tests.fuzz.mutate import binary, json_lines, text
from tests.hil_rigs.report import runs
from tests.host_tools.captures import waveforms as waves
from tests.host_tools.layouts import sources
from tests.host_tools.logs import journals

SITES = [SHIPPED / f"sites/{name}.toml" for name in ("siding", "level-crossing", "branch-line")]
RIG = (SHIPPED / "example/rig.toml").read_text()
VCD = "$timescale 1 ms $end $scope module m $end $var wire 1 ! a $end $var {} # b $end\n"
VCD += "$upscope $end $enddefinitions $end\n#0 0! {}#\n#50 1!\n#54 {}#\n#60 0!\n#64 {}#\n#99\n"


def given(*samples):
    return lambda folder: [s.read_bytes() if isinstance(s, Path) else s for s in samples]


def from_file(read, name="input"):
    def parse(data, folder):
        (folder / name).write_bytes(data)
        read(folder / name)

    return parse


def find_lines(data, _):
    """It is given only what `tomllib` has taken."""
    try:
        tables = tomllib.loads(written := data.decode())
    except (ValueError, RecursionError):
        raise InputError("not TOML") from None
    lines = KeyLines(written)
    assert all(1 <= lines.line_of((key, 0)) <= written.count("\n") + 1 for key in tables)


@cache
def siding():
    site = load_site(SITES[0])
    return site, compile_images(site)


def read_back(data, _):
    """The first byte chooses the controller. The checksum is made good."""
    site, images = siding()
    name = list(images)[sum(data[:1]) % len(images)]
    differences(site, images | {name: data[1:] + zlib.crc32(data[1:]).to_bytes(4, "little")})


def scenarios(_):
    for name in ("demo", "xinma", "level-crossing"):
        yield (SHIPPED / f"{name}.toml").read_text().replace('"sites/', f'"{SHIPPED}/sites/')


def railjson(_):
    points = sources.switch("P", "point_switch", A="a>", B1="<b", B2="<c")
    slopes = [{"begin": 0, "end": 90, "gradient": 5}]
    tree = sources.railjson(
        {"a": 400, "b": 300, "c": 300}, [points], speed_sections=[sources.speed(20, "a", 0, 99)]
    )
    tree["track_sections"][0] |= {
        "slopes": slopes,
        "curves": [{"begin": 0, "end": 90, "radius": 400}],
    }
    return [json.dumps(tree)]


def railml(_):
    tag, track = sources.tag, sources.track
    points = tag("switch", sources.branch("p", "c0", "outgoing", maxSpeed=30), id="P", pos=300)
    changes = (tag("speedChange", pos=0, vMax=80, dir="up"), tag("gradientChange", pos=9, slope=4))
    changes += (tag("radiusChange", pos=50, radius=500, superelevation=40),)
    first = track("a", 400, *changes, end="b0", on=[points])
    return [sources.railml(first, track("b", 400, begin="a1"), track("c", 400, begin="p"))]


def wavs(_):
    levels = 1 - waves.sampled(waves.edges("f"), 2000)[1] / 2
    yield waves.wav((levels * 30000).astype("<i2").tobytes(), 16, rate_hz=2000)
    yield waves.wav(levels.astype("<f4").tobytes(), 32, 3, rate_hz=2000, extensible=True)


def can_logs(folder):
    for name in ("a.log", "a.asc", "a.blf"):
        with can.Logger(folder / name) as log:
            for n in range(4):
                log(can.Message(1e9 + n, 0x2000802 + n, data=bytes(range(2 * n + 2)), channel=0))
        yield (folder / name).read_bytes()


def of_a_run(name):
    def samples(folder):
        runs.saved(folder, runs.brief(duration_s=2))
        return [(folder / name).read_bytes()]

    return samples, from_file(lambda path: read_run(path.parent), name)


def recorders(folder):
    events = journals.passages(20, 20, 90)
    return [journals.recorder_file(folder, "evaluator.A", "evaluator", *events).read_bytes()]


def journals_of_campaigns(folder):
    journal = Journal(folder / "campaign", {})
    run = {"faults": {"kill": 2}, "recovered": True, "simulated_s": 40.0, "trace_sha256": "0f"}
    found = {"invariant": "overrun", "time_s": 9.5, "detail": "T1 passed its supervised location"}
    journal.add({"seed": 2, "arcs": {}} | run)
    journal.add({"seed": 3, "arcs": {}, "violation": found} | run)
    return [(journal.folder / FILE).read_bytes()]


def campaign(path):
    journal = Journal(path.parent, {})
    for seed in journal.records:
        in_words(summarise(journal, range(seed, seed + 1)))


def rig(path):
    """Only read: no bus or port that it names is opened."""
    load_rig(str(path), _example())


@cache
def _example():
    return load_scenario("smoke")


def register(path):
    shutil.copy(_CHAPTER.with_name("00-hazards.toml"), path.parent)
    load_register(path.parent)


def layout(path):
    import_layout(path, path.with_name("site.toml"), True, True)


def site(path):
    with suppress(InputError):
        load_site(path)
    check_site(path)


_capture = from_file(waves.run)
_CSV = waves.edges_csv(waves.edges())
_CHAPTER = Path(__file__).parents[2] / "docs/requirements/02-links.toml"
_CASES = json.dumps({"cases": [case(gradients=[[0, -5], [900, 3]], rows=[20])]})
TARGETS = (
    Target(
        "TOML line finder",
        given(*SITES),
        find_lines,
        text,
        (InputError,),
        4,
    ),
    Target("site", given(*SITES), from_file(site), text),
    Target("scenario", scenarios, from_file(load_scenario, "s.toml"), text),
    Target(
        "rig",
        given(RIG, re.sub(r"# (?=\[|\w+ =)", "", RIG)),
        from_file(rig, "r.toml"),
        text,
        weight=4,
    ),
    Target(
        "interface", given(interface.SHIPPED), from_file(interface.load_interface), text, weight=4
    ),
    Target("requirements", given(_CHAPTER), from_file(register, "02-a.toml"), text),
    Target(
        "image read-back",
        lambda _: [bytes([n]) + image[:-4] for n, image in enumerate(siding()[1].values())],
        read_back,
        binary,
        (),
    ),
    Target("RailJSON", railjson, from_file(layout), json_lines, weight=2),
    Target("railML", railml, from_file(layout), text, weight=2),
    Target("CSV capture", given(_CSV, _CSV.replace(",", ";").replace(".", ",")), _capture, text),
    Target(
        "VCD capture",
        given(VCD.format("wire 1", 0, 1, 0), VCD.format("real 64", "r0 ", "r1.0 ", "r0 ")),
        _capture,
        text,
    ),
    Target("WAV capture", wavs, _capture, binary),
    Target(
        "curve cases",
        given(_CASES),
        from_file(lambda p: show_curves(p, None, True)),
        json_lines,
        weight=2,
    ),
    Target(
        "CAN log",
        can_logs,
        from_file(lambda p: list(read_can_log(p, Counter()))),
        lambda r, d: (binary if d[:4] == b"LOGG" else text)(r, d),
        weight=8,
    ),
    Target("campaign", journals_of_campaigns, from_file(campaign, FILE), json_lines, weight=2),
    Target("trace", *of_a_run("trace.jsonl"), json_lines, weight=2),
    Target("replay", *of_a_run("replay.jsonl"), json_lines, weight=2),
    Target(
        "recorder file",
        recorders,
        from_file(journals.log, "a.rec"),
        lambda r, d: r.choice((binary, json_lines))(r, d),
        weight=2,
    ),
)
