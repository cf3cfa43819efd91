"""The codes, the layout on the wire, and the settings."""

import random
import struct

import pytest

from firmware.native.rasta import md4
from firmware.protocols.rasta import codec
from firmware.protocols.rasta.settings import Settings
from tests.firmware.protocols.rasta import wire

START = struct.pack("<4I", *wire.IV)
OTHER_IV = (0xAFB16782, 0x304C59DE, *wire.IV[2:])


def read(data, settings):
    number, payload = codec.unwrap(data, settings.check_code)
    return number, codec.decode(payload, settings.safety_code, settings.md4_start)


def written(number, pdu, settings):
    payload = codec.encode(pdu, settings.safety_code, settings.md4_start)
    return codec.wrap(number, payload, settings.check_code)


@pytest.mark.parametrize(
    ("text", "digest"),
    [
        (b"", "31d6cfe0d16ae931b73c59d7e0c089c0"),
        (b"abc", "a448017aaf21d8525fc10ae87aa6729d"),
        (b"message digest", "d9130a8164549fe818874806e1c7014b"),
        (b"1234567890" * 8, "e33b4ddc9c38f2199c3e7b164fcc0536"),
    ],
)
def test_md4_gives_the_digests_of_rfc_1320(text, digest):
    assert md4(text, START).hex() == wire.md4(text).hex() == digest


@pytest.mark.parametrize(
    ("option", "value"), [("b", 0x0E7C650A), ("c", 0xE3069283), ("d", 0x2189), ("e", 0xBB3D)]
)
def test_the_check_values(option, value):
    code = codec.check_code_of(b"123456789", option)
    assert (int.from_bytes(code, "little"), code) == (value, wire.crc(b"123456789", option))


def test_the_codes_at_every_length_around_a_block():
    chance = random.Random(1)
    for length in [*range(135), 1100]:
        data, start = chance.randbytes(length), chance.randbytes(16)
        assert md4(data, start) == wire.md4(data, struct.unpack("<4I", start))
        option = "bcde"[length % 4]
        assert codec.check_code_of(data, option) == wire.crc(data, option)


def test_md4_reads_no_further_than_its_starting_words():
    with pytest.raises(ValueError, match="16 bytes"):
        md4(b"", bytes(15))


@pytest.mark.parametrize(
    ("iv", "code"),
    [
        (wire.IV, "83f0d052406bf492"),
        (wire.IV, "92305fd7d0611261be7b28a80760c61f"),
        (OTHER_IV, "939f1c8659cff503"),
        (OTHER_IV, "465ccaa24e54c01a6be743295ccee085"),
    ],
)
def test_the_published_heartbeats(iv, code):
    pdu = codec.Pdu(codec.HEARTBEAT, 9876543, 2345678, 0x22334456, 0x33445566, 343, 203)
    assert codec.encode(pdu, len(code) // 2, struct.pack("<4I", *iv))[28:].hex() == code


@pytest.mark.parametrize("option", "abcde")
@pytest.mark.parametrize("code", [0, 8, 16])
def test_every_pair_of_codes(code, option):
    settings = Settings(1, 2, safety_code=code, check_code=option, md4_iv=OTHER_IV)
    data = wire.datagram("Data", wire.packed(b"x"), number=9, code=code, option=option, iv=OTHER_IV)
    number, pdu = read(data, settings)
    assert (number, *vars(pdu).values()) == (9, 6240, 98, 97, 5, 6, 7, 8, b"\1\0x")
    assert written(number, pdu, settings) == data
    for length in range(len(data)):
        with pytest.raises(codec.Refused):
            read(data[:length], settings)
    # The check code covers every bit, and the safety code those of the safety PDU.
    first = 0 if option != "a" else 8 if code else len(data)
    for bit in range(8 * first, 8 * len(data)):
        spoilt = (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")
        with pytest.raises(codec.Refused):
            read(spoilt, settings)


@pytest.mark.parametrize(
    ("kind", "body", "check"),
    [
        (6221, b"", "type"),
        ("HB", b"\0", "length"),
        ("ConnReq", bytes(13), "length"),
        ("DiscReq", bytes(2), "length"),
        ("Data", b"", "length"),
        ("Data", b"\0\0", "length"),
        ("Data", b"\2\0x", "length"),
        ("RetrData", b"\1\0xy", "length"),
        ("Data", wire.packed(bytes(1056)), "length"),
    ],
    ids=range(9),
)
def test_a_body_must_suit_its_type(kind, body, check):
    with pytest.raises(codec.Refused, match=check):
        read(wire.datagram(kind, body), Settings(1, 2))


@pytest.mark.parametrize("at", [0, 8])
def test_both_length_fields_must_be_true(at):
    data = bytearray(wire.datagram("HB", code=0))
    data[at] += 1
    with pytest.raises(codec.Refused, match="length"):
        read(bytes(data), Settings(1, 2, safety_code=0))


def test_every_recorded_datagram_decodes_and_encodes_to_the_same_bytes():
    capture = wire.capture()
    cases = [(each, each) for each in capture["standard_example_heartbeats"]["vectors"]]
    cases += [(s["config"], each) for s in capture["scenarios"] for each in s["datagrams"]]
    assert len(cases) > 300
    for config, each in cases:
        settings = Settings(1, 2, **wire.codes_of(config))
        number, pdu = read(bytes.fromhex(each["hex"]), settings)
        found = vars(pdu) | {"red_seq": number, "body": pdu.body.hex()}
        found["type"] = codec.NAMES[found.pop("kind")]
        assert found == each["decoded"]
        assert written(number, pdu, settings).hex() == each["hex"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"own_id": -1},
        {"peer_id": 1 << 32},
        {"peer_id": 1},
        {"safety_code": 4},
        {"check_code": "f"},
        {"md4_iv": (1, 2, 3)},
        {"md4_iv": (1, 2, 3, 1 << 32)},
        {"t_max_ms": 0},
        {"t_heartbeat_ms": 1800},
        {"t_seq_ms": 0},
        {"send_max": 1},
        {"ack_after": 20},
        {"defer_size": 0},
        {"diagnose_window": 0},
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))} must"):
        Settings(**{"own_id": 1, "peer_id": 2} | wrong)
