"""Starting from a site image, and what a channel then says of itself."""

import struct
import zlib

import pytest

from firmware import VERSION, boot, status
from firmware.protocols import reasons
from firmware.vital.controller import Controller
from firmware.vital.image import Image
from firmware.vital.trip import Trip
from host_tools.site.encoding import encode_image
from tests.firmware.vital.lone import IMAGE, Lone, Relay

TABLES = {"empty": [], "rows": [(1, -2), (), (3,) * 300], "many": [(0,)] * 300, "plug": 7}


def sealed(content):
    return content + struct.pack("<I", zlib.crc32(content))


def test_an_image_gives_back_its_header_and_tables():
    image = Image(encode_image(2, 64, 0xABCDEF, TABLES))
    assert (image.role, image.address, image.key, image.setting("plug")) == (2, 64, 0xABCDEF, 7)
    for name in ("empty", "rows", "many"):
        assert image.table(name) == tuple(TABLES[name])


@pytest.mark.parametrize(
    "damaged",
    [
        b"",
        sealed(IMAGE[:13]),
        IMAGE[:8] + b"?" + IMAGE[9:],
        sealed(b"VRSX" + IMAGE[4:-4]),
        sealed(b"VRSI\2\0" + IMAGE[6:-4]),
    ],
    ids=["empty", "short", "checksum", "magic", "version"],
)
def test_a_damaged_image_is_not_read(damaged):
    with pytest.raises(Trip) as tripped:
        Image(damaged)
    assert tripped.value.reason == reasons.IMAGE_DAMAGED


@pytest.mark.parametrize(
    "image",
    [None, *(encode_image(role, 64, 0, TABLES) for role in range(8))],
    ids=["no image", *(f"role {role} without its tables" for role in range(8))],
)
def test_a_channel_with_no_usable_image_drains_its_cross_link_and_does_nothing_else(image):
    lone = Lone(image=image)
    program = boot.start(lone)
    lone.other.say(0x100)
    assert program.poll() > 0
    assert lone.done == lone.telegrams == lone.other.take() == list(lone.cross_link.waiting) == []
    assert status.state(program) == ("halted", reasons.IMAGE_DAMAGED)
    assert status.counters(program) == []


def test_a_controller_with_no_logic_of_its_own_halts():
    class Blank(Relay):
        step = Controller.step

    lone = Lone(controller=Blank).join()
    lone.give_inputs()
    assert status.state(lone.channel) == ("halted", reasons.SOFTWARE_FAULT)


def test_a_board_that_runs_nothing_is_off():
    assert (status.state(None), status.counters(None)) == (("off", 0), [])


def test_only_the_counters_that_have_moved_are_given():
    lone = Lone().join()
    assert status.counters(lone.channel) == []
    lone.mail += [(0x1234, bytes(8))] * 2
    lone.cycle()
    assert status.counters(lone.channel) == [("telegrams foreign", 2)]


def test_a_channel_is_known_by_its_release_software_side_and_image():
    assert dict(status.identity(1, b"site\x0d\x0c\x0b\x0a", bytes(range(20)))) == {
        "firmware": VERSION,
        "software": "0001020304050607",
        "side": "B",
        "image": "0a0b0c0d",
    }
