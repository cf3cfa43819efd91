"""For MicroPython: the unit and an interlocking, with a stand-in for the evaluator."""

from firmware.interface_unit.unit import InterfaceUnit
from firmware.native import Block
from firmware.protocols.rasta.endpoint import Endpoint
from firmware.protocols.rasta.settings import Settings as Rasta
from firmware.protocols.sci_tds.interlocking_end import InterlockingEnd
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.unit_link import Demand, Row, Survey
from firmware.vital.links import Links
from firmware.vital.post import Post


class Port:
    def __init__(self, queues, address):
        self.queues = queues
        self.inbox = queues[address] = []

    def send(self, address, data, length):
        self.queues[address].append(bytes(data[:length]))

    def receive(self, data):
        message = self.inbox.pop(0) if self.inbox else b""
        data[: len(message)] = message
        return len(message)


def run():
    """The section is disturbed until it is forced. After 2 s the evaluator falls silent."""
    queues, pdi, links, mail = {}, Settings(b"T", b"I"), Links(64, 7), Block(200)
    link = links.on_network(900, 500, Demand, Survey, 0, 8)
    links.lay_out()
    posts = [Post(links, side, None, Port(queues, 128 + side)) for side in (0, 1)]
    near, far = Endpoint(Rasta(2, 1), 1, lambda: 5), Endpoint(Rasta(1, 2), 1, lambda: 9)
    ports = [Port(queues, 1800 + side) for side in (0, 1)]
    unit = InterfaceUnit(pdi, near, Links(900, 7), ports, {64: [b"S"]}, 1)
    ixl = InterlockingEnd(pdi, {b"S"}, True)
    seen = []
    for now_ms in range(10, 3000, 10):
        if now_ms < 2000:
            survey(links, link, posts, mail, now_ms)
        for sender, receiver in ((near, far), (far, near)):
            while datagram := sender.take_datagram():
                receiver.receive(0, datagram, now_ms)
            receiver.step(now_ms)
        unit.step(now_ms, now_ms)
        if now_ms == 500:
            ixl.connect(now_ms)
        ixl.command(b"S" if now_ms == 1000 else b"", 1, b"\2")
        while message := far.take_message():
            ixl.receive(message, now_ms)
            seen.append(message[43:44] if message[1] == 7 else b"")
        while ixl.outbox:
            far.send(ixl.outbox.pop(0))
    return list(b"".join(seen))


def survey(links, link, posts, mail, now_ms):
    links.begin_cycle(now_ms)
    for side, post in enumerate(posts):
        links.open_mail(side, mail, 0, post.collect(mail, 0))
    if link.news:
        Survey.number.put(link.outbox, Demand.number.get(link.inbox))
        Row.occupancy.put(link.outbox, 1)
        Row.trigger.put(link.outbox, 2)
    if now_ms % 90 == 0:
        link.send()
    for post in posts:
        post.dispatch()
