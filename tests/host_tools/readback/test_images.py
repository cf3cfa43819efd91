"""Right images show no difference, and no word of one can change unseen."""

import random
import struct
import zlib
from collections import Counter

import pytest

from firmware.vital.image import Image
from host_tools.readback import differences
from host_tools.readback.image import parse
from host_tools.readback.source import Source
from host_tools.site.encoding import encode_image
from host_tools.site.images import compile_images
from tests.host_tools.readback.sites import AMAGASAKI, JUNCTION, METRO, SLIP, loops, three_zones
from tests.scenes import SHIPPED

SHIPPED_SITES = sorted((SHIPPED / "sites").glob("*.toml"))


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def words(image):
    """Each word's table, place in its row, and place in the image."""
    at = 14
    while at < len(image) - 4:
        name = image[at + 1 : at + 1 + image[at]].decode()
        at += 3 + len(name)
        for row in Image(image).table(name):
            yield from ((name, n, at + 2 + 4 * n) for n in range(len(row)))
            at += 2 + 4 * len(row)


def altered(image, at, change):
    body = bytearray(image[:-4])
    struct.pack_into("<i", body, at, change(*struct.unpack_from("<i", body, at)))
    return sealed(body)


@pytest.mark.parametrize("path", SHIPPED_SITES, ids=lambda path: path.stem)
def test_a_shipped_site_has_none(load, path):
    assert differences(load(path.read_text())) == []


def test_nor_has_a_crossing_or_a_slip(load):
    assert differences(load(JUNCTION)) == differences(load(SLIP)) == []


@pytest.mark.parametrize("authority", ["radio", "balises"])
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 34), marks=pytest.mark.long)])
def test_nor_has_a_random_site(load, authority, seeds):
    for seed in seeds:
        assert differences(load(loops(seed, 3, authority))) == [], seed


def test_nor_has_a_single_line_through_three_zones(load):
    for seed in range(8):
        assert differences(load(three_zones(seed))) == [], seed


def sweep(site, changes, every=1):
    """How many changes were tried, and those that passed as table, place in the row and step."""
    source, tried, missed = Source(site.file), 0, Counter()
    for name, image in compile_images(site).items():
        party = source.parties.all[name]
        for table, place, at in list(words(image))[::every]:
            (word,) = struct.unpack_from("<i", image, at)
            for change in (change for change in changes if change(word) != word):
                tried += 1
                if not next(source.check_image(party, altered(image, at, change)), None):
                    missed[table, place, change(word) - word] += 1
    return tried, missed


CHANGES = (
    lambda word: word + 1,
    lambda word: word - 1,
    lambda word: 0,
    lambda word: word ^ 1 << 22,
)
# Room, of which any amount from enough up will do
ROOM = {("most_legs", 0), ("neighbours", 1)}
# Worked out in floats, these may be one unit further to the safe side.
SAFE_SIDE = {("wheels", 2, 1), ("wheels", 3, 1), ("pulls", 1, 1)}
SAFE_SIDE |= {("limiter", 1, -1), ("limiter", 2, -1), ("safe", 1, -1), ("service", 1, -1)}
SAFE_SIDE |= {(table, 0, 1) for table in ("lapse_ms", "drift_mm")} | {("trains", 2, 1)}
SAFE_SIDE |= {("levels", n, 1) for n in range(10, 14)} | {("delays", n, 1) for n in range(4)}
SAFE_SIDE |= {("lapse_ms", 0, -1)}  # to the true figure, where the compiler has taken that unit


@pytest.mark.parametrize(
    ("text", "every"),
    [
        pytest.param(AMAGASAKI, 1, id="branch"),
        pytest.param(loops(1, 2, joints=1), 3, id="loops", marks=pytest.mark.long),
        pytest.param(SLIP, 1, id="slip", marks=pytest.mark.long),
        pytest.param(three_zones(1), 5, id="zones", marks=pytest.mark.long),
        pytest.param(METRO, 23, id="metro", marks=pytest.mark.long),
    ],
)
def test_a_changed_word_is_caught_though_the_checksum_is_good(load, text, every):
    tried, missed = sweep(load(text), CHANGES, every)
    assert tried > 1000
    assert [key for key in missed if key[:2] not in ROOM and key not in SAFE_SIDE] == []


