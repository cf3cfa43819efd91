"""The axle counter's bench, its interface unit and an interlocking, in simulated time."""

from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from firmware.protocols.rasta.endpoint import Endpoint
from hil_rigs.station import Station
from host_tools.sci_tds.client import Session
from host_tools.sci_tds.describe import in_words
from host_tools.sci_tds.interface import SHIPPED, load_interface
from tests.firmware.axle_counter.bench import SWEEP, Bench, site

INTERFACE = SHIPPED.read_text()


def interface(text=INTERFACE):
    with TemporaryDirectory() as folder:
        Path(folder, "interface.toml").write_text(text)
        return load_interface(Path(folder, "interface.toml"))


class Served(Bench):
    """`passes(from_tds, datagram)` says whether the network carries it."""

    def __init__(
        self, text=None, reset=True, file=INTERFACE, seed=1, procedure="conditional", **keys
    ):
        self.heard = []  # when, from what, and in words
        self.passes = lambda from_tds, datagram: True
        self._interface = interface(file)
        text = text or site(**{"reset": f'"{procedure}"', "sweep": SWEEP} | keys)
        super().__init__(text, seed, reset)
        self.wait_for(lambda: self.ixl.state == "established", 5)

    def start(self):
        rng = Random(1)
        self.tds, far = (
            Endpoint(self._interface.rasta(at_tds), 1, lambda: rng.getrandbits(32))
            for at_tds in (True, False)
        )
        self.station = Station(self, self._interface, self.tds)
        self.ixl = Session(self._interface, far)
        self.ixl.on_telegram = lambda fields: self.heard.append(
            (self.time_s, fields["sender"], in_words(fields))
        )
        self.scheduler.every(10_000, self._exchange)
        super().start()

    @property
    def time_s(self):
        return self.scheduler.now_us / 1e6

    def _exchange(self):
        now_ms, far = self.scheduler.now_us // 1000, self.ixl.endpoint
        for sender, receiver, step in (
            (far, self.tds, self.station.step),
            (self.tds, far, self.ixl.step),
        ):
            while datagram := sender.take_datagram():
                if self.passes(sender is self.tds, datagram):
                    receiver.receive(0, datagram, now_ms)
            receiver.step(now_ms)
            step(now_ms)

    def news(self, name):
        """What the section has said since this was last asked."""
        words = [words for _, sender, words in self.heard if sender == name]
        self.heard[:] = [each for each in self.heard if each[1] != name]
        return words

    def send(self, command, name="S2", wait_s=0.6):
        self.news(name)
        self.ixl.command(command, name)
        self.wait(wait_s)
        return self.news(name)

    def after(self, *points, name="S2"):
        self.news(name)
        self.wheels(*points)
        return self.news(name)

    def time_until_not_vacant(self, name="S2"):
        assert self.ixl.occupancy(name) == "vacant"
        began_s = self.time_s
        while self.ixl.occupancy(name) == "vacant" and self.time_s < began_s + 10:
            self.wait(0.01)
        return self.time_s - began_s
