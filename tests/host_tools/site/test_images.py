"""The images of junction.toml, read by the firmware, against figures worked out by hand."""

import pytest

from firmware.protocols import reasons
from firmware.vital import image
from firmware.vital.image import Image
from firmware.vital.trip import Trip
from host_tools.site.encoding import encode_image
from host_tools.site.images import compile_images

# Track, from and to in metres, section, km/h, per mille rising and falling, and needs.
# The site's 72 km/h is rounded down to 70, and its 12.5 per mille downhill either way.
SEGMENTS = [
    (0, 0, 20, 0, 80, 0, 0),
    (0, 20, 450, 0, 80, 0, 0),
    (0, 450, 500, 1, 80, 0, 0),
    (1, 0, 40, 1, 100, 5, -5, 0),
    (1, 40, 60, 1, 100, 5, -5),
    (1, 60, 100, 2, 100, 5, -5),
    (1, 100, 150, 2, 50, 5, -5),
    (1, 150, 200, 2, 50, -13, 12),
    (1, 200, 300, 2, 100, -13, 12),
    (1, 300, 450, 2, 100, 5, -5),
    (1, 450, 480, 4, 100, 5, -5),
    (1, 480, 500, 4, 100, 5, -5, 4),
    (2, 0, 20, 4, 70, 0, 0, 4),
    (2, 20, 50, 4, 70, 0, 0),
    (2, 50, 400, 5, 70, 0, 0),
    (3, 0, 50, 6, 40, 0, 0),
    (3, 50, 100, 6, 40, 0, 0),
    (3, 100, 300, 5, 40, 0, 0),
    (4, 0, 30, 1, 60, 0, 0, 1),
    (4, 30, 40, 3, 60, 0, 0, 1),
    (4, 40, 100, 3, 60, 0, 0),
    (4, 100, 200, 3, 30, 0, 0),
    (4, 200, 350, 3, 60, 0, 0),
    (4, 350, 380, 4, 60, 0, 0),
    (4, 380, 400, 4, 60, 0, 0, 5),
    (5, 0, 20, 4, 25, 0, 0, 5),
    (5, 20, 50, 4, 25, 0, 0),
    (5, 50, 165, 7, 25, 0, 0),
    (5, 165, 200, 7, 25, 0, 0, 2),
    (6, 0, 65, 7, 15, 0, 0),
    (6, 65, 100, 7, 15, 0, 0, 3),
    (7, 0, 50, 7, 20, 0, 0),
    (7, 50, 280, 8, 20, 0, 0),
    (7, 280, 300, 8, 20, 0, 0),
]
SETTINGS = {
    "zone": {
        "desk": 127,
        "radio_timeout_ms": 3000,
        "margin_mm": 30_001,
        "reach_mm": 2_000_000,
        "turnouts": 2,
        "most_legs": 2 * 17 + 32,
    },
    "evaluator": {"zone": 1, "point_timeout_ms": 500},
    "C": {"evaluators": 64, "plug": 0},
}


@pytest.fixture(scope="module")
def images(site):
    return {name: Image(data) for name, data in compile_images(site).items()}


def test_each_controller_has_its_role_and_address(images):
    assert {name: (each.role, each.address) for name, each in images.items()} == {
        "zone": (image.ZONE, 1),
        "evaluator": (image.EVALUATOR, 64),
        **{name: (image.DETECTION_POINT, 128 + n) for n, name in enumerate("ABCDEFGHI")},
        "T1": (image.ATP, 640),
        "T2": (image.ATP, 641),
        "T1-limiter": (image.LIMITER, 640),
        "T2-limiter": (image.LIMITER, 641),
    }


@pytest.mark.parametrize("controller", SETTINGS)
def test_settings_are_rounded_toward_safety(images, controller):
    expected = SETTINGS[controller]
    assert {name: images[controller].setting(name) for name in expected} == expected


