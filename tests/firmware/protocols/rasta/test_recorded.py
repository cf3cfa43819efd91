"""Ours takes the place of each stack in each recorded exchange, and hears what that one heard.

Its application sends and closes when the recorded one did. All else is its own doing.
"""

import pytest

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.rasta.safety import Connection
from firmware.protocols.rasta.settings import Settings
from tests.firmware.protocols.rasta import wire

SIDES = ("client", "server")
SBB_ALONE = [
    "basic",
    "crc_b_full_md4_custom_iv",
    "crc_c",
    "crc_d_no_safety_code",
    "crc_e_wraparound",
    "one_channel_dead",
    "retransmission",
    "timeout",
]
SBB_CLIENT = ["sbb_client_librasta_server", "librasta_server_loss", "sbb_client_ccs_server"]
SBB = [(name, side) for name in SBB_ALONE for side in SIDES] + [(n, "client") for n in SBB_CLIENT]
LIBRASTA = [("librasta_basic", side) for side in SIDES] + [("sbb_client_librasta_server", "server")]
AT_FAULT = [("librasta_server_loss", "server"), ("sbb_client_ccs_server", "server")]


def signed(difference):
    return (difference + (1 << 31)) % wire.WRAP - (1 << 31)


class Replay:
    """Of one side's first connection."""

    def __init__(self, name, side, monkeypatch):
        scenario = next(s for s in wire.capture()["scenarios"] if s["name"] == name)
        self.observed = scenario["observed"][side]
        self.code = scenario["config"]["safety_code_bytes"]
        rows = scenario["datagrams"]
        own = {row["hex"]: row for row in reversed(rows) if row["from"] == side}
        self.own = sorted(own.values(), key=lambda row: row["decoded"]["red_seq"])
        self.heard = [row for row in rows if row["from"] != side and row["delivered"]]
        self.recorded = [bytes.fromhex(row["hex"]) for row in self.own]
        first = self.own[0]["decoded"]
        settings = Settings(first["sender"], first["receiver"], **wire.codes_of(scenario["config"]))
        self.endpoint = Endpoint(settings, 2, lambda: first["sn"])
        self.sent, self.received, self.states = [], [], []
        self.now_ms = first["ts"]
        self._watch_states(monkeypatch)

    def on_its_schedule(self):
        """Our timers run only when the recorded stack sent, with the clock set to its stamp."""
        self.endpoint.step(self.now_ms)
        for row in self.own:
            stamp_ms, confirmed = row["decoded"]["ts"], row["decoded"]["cs"]
            while self.heard and row["decoded"]["type"] != "ConnReq":
                early_ms = row["t_ms"] - self.heard[0]["t_ms"]
                if early_ms < 50 and signed(self.heard[0]["decoded"]["sn"] - confirmed) > 0:
                    break  # They crossed.
                # The relay's times are good to a millisecond or two.
                self._hear(stamp_ms - early_ms if early_ms > 2 else stamp_ms)
            self.now_ms = stamp_ms
            if not self._application(row):
                self.endpoint.step(self.now_ms)
        while self.heard and not self.endpoint.ending:
            self._hear(self.now_ms + self.heard[0]["t_ms"] - self.own[-1]["t_ms"])
        return self._finish()

    def running_freely(self):
        """Our timers run every millisecond."""
        offset_ms = self.now_ms - self.own[0]["t_ms"]
        for relay_ms in range(self.own[0]["t_ms"], self.own[-1]["t_ms"] + 2000):
            self.now_ms = relay_ms + offset_ms
            while self.heard and self.heard[0]["t_ms"] <= relay_ms:
                echo = self.heard[0]["decoded"]
                if echo["type"] == "HB" and (lag_ms := signed(echo["cts"] - self.now_ms)) >= 0:
                    offset_ms += lag_ms  # By the relay's times, it answers what is yet to be sent.
                    self.now_ms += lag_ms
                    self.endpoint.step(self.now_ms)
                self._hear(self.now_ms)
            for row in self.own:
                if row["t_ms"] == relay_ms:
                    self._application(row)
            if self.endpoint.ending:
                break
            self.endpoint.step(self.now_ms)
        return self._finish()

    def fields(self, datagrams):
        return [wire.fields(each, self.code) for each in datagrams]

    def _application(self, row):
        kind, body = row["decoded"]["type"], bytes.fromhex(row["decoded"]["body"])
        if kind == "Data":
            self.endpoint.receive(0, b"", self.now_ms)  # gives the time, and sends nothing
            assert self.endpoint.send(body[2:])
        elif (kind, body) == ("DiscReq", bytes(4)):
            self.endpoint.close(self.now_ms)
        else:
            return False
        return True

    def _hear(self, at_ms):
        row = self.heard.pop(0)
        self.now_ms += max(signed(at_ms - self.now_ms), 0)
        if not self.endpoint.ending:
            self.endpoint.receive(row["channel"], bytes.fromhex(row["hex"]), self.now_ms)

    def _finish(self):
        self.sent += iter(self.endpoint.take_datagram, None)
        self.received += [each.hex() for each in iter(self.endpoint.take_message, None)]
        return self

    def _watch_states(self, monkeypatch):
        def record(connection, name, value):
            object.__setattr__(connection, name, value)
            opening = value == "Down" and self.endpoint.settings.is_client
            over = "Closed" in self.states
            if name == "state" and not over and not opening and [value] != self.states[-1:]:
                self.states.append(value)

        monkeypatch.setattr(Connection, "__setattr__", record)


