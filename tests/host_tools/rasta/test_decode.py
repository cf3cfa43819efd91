"""`vitalrail decode rasta`."""

import json
import random

import pytest

from host_tools.errors import InputError
from host_tools.rasta.command import decode_rasta
from tests.firmware.protocols.rasta import wire

OTHER_IV = (0xAFB16782, 0x304C59DE, *wire.IV[2:])
OTHER_WORDS = "afb16782,304c59de,98badcfe,10325476"
NAMES = b"T1".ljust(20, b"_") + b"Z\x1b[2J".ljust(20, b"_")
STATUS = b"\x20\x07\x00" + NAMES + bytes.fromhex("0302ffffff0105")


@pytest.fixture
def decoded(capsys):
    def decoded(data, safety_code=None, check_code=None, md4_iv=None):
        text = data if isinstance(data, str) else data.hex()
        good = decode_rasta(text, safety_code, check_code, md4_iv, True)
        facts = json.loads(capsys.readouterr().out)
        assert good == (not facts["problems"])
        return facts

    return decoded


@pytest.mark.parametrize("option", "abcde")
@pytest.mark.parametrize("code", [0, 8, 16])
def test_the_codes_are_worked_out_and_any_other_choice_fails(decoded, code, option):
    for kind, body in [("HB", b""), ("ConnReq", wire.greeting()), ("Data", wire.packed(b"ab"))]:
        data = wire.datagram(kind, body, number=4, code=code, option=option)
        wanted = {"type": kind, "receiver": 98, "sender": 97, "sn": 5, "cs": 6, "ts": 7, "cts": 8}
        wanted |= {"red_seq": 4, "body": body.hex(), "problems": []}
        wanted |= {"safety_code_bytes": code, "check_code_option": option}
        wanted |= {"worked_out": ["safety_code_bytes", "check_code_option"]}
        assert wanted.items() <= decoded(data).items()
        assert decoded(data, str(code), option.upper())["worked_out"] == []
        for other in {0, 8, 16} - {code}:
            problems = decoded(data, str(other))["problems"]
            assert problems == [f"the safety code has {code} bytes, not {other}"]
        for other in set("abcde") - {option}:
            assert f"not that of option {other}" in decoded(data, None, other)["problems"][0]


def test_every_recorded_datagram_with_its_options_and_without(decoded):
    capture = wire.capture()
    cases = [(each, each) for each in capture["standard_example_heartbeats"]["vectors"]]
    cases += [(s["config"], each) for s in capture["scenarios"] for each in s["datagrams"]]
    for config, each in cases:
        codes = {name: config[name] for name in ("safety_code_bytes", "check_code_option")}
        for options in (map(str, codes.values()), (None, None)):
            facts = decoded(each["hex"], *options, ",".join(config["md4_iv"]))
            assert (each["decoded"] | codes | {"problems": []}).items() <= facts.items()


def test_other_starting_words(decoded):
    data = wire.datagram("HB", iv=OTHER_IV)
    assert "another --md4-iv" in decoded(data)["problems"][0]
    for words in (OTHER_WORDS, "0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476"):
        assert decoded(data, md4_iv=words)["problems"] == []
    assert decoded(wire.datagram("HB"), md4_iv=OTHER_WORDS)["problems"]


