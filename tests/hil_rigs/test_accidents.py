"""The accidents of single trains. Expected figures are those of the reports."""

from dataclasses import replace

import pytest

from hil_rigs.accidents import __main__ as command
from hil_rigs.accidents.marks import ranged_figures, with_values
from hil_rigs.accidents.reports import AS_HAPPENED, REPORTS, Replay, Reported
from hil_rigs.accidents.sweep import Swept, cases, files_of, run_case
from hil_rigs.scenario.load import SHIPPED, load_scenario, shipped_scenarios
from host_tools.errors import InputError
from tests.scenes import Scene

NAMES = ["xinma", "amagasaki", "takarazuka", "itami", "nishi-kamakura"]
REPLAYS = [
    name
    for name, file in shipped_scenarios().items()
    if any(variant.name == AS_HAPPENED for variant in file.variant)
]


def broken(replay):
    return [violation.invariant for violation in replay.result.violations]


@pytest.mark.parametrize("name", NAMES)
def test_the_variants_differ_in_one_controller_alone(name):
    ours, theirs = load_scenario(name), load_scenario(name, AS_HAPPENED)
    assert (ours.variant, ours.stand_ins, len(theirs.stand_ins)) == ("protected", {}, 1)
    assert ours.events == theirs.events
    assert [j.entry for j in ours.journeys] == [j.entry for j in theirs.journeys]
    assert ours.file.source
    assert not ours.file.illustrative


def test_every_replay_is_held_to_its_report():
    assert sorted(REPORTS) == sorted(REPLAYS)
    assert all(any(figure.within for figure in figures) for figures in REPORTS.values())


@pytest.mark.long
def test_the_command_sets_the_illustrative_replays_beside_their_reports(capsys):
    assert command.main(["cambrian", "joo-koon", "--no-sweep"]) == 0
    assert capsys.readouterr().out.count(" model ") == 3


@pytest.mark.long
def test_xinma_overturns_at_140_km_h_in_the_transition():
    replay = Replay("xinma")
    at_m, km_h = replay.at_first("overturn", "6432")
    assert broken(replay) == ["overspeed", "overturn"]
    assert 89_210 <= at_m <= 89_255
    assert km_h == pytest.approx(140, abs=1)


@pytest.mark.long
def test_amagasaki_enters_at_116_km_h_and_overturns():
    replay = Replay("amagasaki")
    assert broken(replay) == ["overspeed", "overturn"]
    assert replay.km_h_at(1949) == pytest.approx(116, abs=1)
    assert 104 <= replay.overturning_km_h() <= 108


@pytest.mark.long
def test_takarazuka_takes_the_turnout_at_65_km_h():
    replay = Replay("takarazuka")
    assert broken(replay) == ["overspeed"]
    assert replay.at_first("overspeed", "T1") == pytest.approx((18_008, 65), abs=1.5)


@pytest.mark.long
def test_itami_overruns_by_72_m():
    replay = Replay("itami")
    assert broken(replay) == ["overrun"]
    assert replay.overrun_m() == pytest.approx(72, abs=10)


@pytest.mark.long
def test_nishi_kamakura_passes_its_home_signal_at_43_km_h_and_reaches_the_points():
    replay = Replay("nishi-kamakura")
    assert broken(replay) == ["overrun", "points"]
    assert replay.km_h_at(4554) == pytest.approx(43, abs=3)
    assert replay.at_first("points", "909S")[0] == pytest.approx(4814, abs=1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "variant", "what", "least", "most"),
    [
        # The upper bounds show that the train did come near the harm.
        ("xinma", "protected", "short of overturning", 40, 125),
        ("xinma", "atp-on", "short of overturning", 40, 125),
        ("amagasaki", "protected", "short of overturning", 25, 50),
        ("takarazuka", "protected", "over the limit", -5, 5),
        ("itami", "protected", "short of the stopping mark", 0, 100),
        ("nishi-kamakura", "protected", "short of the end of authority", 0, 400),
    ],
)
def test_protected_it_passes(name, variant, what, least, most):
    scene = Scene(load_scenario(name, variant))
    scene.run_to_end()
    result = scene.finish()
    assert result.violations == []
    (value,) = (margin.value for margin in result.margins if margin.what == what)
    assert least <= value <= most


