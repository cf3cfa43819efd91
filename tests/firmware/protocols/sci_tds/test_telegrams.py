"""Each telegram against bytes that were written out from the layout, not by the codec."""

import random

import pytest

from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.telegrams import Status, Telegram, TelegramError
from host_tools.sci_tds.describe import describe, in_words

NAMES = "49584c" + "5f" * 17 + "57fc31" + "5f" * 17  # IXL, then Wü1
CASES = [
    (sci.VERSION_CHECK, "2400", "03", "version check: version 3"),
    (
        sci.VERSION_ANSWER,
        "2500",
        "020302beef",
        "version check answer: result match, version 3, checksum beef",
    ),
    (sci.VERSION_ANSWER, "2500", "010000", "version check answer: result mismatch, version 0"),
    (sci.INITIALISATION_REQUEST, "2100", "", "initialisation request"),
    (sci.START_INITIALISATION, "2200", "", "start initialisation"),
    (sci.INITIALISATION_COMPLETED, "2300", "", "initialisation completed"),
    (sci.STATUS_REPORT_COMPLETED, "2600", "", "status report completed"),
    (sci.CLOSE, "2700", "07", "close PDI: checksum mismatch"),
    (sci.RELEASE_FOR_MAINTENANCE, "2800", "", "release for maintenance"),
    (sci.AVAILABLE, "2900", "", "PDI available"),
    (sci.NOT_AVAILABLE, "2a00", "", "PDI not available"),
    (sci.RESET, "2b00", "02", "reset PDI: formal telegram error"),
    (sci.FORCE_CLEAR, "0100", "01", "force clear: FC-U"),
    (sci.FORCE_CLEAR, "0100", "03", "force clear: FC-P-A"),
    (sci.FORCE_CLEAR, "0100", "04", "force clear: FC-P"),
    (sci.UPDATE_FILLING_LEVEL, "0200", "", "update filling level"),
    (sci.DRFC, "0300", "", "DRFC"),
    (sci.CANCEL, "0800", "", "cancel"),
    (sci.REJECTED, "0600", "02", "command rejected: technical"),
    (
        sci.OCCUPANCY,
        "0700",
        "0202040102ff01",
        "occupied, filling level 260, can be forced to clear, bad power supply (passing)",
    ),
    (sci.OCCUPANCY, "0700", "0301feff010204", "disturbed, technical (technical failure)"),
    (sci.FC_P_FAILED, "1000", "05", "FC-P failed: axle left before the minimum time"),
    (sci.FC_P_A_FAILED, "1100", "06", "FC-P-A failed: cancelled"),
    (
        sci.ADDITIONAL_INFORMATION,
        "1200",
        "01200860",
        "additional information: speed_km_h 120, wheel_mm 860",
    ),
    (
        sci.POINT_STATUS,
        "0b00",
        "0202",
        "detection point status: state passed, direction against reference",
    ),
]


def wire(kind, payload):
    return bytes.fromhex("20" + kind + NAMES + payload)


@pytest.mark.parametrize(("kind", "written", "payload", "words"), CASES)
def test_each_telegram(kind, written, payload, words):
    message = wire(written, payload)
    assert Telegram(kind, b"IXL", b"W\xfc1", bytes.fromhex(payload)).encode() == message
    read = sci.decode(message)
    assert (read.kind, read.sender, read.receiver) == (kind, b"IXL", b"W\xfc1")
    assert describe(message)["receiver"] == "Wü1"
    assert in_words(describe(message)) == words


def test_a_status_has_its_fields_in_order_and_its_level_little_endian():
    status = Status(sci.SWEEP_DETECTED, sci.ABLE, 0x0104, sci.OPERATIONAL, sci.INITIAL)
    assert status.encode().hex() == "06020401ff0105"
    assert Status(sci.VACANT).encode().hex() == "0101ffffffffff"


@pytest.mark.parametrize(
    ("message", "error"),
    [
        (wire("2100", "")[:-1], 2),
        (b"\x30" + wire("2100", "")[1:], 2),
        (wire("0021", ""), 2),  # big-endian
        (wire("2100", "00"), 2),
        (wire("0100", ""), 2),
        (wire("2500", "020102be"), 2),
        (wire("0700", "0101000001"), 2),  # an older baseline's
        (wire("0100", "00"), 3),
        (wire("0100", "06"), 3),
        (wire("2b00", "04"), 3),
        (wire("0700", "0001000001ff01"), 3),
        (wire("0700", "0100000001ff01"), 3),
        (wire("1200", "0a000000"), 3),
    ],
)
def test_a_wrong_form_and_a_wrong_content_are_told_apart(message, error):
    with pytest.raises(TelegramError) as raised:
        sci.decode(message)
    assert raised.value.args == (error,)


def test_nothing_wrong_can_be_encoded():
    with pytest.raises(ValueError, match="20 bytes"):
        Telegram(sci.DRFC, b"x" * 21, b"S").encode()
    with pytest.raises(TelegramError):
        Telegram(sci.FORCE_CLEAR, b"x", b"S", b"\6").encode()


def test_any_damage_is_described_and_never_raises():
    rng = random.Random(1)
    assert describe(b"hello") is None
    assert describe(wire("0100", "09"))["error"] == "content telegram error"
    for _, kind, payload, _ in CASES * 40:
        message = bytearray(wire(kind, payload))
        message[rng.choice([1, 2, -1, -2, -3])] = rng.randrange(256)
        assert in_words(describe(bytes(message)))
