"""`vitalrail decode rasta`."""

import json
import re
from collections.abc import Iterable
from typing import Any

from firmware.protocols.rasta import codec
from firmware.protocols.rasta.settings import CHECK_CODE_BYTES, MD4_IV, SAFETY_CODES
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.rasta.dissect import Dissection, dissect
from host_tools.sci_tds.describe import describe

_LABELS = {
    "red_seq": "redundancy number",
    "sn": "sequence number",
    "cs": "confirmed number",
    "ts": "time stamp, ms",
    "cts": "confirmed stamp, ms",
    "version": "version",
    "send_max": "receive window",
    "detail": "detail",
}


def decode_rasta(
    text: str, safety_code: str | None, check_code: str | None, md4_iv: str | None, as_json: bool
) -> bool:
    """Whether the datagram is sound."""
    size = _choice("--safety-code", safety_code, map(str, SAFETY_CODES))
    option = _choice("--check-code", check_code, CHECK_CODE_BYTES)
    words = MD4_IV if md4_iv is None else _words(md4_iv)
    found = dissect(_bytes(text), None if size is None else int(size), option, words)
    given = {"safety_code_bytes": size, "check_code_option": option}
    facts = _fields(found) | {
        "safety_code_bytes": found.safety_code,
        "check_code_option": found.check_code,
        "md4_iv": [f"{word:08x}" for word in words],
        "worked_out": [name for name, value in given.items() if value is None],
        "problems": found.problems,
    }
    if as_json:
        print(json.dumps(facts))
    else:
        _show(facts)
    return not found.problems


def _choice(flag: str, text: str | None, choices: Iterable[str]) -> str | None:
    if text is None:
        return None
    *others, last = choices
    if (chosen := text.strip().lower()) not in (*others, last):
        raise InputError(printable(f"{flag} is {', '.join(others)} or {last}, not {text!r}"))
    return chosen


def _words(text: str) -> tuple[int, ...]:
    words = text.replace(",", " ").split()
    if len(words) != 4 or not all(re.fullmatch(r"(?i)(0x)?[0-9a-f]{1,8}", w) for w in words):
        example = ",".join(f"{word:08x}" for word in MD4_IV)
        raise InputError(
            printable(f"--md4-iv is four hexadecimal words such as {example}, not {text!r}")
        )
    return tuple(int(word, 16) for word in words)


def _bytes(text: str) -> bytes:
    padded = re.sub(r"(?i)\b0x([0-9a-f])\b", r"0\1", text)
    digits = re.sub(r"(?i)\b0x|\\x|[\s:,_\ufeff-]", "", padded)
    if stray := re.search(r"[^0-9A-Fa-f]", digits):
        cause = f"digit {stray.start() + 1} is {stray[0]!r}, which is not hexadecimal"
        raise InputError(printable(cause))
    if len(digits) % 2:
        raise InputError(f"a byte has two hex digits, and there are {len(digits)}: one is missing")
    return bytes.fromhex(digits)


def _fields(found: Dissection) -> dict[str, Any]:
    pdu = found.pdu
    fields: dict[str, Any] = {"red_seq": found.number}
    fields["type"] = codec.NAMES.get(pdu.kind, str(pdu.kind))
    for name in ("receiver", "sender", "sn", "cs", "ts", "cts"):
        fields[name] = getattr(pdu, name)
    fields["body"] = pdu.body.hex()
    if pdu.kind not in codec.NAMES or not codec.body_fits(pdu.kind, pdu.body):
        return fields
    if pdu.kind in codec.WITH_MESSAGES:
        messages = codec.messages_in(pdu.body)
        fields["messages"] = [{"hex": each.hex(), "sci_tds": describe(each)} for each in messages]
    elif pdu.kind == codec.DISC_REQ:
        fields["reason"], fields["detail"] = codec.parting_in(pdu.body)
    elif pdu.body:
        version, fields["send_max"] = codec.greeting_in(pdu.body)
        fields["version"] = version.decode("latin-1")
    return fields


def _show(facts: dict[str, Any]) -> None:
    print(f"{facts['type']} from {facts['sender']} to {facts['receiver']}")
    for name, label in _LABELS.items():
        if name in facts:
            _row(label, facts[name])
    if "reason" in facts:
        _row("reason", f"{facts['reason']}: {codec.REASONS.get(facts['reason'], 'not defined')}")
    if facts["body"] and not facts.keys() & {"messages", "reason", "version"}:
        _row("body", facts["body"])
    for number, message in enumerate(facts.get("messages", ()), 1):
        telegram = message["sci_tds"] or {}
        kind = ", SCI-TDS" if telegram else ""
        print(f"\nMessage {number}: {len(message['hex']) // 2} bytes{kind}")
        for name, value in (telegram or {"hex": message["hex"]}).items():
            _row(name.replace("_", " "), value)
    print()
    size, option = facts["safety_code_bytes"], facts["check_code_option"]
    codes = {
        "safety_code_bytes": f"Safety code: {f'{size} bytes' if size else 'none'}",
        "check_code_option": f"Check code: {f'option {option}' if option else 'unknown'}",
    }
    for name, line in codes.items():
        none = " (none)" if facts[name] == "a" else ""
        print(line + none + (", going by the datagram" if name in facts["worked_out"] else ""))
    for problem in facts["problems"]:
        print(f"FAILED: {problem}.")
    if not facts["problems"]:
        checked = size or option != "a"
        print("It is sound." if checked else "It has no code, so only its lengths were checked.")


def _row(label: str, value: object) -> None:
    if value is None or isinstance(value, bool):
        value = {None: "not applicable", True: "yes", False: "no"}[value]
    print(printable(f"  {label:<22}{value}").rstrip())
