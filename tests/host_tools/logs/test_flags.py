"""Each flag, from a simulated run where one is cheap."""

import re

import pytest

from firmware.protocols import reasons
from hil_rigs.scenario.load import SHIPPED, load_scenario
from host_tools.errors import InputError
from host_tools.logs.flags.occupancy import Measure, measures
from host_tools.site.load import load_site
from tests.host_tools.logs.journals import START, kinds, log, passages, recorder_file, saved
from tests.scenes import SIDING, Scene, scenario, smoke, train

CROSSING = SHIPPED / "sites/level-crossing.toml"


def ran(scenario, seconds, seed=1):
    scene = Scene(scenario, seed)
    scene.wait(seconds)
    return scene


@pytest.fixture(scope="module")
def clean():
    return ran(smoke(), 25)


def test_clean_runs_raise_nothing(clean, tmp_path):
    found = log(
        *(saved(clean, tmp_path / str(n)) for n in range(5)), site=SHIPPED / "sites/siding.toml"
    )
    assert (found["flags"], found["notes"]) == ([], [])


@pytest.mark.long
def test_clean_traffic_raises_nothing(tmp_path):
    scene = Scene(load_scenario("level-crossing"))
    scene.run_to_end()
    assert log(saved(scene, tmp_path), site=CROSSING)["flags"] == []


def test_isolation_is_flagged_once_the_train_moves_and_needs_no_brake(tmp_path):
    scene = ran(scenario(SIDING, train("T1", "line", 30, "to-main", driver="waiting")), 1)
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.wait(2)
    found = log(saved(scene, tmp_path))
    assert (kinds(found), kinds(found, "notes")) == ([], [("isolation-at-a-stand", "T1")])
    assert found["by_channel"]["T1-limiter.A"]["role"] == "limiter"

    scene.do("drive", train="T1", driver="good")
    scene.wait(6)
    found = log(saved(scene, tmp_path))
    assert kinds(found) == [("isolation-in-service", "T1")]
    assert "from line 0k030" in found["flags"][0]["detail"]
    found = log(tmp_path, depot=["line"])
    assert (kinds(found), kinds(found, "notes")) == ([], [("isolation-in-depot", "T1")])
    assert kinds(log(tmp_path, depot=["main"])) == [("isolation-in-service", "T1")]
    assert kinds(log(tmp_path / "recorders/zone.A.rec")) == [("isolation-in-service", "T1")]
    with pytest.raises(InputError, match="--depot: no track"):
        log(tmp_path, depot=["shed"])


@pytest.fixture(scope="module")
def isolated():
    scene = ran(scenario(SIDING, train("T1", "line", 30, "to-main", driver="waiting")), 1)
    scene.do("switch", train="T1", switch="isolation", on=True)
    scene.wait(1)
    scene.do("drive", train="T1", driver="good")
    scene.wait(6)
    return scene


@pytest.mark.parametrize("kept_bytes", [0, 7, 16, 48])
@pytest.mark.parametrize("filler", [b"", b"\x55"], ids=["cut", "damaged"])
def test_a_spoiled_limiter_recorder_does_not_show_that_a_train_stood(
    isolated, tmp_path, kept_bytes, filler
):
    paths = sorted(saved(isolated, tmp_path).glob("recorders/T1-limiter.*"))
    for path, lost in zip(paths, (False, True), strict=True):
        label, _, ring = path.read_bytes().partition(b"\n")
        path.write_bytes(label + b"\n" + ring[:kept_bytes] + filler * (len(ring) - kept_bytes))
        found = log(*paths)
        assert (kinds(found), found["notes"]) == ([("isolation-in-service", "T1")], [])
        assert ("has lost" in found["flags"][0]["detail"]) == lost


def test_an_atp_s_clock_does_not_split_an_isolation(isolated, tmp_path):
    found = log(saved(isolated, tmp_path), correct=["T1=2"])
    assert (kinds(found), found["notes"]) == ([("isolation-in-service", "T1")], [])
    with pytest.raises(InputError, match="'T1#1=3': it has another correction"):
        log(tmp_path, correct=["T1=2", "T1#1=3"])


def test_what_a_stand_in_keeps_in_its_journal_is_no_damage(tmp_path):
    found = log(saved(ran(load_scenario("cambrian", "as-happened"), 4), tmp_path))
    assert [recorder["damaged"] for recorder in found["recorders"] if recorder["damaged"]] == []


def reckless(front):
    return ran(scenario(SIDING, train("T1", "line", front, "to-siding", driver="reckless")), 14)


def test_interventions_add_up_at_their_true_place_across_runs(tmp_path):
    scenes = [reckless(25), reckless(40)]
    folders = [saved(scene, tmp_path / str(n)) for n, scene in enumerate(scenes)]
    assert log(folders[0])["flags"] == []
    flag = log(*folders)["flags"][0]
    assert (flag["kind"], flag["detail"][:10]) == ("repeated-intervention", "2 passings")
    brakes = [text for scene in scenes for text in scene.said("brake") if "service" in text]
    true_m = min(int(found[1]) for text in brakes if (found := re.search(r"siding 0k(\d+)", text)))
    assert int(re.fullmatch(r"siding 0k(\d+)", flag["subject"])[1]) == pytest.approx(true_m, abs=3)


