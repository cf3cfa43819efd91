"""What an interlocking sees of the evaluator's sections, and what its commands do to them."""

import pytest

from tests.firmware.axle_counter.bench import section, site
from tests.firmware.interface_unit.station import INTERFACE, Served

long = pytest.mark.long

REJECTED = ["command rejected: operational"]
FORCED = ["vacant (interlocking command)"]
ABLE = "disturbed, operational, can be forced to clear"
FAILED = "disturbed, technical (technical failure)"
AWAITS = ["waiting for a sweeping train (interlocking command)"]
DETECTED = "sweeping train detected, filling level 1 (passing)"
PERMITTED = {
    "unconditional": ("fc-u", "fc-c"),
    "conditional": ("fc-c",),
    "strict": ("fc-c",),
    "preparatory": ("fc-p",),
    "acknowledged": ("fc-p-a",),
}


def test_start_up_gives_each_section_once_and_none_vacant():
    bench = Served(reset=False)
    words = [(sender, words) for _, sender, words in bench.heard]
    at = words.index(("TDS", "start initialisation"))
    assert [sender for sender, _ in words[at + 1 : at + 6]] == ["S1", "S2", "S3", "S4", "TDS"]
    assert all(text.startswith("disturbed") for _, text in words[at + 1 : at + 5])
    assert all(text.endswith("(initial state)") for _, text in words[at + 1 : at + 5])
    assert bench.send("fc-c") == FORCED
    assert bench.states("S1", "S2") == "disturbed clear"


def test_a_passage_and_its_filling_level():
    bench = Served()
    assert bench.after("DP1", "DP1", "DP1")[0].startswith("occupied")
    assert bench.send("update-filling-level") == [
        "occupied, filling level 3 (interlocking command)"
    ]
    assert bench.after("DP2") == ["occupied, filling level 2, can be forced to clear (internal)"]
    assert bench.after("DP2", "DP2")[-1] == "vacant (passing)"
    assert bench.send("fc-c") == REJECTED


def test_a_last_count_inward_needs_drfc():
    bench = Served()
    bench.wheels("DP1")
    assert bench.send("fc-c") == REJECTED
    assert bench.send("drfc") == [
        "occupied, filling level 1, can be forced to clear (interlocking command)"
    ]
    assert not bench.relay("S2")
    assert bench.send("fc-c") == FORCED
    assert bench.relay("S2")


@pytest.mark.parametrize(
    "procedure", [pytest.param(p, marks=() if p == "conditional" else long) for p in PERMITTED]
)
def test_only_the_sites_own_modes_are_carried_out(procedure):
    bench = Served(reset=False, procedure=procedure)
    bench.send("drfc")
    for mode in ("fc-u", "fc-c", "fc-p", "fc-p-a", "acknowledge", "cancel"):
        if mode not in PERMITTED[procedure]:
            assert bench.send(mode, wait_s=0.2) == REJECTED
    assert bench.states("S2") == "disturbed"
    assert bench.send(PERMITTED[procedure][-1]) in (FORCED, AWAITS)


def test_fc_u_ignores_the_last_count_but_not_a_failure():
    bench = Served(procedure="unconditional")
    bench.wheels("DP1")
    assert bench.send("fc-c") == REJECTED
    assert bench.send("fc-u") == FORCED
    bench.do("sensor", point="DP1", fault="open", for_s=1.5)
    bench.wait(0.6)
    assert bench.news("S2")[-1] == FAILED
    assert bench.send("fc-u", wait_s=0.3) == ["command rejected: technical"]
    bench.wait(2)
    assert bench.news("S2")[-1].startswith(ABLE)


@long
def test_a_strict_site_boots_unable_and_minds_a_disturbed_sections_last_count():
    bench = Served(reset=False, procedure="strict")
    assert not bench.ixl.sections["S2"]["can_be_forced"]
    assert bench.send("fc-c") == REJECTED
    assert bench.after("DP2") == [ABLE + " (internal)"]
    assert bench.after("DP1") == ["disturbed, operational (passing)"]
    assert bench.send("fc-c") == REJECTED


@long
def test_a_wheel_out_or_a_doubtful_one_disturbs_for_good():
    bench = Served()
    assert bench.after("DP2")[-1].startswith("disturbed, operational")
    bench.wheels("DP1")
    assert bench.ixl.occupancy("S2") == "disturbed"
    bench.send("fc-c")
    bench.do("sensor", point="DP1", fault="damped", for_s=0.1)
    bench.wait(3)
    assert bench.ixl.sections["S2"]["disturbance"] == "operational"


