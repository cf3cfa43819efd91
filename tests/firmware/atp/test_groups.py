"""Balise groups that are met backwards, after a trip, or away from their nominal place."""

import pytest

from firmware.native import copy, pointer
from firmware.protocols import etcs
from firmware.protocols.balise import SHAPED_BYTES, Balise
from firmware.vital.link import ALIVE, STATUS
from hil_rigs.budgets.lone_train import authority
from host_tools.balises.groups import linking
from host_tools.balises.packets import packed, packet
from host_tools.balises.shaping import SHORT, shaped
from tests.firmware.atp.lone import START_M, Lone, line
from tests.firmware.atp.test_packets import fields, restriction
from tests.scenes import scenario, toml

ANTENNA_M = 2


class Reading(Lone):
    """With a reader, and one group whose two balises carry these packets."""

    def __init__(self, site, at_m, first, second=(), **keys):
        self._balises = [(at_m, telegram(0, first)), (at_m + 3, telegram(1, second))]
        super().__init__(site, **keys)

    def step(self):
        link, train = self.atp.links.all[-1], self.train
        link.words[STATUS] = ALIVE
        self.status |= ALIVE if link is self.radio else 0
        for at_m, bits in self._balises:
            if (train.earlier_front_m < at_m + ANTENNA_M) != (train.front_m < at_m + ANTENNA_M):
                copy(link.inbox, 0, pointer(bits), 0, SHAPED_BYTES)
                Balise.is_long.put(link.inbox, 0)
                Balise.number.put(link.inbox, Balise.number.get(link.inbox) + 1)
                for side in (0, 1):
                    pulses = train.pulses(side, self.scheduler.now_us)
                    Balise.pulses.put(link.inbox, pulses & 0xFFFF, side)
        super().step()


def telegram(place, packets):
    header = f"Q_UPDOWN=1 M_VERSION=48 Q_MEDIA=0 N_PIG={place} N_TOTAL=1 M_DUP=0 M_MCOUNT=255"
    user = [*fields(f"{header} NID_C=0 NID_BG=1 Q_LINK=1"), *packets, ("NID_PACKET", etcs.END)]
    return shaped(packed(user, SHORT.user_bits), SHORT).to_bytes(SHAPED_BYTES, "little")


def site(by, accuracy_m=1, atp=None, **keys):
    group = {"name": "G", "track": "line", "at": 60, "accuracy_m": accuracy_m}
    group |= {"signal": "rising"} if by == "balises" else {}
    return line("[[balise_group]]\n" + toml(group), {"authority": by} | (atp or {}), **keys)


def clear_signal(direction, end_m=2000, overlap_m=50):
    text = f"Q_SCALE=1 V_MAIN=20 V_EMA=0 T_EMA=1023 N_ITER=0 L_ENDSECTION={end_m} Q_SECTIONTIMER=0"
    text += f" Q_ENDTIMER=0 Q_DANGERPOINT=1 D_DP={overlap_m} V_RELEASEDP=126 Q_OVERLAP=0"
    return packet(etcs.LEVEL_1_AUTHORITY, direction, fields(text))


def test_rolling_back_over_the_opposite_signal_gives_no_authority():
    hill = site("balises", atp={"roll_away_m": 10}, gradient_permille=30)
    lone = Reading(hill, START_M - 7, clear_signal(etcs.REVERSE), driver="waiting", end_m=0)
    lone.press("start")
    lone.train.driver = "coasting"
    lone.run(15)
    assert lone.train.front_m < START_M - 8
    assert lone.mode == "staff responsible"


def test_a_restriction_that_is_passed_during_a_trip_is_obeyed_afterwards():
    lone = Reading(site("radio", atp={"radio_silence": "trip"}), 250, restriction(1, 300, 50, 20))
    lone.until(lambda: lone.train.front_m > 230)
    lone.status = 0
    lone.until(lambda: lone.mode == "post trip")
    lone.grant(authority(6000) + lone.profiles())
    lone.until(lambda: lone.train.front_m > 560)
    assert lone.km_h < 20


def test_a_clear_signal_does_not_end_a_trip():
    lone = Reading(site("balises"), 160, clear_signal(etcs.NOMINAL), end_m=0)
    lone.press("start")
    lone.until(lambda: lone.train.front_m > 150)
    lone.train.driver = "coasting"
    lone.atp.modes.trip(0)
    lone.come_to_rest()
    assert (lone.mode, lone.train.front_m > 170) == ("trip", True)


@pytest.mark.parametrize("late_m", [-40, 40])
def test_a_group_that_nothing_announced_may_be_as_far_out_as_the_site_says(late_m):
    lone = Reading(site("balises", 40), 160 + late_m, clear_signal(etcs.NOMINAL), end_m=0)
    lone.press("start")
    lone.until(lambda: lone.mode == "full supervision")
    track = lone.atp.track
    assert track.least_mm < 1000 * (lone.train.earlier_front_m - 160) < track.most_mm


def test_a_group_does_not_announce_itself_wherever_it_stands():
    alone = scenario(site("radio")).site.tracks["line"].balises[0]
    for decimetres in range(1000, 1030):
        alone.offset_m = decimetres / 10
        assert linking(alone, -1) == linking(alone, 1) == []