def test_no_exchange_is_left_out():
    names = [scenario["name"] for scenario in wire.capture()["scenarios"]]
    assert sorted(SBB + LIBRASTA + AT_FAULT) == sorted((n, side) for n in names for side in SIDES)


@pytest.mark.parametrize(("name", "side"), SBB)
def test_on_the_sbb_stacks_schedule_ours_sends_the_very_same_bytes(name, side, monkeypatch):
    replay = Replay(name, side, monkeypatch).on_its_schedule()
    assert replay.fields(replay.sent) == replay.fields(replay.recorded)
    assert replay.sent == replay.recorded
    assert replay.states == replay.observed["states"]
    assert replay.received == replay.observed["received"]


@pytest.mark.parametrize(("name", "side"), LIBRASTA)
def test_and_librastas_but_for_the_stamp_that_its_conn_resp_leaves_out(name, side, monkeypatch):
    replay = Replay(name, side, monkeypatch)
    request = replay.heard[0]["decoded"]
    replay.on_its_schedule()
    wanted = replay.fields(replay.recorded)
    if side == "server":
        assert (wanted[0].kind, wanted[0].cts) == ("ConnResp", 0)
        wanted[0].cts = request["ts"]
    assert replay.fields(replay.sent) == wanted
    assert replay.states[-2:] == replay.observed["states"]
    assert replay.received == replay.observed["received"]


@pytest.mark.parametrize(("name", "side"), SBB + LIBRASTA)
def test_running_freely_ours_sends_the_same_pdus_at_the_same_times(name, side, monkeypatch):
    replay = Replay(name, side, monkeypatch).running_freely()
    ours, theirs = replay.fields(replay.sent), replay.fields(replay.recorded)
    # The recorded stacks' timers run up to 4 ms late, which adds up over their heartbeats. So one
    # of ours can just get in before the end.
    if len(ours) > len(theirs):
        extra = ours.pop(-2)
        assert (extra.kind, signed(ours[-1].ts - extra.ts) <= 15) == ("HB", True)
    assert [(p.kind, p.body) for p in ours] == [(p.kind, p.body) for p in theirs]
    early_ms = [abs(signed(a.ts - b.ts)) for a, b in zip(ours, theirs, strict=True)]
    if (name, side) == ("librasta_basic", "client"):
        # It timed its last heartbeats from a message that it received, 49 ms after its own.
        early_ms[7:9] = [abs(each - 49) for each in early_ms[7:9]]
    assert max(early_ms) <= 15
    assert replay.states[-2:] == replay.observed["states"][-2:]
    assert replay.received == replay.observed["received"]


def test_where_librasta_never_asks_for_a_lost_message_ours_does(monkeypatch):
    replay = Replay(*AT_FAULT[0], monkeypatch)
    one, three = (r["decoded"] for r in replay.heard[::2] if r["decoded"]["type"] == "Data")
    replay.running_freely()
    assert "RetrReq" not in [pdu.kind for pdu in replay.fields(replay.recorded)]
    request = replay.fields(replay.sent)[2]
    assert (request.kind, request.cs, three["sn"]) == ("RetrReq", one["sn"], one["sn"] + 2)
    assert replay.received == replay.observed["received"]  # A recording cannot answer.


def test_where_the_ccs_server_refuses_a_right_first_heartbeat_ours_comes_up(monkeypatch):
    replay = Replay(*AT_FAULT[1], monkeypatch).running_freely()
    assert replay.fields(replay.recorded)[1].body == b"\0\0\x08\0"
    assert replay.states == ["Down", "Start", "Up", "Closed"]
    assert str(replay.endpoint.ending) == "timeout, by this end"  # once the recording is over
