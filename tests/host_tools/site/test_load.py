"""Good sites load to the right graph, however they are written."""

import re
import unicodedata
from pathlib import Path

import pytest

from host_tools.site import schema
from host_tools.site.images import compile_images

MANUAL = Path(__file__).parents[3] / "docs" / "sites.md"


def test_tracks_lead_through_their_junctions(site):
    passages = {
        (track.name, direction, p.junction.name, p.way, p.track.name, p.direction)
        for track in site.tracks.values()
        for direction, onward in track.onward.items()
        for p in onward
    }
    one_way = {
        ("west", 1, "P1", 0, "main", 1),
        ("west", 1, "P1", 1, "branch", 1),
        ("main", 1, "X", 0, "east", 1),
        ("branch", 1, "X", 1, "spur", 1),
        ("east", 1, "J", 0, "tail", -1),
        ("spur", 1, "P2", 0, "yard", 1),
        ("siding", 1, "P2", 1, "yard", 1),
    }
    assert passages == one_way | {(b, -db, j, way, a, -da) for a, da, j, way, b, db in one_way}
    assert [turnout.name for turnout in site.turnouts] == ["P1", "P2"]


def test_sections_cover_the_track_between_their_points(site):
    assert {
        name: [(from_m, to_m, section.name) for from_m, to_m, section in track.sections]
        for name, track in site.tracks.items()
    } == {
        "west": [(0, 450, "Entry"), (450, 500, "Throat")],
        "main": [(0, 60, "Throat"), (60, 450, "Straight"), (450, 500, "Diamond")],
        "east": [(0, 50, "Diamond"), (50, 400, "Border")],
        "tail": [(0, 100, "Terminus"), (100, 300, "Border")],
        "branch": [(0, 30, "Throat"), (30, 350, "Bend"), (350, 400, "Diamond")],
        "spur": [(0, 50, "Diamond"), (50, 200, "Ladder")],
        "siding": [(0, 100, "Ladder")],
        "yard": [(0, 50, "Ladder"), (50, 300, "Shed")],
    }


def test_a_route_follows_a_change_of_chainage(site):
    route = site.routes["through"]
    run = [(track.name, direction) for track, direction in route.tracks]
    assert run == [("west", 1), ("main", 1), ("east", 1), ("tail", -1)]
    assert site.tracks["tail"].place(route.end_m) == "tail 89k050"


def test_a_train_repeats_its_car(site):
    assert site.trains["T2"].axles_m[3:6] == pytest.approx([17.8, 22.4, 24.9])


@pytest.mark.parametrize(
    "edits",
    [
        {"[2.3, 4.8,": "[1.8, 2.3,"},  # as floats, a step of less than 0.5
        {"15.3, 17.8": "13, 15.1"},  # an overhang of more than 5
        {"end = 100\n": "end = 64.1\n", 'siding"\nstart = 0': 'siding"\nstart = 29.1'},  # < 35
        {"end = 400\n": "end = 400.1\n", "at = 350": "at = 398.1"},
        {"wheel_level = 1000": "wheel_level = 2400"},
        {"to = 880": "to = 900"},
        {'to = "K89+050"': 'to = "K89+299.999"'},
    ],
)
def test_a_figure_exactly_at_its_limit_is_accepted(load, text, edits):
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    assert len(compile_images(load(text))) == 15


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_the_way_it_is_saved_changes_nothing(load, text, site, encoding, newline):
    saved = f"# {'京沪线' * 100}\n{text}".replace("\n", newline).encode(encoding)
    assert compile_images(load(saved)) == compile_images(site)


def test_the_way_a_position_is_written_changes_nothing(load, text):
    ways = ["1950.118", '"1k950.118"', '"K1+950.118"']
    first, *others = [compile_images(load(text.replace('"1k950"', way))) for way in ways]
    assert others == [first, first]


@pytest.mark.parametrize("name", ["道岔\u30001", "Стрелка", "پیش\u200cخط", "Süd", "1.2"])
def test_names_may_be_in_any_script(load, text, name):
    decomposed = unicodedata.normalize("NFD", name)
    site = load(text.replace('"P1"', f'"{name}"').replace('"P1.', f'"{decomposed}.'))
    assert site.junctions[name].ports["toe"] == (site.tracks["west"], -1)


def test_the_manuals_example_loads(load):
    (example,) = re.findall(r"```toml\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    assert list(compile_images(load(example))) == [
        "zone",
        "evaluator",
        "D1",
        "D2",
        "D3",
        "101",
        "101-limiter",
    ]


def test_the_manual_has_every_key():
    whole = schema.SiteFile.model_json_schema()
    keys = {key for table in [whole, *whole["$defs"].values()] for key in table["properties"]}
    assert keys <= set(re.findall(r"`\[*(\w+)\]*`", MANUAL.read_text("utf-8")))
