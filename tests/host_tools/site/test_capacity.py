"""The largest sites that load fit the firmware's telegrams and tables."""

import re

import pytest

from firmware.boot import controller_for
from firmware.protocols.message import ADDRESS_MASK, GROUP_SHIFT, KIND_SHIFT
from firmware.protocols.radio import Authority, Report
from firmware.protocols.signaller import Command, Status
from firmware.protocols.trackside import SECTIONS_PER_GROUP
from firmware.vital.image import Image
from host_tools.errors import InputError
from host_tools.site import schema
from host_tools.site.images import compile_images

KEYS = schema.SiteFile.model_json_schema()["properties"]
MOST = {key: rules["maxItems"] for key, rules in KEYS.items() if "maxItems" in rules}


def fits(field, value):
    return 0 <= value - field.lowest < 1 << field.width


def test_the_longest_lists_fit_their_fields():
    assert fits(Authority.end_track, MOST["track"] - 1)
    assert fits(Command.subject, max(MOST["track"], MOST["route"]) - 1)
    assert fits(Status.locked_route, MOST["route"] - 1)
    assert fits(Command.train, MOST["train"] - 1)
    assert SECTIONS_PER_GROUP << KIND_SHIFT - GROUP_SHIFT == 192  # for each evaluator
    assert fits(Command.subject, MOST["section"] - 1)
    assert 128 + MOST["detection_point"] <= 640 <= ADDRESS_MASK + 1 - MOST["train"]
    cuts = 2 * (MOST["track"] + MOST["speed_limit"] + MOST["gradient"] + MOST["curve"])
    segments = MOST["track"] + cuts + MOST["detection_point"] + MOST["route"]
    assert 2 * segments < 1 << 16


def line(text, tracks=1, length_m=100_000, limits=0, routes=0, trains=1, points=1):
    """A plain line of equal tracks, each as fast and steep as can be, with junction.toml's rest."""
    text = re.sub(r"emergency_brake_m_s2 = .*", "emergency_brake_m_s2 = 3", text)

    def entries(key, count, entry):
        return f"{key} = [\n" + "".join(f"{{ {entry(n)} }},\n" for n in range(count)) + "]\n"

    def track(n):
        start = f"J{n - 1}.b" if n else "buffer"
        end = f"J{n}.a" if n < tracks - 1 else "buffer"
        return (
            f'name = "t{n}", start = 0, end = {length_m}, start_joins = "{start}", '
            f'end_joins = "{end}", speed_km_h = 500, gradient_permille = 120'
        )

    def section(n):
        starts, ends = [f"D{n - 1}"] * (n > 0), [f"D{n}"] * (n < points)
        return f'name = "S{n}", starts_at = {starts}, ends_at = {ends}'

    def limit(n):
        return f'track = "t0", start = {2 * n + 1}, end = {2 * n + 2}, speed_km_h = 5'

    def route(n):
        return f'name = "R{n}", tracks = ["t0"], direction = "rising", to = {length_m}'

    return "".join(
        [
            text[: text.index("turnout = ")],
            entries("track", tracks, track),
            entries("joint", tracks - 1, lambda n: f'name = "J{n}"'),
            entries("detection_point", points, lambda n: f'name = "D{n}", track = "t{n}", at = 9'),
            entries("section", points + 1, section),
            entries("speed_limit", limits, limit),
            entries("route", routes, route),
            entries("train", trains, lambda n: f'name = "T{n}", type = "unit"'),
            text[text.index("[signalling]") : text.index("[[track]]")],
            text[text.index("[[train_type]]") :],
        ]
    )


def test_the_firmware_starts_on_the_most_tracks_sections_routes_and_trains(load, text):
    images = compile_images(load(line(text, tracks=4000, points=191, routes=4000, trains=384)))
    assert len(controller_for(Image(images["evaluator"])).sections) == 192
    assert Image(images["T383"]).address == ADDRESS_MASK
    zone = Image(images["zone"])
    assert len(controller_for(zone).trains) == 384
    track, start_mm, length_mm, _, speeds, *gradients = zone.table("segments")[-1]
    assert (track, start_mm, length_mm, speeds) == (3999, 0, 100_000_000, 0x646464)
    assert gradients == [120, -120]
    assert fits(Report.permitted_mm_s, 138_889)
    assert fits(Command.offset_mm, length_mm) and fits(Authority.end_offset_mm, length_mm)


def test_a_path_has_room_for_the_track_under_a_train(load, text):
    zone = Image(
        compile_images(load(line(text, limits=50).replace("permille = 120", "permille = 0")))[
            "zone"
        ]
    )
    assert zone.setting("most_legs") == 71  # 69.8 m with its margins, over segments of 1 m


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        ({"trains": 385}, "train: should list at most 384"),
        ({"tracks": 192, "points": 192}, "section: 'evaluator' can take at most 192"),
        ({"limits": 2001}, "speed_limit: should list at most 2000"),
        ({"limits": 500, "routes": 250}, "route: with this one, .* more than 250000 segments"),
    ],
)
def test_a_site_that_would_not_fit_is_refused(load, text, size, cause):
    with pytest.raises(InputError, match=rf"site.toml:\d+: {cause}"):
        load(line(text, **size))
