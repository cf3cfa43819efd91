"""Each kind of data error, planted in a good site, is found at its line and told once."""

import random
import re

import pytest

from hil_rigs.scenario.load import SHIPPED
from host_tools.checks import check_site, load_checked_site
from host_tools.errors import InputError
from host_tools.site import segments

ERROR, WARNING = True, False
CURVE, ORDER = '{ track = "line", start = "1k6', "order = ["
NO_ORDERS = {", sign_km_h = 80": "", "order = [{": "# ", '{ name = "Telegram': "# "}
UNSTATED = {"length_m = 140\nmass_t = 220\n": ""}
NO_HEIGHTS = {f'{{ track = "line", at = {m},': "# " for m in (0, 2000, 3000)}


def group(keys, track="line", at=2200):
    entry = f'[[balise_group]]\nname = "Next"\ntrack = "{track}"\nat = {at}\naccuracy_m = 2'
    return {"[signalling]": f"{entry}\n{keys}\n[signalling]"}


def restriction(number, after_m, km_h, direction="rising"):
    stretch = f"after_m = {after_m}, length_m = 100, speed_km_h = {km_h}"
    return group(f'restriction = {{ number = {number}, direction = "{direction}", {stretch} }}')


# The edits, then for each finding: its rule, whether it is an error, text on its line, and words.
# fmt: off
PLANTED = {
    # Amagasaki: report RA2007-3-1, 2.13.8.9 and 2.14.5.2
    "a curve's distance": (
        {'"1k641", end = "1k949"': '"1k661", end = "1k969"'},
        ("orders", ERROR, ORDER, "allowed 100 on line from 1k641 to 1k661")),
    "a curve's length": (
        {'end = "1k949"': 'end = "1k889"'}, ("orders", ERROR, ORDER, "from 1k889 to 1k949")),
    "a curve's limit": (
        {"80, speed_km_h = 90": "80, speed_km_h = 95"},
        ("orders", ERROR, "620", "is 95, and 'Base and increment' gives 90")),
    "an increment left at zero": (
        {"80, speed_km_h = 90": "80, speed_km_h = 85"},
        ("orders", WARNING, "620", "braked where their drivers do no wrong")),
    "a second order of one name, which a comparison would take for the first": (
        {"70 }]\ncurve_rule": '70 },\n{ name = "Table 3", track = "line", start = 1700, '
                              "end = 1800, speed_km_h = 70 }]\ncurve_rule"},
        ("names", ERROR, "start = 1700", "'Table 3' is already taken")),
    "a second rule of one name, which would hide the first": (
        {'"Base and increment"': '"Telegram 111"'},
        ("names", ERROR, "from_radius_m = 601", "'Telegram 111' is already taken")),
    "a field left out": (
        {"cant_mm = 80, ": ""}, ("keys", ERROR, "620", "missing, and it has no default")),
    "a train of one car for seven": (
        {"cars = 7": "cars = 1"},
        ("train-data", ERROR, "cars", "a train of 20 m, and length_m is 140"),
        ("train-data", ERROR, "mass_t", "55.0 t on each axle")),
    "a train of 10 m, with nothing to compare": (
        UNSTATED | {"cars = 7": "cars = 1", "car_length_m = 20": "car_length_m = 10",
                    "15.85, 17.95": "8"},
        ("train-data", WARNING, "cars", "10 m is very short")),
    "a reversed gradient": (
        {"permille = -10": "permille = 10"},
        ("heights", ERROR, "start = 200,", "heights of 20 and 14 m by 12.0 m; with the opp")),
    "a reversed gradient, with no heights near": (
        {"permille = 4.0": "permille = -4"},
        ("heights", WARNING, '{ name = "', "over loop, main, the gradients miss by 4.8")),
    "an approach raised to 120": (
        {"speed_km_h = 100": "speed_km_h = 120"},
        ("approach-speed", WARNING, CURVE, "overturns here at 106 km/h; it is approached at 120")),
    "an approach raised past what was assessed": (
        {"speed_km_h = 100": "speed_km_h = 120",
         "sign_km_h = 80": "sign_km_h = 80, assessed_approach_km_h = 110"},
        ("approach-speed", WARNING, CURVE, "approached at 120")),
    "another vehicle's wheel": (
        {"[786, 811]": "[786, 660]"}, ("train-data", ERROR, "wheels_mm", "660 is further")),
    # Xinma: report TTSB-ROR-20-10-001, 1.8.1 and 2.1.4
    "a limit left at its sign's speed": (
        {"97, speed_km_h = 70": "97, speed_km_h = 80", "order = [{": "# "},
        ("orders", ERROR, CURVE, "is 80, and 'Telegram 111' gives 70")),
    "an order that the data never followed": (
        {"1949, speed_km_h = 70": "1949, speed_km_h = 60"},
        ("orders", ERROR, ORDER, "gives 60 km/h, and trains would be allowed 70")),
    "a curve with no sign for its rule": (
        {", sign_km_h = 80": ""}, ("orders", ERROR, CURVE, "'Telegram 111' goes by it")),
    "a limiter too fast for a curve": (
        {'"radio"': '"radio"\nlimiter_km_h = 100'},
        ("approach-speed", WARNING, CURVE, "limiter_km_h is 100")),
    # 1,120 mm x (90 / 3.6)^2 / (9.81 x 304) - 97 = 138 mm; 1 m/s2 is 114
    "too little cant": (
        NO_ORDERS | {"97, speed_km_h = 70": "97, speed_km_h = 90"},
        ("cant", ERROR, CURVE, "deficiency of 138 mm, and a '207' may have 114")),
    "a limit that overturns": (
        NO_ORDERS | {"97, speed_km_h = 70": "97, speed_km_h = 100"},
        ("overturning", ERROR, CURVE, "reach 108 km/h before its emergency brake")),
    "cant of another gauge": ({"cant_mm = 80": "cant_mm = 180"}, ("cant", WARNING, "620", "151")),
    "transitions longer than the curve": (
        {"cant_mm = 80": "cant_mm = 80, transitions_m = [150, 60]"},
        ("positions", ERROR, "620", "more than the curve's 200 m")),
    "an order that is slower than its limit": (
        {"1949, speed_km_h = 70": "1949, speed_km_h = 75"}, ("orders", WARNING, ORDER, "to 70")),
    "a rule that says nothing": (
        {", speed_km_h = 90.0": ""}, ("keys", ERROR, "Base and", "needs one of")),
    "a wrong height": (
        {"16.8": "18"}, ("heights", ERROR, '{ name = "line"', "14 and 18 m by 1.2 m")),
    "two heights for one place": (
        {"16.8 }": '16.8 }, { track = "line", at = 3000, height_m = 17 }'},
        ("heights", ERROR, "16.8", "the same place 16.8")),
    "a wrong height between two others": (
        {"height_m = 14": "height_m = 41"}, ("heights", ERROR, "height_m = 41", "27.0 m above")),
    "a gradient with a digit too many": (
        {"permille = 7": "permille = 70"}, ("heights", ERROR, "permille = 70", "by 25.2 m")),
    "a fast limiter and a fast approach": (
        {'"radio"': '"radio"\nlimiter_km_h = 100', "speed_km_h = 100": "speed_km_h = 120"},
        ("approach-speed", WARNING, CURVE, "limiter_km_h is 100"),
        ("approach-speed", WARNING, CURVE, "approached at 120")),
    "shunting too fast for a curve": (
        {'"radio"': '"radio"\nshunting_km_h = 100'},
        ("approach-speed", WARNING, CURVE, "shunting_km_h is 100")),
    "a limiter whose margin passes the train's top speed": (
        {'"radio"': '"radio"\nlimiter_km_h = 100', "top_speed_km_h = 120": "top_speed_km_h = 100"},
        ("approach-speed", WARNING, CURVE, "limiter_km_h is 100")),
    "a wrong type, which no usual vehicle stands in for": (
        NO_ORDERS | {"97, speed_km_h = 70": "97, speed_km_h = 90",
                     "cars = 7": "cars = 0\ncant_deficiency_mm = 150"},
        ("keys", ERROR, "cars", "not 0")),
    "a wrong limit, which would have covered a curve": (
        NO_ORDERS | {"97, speed_km_h = 70": "97, speed_km_h = 100", "gradient = [":
                     'speed_limit = [{ track = "line", start = 1600, end = 2000 }]\ngradient = ['},
        ("keys", ERROR, "speed_limit", "missing")),
    # Balises
    "a restriction that replaces another": (
        restriction(1, 1500, 80), ("balises", ERROR, "1500", "replace Works's 40 km/h")),
    "a restriction repeated at a higher speed": (
        restriction(1, 600, 45), ("balises", ERROR, "after_m = 600", "replace Works's 40 km/h")),
    "a restriction repeated": (restriction(1, 600, 40),),
    "a restriction of another number": (restriction(2, 1500, 80),),
    "a restriction for the other direction": (restriction(1, 1500, 80, "falling"),),
    "a restriction revoked under the train's tail": (
        group("revokes = 1", at=3039), ("balises", WARNING, "revokes", "lifts Works's 40 km/h")),
    "a restriction revoked behind the train": (group("revokes = 1", at=3040),),
    "groups that touch across a junction": (
        {"at = 2100": "at = 3995", "\nrestriction": "\n#"} | group("", "main", 4001),
        ("balises", ERROR, "4001", "at least 20 m from Works, and is 6")),
    # Topology and detection
    "a short loop, which is no crossover": (
        {'4600, start_joins = "P1.reverse"': '4080, start_joins = "P1.reverse"',
         "at = 4051": "at = 4005", "at = 4549": "at = 4075", "permille = 4.0": "permille = 30"},
        ("fouling", WARNING, "4005", "5 m from P1"), ("fouling", WARNING, "4075", "5 m from P2")),
    "a misspelt port": ({'"P2.toe"': '"P2.tow"'}, ("topology", ERROR, "P2.tow", "'toe'")),
    "an empty port": ({'"P2.reverse"': '"buffer"'}, ("topology", ERROR, '"P2", f', "P2.reverse")),
    "an open section": ({'["C", "D"]': '["C"]'}, ("sections", ERROR, "West", "reaches 'D'")),
    "a first point that counts the wrong way": (
        {'starts_at = ["B"], ends_at = ["C", "D"]': 'ends_at = ["B", "C", "D"]'},
        ("counting-direction", ERROR, "West", "'B' the wrong way: rising chainage leads in")),
    "a last point that counts the wrong way": (
        {'["E", "F"], ends_at = ["G"]': '["E", "F", "G"]'},
        ("counting-direction", ERROR, "East", "'G' the wrong way: rising chainage leads out")),
    "a missing section": (
        {'{ name = "Loop", starts_at = ["D"], ends_at = ["F"] },': ""},
        ("sections", ERROR, '{ name = "loop"', "no section covers loop 4k051 to loop 4k549")),
    "a section shorter than a car": (
        {"at = 4549": "at = 4062"}, ("short-section", ERROR, '"Loop"', "axles 11.7 m apart")),
    "points that touch": ({"at = 4550": "at = 4051.5"},
                          ("points-too-close", ERROR, "4051.5", "2 m")),
    "a point inside the fouling limit": (
        {"at = 4050": "at = 4039"}, ("fouling", WARNING, "4039", "39 m from P1, inside")),
    "a point that an overhang reaches past": (
        {"at = 4550": "at = 4558"}, ("fouling", WARNING, "4558", "42 m from P2, less than")),
    "a fouling limit at the blades": (
        {"fouling_m = 41": "fouling_m = 4"}, ("fouling", WARNING, '"P2", f', "too near")),
    "a clear delay that the zone will not wait for": (
        {"clear_delay_ms = 0": "clear_delay_ms = 5000"},
        ("settings", WARNING, "clear_delay_ms", "may lose trains")),
    # Trains, braking and the bus
    "swapped brakes": (
        {"emergency_brake_m_s2 = 0.97": "emergency_brake_m_s2 = 0.8"},
        ("train-data", WARNING, "emergency_brake", "swapped")),
    "a brake in km/h/s": (
        {"emergency_brake_m_s2 = 0.97": "emergency_brake_m_s2 = 3"},
        ("train-data", WARNING, "emergency_brake", "km/h/s")),
    "traction in km/h/s": ({"0.75": "2"}, ("train-data", WARNING, "traction_m", "steel wheels")),
    "an instant brake": (
        {"emergency_delay_s = 1.0": "emergency_delay_s = 0"},
        ("train-data", WARNING, "emergency_delay", "at once")),
    "a low centre of gravity": ({"1.894": "0.7"}, ("train-data", WARNING, "centre", "floor")),
    # (0.0075 x 220 + 0.076) x 0.7 x 0.9 = 1.09
    "a brake percentage that the brakes lack": (
        {"cars = 7": "cars = 7\nbrake_percentage = 220"},
        ("train-data", ERROR, "brake_percentage", "count on 1.09 m/s2")),
    # 27.78 x 1.5 + 27.78^2 / (2 x 0.89) + 30 = 505 m
    "a short reach": ({"reach_m = 2000": "reach_m = 500"},
                      ("braking-room", WARNING, "reach_m", "505")),
    # 27.78 x (1 + 0.5) + (27.78^2 - 11.11^2) / (2 x 0.97) = 376 m, level at its worst
    "a restriction announced too late": (
        {"after_m = 700": "after_m = 370"}, ("braking-room", ERROR, "after_m", "needs 376 m")),
    "a restriction that needs the emergency brake": (
        {"after_m = 700": "after_m = 400"}, ("braking-room", WARNING, "after_m", "service brake")),
    # 40 per mille takes 0.392, and (0.392 + 0.05) / (0.5 x 0.6) = 1.475
    "an emergency brake that cannot hold on a wet rail": (
        NO_HEIGHTS | {"cars = 7": "cars = 7\ndry_factor = 0.5\nwet_factor = 0.6",
                      "permille = 7": "permille = -40"},
        ("braking-room", ERROR, "emergency_brake", "takes 1.48, given its dry and wet")),
    "an emergency brake that cannot hold at speed": (
        NO_HEIGHTS | {"permille = -10": "permille = -40", "\nrestriction": "\n#",
                      "reach_m = 2000": "reach_m = 9000", "cars = 7": "cars = 7\nbrake_steps = ["
                      "{ above_km_h = 50, service_brake_m_s2 = 0.3, emergency_brake_m_s2 = 0.3 }]"},
        ("braking-room", ERROR, "emergency_brake_m_s2 = 0.97", "is 0.30 at worst")),
    "a service brake that cannot hold": (
        {"service_brake_m_s2 = 0.89": "service_brake_m_s2 = 0.1", "= -10": "= -10.4",
         "reach_m = 2000": "reach_m = 9000", "\nrestriction": "\n#"},
        ("braking-room", WARNING, "service_brake", "cannot hold a train on this site's 10.4")),
    # (7 x (20 + 2) + 1000 / 180 + 2) x 2 x 160 = 51.7 kbit/s
    "a slow bus": ({"250_000": "50_000"}, ("bus-load", ERROR, "can_bit_s", "103% full at rest")),
    "a busy bus": ({"250_000": "70_000"}, ("bus-load", WARNING, "can_bit_s", "74%")),
}
# fmt: on


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_error_is_found_once_with_its_line_cause_and_remedy(planted, name):
    edits, *expected = PLANTED[name]
    path = planted(edits)
    lines, findings = path.read_text().splitlines(), check_site(path).findings
    assert [(f.rule, f.error) for f in findings] == [each[:2] for each in expected]
    for finding, (_, _, marker, words) in zip(findings, expected, strict=True):
        assert marker in lines[finding.line - 1]
        assert words in finding.cause
        assert finding.remedy


