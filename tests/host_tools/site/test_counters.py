"""Mistakes in how a site shares out its axle counters."""

import pytest

from host_tools.errors import InputError
from tests.firmware.axle_counter.bench import SWEEP, section, site
from tests.scenes import scenario, toml


def on_line(*places_m, line="L"):
    keys = [{"name": f"X{at}", "track": "line", "at": at, "line": line} for at in places_m]
    return "".join("[[detection_point]]\n" + toml(each) for each in keys)


def over(name):
    return section(name, ["DP1"], ["DP3"], overlaps=True)


LINE = on_line(10, 40) + section("X", ["X10"], ["X40"])
LIMITS = "{ most = 1, within_s = 1 }"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (site(reset='"preparatory"'), "reset: a preparatory reset needs its times"),
        (site(LINE), "reset: a preparatory reset needs its times"),
        (site(sweep="{ least_s = 5, most_s = 5 }"), "most_s: must exceed least_s"),
        (site(over("a") + over("b") + over("c")), "bounds 5 sections, and must bound 1 to 4"),
        (site(section("a", ["DP1", "DP2"], [], overlaps=True)), "both sides of 'DP2'"),
        (site(section("a", ["DP2", "DP3"], [], overlaps=True)), "'DP3' does not bound the same"),
        (site(section("a", ["DP1"], ["DP3"])), "is not closed"),
        (site(keys={"DP2": {"head_control": True}}), "head_control: needs its limits"),
        (
            site(
                keys={"DP2": {"head_control": True}, "S3": {"evaluator": "e"}}, head_control=LIMITS
            ),
            "needs one evaluator",
        ),
        (
            site(section("a", ["DP1"], [], supervises="resets"), keys={"S3": {"evaluator": "e"}}),
            "'S3' lies inside it, but belongs to 'e'",
        ),
        (site(keys={"S3": {"evaluator": "zone"}}), "evaluator: that name is already taken"),
        (site(keys={"S3": {"evaluator": "DP1"}}), "'DP1' is already taken"),
        (site(keys={"S3": {"sweep_not_via": ["DP1"]}}), "no point of this section is called 'DP1'"),
        (site(on_line(10) + section("X", ["X10"], ["DP1"])), "all be on the same line"),
        (site(on_line(10) + section("X", ["X10"], [])), "on a line has 2 or 3 points"),
        (site(LINE + on_line(60), sweep=SWEEP), "bounds 0 sections"),
        (site(LINE + "track_circuit = true\n", sweep=SWEEP), "no meaning for a section on a line"),
        (site(LINE + 'sweep_not_via = ["X40"]\n', sweep=SWEEP), "leaves no way to sweep it"),
        (site(on_line(10, 20) + section("X", ["X10"], ["X20"]), sweep=SWEEP), "is 10 m long"),
    ],
    ids=lambda value: value[:30] if len(value) < 80 else "",
)
def test_it_gets_its_line_and_cause(text, cause):
    with pytest.raises(InputError, match=rf"site\.toml:\d+: .*{cause}"):
        scenario(text)


def test_a_section_takes_32_points():
    """A ladder of 30 turnouts in one section."""
    from tests.firmware.axle_counter.bench import Bench

    text = site()
    text = text[: text.index("[[track]]")]
    ends = {"speed_km_h": 40, "gradient_permille": 0, "start": 0, "end": 60}
    for n in range(31):
        before, after = f"P{n - 1}.normal" if n else "buffer", f"P{n}.toe" if n < 30 else "buffer"
        text += "[[track]]\n" + toml(
            {"name": f"m{n}", "start_joins": before, "end_joins": after} | ends
        )
    for n in range(30):
        text += "[[turnout]]\n" + toml({"name": f"P{n}", "fouling_m": 10, "throw_s": 1})
        joins = {"start_joins": f"P{n}.reverse", "end_joins": "buffer"}
        text += "[[track]]\n" + toml({"name": f"s{n}"} | joins | ends)
    ways_out = ["m30", *(f"s{n}" for n in range(30))]
    for track in ["m0", *ways_out]:
        text += "[[detection_point]]\n" + toml({"name": track, "track": track, "at": 30})
        text += section(f"S{track}", *(([], [track]) if track == "m0" else ([track], [])))
    bench = Bench(text + section("ladder", ["m0"], ways_out))
    bench.wait(0.5)
    bench.wheels("m0", "m0", "s29")
    assert bench.states("ladder") == "occupied"
    bench.wheels("s7")
    assert bench.states("ladder") == "clear"
