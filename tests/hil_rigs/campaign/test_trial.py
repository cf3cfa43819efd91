from dataclasses import replace
from random import Random
from typing import get_args

import pytest

from firmware.atp.radio import Radio
from firmware.zone.authority import Authorities
from hil_rigs.campaign import planted
from hil_rigs.campaign.case import Case, make_case
from hil_rigs.campaign.catalogue import KINDS, Catalogue, kind_of
from hil_rigs.campaign.sites import completed, site_text
from hil_rigs.campaign.trial import try_case
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.scenario.schema import Action
from hil_rigs.traffic.files import toml_text
from hil_rigs.traffic.generate import generate
from host_tools.firmware_files import ROOT
from tests.scenes import SIDING

T1 = {"name": "T1", "track": "line", "front": 50, "direction": "rising", "driver": "good"}


def on_the_siding(*episodes):
    return Case(1, SIDING, [T1 | {"routes": ["to-main"]}], {}, list(episodes), 60)


def replay(case, outcome, folder):
    (folder / "site.toml").write_text(completed(case.site_text)[0])
    (folder / "campaign.toml").write_text(toml_text(outcome.scenario))
    with Run(load_scenario(folder / "campaign.toml")) as run:
        run.run_to_end()
        return run.finish()


def test_a_seed_stands_for_one_case():
    assert make_case(5) == make_case(5)
    assert replace(make_case(6), seed=5) != make_case(5)


@pytest.mark.long
def test_made_up_sites_pass_their_check_and_take_every_kind_of_event():
    drawn = []
    for seed in range(30):
        catalogue = Catalogue(generate(completed(site_text(seed))[1], seed), Random(seed))
        drawn += [event for _ in range(150) for event in catalogue.draw(5)]
    assert {event["do"] for event in drawn} == set(get_args(Action))
    assert {kind_of(event) for event in drawn} >= set(KINDS)


def test_staff_restart_what_is_down_and_the_file_repeats_the_run(tmp_path):
    case = on_the_siding([{"at_s": 4, "do": "kill", "node": "evaluator.A"}])
    outcome = try_case(case)
    assert (outcome.violations, outcome.must_recover) == ([], True)
    done = [(event["do"], event.get("node")) for event in outcome.scenario["event"]]
    assert done[:2] == [("kill", "evaluator.A"), ("restart", "evaluator")]
    assert replay(case, outcome, tmp_path).trace_sha256 == outcome.trace_sha256


@pytest.mark.long
@pytest.mark.parametrize(("part", "method"), [(Authorities, "send"), (Radio, "listen")])
def test_a_controller_that_stays_stopped_fails(monkeypatch, tmp_path, part, method):
    """Even beside a fault that never ends, which in an ordinary scenario would excuse it."""
    monkeypatch.setattr(part, method, lambda *arguments: None)
    case = on_the_siding([{"at_s": 1, "do": "damage-store", "node": "zone.A"}])
    outcome = try_case(case)
    assert [violation["invariant"] for violation in outcome.violations] == ["progress"]
    assert replay(case, outcome, tmp_path).verdict == "fail"


def test_a_fault_outside_the_hypothesis_is_neither_done_nor_counted():
    outcome = try_case(on_the_siding([{"at_s": 1, "do": "reset", "section": "S1", "key": True}]))
    assert "reset" not in outcome.faults
    assert (outcome.scenario["event"], outcome.violations) == ([], [])


@pytest.mark.parametrize("bug", planted.BUGS.values(), ids=planted.BUGS)
def test_each_bug_still_has_its_place_in_the_firmware(bug):
    assert (ROOT / bug.file).read_text().count(bug.right) == 1


def test_traffic_does_not_part_back_to_back_at_a_border():
    """The first to arrive would hold the border's direction against the other for ever."""
    site = completed(site_text(1067))[1]
    assert site.borders
    for seed in (1067, *range(5)):
        assert len({journey.direction for journey in generate(site, seed).journeys}) == 1


@pytest.mark.long
def test_a_driver_with_no_authority_does_not_set_off_at_the_booked_time():
    """Here one chooses shunting before the train's departure, with another train in front."""
    outcome = try_case(make_case(1063))
    assert "press shunt" in outcome.faults
    assert outcome.violations == []