@pytest.mark.parametrize(("code", "option"), [(8, "a"), (16, "a"), (16, "b"), (0, "d")])
def test_no_wrong_bit_passes(code, option):
    data = wire.datagram("Data", wire.packed(b"abc"), code=code, option=option)
    for bit in range(64 if option == "a" else 0, 8 * len(data)):
        spoilt = (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")
        try:
            good = decode_rasta(spoilt.hex(), None, None, None, False)
        except InputError:
            continue
        assert not good, bit


def test_a_code_that_could_be_a_message_is_not_guessed(decoded):
    data = wire.datagram("Data", wire.packed(b"a", b"second"), code=0)
    with pytest.raises(InputError, match="say which with --safety-code"):
        decoded(data)
    assert [each["hex"] for each in decoded(data, "0")["messages"]] == ["61", b"second".hex()]
    assert "safety code is wrong" in decoded(data, "8")["problems"][0]


@pytest.mark.parametrize(
    ("kind", "body", "problem"),
    [
        (6221, b"", "type 6221 is not one of RaSTA's"),
        ("HB", b"x", "the body has 1 bytes, and a HB has 0"),
        ("Data", b"\5\0x", "the body is not made of whole messages of 1 to 1055 bytes"),
    ],
)
def test_a_faulty_pdu_with_a_right_code(decoded, kind, body, problem):
    facts = decoded(wire.datagram(kind, body))
    assert (facts["problems"], facts["body"]) == ([problem], body.hex())


@pytest.mark.parametrize(
    "written",
    [
        lambda data: data.hex(" ").upper(),
        lambda data: data.hex(":"),
        lambda data: "\ufeff0x" + data.hex("\n", 16) + "\r\n",
        lambda data: ", ".join(map(hex, data)),
        lambda data: "".join(f"\\x{byte:02x}" for byte in data),
    ],
)
def test_hex_as_people_paste_it(decoded, written):
    data = wire.datagram("DiscReq", b"\7\0\4\0")
    facts = decoded(written(data))
    assert (facts["reason"], facts["detail"], facts["problems"]) == (4, 7, [])


HEARTBEAT = wire.datagram("HB").hex()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([""], "at least 36 bytes, and this has 0"),
        (["2c0g"], "digit 4 is 'g'"),
        ([HEARTBEAT[1:]], "one is missing"),
        ([HEARTBEAT[:-2]], "length of 44, but there are 43"),
        ([HEARTBEAT * 2], "length of 44, but there are 88"),
        ([HEARTBEAT[16:]], "safety PDU alone"),
        ([HEARTBEAT[:16] + "ff" + HEARTBEAT[18:]], "safety PDU a length of 255"),
        ([HEARTBEAT, "4"], "--safety-code is 0, 8 or 16, not '4'"),
        ([HEARTBEAT, None, "ab"], "--check-code is a, b, c, d or e"),
        ([HEARTBEAT, None, None, "1,2,3"], "four hexadecimal words"),
        ([HEARTBEAT, None, None, "1,2,3,1732584193"], "four hexadecimal words"),
    ],
    ids=range(11),
)
def test_bad_input_names_its_cause(decoded, arguments, cause):
    with pytest.raises(InputError, match=cause):
        decoded(*arguments)


def test_any_body_of_any_type_gets_a_verdict():
    chance = random.Random(2)
    for _ in range(300):
        body = chance.randbytes(chance.choice([0, 1, 4, 8, 14, 22, 60]))
        kind = chance.choice([*wire.KINDS, 0])
        data = wire.datagram(kind, body, code=chance.choice([8, 16]), iv=OTHER_IV)
        assert not decode_rasta(data.hex(), chance.choice([None, "8", "16"]), None, None, False)


def test_the_command_shows_a_telegram_and_fails_on_a_wrong_code(vitalrail):
    data = wire.datagram("Data", wire.packed(STATUS, b"ping"), option="c")
    done = vitalrail("decode", "rasta", *data.hex(" ").split())
    assert done.returncode == 0
    for line in (
        "Data from 97 to 98",
        "Message 1: 50 bytes, SCI-TDS",
        "  receiver              Z\\x1b[2J",
        "  occupancy             disturbed",
        "  hex                   70696e67",
        "Check code: option c, going by the datagram",
    ):
        assert line in done.stdout.splitlines()
    done = vitalrail("decode", "rasta", data.hex(), "--md4-iv", OTHER_WORDS)
    assert (done.returncode, "FAILED: the safety code is wrong" in done.stdout) == (1, True)