def test_one_pass_finds_mistakes_of_every_stage(planted):
    names = [
        "a reversed gradient",
        "an order that the data never followed",
        "a misspelt port",
        "a first point that counts the wrong way",
        "swapped brakes",
        "a slow bus",
    ]
    edits = {old: new for name in names for old, new in PLANTED[name][0].items()}
    checked = check_site(
        planted(edits | {'type = "207"': 'type = "270"', ", throw_s = 4 },\n]": "}]"})
    )
    rules = {PLANTED[name][1][0] for name in names}
    assert {finding.rule for finding in checked.findings} == rules | {"keys"}
    assert len(checked.findings) == len(names) + 2
    assert "the compiled images and telegrams" in checked.unchecked


def test_a_curves_remedy_does_for_every_type(planted, good):
    stiff = good[good.index("[[train_type]]") :].replace(
        '"207"', '"stiff"\ncant_deficiency_mm = 80'
    )

    def errors(km_h):
        edits = NO_ORDERS | {"97, speed_km_h = 70": f"97, speed_km_h = {km_h}"}
        return check_site(planted(edits, good + stiff)).errors

    # 3.6 x sqrt(304 x 9.81 x (97 + 80) / 1120) = 78 km/h
    assert [e.remedy[:14] for km_h in (100, 90, 75) for e in errors(km_h)] == ["lower it to 75"] * 2


