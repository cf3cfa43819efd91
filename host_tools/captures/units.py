"""Times and sample rates, as instruments and people write them."""

import re
import unicodedata

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_SPELT = {"milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_TIME_UNITS_S = {
    **{p + s: scale for p, scale in _PREFIXES.items() for s in ("s", "sec", "secs")},
    **{word + s: _PREFIXES[p] for word, p in _SPELT.items() for s in ("s", "second", "seconds")},
    **dict.fromkeys(("second", "seconds", "秒", "с"), 1.0),  # noqa: RUF001
    **dict.fromkeys(("毫秒", "мс"), 1e-3),
    **dict.fromkeys(("微秒", "мкс", "\ufffds"), 1e-6),  # the last is µs from a legacy code page
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_NUMBER = r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})\s*(\S*)")
_RATE_UNIT = re.compile(r"([kmg]?)(?:hz|sa?/s|sps|samples/s(?:ec(?:ond)?)?)?")

SLOWEST_HZ = 1e-3
FASTEST_HZ = 1e12


def time_unit_s(word: str) -> float | None:
    return _TIME_UNITS_S.get(unicodedata.normalize("NFKC", word).strip("()[] ").casefold())


def unit_in(name: str) -> str:
    """The last word of a name such as `Time [ms]`, `t_us`, `t/s` or `timeMs`."""
    words = re.findall(r"(?:[^\W_]|\ufffd)+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    return str(words[-1]) if words else ""


def duration_s(text: str, unit: str = "") -> float | None:
    """Such as `80us`. A bare number is in `unit`, or else in seconds."""
    if not (found := _QUANTITY.match(text)):
        return None
    scale = time_unit_s(found[2] or unit or "s")
    return None if scale is None else float(found[1].replace(",", ".")) * scale


def rate_hz(text: str, unit: str = "") -> float | None:
    """Such as `50000`, `50k`, `1 MHz` or `2.5MSa/s`."""
    found = _QUANTITY.match(text)
    multiple = found and _RATE_UNIT.fullmatch((found[2] or unit).casefold())
    if not found or not multiple:
        return None
    rate = float(found[1].replace(",", ".")) * _MULTIPLES[multiple[1]]
    return rate if SLOWEST_HZ <= rate <= FASTEST_HZ else None
