"""A scripted peer, which can send anything, facing one of our endpoints."""

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.rasta.settings import Settings
from tests.firmware.protocols.rasta import wire

BODIES = {
    "ConnReq": wire.greeting(),
    "ConnResp": wire.greeting(),
    "DiscReq": bytes(4),
    "Data": wire.packed(b"in"),
    "RetrData": wire.packed(b"in"),
}
PEER_CLOCK_MS = 77_000


class Peer:
    """Both sequence numbers and our clock start just below the wrap."""

    def __init__(self, role, channels=2, **settings):
        self.ids = {"receiver": 97, "sender": 98}
        if role == "server":
            self.ids = {"receiver": 98, "sender": 97}
        self.ours = Endpoint(
            Settings(*self.ids.values(), **settings), channels, lambda: wire.WRAP - 2
        )
        self.role = role
        self.now_ms = wire.WRAP - 50
        self.number, self.sn = 0, wire.WRAP - 3
        self.heard = []
        self.ours.step(self.now_ms)
        self.listen()

    def made(self, kind, body=None, **changes):
        """Its next PDU. Unless told otherwise, it is in sequence and confirms all that it heard."""
        header = self.ids | {"sn": self.sn, "cs": 0, "ts": self.now_ms + PEER_CLOCK_MS, "cts": 0}
        if self.heard and kind != "ConnReq":
            header |= {"cs": self.heard[-1].sn, "cts": self.heard[-1].ts}
        body = BODIES.get(kind, b"") if body is None else body
        data = wire.datagram(kind, body, **header | {"number": self.number} | changes)
        self.number += 1
        self.sn = changes.get("sn", self.sn) + 1
        return data

    def says(self, kind, body=None, **changes):
        return self.delivers(self.made(kind, body, **changes))

    def delivers(self, data, channel=0):
        self.ours.receive(channel, data, self.now_ms)
        return self.listen()

    def waits(self, time_ms):
        self.now_ms += time_ms
        self.ours.step(self.now_ms)
        return self.listen()

    def listen(self):
        """What ours has sent since, in short: "HB RetrReq Disc4"."""
        fresh = [wire.fields(each) for each in iter(self.ours.take_datagram, None)]
        self.heard += fresh
        return " ".join(f"Disc{p.body[2]}" if p.kind == "DiscReq" else p.kind for p in fresh)

    def delivered(self):
        return list(iter(self.ours.take_message, None))

    def connect(self, window=20):
        if self.role == "client":
            assert self.says("ConnResp", wire.greeting(window)) == "HB"
        else:
            assert self.says("ConnReq", wire.greeting(window)) == "ConnResp"
            assert self.says("HB") == ""
        assert self.ours.state == "Up"
        return self

    def bring_to(self, state):
        if state == "Start" and self.role == "server":
            self.says("ConnReq")
        elif state not in ("Down", "Start"):
            self.connect()
            if state != "Up":
                self.says("HB", sn=self.sn + 1)
            if state == "RetrRun":
                self.says("RetrResp")
        assert self.ours.state == state
        return self
