"""However the evaluator or the network fails, "vacant" does not outlive its stated time."""

from random import Random

import pytest

from firmware.interface_unit.outlet import Outlet
from firmware.protocols import reasons
from tests.firmware.axle_counter.bench import site
from tests.firmware.interface_unit.station import INTERFACE, Served

long = pytest.mark.long

HALT_S = 0.2
SILENCE_S = 0.55
T_MAX_S = 1.8
FAILED = "disturbed, technical (technical failure)"
TECHNICAL = ["command rejected: technical"]


def network_port(bench, side):
    return bench.railway.nodes["evaluator"][side].board.datagram


@pytest.mark.parametrize(
    ("action", "node", "keys", "within_s"),
    [
        ("kill", "evaluator.A", {}, HALT_S),
        ("kill", "evaluator", {}, SILENCE_S),
        pytest.param("freeze", "evaluator.B", {}, HALT_S, marks=long),
        pytest.param("corrupt-memory", "evaluator.B", {}, HALT_S, marks=long),
        pytest.param("unplug", "evaluator.A", {"link": "cross", "for_s": 1}, HALT_S, marks=long),
    ],
)
def test_a_failed_evaluator(action, node, keys, within_s):
    bench = Served()
    bench.news("S2")
    bench.do(action, node, **keys)
    assert bench.time_until_not_vacant() <= within_s
    assert bench.news("S2") == [FAILED]
    assert bench.send("fc-c") == bench.send("update-filling-level") == TECHNICAL
    bench.do("restart", "evaluator")
    bench.wait(2)
    assert not any(words.startswith("vacant") for words in bench.news("S2"))
    assert bench.send("fc-c") == ["vacant (interlocking command)"]


def other_byte(address, datagram):
    return [(0, address, datagram[:14] + bytes([datagram[14] ^ 1]) + datagram[15:])]


@pytest.mark.parametrize(
    "tamper",
    [
        lambda address, datagram: [],
        pytest.param(lambda address, datagram: [(600_000, address, datagram)], marks=long),
        pytest.param(
            lambda to, data: other_byte(to, data) if len(data) > 14 else [(0, to, data)], marks=long
        ),
    ],
    ids=["silent", "late", "damaged"],
)
def test_one_channels_word_is_not_enough(tamper):
    bench = Served()
    network_port(bench, 1).tamper = tamper
    assert bench.time_until_not_vacant() <= SILENCE_S
    bench.news("S2")
    bench.wait(2)
    assert bench.news("S2") == []
    assert bench.relay("S2")
    network_port(bench, 1).tamper = None
    bench.wait(1)
    assert bench.news("S2") == ["vacant (internal)"]


def test_one_evaluators_failure_leaves_the_others_sections_alone():
    bench = Served(site(keys={"S3": {"evaluator": "east"}, "S4": {"evaluator": "east"}}))
    bench.wheels("-DP2", "-DP1")
    assert bench.send("fc-c", "S3") == ["vacant (interlocking command)"]
    bench.do("kill", "east.B")
    assert bench.time_until_not_vacant("S3") <= HALT_S
    assert [bench.ixl.occupancy(name) for name in ("S2", "S4")] == ["vacant", "disturbed"]


