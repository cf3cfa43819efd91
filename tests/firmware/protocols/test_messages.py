"""The layout of every telegram."""

import importlib
import pkgutil

import pytest

from firmware import protocols
from firmware.native import Block
from firmware.protocols import message
from firmware.protocols.balise import Balise
from firmware.protocols.message import Field, Message
from firmware.protocols.radio import Authority
from firmware.protocols.signaller import WINDOW, Command, Status
from firmware.protocols.trackside import SECTIONS_PER_GROUP, Count, Sections

for module in pkgutil.iter_modules(protocols.__path__):
    importlib.import_module(f"firmware.protocols.{module.name}")
MESSAGES = [kind for kind in Message.__subclasses__() if kind.__module__.startswith("firmware.")]
ROWS = {Balise: 2, Sections: SECTIONS_PER_GROUP, Status: 4, Command: WINDOW}
SEVERAL_IN_ONE = {
    Authority.cuts_cab_stop: (Authority.cuts, Authority.cab, Authority.stop),
    Status.routes: (Status.locked_route, Status.waiting_route),
    Status.state: tuple(
        getattr(Status, name)
        for name in ("tracking", "mode", "alarm", "stopped", "on_sight", "turning")
    ),
}


def fields(kind):
    return [
        field
        for field in vars(kind).values()
        if isinstance(field, Field) and field not in SEVERAL_IN_ONE
    ]


@pytest.mark.parametrize("kind", MESSAGES)
def test_fields_do_not_overlap_and_fit_the_payload(kind):
    bits = [
        field.start + row * field.stride + bit
        for field in fields(kind)
        for row in range(ROWS[kind] if field.stride else 1)
        for bit in range(field.width)
    ]
    assert len(set(bits)) == len(bits)
    assert max(bits) < 8 * (kind.BYTES + getattr(kind, "ROW_BYTES", 0) * ROWS.get(kind, 0))
    assert all(1 <= field.width <= 30 for field in fields(kind))  # the C core's limit


@pytest.mark.parametrize("whole", SEVERAL_IN_ONE)
def test_a_field_that_holds_several_holds_just_those(whole):
    bits = [part.start + bit for part in SEVERAL_IN_ONE[whole] for bit in range(part.width)]
    assert bits == list(range(whole.start, whole.start + whole.width))


def test_kinds_are_unique_and_fit_four_bits():
    numbers = [kind.KIND for kind in MESSAGES]
    assert len(set(numbers)) == len(numbers)
    assert set(numbers) <= set(range(16))


def test_what_travels_on_can_fills_one_frame():
    for kind in (Count, Sections):
        assert message.HEADER_BYTES + kind.BYTES + message.CODE_BYTES == 8
    for kind in (message.Halt, message.Sync, message.Notice):
        assert kind.BYTES + message.CODE_BYTES == 8


def test_the_identifier_is_kind_group_source_destination_channel():
    identifier = 0b1001 << message.KIND_SHIFT | message.route(0x203, 0x207, 0b1101) | 1
    assert identifier == 0b1001_1101_1000000011_1000000111_1
    assert identifier & message.ROUTE_MASK == 0b1101_1000000011_1000000111_0
    assert identifier & message.RECEIVER_MASK == 0b1000000111_1


def test_a_field_holds_its_whole_range_and_refuses_more():
    field, payload = Field(4, 8, lowest=-128, stride=8), Block(3)
    field.put(payload.pointer, 127, row=1)
    for value in (-129, 128):
        with pytest.raises(ValueError, match="does not fit"):
            field.put(payload.pointer, value)
    assert payload.data == b"\x00\xf0\x0f"
    assert [field.get(payload.pointer, row) for row in (0, 1)] == [-128, 127]
