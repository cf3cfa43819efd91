"""`vitalrail decode balise`."""

import json
import re

from host_tools.balises.packets import TITLES, Reader
from host_tools.balises.shaping import LONG, SHORT, Format, unshaped
from host_tools.errors import InputError
from host_tools.files.text import printable

_DIGITS = {86: SHORT, 256: LONG}
_UNSHAPED_DIGITS = (53, 54, 208)
_DIRECTIONS = {0: "reverse", 1: "nominal", 2: "both"}
_WORDS = {
    "Q_DIR": _DIRECTIONS,
    "Q_LINKORIENTATION": _DIRECTIONS,
    "Q_SCALE": {0: "10 cm", 1: "1 m", 2: "10 m"},
    "Q_GDIR": {0: "downhill", 1: "uphill"},
    "Q_FRONT": {0: "until the tail has left it", 1: "for the front alone"},
    "Q_LINKREACTION": {0: "trip", 1: "service brake", 2: "none"},
    "G_A": {255: "the profile ends"},
    "V_STATIC": {127: "the profile ends"},
    "V_RELEASEDP": {126: "calculate on board", 127: "the national value"},
    "V_RELEASEOL": {126: "calculate on board", 127: "the national value"},
}


def decode_balise(text: str, as_json: bool) -> None:
    telegram, kind = _telegram(text)
    user, inverted = unshaped(telegram, kind)
    reader = Reader(user, kind.user_bits)
    reader.telegram()
    if as_json:
        facts = {"format": kind.name, "inverted": inverted, "skipped_packets": reader.skipped}
        print(json.dumps({"fields": reader.fields, **facts}))
        return
    print(f"A {kind.name} telegram{', received inverted' if inverted else ''}")
    unit_m = 1.0
    for name, value in reader.fields:
        if name == "NID_PACKET":
            print(f"\nPacket {value}: {TITLES.get(value, 'not known here, and skipped')}")
            continue
        unit_m = 10.0 ** (value - 1) if name == "Q_SCALE" else unit_m
        print(f"  {name:<22}{value:>6}  {_meaning(name, value, unit_m)}".rstrip())


def _telegram(text: str) -> tuple[int, Format]:
    digits = re.sub(r"(?i)\b0x|[\s:,_\ufeff-]", "", text)
    if stray := re.search(r"[^0-9A-Fa-f]", digits):
        place = stray.start() + 1
        raise InputError(printable(f"digit {place} is {stray[0]!r}, which is not hexadecimal"))
    if len(digits) not in _DIGITS:
        hint = ": these may be the user bits, unshaped" if len(digits) in _UNSHAPED_DIGITS else ""
        raise InputError(
            f"a shaped telegram has 86 hex digits, or 256 if long, and this has {len(digits)}{hint}"
        )
    kind = _DIGITS[len(digits)]
    return int(digits, 16) >> (4 * len(digits) - kind.bits), kind


def _meaning(name: str, value: int, unit_m: float) -> str:
    if value in _WORDS.get(name, ()):
        return _WORDS[name][value]
    if name == "M_VERSION":
        return f"{value >> 4}.{value & 15}"
    if name[:2] in ("D_", "L_") and name != "L_PACKET":
        return f"{value * unit_m:g} m"
    if name.startswith("V_"):
        return f"{5 * value} km/h" if value <= 120 else "a spare value"
    if name.startswith("T_"):
        return "no limit" if value == 1023 else f"{value} s"
    return {"G_A": f"{value} per mille", "Q_LOCACC": f"{value} m"}.get(name, "")
