"""Takes one datagram apart, even a spoilt one, and works out the codes that it was sent with."""

from dataclasses import dataclass, field
from struct import pack, unpack_from

from firmware.protocols.rasta import codec
from firmware.protocols.rasta.codec import REDUNDANCY_HEADER_BYTES, SAFETY_HEADER_BYTES, Pdu
from firmware.protocols.rasta.settings import CHECK_CODE_BYTES, MD4_IV, SAFETY_CODES
from host_tools.errors import InputError

_HEADERS_BYTES = REDUNDANCY_HEADER_BYTES + SAFETY_HEADER_BYTES
_USUAL_SAFETY_CODE = 8


@dataclass
class Dissection:
    number: int
    pdu: Pdu
    safety_code: int
    check_code: str | None  # None if it was not given, and no option matches
    problems: list[str] = field(default_factory=list)


def dissect(
    datagram: bytes, safety_code: int | None, check_code: str | None, md4_iv: tuple[int, ...]
) -> Dissection:
    """Raises InputError if it is not one whole datagram, so that there are no fields to show."""
    end = _end_of_safety_pdu(datagram)
    check_code, problems = _check_code(datagram[:end], datagram[end:], check_code)
    payload = datagram[REDUNDANCY_HEADER_BYTES:end]
    _, kind, receiver, sender, sn, cs, ts, cts = unpack_from(codec.SAFETY_HEADER, payload)
    possible = [size for size in SAFETY_CODES if SAFETY_HEADER_BYTES + size <= len(payload)]
    fitting = [size for size in possible if _fits(kind, _body(payload, size))]
    verified = [size for size in possible if size and not _wrong_code(payload, size, md4_iv)]
    hidden = _hidden_code(payload, possible, md4_iv) if kind in codec.WITH_MESSAGES else 0
    if hidden:
        fitting = []
    if safety_code is None:
        safety_code = hidden or _safety_code_size(possible, fitting, verified)

    if safety_code not in fitting and (found := verified or fitting) and safety_code not in found:
        problems.append(f"the safety code has {found[0]} bytes, not {safety_code}")
        safety_code = found[0]
    elif safety_code not in possible:
        problems.append(f"there is no room for a safety code of {safety_code} bytes")
        safety_code = 0
    elif verified and safety_code not in verified:
        problems.append(f"the safety code has {verified[0]} bytes, not {safety_code}")
    elif wrong := _wrong_code(payload, safety_code, md4_iv):
        problems.append(wrong)

    body = _body(payload, safety_code)
    if kind not in codec.NAMES:
        problems.append(f"type {kind} is not one of RaSTA's")
    elif not _fits(kind, body):
        problems.append(_misfit(kind, body))
    number = unpack_from(codec.REDUNDANCY_HEADER, datagram)[2]
    pdu = Pdu(kind, receiver, sender, sn, cs, ts, cts, body)
    return Dissection(number, pdu, safety_code, check_code, problems)


def _end_of_safety_pdu(datagram: bytes) -> int:
    size = len(datagram)
    if size >= 4 and unpack_from("<HH", datagram) in [(size, kind) for kind in codec.NAMES]:
        raise InputError(
            "this is a safety PDU alone: give the whole UDP payload, which starts 8 bytes earlier"
        )
    if size < _HEADERS_BYTES:
        raise InputError(f"a datagram has at least {_HEADERS_BYTES} bytes, and this has {size}")
    length = int.from_bytes(datagram[:2], "little")
    if length != size:
        raise InputError(
            f"the first two bytes give a length of {length}, but there are {size} bytes: "
            "give one whole UDP payload, without the headers before it"
        )
    inner = int.from_bytes(datagram[8:10], "little")
    end = REDUNDANCY_HEADER_BYTES + inner
    if end < _HEADERS_BYTES or size - end not in CHECK_CODE_BYTES.values():
        raise InputError(
            f"bytes 9 and 10 give the safety PDU a length of {inner}, "
            f"which does not suit a datagram of {size} bytes"
        )
    return end


def _check_code(covered: bytes, code: bytes, given: str | None) -> tuple[str | None, list[str]]:
    matching = [each for each in CHECK_CODE_BYTES if codec.check_code_of(covered, each) == code]
    if given is None and matching:
        return matching[0], []
    if given in matching:
        return given, []
    if matching:
        found = f"that of option {matching[0]}" if code else "absent, as in option a"
        return given, [f"the check code is not that of option {given}: it is {found}"]
    tried = [each for each, size in CHECK_CODE_BYTES.items() if size == len(code)]
    tried = [given] if given in tried else tried
    right = " and ".join(f"{o} gives {codec.check_code_of(covered, o).hex()}" for o in tried)
    return given, [f"the check code is wrong: it is {code.hex()}, but option {right}"]


def _safety_code_size(possible: list[int], fitting: list[int], verified: list[int]) -> int:
    if verified:
        return verified[0]
    if 0 in fitting and len(fitting) > 1:  # To choose none would pass a code that is wrong.
        raise InputError(
            f"the last {fitting[1]} bytes may be a message, or a safety code that is wrong: "
            "say which with --safety-code"
        )
    if fitting:
        return fitting[0]
    return _USUAL_SAFETY_CODE if _USUAL_SAFETY_CODE in possible else 0


def _hidden_code(payload: bytes, possible: list[int], md4_iv: tuple[int, ...]) -> int:
    """The size of a code that a spoilt message length has grown over, so that there seems none."""
    head, body = payload[:SAFETY_HEADER_BYTES], payload[SAFETY_HEADER_BYTES:]
    if len(codec.messages_in(body)) != 1:
        return 0
    for size in possible[1:]:
        mended = head + codec.data_body(body[2:-size]) + body[-size:]
        if not _wrong_code(mended, size, md4_iv):
            return size
    return 0


def _wrong_code(payload: bytes, size: int, md4_iv: tuple[int, ...]) -> str | None:
    end = len(payload) - size
    right = codec.safety_code_of(payload[:end], size, pack("<4I", *md4_iv))
    if payload[end:] == right:
        return None
    words = "the default" if md4_iv == MD4_IV else "these"
    return (
        f"the safety code is wrong: it is {payload[end:].hex()}, but MD4 from {words} starting "
        f"words gives {right.hex()}. The datagram is spoilt, or its link has another --md4-iv"
    )


def _body(payload: bytes, code_bytes: int) -> bytes:
    return payload[SAFETY_HEADER_BYTES : len(payload) - code_bytes]


def _fits(kind: int, body: bytes) -> bool:
    return kind in codec.NAMES and codec.body_fits(kind, body)


def _misfit(kind: int, body: bytes) -> str:
    if kind in codec.WITH_MESSAGES:
        return f"the body is not made of whole messages of 1 to {codec.LONGEST_MESSAGE} bytes"
    return f"the body has {len(body)} bytes, and a {codec.NAMES[kind]} has {codec.BODY_BYTES[kind]}"
