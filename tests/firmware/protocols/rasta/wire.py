"""RaSTA's layout and codes written out a second time, sharing nothing with the firmware."""

import json
import struct
from pathlib import Path
from types import SimpleNamespace

import pytest

KINDS = {
    "ConnReq": 6200,
    "ConnResp": 6201,
    "RetrReq": 6212,
    "RetrResp": 6213,
    "DiscReq": 6216,
    "HB": 6220,
    "Data": 6240,
    "RetrData": 6241,
}
IV = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)
WRAP = 1 << 32
# width, polynomial, reflected, start and final XOR
CRCS = {
    "b": (32, 0xEE5B42FD, False, 0),
    "c": (32, 0x1EDC6F41, True, WRAP - 1),
    "d": (16, 0x1021, True, 0),
    "e": (16, 0x8005, True, 0),
}


def md4(data, iv=IV):
    data += b"\x80" + bytes((55 - len(data)) % 64) + struct.pack("<Q", 8 * len(data))
    state = iv
    for words in struct.iter_unpack("<16I", data):
        a, b, c, d = state
        for n in range(48):
            i = n % 16
            if n < 16:
                term, turn = (d ^ b & (c ^ d)) + words[i], (3, 7, 11, 19)[i % 4]
            elif n < 32:
                term = (b & c | d & (b | c)) + words[i % 4 * 4 + i // 4] + 0x5A827999
                turn = (3, 5, 9, 13)[i % 4]
            else:
                term = (b ^ c ^ d) + words[int(f"{i:04b}"[::-1], 2)] + 0x6ED9EBA1
                turn = (3, 9, 11, 15)[i % 4]
            shifted = (a + term) % WRAP << turn
            a, b, c, d = d, shifted % WRAP | shifted >> 32, b, c
        state = [(old + new) % WRAP for old, new in zip(state, (a, b, c, d), strict=True)]
    return struct.pack("<4I", *state)


def crc(data, option):
    """By long division."""
    if option == "a":
        return b""
    width, polynomial, reflected, invert = CRCS[option]
    way = -1 if reflected else 1
    rest = int("0" + "".join(f"{byte:08b}"[::way] for byte in data), 2) << width
    rest ^= invert << 8 * len(data)
    while rest >> width:
        rest ^= (1 << width | polynomial) << rest.bit_length() - width - 1
    return (int(f"{rest:0{width}b}"[::way], 2) ^ invert).to_bytes(width // 8, "little")


def datagram(kind, body=b"", *, number=0, code=8, option="a", iv=IV, **fields):
    header = {"receiver": 98, "sender": 97, "sn": 5, "cs": 6, "ts": 7, "cts": 8} | fields
    values = (value % WRAP for value in header.values())
    inner = struct.pack("<HH6I", 28 + len(body) + code, KINDS.get(kind, kind), *values) + body
    inner += md4(inner, iv)[:code]
    outer = struct.pack("<HHI", 8 + len(inner) + len(crc(b"", option)), 0, number) + inner
    return outer + crc(outer, option)


def fields(data, code=8):
    number, length, kind, *values = struct.unpack_from("<IHH6I", data, 4)
    named = dict(zip(("receiver", "sender", "sn", "cs", "ts", "cts"), values, strict=True))
    name = next(name for name, value in KINDS.items() if value == kind)
    return SimpleNamespace(number=number, kind=name, body=data[36 : 8 + length - code], **named)


def packed(*messages):
    return b"".join(struct.pack("<H", len(message)) + message for message in messages)


def greeting(window=20, version=b"0303"):
    return version + struct.pack("<H8x", window)


def capture():
    """Exchanges between public stacks."""
    shared = Path(__file__).parents[5] / "shared"
    if not shared.is_dir():
        pytest.skip("the reference vectors are in ../shared, which is not here")
    return json.loads((shared / "vectors/rasta-capture.json").read_text())


def codes_of(config):
    return {
        "safety_code": config["safety_code_bytes"],
        "check_code": config["check_code_option"],
        "md4_iv": tuple(int(word, 16) for word in config["md4_iv"]),
    }
