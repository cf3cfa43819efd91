"""Two endpoints on bad channels. It runs under MicroPython too, so it has its own dice."""

from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.rasta.settings import Settings

TICK_MS = 10


class Dice:
    def __init__(self, seed):
        self.state = seed

    def below(self, limit):
        self.state = (self.state * 6364136223846793005 + 1442695040888963407) % (1 << 64)
        return (self.state >> 32) % limit


class End:
    """It numbers its messages through all its connections, and checks the other end's."""

    def __init__(self, settings, dice, clock_ms):
        self.endpoint = Endpoint(settings, 2, self.first_number)
        self.dice = dice
        self.clock_ms = clock_ms
        self.first_of = {}  # by connection, its first message's number
        self.sent = 0
        self.received = 0
        self.connection = 0
        self.expected = None

    def first_number(self):
        fresh = self.endpoint.connections == 0 and self.endpoint.ending is None
        return (1 << 32) - 1 - self.dice.below(30 if fresh else 1 << 32)

    def send(self, count):
        connection = self.endpoint.connections
        for _ in range(count):
            if self.endpoint.send(("%d %d" % (connection, self.sent)).encode()):  # noqa: UP031
                self.first_of.setdefault(connection, self.sent)
                self.sent += 1

    def take(self, other):
        """A connection must deliver what one connection sent: from its first, in order, once."""
        if self.connection != self.endpoint.connections:
            self.connection, self.expected = self.endpoint.connections, None
        while message := self.endpoint.take_message():
            connection, number = map(int, message.decode().split())
            wanted = self.expected or (connection, other.first_of[connection])
            assert (connection, number) == wanted, (message, wanted)
            self.expected = (connection, number + 1)
            self.received += 1


class RoughLink:
    """Faults are in thousandths, for each copy on each channel."""

    def __init__(self, seed, lose=0, repeat=0, spoil=0, jitter_ms=0, **settings):
        self.dice = dice = Dice(seed)
        self.faults = (lose, repeat, spoil, jitter_ms)
        self.ends = [
            End(Settings(own, 3 - own, **settings), dice, (1 << 32) - dice.below(1500))
            for own in (1, 2)
        ]
        self.now_ms = 0
        self.flying = {}
        self.trace = 0
        self.resends = 0
        self.drops = lambda side, channel, datagram: False

    def run(self, time_ms, burst=0):
        for _ in range(time_ms // TICK_MS):
            self.now_ms += TICK_MS
            for side, channel, datagram in self.flying.pop(self.now_ms, ()):
                end = self.ends[side]
                end.endpoint.receive(channel, datagram, end.clock_ms + self.now_ms)
                end.take(self.ends[1 - side])
            for side, end in enumerate(self.ends):
                end.endpoint.step(end.clock_ms + self.now_ms)
                end.take(self.ends[1 - side])
                if burst and self.dice.below(10) == 0:
                    end.send(1 + self.dice.below(burst))
                while datagram := end.endpoint.take_datagram():
                    self.carry(side, datagram)
        return self

    def carry(self, side, datagram):
        lose, repeat, spoil, jitter_ms = self.faults
        below = self.dice.below
        self.trace = (31 * self.trace + int.from_bytes(datagram, "little")) % 999_999_937
        self.resends += datagram[10:12] == (6213).to_bytes(2, "little")
        for channel in (0, 1):
            if self.drops(side, channel, datagram) or below(1000) < lose:
                continue
            for _ in range(2 if below(1000) < repeat else 1):
                copy = bytearray(datagram)
                if below(1000) < spoil:
                    copy[below(len(copy))] ^= 1 + below(255)
                due_ms = self.now_ms + TICK_MS * (1 + below(1 + jitter_ms // TICK_MS))
                self.flying.setdefault(due_ms, []).append((1 - side, channel, bytes(copy)))

    def summary(self):
        counts = [(end.endpoint.connections, end.sent, end.received) for end in self.ends]
        return self.trace, self.resends, counts


def tour():
    """Every safety code and check code, under every fault."""
    return [
        RoughLink(n, 150, 50, 50, 30, safety_code=code, check_code=option).run(8000, 4).summary()
        for n, (code, option) in enumerate(((8, "a"), (16, "b"), (8, "c"), (0, "d"), (16, "e")))
    ]
