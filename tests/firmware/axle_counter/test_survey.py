"""What an evaluator tells the interface unit, and what it does on the unit's demand."""

import pytest

from firmware.protocols import reasons
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.unit_link import Demand, Row, Survey
from firmware.vital.link import ALIVE, NEWS, STAMP_MS, STATUS
from tests.firmware.axle_counter.lone import Lone

UNIT = 99


class Served(Lone):
    def __init__(self, *arguments, **keys):
        super().__init__(*arguments, interface_unit=UNIT, **keys)
        self.unit = self.link_to(UNIT)

    def surveyed(self, field, section):
        """As of now: one of any three cycles makes a survey."""
        for _ in range(3):
            self.cycle(0)
        return field.get(self.unit.outbox, section)

    def demand(self, section, command):
        """Returns the kind of its rejection, or 0."""
        number = Demand.number.get(self.unit.inbox) + 1
        Demand.number.put(self.unit.inbox, number)
        Demand.section.put(self.unit.inbox, section)
        Demand.command.put(self.unit.inbox, command)
        self.unit.words[STATUS], self.unit.words[STAMP_MS] = ALIVE | NEWS, self.now_ms
        self.cycles(4)
        assert Survey.number.get(self.unit.outbox) == number
        return Survey.rejection.get(self.unit.outbox)


@pytest.mark.parametrize("lead_ms", [0, 2500])
def test_a_section_can_be_forced_a_little_after_its_inhibition_time(lead_ms):
    lone = Served(reset_lead_ms=lead_ms).tell("A", doubts=1).cycle()
    assert lone.cycle(lead_ms + 150).surveyed(Row.able, 0) == 0
    assert lone.cycle(1).surveyed(Row.able, 0) == 1


def test_but_not_while_the_sites_procedure_would_refuse():
    lone = Served("strict", clear=False)
    assert (lone.surveyed(Row.able, 0), lone.demand(0, sci.FC_C)) == (0, sci.OPERATIONAL)
    lone.wheels("B")
    assert (lone.surveyed(Row.able, 0), lone.demand(0, sci.FC_C)) == (1, 0)
    assert lone.surveyed(Row.occupancy, 0) == sci.VACANT


def test_a_demand_for_a_section_that_it_lacks_is_rejected():
    lone = Served(clear=False)
    assert (lone.demand(3, sci.FC_C), lone.events) == (sci.OPERATIONAL, [])


def test_a_button_is_still_heeded_and_is_the_maintainers_doing():
    lone = Served(clear=False)
    assert lone.press(1) == reasons.RESET_ACCEPTED
    assert lone.cycle().surveyed(Row.trigger, 1) == sci.BY_MAINTAINER


def test_the_survey_follows_a_sweep():
    lone = Served("acknowledged", clear=False)
    assert lone.demand(0, sci.FC_P_A) == 0
    assert lone.surveyed(Row.occupancy, 0) == sci.AWAITS_SWEEP
    assert lone.wheels("A A B").surveyed(Row.occupancy, 0) == sci.SWEEP_DETECTED
    assert lone.together(B=1).cycle(150).surveyed(Row.occupancy, 0) == sci.SWEEP_DETECTED
    assert lone.cycle(1).surveyed(Row.occupancy, 0) == sci.AWAITS_ACKNOWLEDGEMENT
    assert lone.demand(0, sci.ACKNOWLEDGE) == 0
    assert lone.surveyed(Row.occupancy, 0) == sci.VACANT


def test_an_occupation_that_only_the_track_circuit_sees_is_put_down_to_a_train():
    lone = Served(track_circuits=[(0,)]).set_pin(4, 1)
    assert lone.set_pin(4, 0).surveyed(Row.occupancy, 0) == sci.OCCUPIED
    assert lone.surveyed(Row.trigger, 0) == sci.BY_PASSING