@pytest.mark.parametrize("name", REPLAYS)
def test_every_figure_says_where_it_comes_from(name):
    figures = [f for path in files_of(SHIPPED / f"{name}.toml") for f in ranged_figures(path)]
    assert figures
    for figure in figures:
        if not figure.value.startswith("["):
            low, value, high = (
                float(text.strip('"').replace("k", "").replace("K", "").replace("+", ""))
                for text in (figure.ends[0], figure.value, figure.ends[1])
            )
            assert low <= value <= high, figure
            assert low < high, figure


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("radius_m = 304", "needs '# reported"),
        ('at = "1k949"  # the curve', "needs '# reported"),
        ("radius_m = 304  # reported", "needs '# reported"),
        ("radius_m = 304  # assumed: a guess", "needs '# reported"),
        ("x = { a = 1, b = 2 }  # assumed, 1 to 2: both", "one range for several"),
    ],
)
def test_a_figure_with_no_sound_mark_is_refused(tmp_path, line, cause):
    (path := tmp_path / "s.toml").write_text(f'version = 1\nname = "T1 # 2"\n{line}\n')
    with pytest.raises(InputError, match=f"s.toml:3: .*{cause}"):
        ranged_figures(path)


def test_each_end_is_tried_alone_and_then_in_corners(tmp_path):
    (path := tmp_path / "s.toml").write_text(
        "a = 1  # assumed, 1 to 3: why\n"
        'b = { c = "T1", at = "1k100" }  # fitted, 1k000 to 1k200: x\n'
        "d = [1, 2]  # assumed, [1, 2] to [3, 4]: why\ne = 5  # reported, 2.1\n"
    )
    figures = ranged_figures(path)
    made = list(cases(figures, 2))
    lines = [set(with_values(path, values).splitlines()) for _, values in made]
    assert [{line.strip() for line in each - lines[0]} for each in lines[1:5]] == [
        {"a = 3"},
        {'b = { c = "T1", at = "1k000" }'},
        {'b = { c = "T1", at = "1k200" }'},
        {"d = [3, 4]"},
    ]
    assert [len(values) for _, values in made[5:]] == [3, 3]
    assert made == list(cases(figures, 2))


@pytest.mark.long
def test_a_sweep_changes_the_run_and_keeps_the_worst():
    files, swept = files_of(SHIPPED / "takarazuka.toml"), Swept()
    (traction,) = (f for f in ranged_figures(files[1]) if f.key == "traction_m_s2")
    for value in ("0.45", "0.85"):
        swept.add(value, run_case(files, AS_HAPPENED, {traction: value}, 1))
    margin, case = swept.worst["T1", "over the limit"]
    # 304 m under power at 0.85 m/s2, from rest
    assert (case, margin.value) == ("0.85", pytest.approx(82 - 40, abs=1))
    assert len(swept.failures) == 2


@pytest.mark.long
def test_the_command_fails_when_the_model_misses_the_report(monkeypatch, capsys):
    wrong = Reported("km/h", "90", lambda replay: replay.km_h_at(18_008), (88, 92))
    monkeypatch.setitem(REPORTS, "takarazuka", [*REPORTS["takarazuka"], wrong])
    assert command.main(["takarazuka", "--no-sweep"]) == 1
    assert capsys.readouterr().out.count("MISSED") == 1


@pytest.mark.long
def test_nishi_kamakura_is_prevented_without_the_driver_s_emergency_brake():
    made = load_scenario("nishi-kamakura")
    scene = Scene(replace(made, events=[e for e in made.events if e.switch != "emergency"]))
    scene.run_to_end()
    assert scene.finish().violations == []
    assert "emergency" in scene.said("brake", "909S", "brake")[1:]  # after that of stand-by
    assert scene.trains["909S"].speed_m_s == 0
