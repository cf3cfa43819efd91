"""What is proved, and how finely Eva has to look to see it."""

from typing import NamedTuple


class Edit(NamedTuple):
    """Made in a scratch copy of the core. `old` must occur just once."""

    file: str
    old: str
    new: str


class Proof(NamedTuple):
    name: str
    files: tuple[str, ...]  # every function in these must be reached
    harness: str
    apart: dict[str, int]  # how many states a function keeps apart before it merges them
    options: str = ""
    entry: str = "main"
    hints: tuple[Edit, ...] = ()
    unreached: tuple[str, ...] = ()  # left to another proof of the same file


def _hint(file: str, after: str, *hints: str) -> Edit:
    """It tells Eva which cases to keep apart, and can make nothing true that is not."""
    return Edit(file, after, after + "".join(f" /*@ {hint}; */" for hint in hints))


_BITS = {"vr_get_bits": 9, "vr_put_bits": 9}
_LOOKING_UP = {"find": 9, "vr_links_open_mail": 3, "vr_links_begin_cycle": 9, "vr_links_expire": 9}
_NO_SUMS = "-no-warn-signed-overflow -no-warn-left-shift-negative"

PROOFS = (
    Proof(
        "codes",
        ("codes.c",),
        "codes_proof.c",
        {"main": 999, "short_spans": 99, "fields": 999, **_BITS},
    ),
    Proof(
        "frames",
        ("frame.c",),
        "frame_proof.c",
        {"main": 99, "sending": 99},
        "-eva-auto-loop-unroll 33 -eva-domains equality",
    ),
    Proof(
        "links",
        ("link.c", "links.c"),
        "links_proof.c",
        {"main": 99, "one_link": 99, "two_links": 9, "posting": 99, **_BITS, **_LOOKING_UP},
        "-eva-split-return-function find:full,link_at:full",
        hints=(
            _hint("links.c", "while (at + RECORD_BYTES <= end) {", "split at"),
            _hint("links.c", "record[4] | record[5] << 8;", "split length <= end", "split length"),
            _hint("links.c", "RECORD_BYTES, length);\n        }", "merge length"),
        ),
    ),
    Proof("train maths, boards", ("train_maths.c",), "train_maths_proof.c", {}),
    Proof(
        "train maths, hosts", ("train_maths.c",), "train_maths_proof.c", {}, "-machdep gcc_x86_64"
    ),
    Proof(
        "balises",
        ("train_balise.c",),
        "train_balise_proof.c",
        {"main": 9},
        "-eva-no-memexec",
        hints=(
            _hint("train_balise.c", "uint16_t before[64];", "loop unroll 2048"),
            _hint("train_balise.c", "(uint16_t)count;\n        }\n    }", "loop unroll 104"),
            _hint("train_balise.c", "uint32_t value = 0;", "loop unroll 12"),
            _hint("train_balise.c", "uint32_t first = 0;", "loop unroll 83"),
            _hint("train_balise.c", "INVERSION_BIT, 1);", "loop unroll 93"),
        ),
    ),
    Proof(
        "RaSTA codes",
        ("rasta_codes.c",),
        "rasta_codes_proof.c",
        {"main": 999, "vr_md4": 300, "put_word": 9},
    ),
    Proof(
        "wheels, memory",
        ("wheel.c", "wheel_skip.h"),
        "wheel_proof.c",
        {"blocks": 9},
        f"{_NO_SUMS} -eva-min-loop-unroll 4",
        entry="blocks",
        hints=(
            _hint("wheel.c", "for (int32_t pair = 0; pair < pairs; pair++) {", "split pair"),
            _hint("wheel.c", "phases, pair, pairs);", "split pair", "dynamic_split count"),
        ),
    ),
    Proof(
        "wheels, sums",
        ("wheel.c", "wheel_skip.h"),
        "wheel_proof.c",
        {},
        "-eva-min-loop-unroll 2 -cpp-extra-args=-DSUMS",
        entry="sums",
        hints=(_hint("wheel_skip.h", "values + 2 * (uintptr_t)pair;", "loop unroll 256"),),
        unreached=("vr_count_wheels",),
    ),
)

# Each must raise an alarm of that kind, or the proofs' silence means nothing.
PLANTED = (
    (
        "wheels, memory",
        Edit("wheel_skip.h", "while (pair < end", "while (pair <= end"),
        "mem_access",
    ),
    (
        "train maths, boards",
        Edit("train_maths.c", "0u - (uint32_t)value", "(uint32_t)-value"),
        "signed_overflow",
    ),
)
