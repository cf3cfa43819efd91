"""The parsers of what arrives on a wire. Check codes are made good, or little would get in."""

import struct
from array import array
from contextlib import suppress
from datetime import datetime
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

from firmware.axle_counter import diagnostics
from firmware.native import Block, frame
from firmware.protocols.rasta import codec
from firmware.protocols.sci_tds import telegrams as sci
from firmware.protocols.sci_tds.interlocking_end import InterlockingEnd
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.tds_end import TdsEnd
from firmware.tunnel import tags
from firmware.tunnel.tunnel import Tunnel
from firmware.vital.image import Image
from firmware.vital.trip import Trip
from hil_rigs.budgets.lone_train import authority
from hil_rigs.rigs.plant_link import PlantLink
from hil_rigs.run import Run
from host_tools.balises import packets, shaping
from host_tools.balises.command import decode_balise
from host_tools.diagnostics import DiagnosticPort, examine
from host_tools.errors import InputError, RigError
from host_tools.listener import Listener
from host_tools.rasta.command import decode_rasta
from host_tools.sci_tds.describe import describe, in_words
from host_tools.telegrams import split_datagram
from tests.firmware.atp import test_packets as sent
from tests.firmware.atp.lone import Lone, line
from tests.firmware.axle_counter.bench import Bench
from tests.firmware.protocols.rasta import wire
from tests.firmware.protocols.rasta.peer import Peer
from tests.fuzz.files import given, siding
from tests.fuzz.fuzzer import Target
from tests.fuzz.mutate import binary, text
from tests.hil_rigs.report import runs


def framed(data, key):
    """The first byte is the tag."""
    line = Block(2 * len(data) + 12)
    return bytes(line.data[: frame(line.pointer, sum(data[:1]), data[1:], len(data[1:]), key)])


def port_with(data):
    waiting = bytearray(data)

    def read_into(chunk):
        length = min(len(chunk), len(waiting))
        chunk[:length], waiting[:length] = waiting[:length], b""
        return length

    return SimpleNamespace(read_into=read_into, write=lambda data, length: None)


