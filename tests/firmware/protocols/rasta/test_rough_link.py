"""Whatever the channels do, messages come in order and once, or the connection ends."""

import ast
from pathlib import Path

import pytest

from firmware.protocols.rasta import sender
from tests.firmware.protocols.rasta import rough_link
from tests.firmware.protocols.rasta.rough_link import RoughLink


def assert_all_came_in_one_connection(link):
    client, server = link.ends
    assert [end.endpoint.connections for end in link.ends] == [1, 1]
    assert (client.received, server.received) == (server.sent, client.sent)
    assert client.sent + server.sent > 0


def rough_then_calm(seed):
    dice = rough_link.Dice(seed + 1000)
    window = 2 + dice.below(19)
    settings = {"send_max": window, "ack_after": 1 + dice.below(window - 1)}
    settings |= {"check_code": "abcde"[seed % 5], "defer_size": 4 + dice.below(7)}
    link = RoughLink(seed, *(dice.below(most) for most in (400, 200, 100, 150)), **settings)
    link.run(6000, burst=1 + dice.below(12))  # Each delivery is checked as it comes.
    link.faults = (0, 0, 0, 0)
    link.run(7000)
    before = [(end.endpoint.connections, end.received + 3) for end in link.ends]
    for end in link.ends:
        end.send(3)
    link.run(1000)
    assert [(end.endpoint.connections, end.received) for end in link.ends] == before, seed
    for end, other in (link.ends, link.ends[::-1]):
        assert end.expected == (other.endpoint.connections, other.sent)
    return link


@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 200), marks=pytest.mark.long)])
def test_in_order_and_once_and_it_recovers_when_the_channels_do(seeds):
    links = [rough_then_calm(seed) for seed in seeds]
    assert sum(link.resends for link in links) > len(seeds)
    assert any(link.ends[0].endpoint.connections > 1 for link in links)


def test_that_check_would_see_a_message_sent_twice(monkeypatch):
    monkeypatch.setattr(sender.Sender, "confirm", lambda self, cs: None)
    link = RoughLink(1).run(100)
    link.drops = lambda side, channel, datagram: (
        datagram[10:12] == b"\x60\x18" and b"1 2" in datagram
    )
    link.ends[0].send(5)
    with pytest.raises(AssertionError, match="1 0"):
        link.run(500)


@pytest.mark.parametrize("dead", [0, 1])
def test_one_good_channel_is_enough(dead):
    link = RoughLink(dead)
    link.drops = lambda side, channel, datagram: channel == dead
    assert_all_came_in_one_connection(link.run(3000, burst=10).run(500))
    assert link.resends == 0


@pytest.mark.parametrize(("window", "ack_after"), [(2, 1), (3, 2), (20, 1), (20, 10), (20, 19)])
def test_two_ends_that_fill_their_windows_at_once_do_not_lock(window, ack_after):
    link = RoughLink(1, send_max=window, ack_after=ack_after).run(100)
    for end in link.ends:
        end.send(60)
    assert_all_came_in_one_connection(link.run(3000))


@pytest.mark.parametrize("sides", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize(
    "lost", [(0,), (7,), (17,), (30,), range(5, 15), range(18), (59,)], ids=str
)
def test_a_loss_on_both_channels_in_a_burst_is_made_good(sides, lost):
    link = RoughLink(1).run(100)
    texts = [b"1 %d" % number for number in lost]
    link.drops = lambda side, _, data: data[10:12] == b"\x60\x18" and data[38:-8] in texts
    for side in sides:
        link.ends[side].send(60)
    assert_all_came_in_one_connection(link.run(2500))
    assert link.resends > 0


def test_and_so_is_the_loss_of_all_that_both_windows_hold():
    link = RoughLink(1).run(100)
    link.drops = lambda *_: link.now_ms < 200
    for end in link.ends:
        end.send(60)
    assert_all_came_in_one_connection(link.run(2500))


@pytest.mark.micropython
def test_micropython_sends_the_same_bytes(micropython):
    result = micropython("import rough_link; print(rough_link.tour())", rough_link)
    assert result.returncode == 0, result.stdout + result.stderr
    wanted = rough_link.tour()
    assert ast.literal_eval(result.stdout) == wanted
    assert all(resends and counts[0][2] > 20 for _, resends, counts in wanted)


@pytest.mark.board
@pytest.mark.parametrize("arch", ["armv7emsp", "armv6m"])
def test_and_so_does_the_emulated_board(arch):
    from hil_rigs.emulator.console import lone_board
    from hil_rigs.emulator.memory import FlashMemory
    from host_tools.flashing.bundle import compiled_modules
    from tests.boards import listen

    memory = FlashMemory()
    modules = [f"firmware.protocols.rasta.{name}" for name in ("endpoint", "settings")]
    for path, data in compiled_modules(modules, arch).items():
        memory.put(path, data)
    memory.put("main.py", Path(rough_link.__file__).read_bytes() + b"print(tour())")
    with lone_board(memory) as (board, scheduler):
        printed = listen(board, scheduler, b">>>", 600)
    assert printed.startswith(repr(rough_link.tour())), printed


@pytest.mark.micropython
@pytest.mark.parametrize(
    ("call", "fits", "does_not_fit"),
    [
        ("md4(b(8), n, b(16), b(16))", 8, [9, -1, 2**32 + 1]),
        ("md4(b(8), 8, b(n), b(16))", 16, [15]),
        ("md4(b(8), 8, b(16), b(n))", 16, [15]),
        ("check_code(b(8), n, 98, b(4))", 8, [9, -1]),
        ("check_code(b(8), 8, 98, b(n))", 4, [3]),
    ],
)
def test_its_native_module_stays_inside_its_buffers(micropython, call, fits, does_not_fit):
    script = f"""from firmware.native import _rasta_mpy as core
b = bytearray
for n in {[fits, *does_not_fit]}:
    try: core.vr_{call}; print(True)
    except ValueError: print(False)"""
    assert micropython(script).stdout.split() == ["True"] + ["False"] * len(does_not_fit)
