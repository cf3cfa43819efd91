import json
from random import Random

import pytest

from firmware.protocols.balise import ALPHABET
from host_tools.balises.packets import WIDTHS, packed, packet
from host_tools.balises.shaping import LONG, SHORT, shaped, unshaped
from host_tools.errors import InputError

WORDS = [word for word in range(2048) if ALPHABET[word // 8] >> word % 8 & 1]
# As SUBSET-036 4.3.2.4 lists them
EXPONENTS = {
    LONG: (
        "10 9 7 6 4 3 2 1 0",
        "75 73 72 71 67 62 61 60 57 56 55 52 51 49 46 45 44 43 41 37 35 34 33 31 30 28 26 24 21 17 "
        "16 15 13 12 11 9 4 1 0",
    ),
    SHORT: (
        "10 8 7 5 3 1 0",
        "75 72 71 70 69 68 66 65 64 63 60 55 54 49 47 46 45 44 43 42 41 39 38 37 36 34 33 32 31 30 "
        "27 25 22 19 17 13 12 11 10 6 3 1 0",
    ),
}
HEADER = [(name, 1) for name in ("Q_UPDOWN", "M_VERSION", "Q_MEDIA", "N_PIG", "N_TOTAL", "M_DUP")]
HEADER += [(name, 1) for name in ("M_MCOUNT", "NID_C", "NID_BG", "Q_LINK")]
END = [("NID_PACKET", 255)]


def as_hex(fields, kind=SHORT):
    telegram = shaped(packed(fields, kind.user_bits), kind)
    return (telegram << -kind.bits % 8).to_bytes((kind.bits + 7) // 8, "big").hex()


def test_the_alphabet_has_the_standards_sums():
    assert (len(WORDS), sum(WORDS[:512]), sum(WORDS)) == (1024, 267_528, 1_048_064)


def test_the_reference_telegrams_decode(etcs_vectors, vitalrail):
    vectors = json.loads(etcs_vectors.read_text())["balise"]
    assert vectors["substitution_words"] == WORDS
    assert len(vectors["telegrams"]) == 4
    for telegram in vectors["telegrams"]:
        done = vitalrail("decode", "balise", telegram["shaped_hex"], "--json")
        assert json.loads(done.stdout)["fields"] == [[n, v] for n, _, v in telegram["fields"]]
        assert all(WIDTHS[name] == width for name, width, _ in telegram["fields"])


def remainder(bits, exponents):
    """`bits[n]` is the coefficient of x to the n."""
    bits, powers = list(bits), [int(power) for power in exponents.split()]
    for top in range(len(bits) - 1, powers[0] - 1, -1):
        for power in powers if bits[top] else ():
            bits[top - powers[0] + power] ^= 1
    return bits[: powers[0]]


def longest_run(bits, offset):
    words = [
        sum(bits[(offset + 11 * word + n) % len(bits)] << n for n in range(11))
        for word in range(2 * len(bits) // 11)
    ]
    valid = set(WORDS)
    return max(map(len, "".join("x" if word in valid else " " for word in words).split(" ")))


@pytest.mark.parametrize("kind", [SHORT, LONG])
@pytest.mark.parametrize("seed", range(6))
def test_our_telegrams_meet_the_shaping_rules(kind, seed):
    user = {0: 0, 1: (1 << kind.user_bits) - 1}.get(seed, Random(seed).getrandbits(kind.user_bits))
    telegram = shaped(user, kind)
    n, (f, g) = kind.bits, EXPONENTS[kind]
    b = [telegram >> at & 1 for at in range(n)]
    g_bits = [int(str(power) in g.split()) for power in range(76)]
    assert not any(remainder(b, g)) and remainder(b, f) == remainder(g_bits, f)
    assert b[107:110] == [1, 0, 0]
    assert longest_run(b, 0) == 2 * n // 11
    assert max(longest_run(b, 1), longest_run(b, -1)) <= 2
    assert max(longest_run(b, offset) for offset in range(2, 10)) <= (10 if kind is LONG else 6)
    for step in (2, 4, 8, 16):
        assert all(longest_run([b[j * step % n] for j in range(n)], k) <= 30 for k in range(11))
    for i in range(0, n, 11) if kind is LONG else ():
        for k in range(-3, 4):
            apart = sum(b[(i - j) % n] != b[(i - j - 341 - k) % n] for j in range(1, 23))
            assert apart >= (2 if k else 3)
    assert unshaped(telegram, kind) == (user, False)


@pytest.mark.parametrize("kind", [SHORT, LONG])
def test_it_is_read_from_any_start_or_inverted_and_never_with_a_wrong_bit(kind):
    user = Random(1).getrandbits(kind.user_bits)
    telegram, ones = shaped(user, kind), (1 << kind.bits) - 1
    for turn in range(kind.bits):
        turned = (telegram << turn | telegram >> kind.bits - turn) & ones
        assert unshaped(turned, kind) == (user, False)
        assert unshaped(turned ^ ones, kind) == (user, True)
        with pytest.raises(InputError, match="check bits"):
            unshaped(telegram ^ 1 << turn, kind)
    for blank in (0, ones):
        with pytest.raises(InputError):
            unshaped(blank, kind)


def test_a_short_telegram_three_times_over_is_no_long_one():
    short = shaped(12345, SHORT)
    with pytest.raises(InputError):
        unshaped(short << 682 | short << 341 | short, LONG)


def test_the_command_says_what_fields_mean_and_takes_hex_however_it_is_spaced(vitalrail):
    body = [("Q_SCALE", 0), ("NID_TSR", 3), ("D_TSR", 8005), ("L_TSR", 30), ("Q_FRONT", 0)]
    digits = as_hex(HEADER + packet(65, 1, [*body, ("V_TSR", 8)]) + packet(72, 2, END) + END)
    done = vitalrail("decode", "balise", "0x" + digits[:10].upper(), digits[10:])
    for words in ("temporary speed restriction", "800.5 m", "40 km/h", "Packet 72: not known"):
        assert words in done.stdout


@pytest.mark.parametrize(
    ("digits", "cause"),
    [
        ("", "this has 0"),
        ("12g4", "digit 3 is 'g'"),
        ("f" * 54, "unshaped"),
        ("a5" * 43, "check bits are wrong"),
        (as_hex([*HEADER, ("NID_PACKET", 66), ("Q_DIR", 1), ("L_PACKET", 30)]), "says it has 30"),
        (as_hex([*HEADER, ("NID_PACKET", 27)]), "ends within"),
    ],
)
def test_a_bad_telegram_gets_its_cause(vitalrail, digits, cause):
    done = vitalrail("decode", "balise", digits, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