@long
def test_with_no_evaluator_it_is_not_available():
    bench = Served()
    bench.do("kill", "evaluator")
    bench.wait(0.6)
    bench.tds.close(bench.scheduler.now_us // 1000)
    bench.wait(1)
    assert (bench.ixl.state, bench.ixl.cause) == ("suspended", "not available")
    bench.do("restart", "evaluator")
    bench.wait_for(lambda: bench.ixl.state == "established", 2)


def test_a_cut_network_ends_what_is_known_and_nothing_old_comes_after():
    bench = Served()
    bench.wheels("DP1")
    bench.passes = lambda from_tds, datagram: False
    bench.ixl.command("fc-c", "S4")
    bench.after("DP2", "DP1")  # vacant for a moment, and unheard
    assert bench.time_until_not_vacant("S4") <= T_MAX_S - 1
    bench.passes = lambda from_tds, datagram: True
    bench.wait_for(lambda: bench.ixl.state == "established", 4)
    bench.wait(0.5)
    assert bench.news("S2") == ["occupied, filling level 1 (initial state)"]
    assert bench.notices("S4") == [reasons.RESET_WITH_KEY]


def narrow(only_s2=False):
    """Little can be sent before it is confirmed, and RaSTA is slow to give up."""
    keys = "t_max_ms = 5000\nsend_max = 2\nack_after = 1"
    file = INTERFACE.replace("t_max_ms = 1800", keys)
    if only_s2:  # With a long inhibition time, "vacant" is the first that it has to say.
        file = file.replace("[pdi]", "[pdi]\nonly_listed_sections = true") + 'S2 = "S2"'
    return Served(file=file, reset_lead_ms=600 * only_s2)


def hold_confirmations(bench):
    """Until the window is full. Returns a function that lets them through."""
    held = []
    bench.passes = lambda from_tds, datagram: from_tds or held.append(datagram)
    bench.wait(0.4)

    def release():
        bench.passes = lambda from_tds, datagram: True
        for datagram in held:
            bench.tds.receive(0, datagram, bench.scheduler.now_us // 1000)
        bench.wait(1.5)

    return release


@pytest.mark.parametrize("first_in_line", [True, pytest.param(False, marks=long)])
def test_a_vacant_that_could_not_be_sent_in_time_is_never_sent(first_in_line):
    bench = narrow(only_s2=first_in_line)
    bench.wheels("DP1")
    release = hold_confirmations(bench)
    assert bench.after("DP2") == []
    assert bench.relay("S2")
    bench.wheels("DP1")
    release()
    assert bench.ixl.occupancy("S2") == "occupied"
    assert not any(words.startswith("vacant") for words in bench.news("S2"))
    assert bench.ixl.endpoint.connections == 1 + first_in_line


@long
def test_an_occupation_that_could_not_be_sent_in_time_is_still_told():
    bench = narrow()
    release = hold_confirmations(bench)
    assert bench.after("DP1", "DP2") == []
    release()
    assert [words.split()[0].strip(",") for words in bench.news("S2")] == ["occupied", "vacant"]


@long
def test_a_network_that_carries_heartbeats_and_loses_statuses_is_given_up():
    bench = Served()
    bench.passes = lambda from_tds, datagram: len(datagram) < 80
    bench.do("wheel", point="DP1", direction="rising")
    assert bench.time_until_not_vacant() <= T_MAX_S + 0.3


@long
def test_a_command_is_carried_out_once_though_its_answers_are_lost():
    bench = Served(reset=False)
    network_port(bench, 0).tamper = lambda address, datagram: []
    bench.ixl.command("drfc", "S2")
    bench.wait(0.25)
    network_port(bench, 0).tamper = None
    bench.wait(0.5)
    assert bench.notices("S2") == [reasons.RESTRICTION_LIFTED]
    assert bench.news("S2")[-1].endswith("(interlocking command)")


@long
def test_a_command_that_cannot_reach_the_evaluator_is_rejected_and_never_carried_out():
    bench = Served(reset=False)
    for port in bench.station.ports:
        port.tamper = lambda address, datagram: [(2_500_000, address, datagram)]
    assert bench.send("fc-c", wait_s=2.2) == TECHNICAL
    bench.wait(2)
    assert bench.notices("S2") == []


@long
def test_a_wheel_that_passes_while_a_command_is_on_its_way_voids_it():
    bench = Served(reset=False)
    for port in bench.station.ports:
        port.tamper = lambda address, datagram: []
    bench.ixl.command("fc-c", "S2")
    bench.wheels("DP1")
    for port in bench.station.ports:
        port.tamper = None
    bench.wait(0.5)
    assert bench.notices("S2") == [reasons.RESET_WHEEL_SEEN]


@long
def test_a_restarted_unit_does_not_take_an_old_answer_for_its_own():
    bench = Served(reset=False)
    bench.send("fc-u")
    bench.tds.close(bench.scheduler.now_us // 1000)
    bench.station.restart()
    bench.wait(1.5)
    assert bench.send("fc-c") == ["vacant (interlocking command)"]


@long
@pytest.mark.parametrize("seed", range(3))
def test_under_loss_the_interlocking_is_never_long_behind_the_relays(seed):
    bench, rng = Served(seed=seed), Random(seed)
    bench.passes = lambda from_tds, datagram: rng.random() > 0.1
    for port in (network_port(bench, 0), network_port(bench, 1), *bench.station.ports):
        port.tamper = lambda address, datagram: [(0, address, datagram)] * (rng.random() > 0.1)
    clear_s, vacancies = bench.time_s, 0
    for point in ("DP1", "DP2") * 4:
        bench.do("wheel", point=point, direction="rising")
        for _ in range(150):
            bench.wait(0.02)
            clear_s = bench.time_s if bench.relay("S2") else clear_s
            if bench.ixl.occupancy("S2") == "vacant":
                vacancies += 1
                assert bench.time_s - clear_s <= SILENCE_S + T_MAX_S
    assert vacancies > 100


@long
def test_a_command_that_waits_dies_with_its_connection():
    bench = Served(reset=False)
    for port in bench.station.ports:
        port.tamper = lambda address, datagram: []
    bench.send("fc-c", wait_s=0.2)
    bench.ixl.end()
    bench.wait(0.1)
    for port in bench.station.ports:
        port.tamper = None
    bench.wait(1)
    assert bench.notices("S2") == []


@long
def test_a_message_is_late_from_when_it_was_due_until_it_is_confirmed():
    bench = Served()
    outlet, now_ms = Outlet(bench.tds), bench.scheduler.now_us // 1000
    outlet.send(b"anything", now_ms - 1000)
    assert not outlet.is_late(now_ms + 800)
    assert outlet.is_late(now_ms + 801)
    bench.wait(0.5)
    assert not outlet.is_late(now_ms + 801)