@pytest.mark.long
def test_a_board_has_places_only_with_a_working(tmp_path):
    scene = reckless(25)
    path = tmp_path / "T1.A.bin"
    path.write_bytes(scene.railway.nodes["T1"][0].board.journal.data)
    site, run = SHIPPED / "sites/siding.toml", saved(scene, tmp_path / "run")
    found = log(run, path, site=site)
    assert (kinds(found), kinds(found, "notes")) == ([], [("unplaced-intervention", "T1")])
    found = log(run, path, site=site, working=["T1=0k025,to-siding"])
    assert {kind for kind, _ in kinds(found)} == {"repeated-intervention"}
    for wrong, cause in (("T1=5", "write"), ("T1=900,to-main", "not on"), ("T1=5,up", "no route")):
        with pytest.raises(InputError, match=cause):
            log(path, site=site, working=[wrong])


def test_a_fault_is_flagged_the_third_time_though_two_channels_record_it(tmp_path):
    scene = ran(scenario(SIDING, train("T1", "line", 58, driver="waiting")), 1)
    for expected in ([], [], [("recurring-fault", "T1"), ("recurring-fault", "zone T1")]):
        scene.do("train-fault", train="T1", fault="low-air", for_s=0.5)
        scene.wait(1.2)
        found = log(saved(scene, tmp_path))
        assert kinds(found) == expected
    assert found["flags"][0]["detail"] == "3 times: low air pressure"


def test_faults_add_up_over_runs_but_not_over_two_fetches_of_one_board(tmp_path):
    fault = [START, (5, reasons.WHEEL_DOUBT, 0, 0), (9, reasons.RESET_ACCEPTED, 0, 0)]
    fetches = [recorder_file(tmp_path, "E.A", "evaluator", *fault) for _ in range(3)]
    assert log(*fetches)["flags"] == []
    runs = [recorder_file(tmp_path, "E.A", "evaluator", *fault, run=name) for name in "abc"]
    assert log(*runs)["flags"][0]["detail"].startswith("3 times in 3 runs")


def test_tachometers_that_disagree_are_flagged(tmp_path):
    scene = ran(smoke(), 7)
    scene.do("train-fault", train="T1", fault="dead-tachometer", axle="B")
    scene.wait(3)
    assert kinds(log(saved(scene, tmp_path))) == [("speeds-disagree", "T1")]


def two_points_apart():
    """The siding, with a section of 170 m on a longer approach, all limited to 30 km/h."""
    point = '[[detection_point]]\nname = "DP0"\ntrack = "line"\nat = -100\n'
    section = '[[section]]\nname = "S0"\nends_at = ["DP0"]\n'
    text = SIDING.replace("start = 0\n", "start = -400\n").replace("km_h = 60", "km_h = 30")
    return text.replace('name = "S1"\n', 'name = "S1"\nstarts_at = ["DP0"]\n') + point + section


@pytest.mark.long
def test_wheels_that_are_both_wrong_show_against_the_axle_counters(tmp_path):
    journey = scenario(two_points_apart(), train("T1", "line", -140, "to-main"))
    assert log(saved(ran(journey, 45), tmp_path))["flags"] == []
    scene = Scene(journey)
    scene.do("train-fault", train="T1", fault="worn-wheel", share=0.12)
    scene.wait(45)
    found = log(saved(scene, tmp_path))
    assert kinds(found) == [("speeds-disagree", "T1")]
    own, counted = map(float, re.findall(r"([\d.]+) km/h", found["flags"][0]["detail"]))
    assert own / counted == pytest.approx(1 / 0.88, abs=0.03)


@pytest.mark.parametrize(
    ("length_m", "occupied_s", "km_h"),
    [(278, 34.8, 31.9), (1588, 99.7, 58.4), (158, 19.1, 35.5), (60, 14.0, 23.2)],
)
def test_speeds_from_the_circuits_at_nishi_kamakura(length_m, occupied_s, km_h):
    """The report's circuits were occupied from 5 m inside to 35 m beyond."""
    run_m = length_m + 30
    assert Measure(run_m, run_m, 75, 0).speeds_km_h(occupied_s)[0] == pytest.approx(km_h, abs=0.1)


@pytest.mark.parametrize(
    ("times_s", "odd"),
    [
        # The report gives the five earlier trains' range, and these spread over it.
        ((32.1, 33, 34, 35, 36.3, 19.1), True),  # 45T
        ((35.3, 36, 37, 38, 39.9, 34.8), False),  # 32T
        ((32, 33, 34, 200), True),
        ((32, 90, 34, 19), False),
        ((32, 33, 19), False),
    ],
)
def test_an_occupancy_unlike_the_earlier_trains(tmp_path, times_s, odd):
    found = log(recorder_file(tmp_path, "E.A", "evaluator", *passages(*times_s), subjects=["45T"]))
    assert kinds(found) == [("odd-occupancy", "45T")] * odd


def test_a_disturbance_or_a_restart_makes_no_passage(tmp_path):
    for cause in ((1202, reasons.WHEEL_DOUBT, 0, 0), START):
        events = passages(30, 30, 30, 5)
        events.insert(-1, cause)
        assert log(recorder_file(tmp_path, "E.A", "evaluator", *events))["flags"] == []


@pytest.mark.long
def test_a_train_with_no_atp_shows_its_speed_in_a_section(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(two_points_apart())
    assert measures(load_site(site)) == {"S1": Measure(186, 186, 30, 0)}
    runaway = train("T1", "line", -350, driver="reckless", equipped=False)
    scene = ran(scenario(two_points_apart(), runaway), 28)
    (flag,) = log(saved(scene, tmp_path), site=site)["flags"]
    assert (flag["kind"], flag["subject"]) == ("odd-occupancy", "S1")
    # From a stand at 1.2 m/s², its first axle enters after 252 m and its last leaves after 438.
    km_h = 3.6 * ((2.4 * 252) ** 0.5 + (2.4 * 438) ** 0.5) / 2
    assert float(re.search(r"mean of ([\d.]+)", flag["detail"])[1]) == pytest.approx(km_h, rel=0.03)