@long
@pytest.mark.parametrize(("point", "then"), [("DP1", "occupied"), ("DP2", "disturbed")])
def test_during_the_clear_delay(point, then):
    bench = Served(clear_delay_ms=1200)
    bench.wait(1)
    bench.wheels("DP1", "DP2")
    assert not bench.ixl.sections["S2"]["can_be_forced"]
    assert bench.send("fc-c", wait_s=0.2) == REJECTED
    bench.wheels(point)
    bench.wait(1.5)
    assert bench.ixl.occupancy("S2") == then
    assert not any(words.startswith("vacant") for words in bench.news("S2"))


@long
def test_the_inhibition_time_starts_again_with_each_wheel():
    bench = Served(reset=False, reset_lead_ms=1500)
    for _ in range(2):
        bench.wheels("DP2")
        assert bench.send("fc-c") == REJECTED
    bench.wait(0.7 + 0.18)  # The status is held back 0.15 s, which is up to two surveys.
    assert bench.news("S2") == [ABLE + " (internal)"]
    assert bench.send("fc-c") == FORCED


def swept(procedure, **keys):
    bench = Served(reset=False, procedure=procedure, **keys)
    assert bench.send(PERMITTED[procedure][0]) == AWAITS
    return bench


def test_fc_p_clears_once_a_train_has_swept():
    bench = swept("preparatory")
    assert bench.send("fc-p") == REJECTED
    assert bench.after("DP1", "DP1", "DP2", "DP2") == [DETECTED, "vacant (passing)"]


def test_fc_p_a_waits_for_its_acknowledgement():
    bench = swept("acknowledged")
    assert bench.send("acknowledge") == REJECTED
    assert bench.after("DP1", "DP1", "DP2", "DP2")[-1] == "waiting for acknowledgement (passing)"
    assert bench.send("fc-p-a") == REJECTED
    assert not bench.relay("S2")
    assert bench.send("acknowledge") == FORCED


@long
@pytest.mark.parametrize(
    ("procedure", "keys", "points", "failure"),
    [
        ("preparatory", {}, ["DP2"], "FC-P failed: wrong count"),
        ("acknowledged", {}, ["DP1", "DP1", "DP2", "DP2", "DP1"], "FC-P-A failed: wrong count"),
        ("preparatory", {"sweep": "{least_s=0, most_s=1}"}, ["DP1"] * 3, "FC-P failed: timeout"),
        (
            "preparatory",
            {"keys": {"S2": {"sweep_not_via": ["DP3"]}}},
            ["DP1", "DP3"],
            "FC-P failed: detection point not permitted",
        ),
        (
            "acknowledged",
            {"sweep": "{least_s=5, most_s=9}"},
            ["DP1", "DP2"],
            "FC-P-A failed: axle left before the minimum time",
        ),
    ],
)
def test_a_failed_sweep_says_why(procedure, keys, points, failure):
    bench = swept(procedure, **keys)
    assert [words for words in bench.after(*points) if "failed" in words] == [failure]
    assert bench.ixl.occupancy("S2") == "disturbed"


def test_a_sweep_can_be_cancelled():
    bench = swept("preparatory")
    assert bench.send("cancel") == ["FC-P failed: cancelled", ABLE + " (interlocking command)"]


@long
def test_the_maintainers_key_stands_in_for_the_train():
    bench = swept("preparatory")
    bench.press("S2", key=True)
    bench.wait(0.3)
    assert bench.news("S2") == ["vacant (maintainer command)"]


@long
def test_a_supervisor_clears_what_lies_inside_it():
    bench = Served(site(section("ALL", ["DP1"], ["DP2", "DP3"], supervises="resets")), reset=False)
    assert bench.send("fc-c", "ALL") == FORCED
    assert bench.news("S2")[-1] == "vacant (internal)"


@long
def test_a_track_circuit_counts_as_it_does_for_the_relay():
    bench = Served(site(keys={"S3": {"track_circuit": True}}))
    bench.news("S3")
    bench.do("fail-circuit", section="S3")
    bench.wait(0.4)
    assert bench.news("S3") == ["occupied (passing)"]
    assert bench.send("fc-c", "S3") == REJECTED


def test_commands_in_a_burst_are_each_carried_out_in_order():
    bench = Served(reset=False, procedure="strict")
    for command in ("drfc", "fc-c"):
        for name in ("S1", "S2", "S3", "S4"):
            bench.ixl.command(command, name)
    bench.wait(1.5)
    assert bench.states("S1", "S2", "S3", "S4") == "clear clear clear clear"


def test_only_the_listed_sections_are_served_and_by_their_new_names():
    file = INTERFACE.replace("[pdi]", "[pdi]\nonly_listed_sections = true") + 'S3 = "Gleis Süd"'
    bench = Served(reset=False, file=file)
    assert list(bench.ixl.sections) == ["Gleis Süd"]
    assert bench.send("fc-c", "Gleis Süd") == FORCED
    assert bench.states("S2", "S3") == "disturbed clear"