def test_what_a_wrong_entry_hides_is_said(planted):
    assert "train type" in check_site(planted({"cars = 7": "cars = 0"})).unchecked[0]
    assert "heights" in check_site(planted({"end = 800": "end = 100"})).unchecked[0]


def test_lines_stay_true_after_an_entry_that_could_not_be_read(planted):
    path = planted(
        {"radius_m = 304": 'radius_m = "304"', "80, speed_km_h = 90": "80, speed_km_h = 95"}
    )
    first, second = check_site(path).findings
    assert (first.rule, second.rule, second.line) == ("keys", "orders", first.line + 1)


def test_the_remedy_for_bare_track_is_the_section_that_it_lacks(planted):
    (finding,) = check_site(planted({'{ name = "West"': "# "})).findings
    assert finding.remedy == 'add a section with starts_at = ["B"] and ends_at = ["C", "D"]'


def test_a_site_with_no_detection_is_told_so_and_checked_further(planted, good):
    bare = re.sub(r"(?s)detection_point = .*?(?=route = )", "", good)
    findings = check_site(planted({"permille = -10": "permille = 10"}, bare)).findings
    assert [f.key for f in findings if f.rule == "keys"] == ["detection_point", "section"]
    assert [f.rule for f in findings if f.rule != "keys"] == ["heights"]


