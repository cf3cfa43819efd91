"""Mutations that know a little of what they spoil, so that most get past the first check."""

import copy
import json
import re

NUMBERS = (0, 1, -1, 2, 255, 256, 65535, 65536, 2**31, 2**63, 10**400, 0.5, -0.0, 1e-320, 1e-9)
NUMBERS += (1e9, 1e308, -1e308, float("nan"), float("inf"))
WORDS = (
    "",
    " ",
    "\0",
    "\x1b[2J",
    "磁头",
    "²",
    "a" * 300,
    "a.b",
    "1k",
    "%s{}",
    "[/x]",
    "\\",
    "\ud800",
)
SHAPES = (None, True, [], {}, [[]], [None], {"": {}})
_TOKEN = re.compile(r'"[^"\n]*"|-?\d+(?:\.\d+)?|\w+')
_EDGES = (0, 1, 0x7F, 0x80, 0xC0, 0xDB, 0xFF, 0xFFFF, 0x7FFFFFFF, 0xFFFFFFFF)


def binary(random, data):
    at, size = (
        random.randrange(min(len(data), random.choice((64, 9999))) + 1),
        random.choice((1, 2, 4)),
    )
    before, after = data[:at], data[at + size :]
    return random.choice(
        (
            before + random.choice(_EDGES).to_bytes(4, "little")[:size] + after,
            before + random.randbytes(size) + after,
            before + bytes(b ^ 1 << random.randrange(8) for b in data[at : at + size]) + after,
            random.choice((before, before + after, data[: at + 4 * size] + data[at:])),
        )
    )


def text(random, data):
    """Swaps a token for another of its kind, or moves lines about."""
    old = data.decode(errors="surrogateescape")
    tokens, choice = list(_TOKEN.finditer(old)), random.random()
    if choice < 0.1 or not tokens:
        return binary(random, data)
    if choice < 0.3:
        lines = data.splitlines(keepends=True)
        at = random.randrange(len(lines))
        lines[at : at + random.randrange(2)] = random.choices(lines, k=random.randrange(2))
        return b"".join(lines)
    token = random.choice(tokens)
    quote = '"' * token[0].startswith('"')
    new = random.choice([t[0] for t in tokens if t[0].startswith('"') == bool(quote)])
    if re.fullmatch(r'"?[-\d.]+"?', token[0]) and choice < 0.9:
        new = f"{quote}{random.choice((*NUMBERS, random.randrange(2000)))}{quote}"
    elif choice > 0.8:
        new = random.choice(
            (
                f"{quote}{random.choice(WORDS[:-1])}{quote}",
                "[]",
                "{}",
                "true",
                "[" * 3000,
                "9" * 5000,
            )
        )
    return (old[: token.start()] + new + old[token.end() :]).encode(errors="surrogateescape")


def _places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from _places(value[key])


def json_lines(random, data):
    """Changes one value of one line's tree. A JSON file is given as one line."""
    lines = data.split(b"\n")
    at = random.choice((0, random.randrange(len(lines))))
    try:
        tree = json.loads(lines[at])
    except (ValueError, RecursionError):
        tree = None
    places = list(_places(tree))
    if not places or random.random() < 0.1:
        return text(random, data)
    (parent, key), (other, its_key) = random.choices(places, k=2)
    alike = WORDS if isinstance(parent[key], str) else NUMBERS
    parent[key] = copy.deepcopy(
        random.choice(random.choice((alike, alike, SHAPES, [other[its_key]])))
    )
    if random.random() < 0.15:
        del parent[key]
    lines[at] = json.dumps(tree).encode()
    return b"\n".join(lines)