def test_a_trains_tables_are_rounded_toward_safety(images):
    table = images["T2"].table
    assert table("body") == ((60_300, -1, 700_000),)
    assert table("margins")[2] == (2083, 4166, 30_555, 58_333)
    assert table("safe") == table("service") == ((0, 1_001_000),)
    # 150 ms of reaction in each, and 400 ms more for the service brake to show
    assert table("delays") == ((651, 1000, 2557, 9000),) * 2
    assert table("supervision")[0][:2] == (30_555, 900_100)
    # 8400 pi is 26389.38; less 2 % it is 25861.59, and plus 2 % 26917.17
    assert [wheel[:2] for wheel in table("wheels")] == [(25_861, 26_918)] * 2


def test_the_axle_counters_tables(images):
    assert images["C"].table("levels") == (
        (3000, 500, 400, 600, 1000, 3, 30, 2000, 2500, 5, 64, 160, 200, 360, 0, 0),
    )
    assert images["evaluator"].table("points") == (tuple(range(128, 137)),)
    assert images["evaluator"].table("sections") == (
        *((-1,), (1, -2, -3), (2, -4), (3, -5), (4, 5, -6, -7)),
        *((6, 8), (-8,), (7, -9), (9,)),
    )


def test_the_zones_tables(images):
    zone = images["zone"]
    assert zone.table("segments") == tuple(
        (track, 1000 * from_m, 1000 * (to_m - from_m), section, km_h // 5 * 0x010101, *rest)
        for track, from_m, to_m, section, km_h, *rest in SEGMENTS
    )
    assert zone.table("routes") == (
        (*range(0, 29, 2), 35, 33),
        (0, 2, 4, *range(36, 57, 2), 62, 64),
        tuple(range(23, 2, -2)),
    )
    assert zone.table("junctions") == ((1, 3), (7,), (4,))  # P1's fouling zone reaches into Bend
    assert zone.table("trains") == tuple((n, 60_300, 5500, 2000, 2) for n in (640, 641))


def test_a_leg_leads_to_the_next_except_at_junctions_and_buffers(images):
    buffers = dict.fromkeys([1, 31, 59, 66], ())
    p1 = {4: (6, 36), 7: (5,), 37: (5,)}
    p2 = {56: (62,), 60: (62,), 63: (57, 61)}
    joint = {28: (35,), 34: (29,)}
    expected = {leg: (leg - 2 if leg & 1 else leg + 2,) for leg in range(68)}
    assert dict(enumerate(images["zone"].table("onward"))) == expected | buffers | p1 | p2 | joint


def test_a_site_has_one_key_which_any_change_of_data_alters(load, text, images):
    (key,) = {each.key for each in images.values()}
    changed = load(text.replace("speed_km_h = 15", "speed_km_h = 16"))
    assert Image(compile_images(changed)["C"]).key != key


def test_the_bytes_are_as_the_manual_says():
    expected = bytes.fromhex(
        "56525349 0100 0300 8002 efcdab00"  # header
        "01 6e 0100 0100 feffffff"  # n = -2
        "02 6162 0200 0000 0200 01000000 00010000"  # ab = [], [1, 256]
    )
    crc = 0xFFFFFFFF
    for byte in expected:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 * (crc & 1)
    expected += (crc ^ 0xFFFFFFFF).to_bytes(4, "little")
    assert encode_image(3, 640, 0xABCDEF, {"n": -2, "ab": [(), (1, 256)]}) == expected


@pytest.mark.parametrize("controller", SETTINGS)
def test_any_flipped_bit_or_lost_end_is_refused(site, controller):
    data = compile_images(site)[controller]
    number = int.from_bytes(data)
    flipped = [(number ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    reasons_given = []
    for damaged in flipped + [data[:length] for length in range(len(data))]:
        try:
            Image(damaged)
        except Trip as trip:
            reasons_given.append(trip.reason)
    assert reasons_given == [reasons.IMAGE_DAMAGED] * 9 * len(data)
