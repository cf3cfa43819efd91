"""Every mistake in a site file is refused with its line and cause."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.boot import controller_for
from firmware.vital.image import Image
from host_tools.errors import InputError
from host_tools.site.images import compile_images

# The text to replace, what replaces it, and the cause. The line is that of the change, unless a
# fourth entry gives text that starts on it.
# fmt: off
MISTAKES = [
    # Not a site file
    ("cars = 3", "cars = = 3", "not valid TOML: Invalid value"),
    ("cars = 3", "cars = 3\ncars = 4", "not valid TOML: Cannot overwrite", "cars = 4"),
    ("gravity_m = 1.6", "gravity_m = [1.6", "not valid TOML: Unclosed array", "category"),
    ("cars = 3", "cars =\u00a03", "not valid TOML: Invalid value, at U+00A0 NO-BREAK SPACE"),
    ('"T2"', "\u201cT2\u201d", "at U+201C LEFT DOUBLE QUOTATION MARK"),
    ("cars = 3", "cars = " + "[" * 2000, "nested too deeply or too long"),
    ("cars = 3", "cars = " + "9" * 5000, "nested too deeply or too long"),
    ("vitalrail-site", "vitalrail-rig", "format = \"vitalrail-site\", not 'vitalrail-rig'"),
    ('format = "vitalrail-site"', "", 'says format = "vitalrail-site"', "# |- west"),
    ("format =", "format" + ".a" * 1200 + " =", "not a table"),
    ("version = 1", "version = 2", "reads site version 1, and this is 2"),
    ("version = 1", "version = true", "and this is true"),
    ("version = 1", "version = 0x" + "f" * 5000, "and this is one this large"),
    ("version = 1", "", "and it is missing", "# |- west"),
    # Keys, types and ranges
    ("speed_km_h = 72", "speed_kmh = 72", "track.speed_kmh: unknown key; did you mean 'speed_km_h"),
    ("cars = 3", "joint = []\ncars = 3", "put it above the first [table]"),
    ("cars = 3", "CARS = 3", "unknown key; did you mean 'cars'?"),
    ("[signalling]", "[signaling]", "did you mean 'signalling'?"),
    ('"J" }', '"J", colour = 1 }', "joint.colour: unknown key; there is 'name'"),
    ("emergency_delay_s = 1.5001", "", "emergency_delay_s: missing", "[[train_type]]"),
    (", throw_s = 6", "", "turnout.throw_s: missing, and it has no default"),
    ("cars = 3", "cars = 3.5", "should be a whole number, not 3.5"),
    ("wheel_mm = 840", 'wheel_mm = "840"', "should be a number, not '840'"),
    ("wheel_mm = 840", "wheel_mm = 0x" + "f" * 5000, "not one this large"),
    ("at = 30", "at = true", "should be a number, not true"),
    ("at = 30", "at = nan", "not nan"),
    ("wheel_mm = 840", "wheel_mm = inf", "should be a finite number, not inf"),
    ('name = "T2"', "name = 2026-01-02", "should be text in quotes, not 2026-01-02"),
    ('{ name = "J" }', '"J"', "joint: should be a table, not 'J'"),
    ("[[train_type]]", "[train_type]", "should be a list, not a table"),
    ('["main", "west"]', "[]", "route.tracks: should list at least 1"),
    ('"falling"', '"down"', "should be 'rising' or 'falling', not 'down'"),
    ("speed_km_h = 72", "speed_km_h = 501", "less than or equal to 500, not 501"),
    ("margin_m = 30.0004", "margin_m = 0", "greater than or equal to 5, not 0"),
    ('"1k950"', '"1k95"', "'1k95' is not a position"),
    ('"T2"', '"T2 "', "'T2 ' is not a name"),
    ('"T2"', f'"{"T" * 81}"', "should be at most 80 characters long"),
    # Settings
    ('"radio"', '"radio"\nemergency_margin_km_h = 9', "over a limit of 500 km/h", "emergency_ma"),
    ('"radio"', '"radio"\nwarning_margin_km_h = 6', "they are 6, 5.5 and 7.5", "warning_margin"),
    ('"radio"', '"balises"', "needs a [[balise_group]] that is a signal"),
    ('"radio"', '"radio"\npost_trip_m = 9', "must be 0 by radio", "post_trip_m"),
    ('"etcs"', '"ertms"', "should be 'etcs' or 'taiwan-railways'"),
    ('name = "T2"', 'name = "T1-limiter"', "the name 'T1-limiter' is already taken"),
    ("30.0004\nreach_m = 2000.0009", "50\nreach_m = 100", "twice margin_m", "reach_m"),
    ("wheel_level = 1000", "wheel_level = 2401", "at most 80 % of rest_level"),
    # Names
    ('"T2"', '"T1"', "the name 'T1' is already taken"),
    ('"T2"', '"A"', "the name 'A' is already taken"),
    ('"T2"', '"zone"', "the name 'zone' is already taken"),
    ('"J" }', '"X" }', "the name 'X' is already taken"),
    ('track = "east"', 'track = "eats"', "no track is called 'eats'; did you mean 'east'?"),
    ('"T2", type = "unit"', '"T2", type = "loco"', "no train type is called 'loco'; there is"),
    ('["I"] },\n]', '["Z"] },\n]', "no detection point is called 'Z'"),
    # Tracks and junctions
    ("end = 2400", "end = 2000.5", "must be 1 m to 100 km beyond the start"),
    ("end = 2400", "end = 102001", "must be 1 m to 100 km beyond the start"),
    ('"J.a"', '"J"', 'write "buffer" or a junction\'s port'),
    ('"J.a"', '"buffer."', 'write "buffer" or a junction\'s port'),
    ('"J.a"', '"K.a"', "no turnout, crossing or joint is called 'K'"),
    ('"P2.toe"', '"P2.tow"', "a turnout has no port 'tow'; did you mean 'toe'?"),
    ('"P2.reverse"', '"P2.normal"', "P2.normal already joins 'spur'"),
    ('"P2.reverse"', '"buffer"', "no track joins P2.reverse", '{ name = "P2"'),
    ("fouling_m = 35", "fouling_m = 100.0001", "reaches past the far end of 'siding'"),
    ("end = 1700", "end = 1600", "speed_limit.end: must be beyond the start"),
    ("end = 1800", "end = 2000.4", "2k000.4 is not on 'main', which runs from 1k500 to 2k000"),
    ("-12.5 }", '1 }, { track = "main", start = 1799, end = 1900, gradient_permille = 2 }',
     "overlaps an earlier gradient"),
    ("= 30 },\n]", '= 30 }, { track = "branch", start = 0, end = 101, radius_m = 99, cant_mm = 0, '
     "speed_km_h = 20 }]", "overlaps an earlier curve"),
    # Detection points and sections
    ("at = 30", "at = -1", "-1 m is not on 'branch'"),
    ("at = 30", "at = 1.999", "within 2 m of another point or of its track's end"),
    ("at = 350", "at = 31", "within 2 m of another point"),
    ('["B", "C"]', '["B"]', "is not closed: it reaches 'C'"),
    ('["F", "H"]', '["F"], ends_at = ["H"]', "would count 'H' the wrong way"),
    ('["B", "C"]', '["B", "C", "I"]', "'I' does not bound the same track"),
    ('["B", "C"]', '["B", "C", "B"]', "names a detection point twice"),
    (', ends_at = ["H"]', "", "needs 1 to 32 detection points"),
    ('"Terminus", ends_at = ["H"]', '"Terminus", ends_at = ["A"]', "same track as 'Entry'"),
    ('{ name = "Shed", starts_at = ["I"] },', "", "no section covers yard 0k650 to yard 0k900",
     '[[track]]\nname = "yard"'),
    ('"1k950"', "1570.5", "is 10.5 m long, so it would show clear between axles 10.5 m apart",
     '{ name = "Straight"'),
    # Routes
    ('"branch", "spur"', '"branch", "east"', "'branch' does not lead to 'east' in this direction"),
    ('["main", "west"]', '["main",\n"main"]', "runs over 'main' twice", '"main"]'),
    ("end = 2400", "end = 101000", "more than 100 km", 'tracks = ["west", "main"'),
    ("to = 880", "to = 600", "is where the route enters 'yard'"),
    ("to = 880", "to = 650", "a train waiting here would block P2"),
    ('"east", "tail"]\ndirection = "rising"\nto = "K89+050"', ']\ndirection = "rising"\nto = 1981',
     "would block X", "to = 1981"),
    # Trains
    ("4.8, 15.3", "15.3, 4.8", "must rise, in steps of at least 0.5 m"),
    ("15.3, 17.8", "15.3, 20", "0.5 to 5 m from the car's ends"),
    ("cars = 3", "cars = 100", "longer than 2 km"),
]
# fmt: on


@pytest.mark.parametrize("mistake", MISTAKES, ids=lambda mistake: mistake[2])
def test_a_mistake_is_named_with_its_line(load, text, mistake):
    old, new, cause, *marker = mistake
    assert text.count(old) == 1
    wrong = text.replace(old, new)
    line = 1 + wrong.count("\n", 0, wrong.index(marker[0]) if marker else text.index(old))
    with pytest.raises(InputError) as refusal:
        load(wrong)
    (message,) = str(refusal.value).splitlines()
    assert message.startswith(f"{load.path}:{line}: ")
    assert cause in message


def test_a_loop_with_one_point_cannot_be_counted(load, text):
    text = text.replace('"buffer"\nend_joins = "P1.toe"', '"L.a"\nend_joins = "P1.toe"')
    text = text.replace('"buffer"\nend_joins = "J.b"', '"L.b"\nend_joins = "J.b"')
    text = text.replace('"J" }', '"J" }, { name = "L" }')
    text = re.sub(r'.*name = "(B|C|D|E|F|H)".*\n', "", text)
    with pytest.raises(InputError, match="lies on both sides of 'A'"):
        load(text)


def test_mistakes_are_listed_in_order_up_to_twenty(load, text):
    with pytest.raises(InputError) as refusal:
        load(text + "".join(f"k{n} = 0\n" for n in range(25)))
    *listed, rest = str(refusal.value).splitlines()
    first = text.count("\n") + 1
    assert [re.findall(r":(\d+): ", line)[0] for line in listed] == [
        str(first + n) for n in range(20)
    ]
    assert rest == "and 5 more"


@pytest.mark.parametrize(
    "payload",
    ["\\u001b[2J", "\x1b[2J", "\x9b2J", "\u202e", "\\n", "x" * 9999],
    ids=["escaped", "raw", "8-bit", "right-to-left", "newline", "flood"],
)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("vitalrail-site", "%s"),
        ('"T2"', '"T%s2"'),
        ('"J.a"', '"J.%s"'),
        ('"1k950"', '"%s"'),
        ("cars = 3", 'cars = 3\n"%s" = 1'),
        ("[signalling]", '["%s"]\n["%s"]'),
    ],
)
def test_a_file_cannot_drive_the_terminal(load, text, old, new, payload):
    with pytest.raises(InputError) as refusal:
        load(text.replace(old, new.replace("%s", payload)))
    assert str(refusal.value).isprintable()
    assert len(str(refusal.value)) < 1500


NUMBERS = ["0", "-1", "1", "2", "0.0004", "35", "100", "499.9995", "1e5", "1e400", "nan"]
STRAYS = ["", "[]", "{}", "true", '""', "[[", '"""', "\n", "#", "\x00", "1979-05-27"]


@settings(derandomize=True, database=None, deadline=None, max_examples=250)
@given(random=st.randoms(use_true_random=True))
def test_a_mutated_site_is_refused_or_runs(load, text, random):
    parts = re.split(r'("[^"\n]*"|(?<![\w.])-?[\d.]+)', text)  # values at the odd indices
    strings = [part for part in parts if part.startswith('"')]
    for _ in range(random.randint(1, 2)):
        at = random.randrange(1, len(parts), 2)
        if random.random() < 0.1:
            parts[at - random.randrange(2)] = random.choice(STRAYS)
        else:
            parts[at] = random.choice(strings if parts[at].startswith('"') else NUMBERS)
    try:
        site = load("".join(parts))
    except InputError as error:
        assert re.match(rf"{re.escape(str(load.path))}:\d+: ", str(error))
    else:
        zone = Image(compile_images(site)["zone"])
        assert len(controller_for(zone).trains) == 2
        assert min(row[2] for row in zone.table("segments")) > 0
