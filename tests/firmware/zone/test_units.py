"""Three units. T1 to T5 are the requirements drawn from the Tsuen Wan collision."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.radio import Report
from firmware.protocols.units import Mirror
from firmware.zone.controller import Zone
from host_tools.telegrams import kind_of, split_datagram
from tests.firmware.zone.lines import THREE_UNITS, braked, fork, front_m, plain, start, status
from tests.scenes import Scene, scenario, train

LINE = plain(200, 400, 900, units=3)


def running():
    scene = start(LINE, train("T1", "line", 250, "on"), train("T2", "line", 150, "on"))
    scene.wait_for(lambda: scene.trains["T2"].speed_m_s > 5)
    return scene


def served_s(scene, unit):
    """How long until that unit has given both trains authority."""
    began_us, heard = scene.scheduler.now_us, scene.observer.authorities
    address = scene.scenario.site.addresses[unit]
    scene.wait_for(lambda: {heard[name].source for name in scene.trains} == {address}, 10)
    return (scene.scheduler.now_us - began_us) / 1e6


@pytest.mark.parametrize(
    ("fault", "node", "keys"),
    [
        ("kill", "ZC-A", {}),
        ("kill", "ZC-A.B", {}),
        ("freeze", "ZC-A", {}),
        ("corrupt-memory", "ZC-A.A", {}),
        ("unplug", "ZC-A", {"link": "network"}),
        ("unplug", "ZC-A", {"link": "can"}),
    ],
)
def test_a_hot_switch_over_brakes_no_train(fault, node, keys):
    scene = running()
    scene.do(fault, node, **keys)
    assert served_s(scene, "ZC-B") < 2.5
    scene.wait(3)
    assert status(scene, "T2").locked_route.name == "on"
    assert scene.said("command", "T2").count("route on requested") == 1
    assert (braked(scene), scene.violations) == ([], [])


def test_after_a_warm_one_authorities_flow_within_3_s_with_no_operator():
    scene = running()
    scene.signaller.step = lambda now_us: None
    end_m = front_m(scene, "T1") + scene.judge.authorities.ahead_m("T1")
    scene.do("kill", "ZC-A")
    scene.do("kill", "ZC-B")
    assert served_s(scene, "ZC-C") < 3
    scene.wait(2)
    assert front_m(scene, "T1") + scene.judge.authorities.ahead_m("T1") == pytest.approx(
        end_m, abs=2
    )
    assert (braked(scene), scene.violations) == ([], [])


def test_a_repaired_unit_rejoins_and_can_take_over_again():
    scene = running()
    scene.do("restart", "ZC-A")
    scene.wait(3)
    assert scene.observer.roles == {"ZC-A": "hot standby", "ZC-B": "active", "ZC-C": "warm standby"}
    scene.do("kill", "ZC-B")
    assert served_s(scene, "ZC-A") < 2
    assert (braked(scene), scene.violations) == ([], [])


@pytest.mark.parametrize("other", ["ZC-B", "ZC-C"])
def test_t4_a_partition_between_units_makes_no_second_master(other):
    scene = running()
    scene.do("partition", "ZC-A", link="network", other=other)
    scene.wait(4)
    assert (scene.observer.roles["ZC-A"], scene.observer.roles[other]) == ("active", "cold standby")
    assert (braked(scene), scene.violations) == ([], [])


def test_t4_late_telegrams_of_the_old_unit_are_not_obeyed():
    scene = running()
    scene.do("repeat", "ZC-A", link="network", delay_ms=2000)
    scene.wait(2)
    scene.do("kill", "ZC-A")
    served_s(scene, "ZC-B")
    scene.wait(4)
    assert "one-active" not in scene.broken
    assert {t.get(Report.obeys) for t in scene.observer.reports.values()} == {2}


def test_t4_a_broken_contact_reads_as_a_unit_in_command():
    scene = running()
    scene.railway.relay_rooms[scene.scenario.site.zones["ZC"]].inputs[-1] = 0
    scene.do("kill", "ZC-A")
    scene.wait(4)
    assert scene.observer.roles["ZC-B"] == "cold standby"


def test_a_standby_with_an_old_mirror_starts_cold():
    scene = running()
    scene.do("kill", "ZC-C")
    scene.do("partition", "ZC-A", link="network", other="ZC-B")
    scene.wait(2)
    scene.do("kill", "ZC-A")
    scene.wait(3)
    assert scene.said("unit", "ZC-B", "reason") == [reasons.TOOK_OVER_COLD]
    assert scene.said("authority", "T1", "reason")[-1] == reasons.NOT_REGISTERED


def crossing(**stand_ins):
    """T1 holds P1 reverse, and T2 waits to come out over it."""
    out = train("T2", "main", 400, "from-main", direction="falling", depart_s=6)
    trains = train("T1", "line", 200, "to-branch", driver="waiting"), out
    scene = Scene(scenario(fork() + THREE_UNITS, *trains), **stand_ins)
    scene.wait(9)
    return scene


def test_t3_a_train_that_does_not_answer_keeps_its_points():
    scene = crossing()
    scene.do("unplug", "T1", link="network")
    scene.do("kill", "ZC-A")
    scene.do("kill", "ZC-B")
    scene.wait(6)
    scene.do("move-points", turnout="P1", lie="normal")
    scene.wait(3)
    assert scene.observer.roles["ZC-C"] == "active"
    assert scene.said("command", "P1", "reason") == [reasons.POINTS_LOCKED]
    assert (scene.said("points")[-1], scene.violations) == ("reverse", [])


def test_t2_a_unit_that_cannot_tell_which_way_a_train_may_go_does_not_serve():
    """The points fail as they move, so nobody knows how they lay when T1 was last served."""
    scene = start(
        fork() + THREE_UNITS, train("T1", "line", 200, "to-branch", driver="waiting"), wait=1
    )
    scene.wait_for(lambda: "not detected" in scene.said("points"))
    scene.do("fail-points", turnout="P1", for_s=8)
    scene.wait(3)
    scene.do("unplug", "T1", link="network")
    scene.do("kill", "ZC-A")
    scene.wait(4)
    assert scene.observer.roles["ZC-B"] == "rebuilding"
    assert reasons.REBUILD_INCOMPLETE in scene.said("unit", "ZC-B", "reason")
    scene.wait(2)
    assert scene.observer.roles["ZC-B"] == "active"


def test_failed_points_under_a_train_do_not_hold_up_a_switch_over():
    scene = start(fork() + THREE_UNITS, train("T1", "line", 250, "to-branch"))
    scene.wait_for(lambda: front_m(scene, "T1") > 302)
    scene.do("fail-points", turnout="P1")
    scene.wait(1)
    scene.do("kill", "ZC-A")
    scene.do("kill", "ZC-B")
    assert served_s(scene, "ZC-C") < 3
    scene.do("move-points", turnout="P1", lie="normal")
    scene.wait(1)
    assert scene.said("command", "P1", "reason") == [reasons.POINTS_LOCKED]


def test_t5_no_route_reaches_the_warm_standby():
    scene = crossing()
    mirrors = {2: set(), 3: set()}  # by address

    def tap(time_us, datagram):
        identifier, body = split_datagram(datagram)
        if kind_of(identifier) is Mirror:
            mirrors[identifier >> 1 & 0x3FF].add(body[2:-3])

    scene.railway.network.taps.append(tap)
    scene.wait(2)
    hot, warm = set(mirrors[2]), set(mirrors[3])
    scene.do("cancel-route", train="T2")
    scene.wait(1)
    mirrors.update({2: set(), 3: set()})
    scene.wait(2)
    assert (bool(mirrors[2] & hot), bool(mirrors[3] & warm)) == (False, True)


class ChokesOnRoutes(Zone):
    """Any unit halts that is handed route 2."""

    def step(self, now_ms, a, b):
        super().step(now_ms, a, b)
        if self.poisoned and any(2 in t.routes[: t.queued] for t in self.trains):
            raise ValueError("bad route data")

    poisoned = False


def test_t5_route_data_that_stops_a_and_b_spares_c(monkeypatch):
    scene = crossing(**dict.fromkeys(("ZC-A", "ZC-B", "ZC-C"), ChokesOnRoutes))
    scene.signaller.step = lambda now_us: None
    monkeypatch.setattr(ChokesOnRoutes, "poisoned", True)
    assert served_s(scene, "ZC-C") < 3
    assert {node[:4] for node in scene.observer.halted} == {"ZC-A", "ZC-B"}
    assert scene.said("unit", "ZC-C", "reason") == [reasons.TOOK_OVER_WARM]