@pytest.mark.parametrize(
    ("km_h", "error", "words"), [(500, ERROR, "in 94 ms"), (300, WARNING, "in 156 ms")]
)
def test_a_section_must_take_longer_to_cross_than_a_count_to_come(planted, km_h, error, words):
    edits = {"at = 4550": "at = 4063", "speed_km_h = 90, g": f"speed_km_h = {km_h}, g"}
    findings = check_site(
        planted(edits | {"top_speed_km_h = 120": "top_speed_km_h = 500"})
    ).findings
    (finding,) = [f for f in findings if f.rule == "short-section"]
    assert finding.error == error and words in finding.cause


def test_turnouts_toe_to_toe_need_room(planted):
    edits = {
        '"buffer", end_joins = "P1.toe"': '"buffer", end_joins = "P2.normal"',
        '"P1.normal", end_joins = "P2.normal"': '"P1.normal", end_joins = "buffer"',
        'end = 5200, start_joins = "P2.toe", end_joins = "buffer"': (
            'end = 4603, start_joins = "P2.toe", end_joins = "P1.toe"'
        ),
    }
    causes = [f.cause for f in check_site(planted(edits)).warnings if f.rule == "points-too-close"]
    assert causes == ["leaves 3 m between the toes of P1 and P2"]


def test_a_set_release_speed_must_fit_the_overlap(planted):
    text = (SHIPPED / "sites/branch-line.toml").read_text()
    errors = check_site(planted({'= "balises"': '= "balises"\nrelease_km_h = 80'}, text)).errors
    assert errors and all("release speed of 80" in error.cause for error in errors)
    assert not check_site(planted({'= "balises"': '= "balises"\nrelease_km_h = 5'}, text)).errors