def tunnel(data, _):
    now = SimpleNamespace(us=0)
    clock = SimpleNamespace(now_us=lambda: now.us, now_ms=lambda: now.us // 1000)
    line = framed(TO_NODE[0], tags.TO_NODE_KEY) + 3 * framed(data, tags.TO_NODE_KEY)
    node = Tunnel(port_with(line), clock, 4, 16, 2, 2, 32)
    node.listen()
    for now.us in (1000, 50_000, 900_000):
        node.pins.read_into(memoryview(bytearray(4)))
        node.samples.read_into(array("H", [0] * 64))
        node.pulses.latch()
        node.can.receive(bytearray(8))
        node.datagram.receive(bytearray(32))


@cache
def _bench():
    return Bench()


def diagnostic_port(data, _):
    line = framed(data, diagnostics.TO_EVALUATOR_KEY)
    _bench().railway.trackside.diagnostic_ports["evaluator.A"].write(line, len(line))
    _bench().wait(0.06)


def rasta(data, _):
    """The first byte chooses the kind of PDU, and the rest is its body."""
    peer = Peer("server")
    peer.connect()
    kinds = ("Data", "HB", "RetrReq", "RetrResp", "RetrData", "ConnReq", "ConnResp", "DiscReq")
    peer.says(kinds[sum(data[:1]) % len(kinds)], data[1:])
    peer.delivers(data)
    peer.delivers(codec.wrap(peer.number, data + wire.md4(data)[:8], "a"))
    peer.waits(400)


def sci_tds(data, _):
    """Both ends take it as they start up."""
    if fields := describe(data):
        in_words(fields)
    settings, sections = Settings(b"tds", b"ixl"), {sci.padded(b"S1")}
    tds, interlocking = TdsEnd(settings, sections), InterlockingEnd(settings, sections, False)
    interlocking.connect(0)
    for end in (tds, interlocking):
        end.receive(data, 1)


def sci_samples(_):
    status = sci.Status(sci.VACANT).encode()
    for kind in range(0x30):
        for payload in (b"", b"\1", b"\2\1\0", status):
            for ends in ((b"tds", b"ixl"), (b"ixl", b"tds"), (b"S1", b"ixl"), (b"ixl", b"S1")):
                with suppress(sci.TelegramError):
                    yield sci.Telegram(kind, *map(sci.padded, ends), payload).encode()


def user_bytes(fields):
    return packets.packed(fields, 512).to_bytes(64, "big")


_line = cache(line)


def atp_packets(data, _):
    lone = Lone(_line(), end_m=0)
    lone.grant([("NID_PACKET", byte) for byte in data[:64]])  # as any field of 8 bits
    lone.step()


def etcs_packets(data, _):
    packets.Reader(int.from_bytes(data, "big"), 8 * len(data)).packets()


def balise(_):
    header = 0b1_0100000_0_000_000_00_11111111 << 25
    user = header << 160 | (1 << 160) - 1
    return [f"{shaping.shaped(user, shaping.SHORT) << 3:086X}"]


def image(data, _):
    """With its checksum as it was: the firmware trusts a table's layout to that."""
    Image(data)
    assert data in siding()[1].values()


def overheard(data, _):
    """The identifier, then the telegram."""
    identifier, body = split_datagram(data)
    listener = Listener(siding()[0], lambda *said, **facts: None)
    for side in (0, 1):
        listener.hear(0, identifier ^ side, body)


def telegrams(_):
    heard = {}
    with (
        patch.object(
            Listener,
            "hear",
            lambda _, us, identifier, body: heard.update({identifier: bytes(body)}),
        ),
        Run(runs.brief(duration_s=2)) as run,
    ):
        run.run_to_end()
    return [identifier.to_bytes(4, "little") + body for identifier, body in heard.items()]


def examined(data, _):
    """The PC's end. The evaluator's first answers are spoiled by exclusive or with the input."""
    mask = iter(data)

    class Spoiled(DiagnosticPort):
        def ask(self, table, first):
            if table == diagnostics.HISTORY:
                return b""
            return bytes(byte ^ next(mask, 0) for byte in _answer(table, first))

    examine(Spoiled(None, None, "COM1"), _bench().scenario.site, lambda: datetime(2030, 1, 1))


@cache
def _answer(table, first):
    port = _bench().railway.trackside.diagnostic_ports["evaluator.B"]
    return DiagnosticPort(port, _bench().wait, "COM1").ask(table, first)


TO_NODE = (
    struct.pack("<BIB", tags.TICK, 0, 1),
    struct.pack("<B4B", tags.INPUTS, 1, 0, 1, 0),
    struct.pack("<BIH6H", tags.SAMPLES, 0, 20, 9, 100, 100, 900, 50, 50),
    struct.pack("<BIH2H", tags.PULSES, 0, 1000, 1, 2),
    struct.pack("<B3B", tags.UPSET, 1, 2, 3),
    struct.pack("<BI8x", tags.CAN, 0x802),
    struct.pack("<BH9x", tags.DATAGRAM, 1),
)
TO_RIG = (b"\x10\x64\0\1\0", b"\x11link=1\nstate=running", *TO_NODE[-2:])
PACKETS = user_bytes([*authority(5000), *sent.LEVEL, *sent.FAST, *sent.restriction(1, 9, 99, 40)])
PDU = wire.datagram("Data", wire.packed(b"hello"), receiver=98, sender=97, sn=1, cs=0, ts=0, cts=0)
TARGETS = (
    Target("tunnel, node", given(*TO_NODE), tunnel, binary, (), 20),
    Target(
        "tunnel, rig",
        given(*TO_RIG),
        lambda d, _: PlantLink(port_with(framed(d, tags.TO_RIG_KEY))).listen(),
        binary,
        (),
        20,
    ),
    Target(
        "diagnostic port",
        given(*(bytes([n, 0, 0]) for n in range(1, 5))),
        diagnostic_port,
        binary,
        (),
        4,
    ),
    Target(
        "RaSTA endpoint",
        given(b"\0" + wire.packed(b"a", b"bc"), b"\5" + wire.greeting(), PDU, PDU[8:-8]),
        rasta,
        binary,
        (),
        4,
    ),
    Target(
        "RaSTA decoder",
        given(PDU),
        lambda d, _: decode_rasta(d.hex(), None, None, None, False),
        binary,
        weight=10,
    ),
    Target("SCI-TDS", sci_samples, sci_tds, binary, (), 20),
    Target("ETCS packets, host", given(PACKETS), etcs_packets, binary, weight=20),
    Target("ETCS packets, ATP", given(PACKETS), atp_packets, binary, (), 4),
    Target("image, firmware", lambda _: siding()[1].values(), image, binary, (Trip,), 20),
    Target("overheard telegram", telegrams, overheard, binary, (), 10),
    Target("diagnostic answers", given(bytes(192)), examined, binary, (InputError, RigError), 10),
    Target(
        "balise decoder",
        balise,
        lambda d, _: decode_balise(d.decode(errors="replace"), False),
        text,
        weight=4,
    ),
)
