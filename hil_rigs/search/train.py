"""A train that runs in moves, and holds an authority as the ATP does.

It begins a move only if its authority covers it, and then nothing can stop it short. So a move
is also its stopping distance.
"""

from typing import NamedTuple

from firmware.native import Block, get_bits
from firmware.protocols.radio import EMERGENCY, PACKETS_TOP, RELEASED, Authority, Report
from hil_rigs.search.link import CYCLE_MS, STEADY_SESSION, UNITS, End, Mail

MOVE_MM = 30_000
MOVE_CYCLES = 8
START_MM = 91_000  # Each move then ends on the diamond, on the last points, or clear of them.

_SPEED_MM_S = 1000 * MOVE_MM // (MOVE_CYCLES * CYCLE_MS)
_END_AT, _END_BITS = PACKETS_TOP - 62, 15  # L_ENDSECTION, in packet 15


class Motion(NamedTuple):
    """The truth that it is judged by. Its odometers are exact, and read its place on its road."""

    front_mm: int = START_MM
    running: bool = False
    end_mm: int = 0  # of its authority, or 0

    def next_front_mm(self) -> int:
        return self.front_mm + MOVE_MM * self.running


class TrainState(NamedTuple):
    sent: Mail = ()
    shown: Motion = Motion()
    link: End = End(UNITS[0])
    obeys: int = -1  # the unit whose authority it holds
    age_ms: int = 0  # of that authority
    cuts: int = 0
    reach_mm: int = START_MM
    braked: bool = False  # by the emergency brake, which stays on until it stands

    def may_go(self) -> bool:
        """On from where this move ends."""
        return not self.braked and self.shown.next_front_mm() + MOVE_MM <= self.shown.end_mm


class Train:
    def __init__(self, party: int, timeout_ms: int, unit_addresses: list[int]) -> None:
        self._party = party
        self._timeout_ms = timeout_ms
        self._unit_addresses = unit_addresses
        self._authority = Block(Authority.BYTES)

    def step(self, state: TrainState, mail: Mail, goes: bool | None) -> TrainState:
        """The driver says whether it `goes` only between two moves."""
        _, (front_mm, running, end_mm), link, obeys, age_ms, cuts, reach_mm, braked = state
        if goes is not None:
            front_mm, running, braked = state.shown.next_front_mm(), goes, False
        link = link.hear(mail, STEADY_SESSION, self._timeout_ms, follows=True)
        age_ms += CYCLE_MS
        if link.broken:
            cuts = 0
        if link.news:
            cuts, end_mm = self._read(link.inbox)
            obeys, age_ms, reach_mm = link.peer, link.age_ms, max(reach_mm, end_mm)
        elif not link.alive and age_ms > 2 * self._timeout_ms:  # It has waited for a standby.
            end_mm = 0
        if not end_mm:
            obeys, age_ms = -1, 0
        braked = running and (braked or end_mm < front_mm + MOVE_MM)
        if not braked:  # Only then is it sure to stop short.
            reach_mm = end_mm or front_mm
        motion, link = Motion(front_mm, running, end_mm), link._replace(inbox=b"")
        state = TrainState((), motion, link, obeys, age_ms, cuts, reach_mm, braked)
        return state._replace(sent=(link.say(self._party, STEADY_SESSION, self._report(state)),))

    def _read(self, payload: bytes) -> tuple[int, int]:
        self._authority.data[:] = payload
        inbox = self._authority.pointer
        end_mm = Authority.origin_most_mm.get(inbox) + 1000 * get_bits(inbox, _END_AT, _END_BITS)
        # An origin behind the odometer's zero has wrapped.
        end_mm %= 1 << Authority.origin_most_mm.width
        return Authority.cuts.get(inbox), end_mm if Authority.granted.get(inbox) else 0

    def _report(self, state: TrainState) -> bytes:
        report, motion = Block(Report.BYTES), state.shown
        for field, value in (
            (Report.least_mm, motion.front_mm),
            (Report.most_mm, motion.front_mm),
            (Report.speed_mm_s, _SPEED_MM_S * motion.running),
            (Report.permitted_mm_s, _SPEED_MM_S),
            (Report.standing, not motion.running),
            (Report.brake, EMERGENCY if state.braked else RELEASED),
            (Report.obeys, self._unit_addresses[state.obeys] if motion.end_mm else 0),
            (Report.reach_mm, state.reach_mm),
            (Report.station_mm, state.reach_mm),
            (Report.cuts, state.cuts),
            (Report.whole, 1),
        ):
            field.put(report.pointer, value)
        return bytes(report.data)
