"""RaSTA on the wire: a datagram is one redundancy PDU, which holds one safety PDU."""

from struct import pack, unpack_from

from firmware.native.rasta import crc, md4
from firmware.protocols.rasta.settings import CHECK_CODE_BYTES

CONN_REQ = 6200
CONN_RESP = 6201
RETR_REQ = 6212
RETR_RESP = 6213
DISC_REQ = 6216
HEARTBEAT = 6220
DATA = 6240
RETR_DATA = 6241
NAMES = {
    CONN_REQ: "ConnReq",
    CONN_RESP: "ConnResp",
    RETR_REQ: "RetrReq",
    RETR_RESP: "RetrResp",
    DISC_REQ: "DiscReq",
    HEARTBEAT: "HB",
    DATA: "Data",
    RETR_DATA: "RetrData",
}
WITH_MESSAGES = (DATA, RETR_DATA)
TIMED = (HEARTBEAT, DATA, RETR_DATA)  # Only these prove that the peer is there, and is timely.
BODY_BYTES = {CONN_REQ: 14, CONN_RESP: 14, RETR_REQ: 0, RETR_RESP: 0, DISC_REQ: 4, HEARTBEAT: 0}

# Why a connection ends
USER_REQUEST = 0
UNEXPECTED_TYPE = 2
SEQUENCE_ERROR = 3
TIMEOUT = 4
NOT_ALLOWED = 5
VERSION_ERROR = 6
RETRANSMISSION_FAILED = 7
PROTOCOL_ERROR = 8
REASONS = {
    USER_REQUEST: "user request",
    UNEXPECTED_TYPE: "unexpected message type",
    SEQUENCE_ERROR: "sequence number error while connecting",
    TIMEOUT: "timeout",
    NOT_ALLOWED: "service not allowed in this state",
    VERSION_ERROR: "version error",
    RETRANSMISSION_FAILED: "retransmission failed",
    PROTOCOL_ERROR: "protocol sequence error",
}

VERSION = b"0303"
LONGEST_MESSAGE = 1055
REDUNDANCY_HEADER = "<HHI"  # length, reserved, sequence number
REDUNDANCY_HEADER_BYTES = 8
SAFETY_HEADER = "<HH6I"  # length, then the fields of a Pdu
SAFETY_HEADER_BYTES = 28


class Refused(Exception):
    """A PDU fails a check. The argument names it: length, check code, safety code or type."""


class Pdu:
    """A safety PDU. `cs` and `cts` confirm the `sn` and `ts` last accepted from the other end."""

    def __init__(
        self,
        kind: int,
        receiver: int,
        sender: int,
        sn: int,
        cs: int,
        ts: int,
        cts: int,
        body: bytes = b"",
    ) -> None:
        self.kind = kind
        self.receiver = receiver
        self.sender = sender
        self.sn = sn
        self.cs = cs
        self.ts = ts
        self.cts = cts
        self.body = body


def check_code_of(data: bytes, option: str) -> bytes:
    return crc(data, option)[: CHECK_CODE_BYTES[option]]


def safety_code_of(data: bytes, code_bytes: int, md4_start: bytes) -> bytes:
    return md4(data, md4_start)[:code_bytes] if code_bytes else b""


def wrap(number: int, payload: bytes, option: str) -> bytes:
    """The redundancy PDU that carries a safety PDU."""
    length = REDUNDANCY_HEADER_BYTES + len(payload) + CHECK_CODE_BYTES[option]
    data = pack(REDUNDANCY_HEADER, length, 0, number) + payload
    return data + check_code_of(data, option)


def unwrap(datagram: bytes, option: str) -> "tuple[int, bytes]":
    """A redundancy PDU's sequence number and safety PDU."""
    end = len(datagram) - CHECK_CODE_BYTES[option]
    if end < REDUNDANCY_HEADER_BYTES:
        raise Refused("length")
    if datagram[end:] != check_code_of(datagram[:end], option):
        raise Refused("check code")
    length, _, number = unpack_from(REDUNDANCY_HEADER, datagram)
    if length != len(datagram):
        raise Refused("length")
    return number, datagram[REDUNDANCY_HEADER_BYTES:end]


def encode(pdu: Pdu, code_bytes: int, md4_start: bytes) -> bytes:
    length = SAFETY_HEADER_BYTES + len(pdu.body) + code_bytes
    fields = (pdu.kind, pdu.receiver, pdu.sender, pdu.sn, pdu.cs, pdu.ts, pdu.cts)
    data = pack(SAFETY_HEADER, length, *fields) + pdu.body
    return data + safety_code_of(data, code_bytes, md4_start)


def decode(payload: bytes, code_bytes: int, md4_start: bytes) -> Pdu:
    end = len(payload) - code_bytes
    if end < SAFETY_HEADER_BYTES:
        raise Refused("length")
    if payload[end:] != safety_code_of(payload[:end], code_bytes, md4_start):
        raise Refused("safety code")
    length, kind, receiver, sender, sn, cs, ts, cts = unpack_from(SAFETY_HEADER, payload)
    body = payload[SAFETY_HEADER_BYTES:end]
    if kind not in NAMES:
        raise Refused("type")
    if length != len(payload) or not body_fits(kind, body):
        raise Refused("length")
    return Pdu(kind, receiver, sender, sn, cs, ts, cts, body)


def body_fits(kind: int, body: bytes) -> bool:
    if kind in WITH_MESSAGES:
        return bool(messages_in(body))
    return len(body) == BODY_BYTES[kind]


def data_body(message: bytes) -> bytes:
    """One message to a PDU, since not every stack takes more."""
    return pack("<H", len(message)) + message


def messages_in(body: bytes) -> "list[bytes]":
    """The messages packed in a body, or none unless they fill it exactly."""
    messages = []
    at = 0
    while at + 2 <= len(body):
        length = unpack_from("<H", body, at)[0]
        if not 0 < length <= LONGEST_MESSAGE:
            return []
        at += 2 + length
        messages.append(body[at - length : at])
    return messages if at == len(body) else []


def greeting_body(send_max: int) -> bytes:
    return VERSION + pack("<H", send_max) + bytes(8)


def greeting_in(body: bytes) -> "tuple[bytes, int]":
    """The version and the receive window of a ConnReq or ConnResp."""
    return body[:4], unpack_from("<H", body, 4)[0]


def parting_body(reason: int, detail: int = 0) -> bytes:
    return pack("<HH", detail, reason)


def parting_in(body: bytes) -> "tuple[int, int]":
    """The reason and the detail of a DiscReq."""
    detail, reason = unpack_from("<HH", body)
    return reason, detail