def test_a_fault_of_the_compiler_is_an_error_of_the_site(planted, monkeypatch):
    monkeypatch.setattr(segments, "speed_steps", lambda km_h: int(km_h // 5) + (km_h == 70))
    with pytest.raises(InputError, match="75"):
        load_checked_site(planted({}))
    assert {finding.rule for finding in check_site(planted({})).errors} == {"read-back"}


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("sites/*.toml")), ids=lambda path: path.stem)
def test_a_shipped_site_is_clean(path):
    assert check_site(path).findings == []


def test_the_good_site_is_clean(planted):
    assert check_site(planted({})).findings == []


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.long)])
def test_no_heap_of_mistakes_stops_the_check(planted, good, seeds):
    for seed in seeds:
        chance = random.Random(seed)
        lines = good.splitlines(keepends=True)
        for _ in range(chance.randint(0, 3)):
            entries = [n for n, line in enumerate(lines) if line.startswith("    {")]
            lines[chance.choice(entries)] = chance.choice(["", lines[chance.choice(entries)]])
        head, body = "".join(lines).split("version = 1")
        parts = re.split(r'("[^"\n]*"|(?<![\w.])-?\d[\d._]*)', body)
        for _ in range(chance.randint(1, 8)):
            others = [chance.choice(parts[1::2])] * 4 + ["0", "-1", "[]", "{}", "true"]
            parts[chance.randrange(1, len(parts), 2)] = chance.choice(others)
        checked = check_site(planted({}, f"{head}version = 1{''.join(parts)}"))
        assert checked.whole or checked.errors
        assert all(finding.rule != "read-back" for finding in checked.findings)