def reshaped(rows):
    """With a row or a word left out, or one added."""
    yield [*rows, (1,)]
    for n, row in enumerate(rows):
        yield rows[:n] + rows[n + 1 :]
        for other in {row[:-1], (*row, 1)} - {row}:
            yield [*rows[:n], other, *rows[n + 1 :]]


@pytest.mark.parametrize(
    "text", [AMAGASAKI, pytest.param(SLIP, marks=pytest.mark.long)], ids=["branch", "slip"]
)
def test_a_table_with_more_or_less_in_it_is_caught(load, text):
    site = load(text)
    source = Source(site.file)
    for name, data in compile_images(site).items():
        image = parse(data)
        for table, rows in image.tables.items():
            for other in reshaped(rows):
                changed = encode_image(
                    image.role, image.address, image.key, image.tables | {table: other}
                )
                assert list(source.check_image(source.parties.all[name], changed)), (table, other)


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        (0, "T1 has a file that is not a site image"),
        (4, "T1 has an image of version 0"),
        (6, "T1 holds its role as an evaluator, but the source gives an ATP"),
        (8, "T1 holds its address as 641, but the source gives 640"),
        (10, "T1 was compiled from another site, or another version of this one"),
        (15, "T1 has no table 'cab'"),
    ],
)
def test_a_changed_header(load, at, cause):
    site = load(JUNCTION)
    images = compile_images(site)
    body = bytearray(images["T1"][:-4])
    body[at] ^= 1
    (found,) = differences(site, images | {"T1": sealed(body)})
    assert found.cause.startswith(cause)


def test_images_that_are_damaged_missing_or_spare(load):
    site = load(JUNCTION)
    images = compile_images(site)
    images |= {"A": images["A"][:-1], "old\x1b": images.pop("T2")}
    assert [found.cause for found in differences(site, images)] == [
        "A has a damaged image: its checksum is wrong",
        "T2 has no image",
        "old\\x1b has an image, but is no controller of this site",
    ]
    assert [found.cause for found in differences(site, {})] == [
        "zone (like 14 others) has no image"
    ]


def test_a_stale_image_says_what_has_changed(load):
    old = compile_images(load(JUNCTION))
    key, limit = differences(
        load(JUNCTION.replace("60, speed_km_h = 30", "60, speed_km_h = 25")), old
    )
    assert "another version" in key.cause
    assert limit == (
        ("curve", 0, "speed_km_h"),
        "zone holds the limit from branch 0k100 to 0k200 as 30 km/h, but the source gives 25 km/h",
    )


def test_any_controllers_image_in_any_others_place_is_caught(load):
    site = load(loops(0, 1))
    source, images = Source(site.file), compile_images(site)
    foreign = list(compile_images(load(JUNCTION)).values())
    for name, party in source.parties.all.items():
        for image in [other for owner, other in images.items() if owner != name] + foreign:
            assert list(source.check_image(party, image))


def test_no_bytes_make_it_raise(load):
    site, draw = load(loops(0, 1, joints=1)), random.Random(1)
    source, images = Source(site.file), compile_images(site)
    for name in ("zone", "evaluator", "A0", "Y", "passenger", "passenger-limiter"):
        for _ in range(100):
            body = bytearray(images[name][:-4])
            at = draw.randrange(len(body))
            body[at : at + draw.choice([1, 4, 9999])] = draw.randbytes(draw.choice([0, 1, 4]))
            for _, cause in source.check_image(source.parties.all[name], sealed(body)):
                assert cause.startswith(("has ", "holds ", "was ", "does "))
