"""`vitalrail serve` and `vitalrail interlocking`, as processes on loopback."""

import json
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from queue import Empty, Queue
from threading import Thread

import pytest

from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from hil_rigs.station import SHIPPED_SCENARIO, with_reset
from host_tools.errors import InputError
from host_tools.sci_tds.client import Interlocking
from host_tools.sci_tds.interface import SHIPPED


class Process:
    def __init__(self, *arguments):
        self.popen = subprocess.Popen(
            [sys.executable, "-m", "hil_rigs.cli", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._lines = Queue()
        self._reader = Thread(target=lambda: [*map(self._lines.put, self.popen.stdout)])
        self._reader.start()

    def type(self, line):
        print(line, file=self.popen.stdin, flush=True)

    def expect(self, pattern, within_s=30):
        """Returns the lines up to it."""
        lines, deadline_s = [], time.monotonic() + within_s
        while not lines or not re.search(pattern, lines[-1]):
            try:
                lines.append(self._lines.get(timeout=max(deadline_s - time.monotonic(), 0)))
            except Empty:
                pytest.fail(f"no {pattern!r} in:\n{''.join(lines)}")
        return "".join(lines)

    def kill(self):
        self.popen.kill()
        self.popen.wait()
        self._reader.join()
        self.popen.stdin.close()
        self.popen.stdout.close()


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(*arguments):
            process = Process(*arguments)
            stack.callback(process.kill)
            return process

        yield start


def udp_socket():
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    opened.bind(("127.0.0.1", 0))
    return opened


@pytest.fixture
def interface(tmp_path):
    """The shipped file, on free ports."""
    with ExitStack() as stack:
        text = re.sub(
            r"port = \d+",
            lambda _: f"port = {stack.enter_context(udp_socket()).getsockname()[1]}",
            SHIPPED.read_text(),
        )
    (tmp_path / "interface.toml").write_text(text)
    return tmp_path / "interface.toml"


def with_a_dead_channel(interface, key, sink):
    """A copy, whose first channel sends to a socket that nobody reads."""
    port = f"{key} = {sink.getsockname()[1]}"
    path = interface.with_name(f"{key}.toml")
    path.write_text(re.sub(rf"{key} = \d+", port, interface.read_text(), count=1))
    return path


@pytest.mark.host
def test_a_passage_and_a_forced_clear_on_one_channel_through_a_restart_of_each(start, interface):
    with udp_socket() as sink:
        serve = ("serve", "--interface", with_a_dead_channel(interface, "interlocking_port", sink))
        watch = ("interlocking", "--interface", with_a_dead_channel(interface, "tds_port", sink))
        client = start(*watch)
        client.expect("COMMAND SECTION")
        server = start(*serve)
        client.expect("S2 > IXL +vacant")
        client.type("fc-c S4")
        client.expect(r"S4 > IXL +vacant \(interlocking command\)")
        server.expect("S4 +reset accepted")
        for words in ("S2 > IXL +occupied", "S3 > IXL +occupied", "S2 > IXL +vacant"):
            client.expect(words + r".*\(passing\)")

        client.kill()
        client = start(*watch)
        client.expect(r"S4 > IXL +vacant \(initial state\)")
        server.type("kill evaluator.B")
        client.expect("S4 > IXL +disturbed, technical")

        server.kill()
        client.expect("every section is unknown")
        server = start(*serve)
        client.expect("S4 > IXL +disturbed, operational, can be forced")
        client.type("fc-c S4")
        client.expect("S4 > IXL +vacant")
        for process in (client, server):
            process.type("quit")
            assert process.popen.wait(10) == 0
        assert sink.recv(100)


@pytest.mark.host
def test_scripts_and_the_class_get_answers_and_the_judge_sees_a_train_forced_away(
    start, interface, vitalrail
):
    server = start("serve", "--interface", interface, "--reset", "unconditional")
    server.expect("S2.* clear")
    asked = ("interlocking", "--interface", str(interface), "--json", "--send")
    with Interlocking(interface) as ixl:
        assert ixl.occupancy("S2") == "unknown"
        assert ixl.wait_until(lambda: ixl.sections, 10)
        assert ixl.wait_until(lambda: ixl.sections["S1"]["can_be_forced"], 20)
        ixl.command("fc-u", "S1")  # with the railcar in it
        assert ixl.wait_until(lambda: ixl.occupancy("S1") == "vacant", 5)
    assert vitalrail(*asked, "fc-p S4").returncode == 1
    assert vitalrail(*asked, "fc-u S9").returncode == 2
    done = vitalrail(*asked, "FC-U S4")
    assert (done.returncode, json.loads(done.stdout)["sections"]["S4"]["occupancy"]) == (
        0,
        "vacant",
    )
    busy = vitalrail("serve", "--interface", str(interface))
    assert busy.returncode == 3
    assert "in use" in busy.stderr
    server.type("quit")
    assert "false-clear" in server.expect("FAIL")
    assert server.popen.wait(10) == 1


@pytest.mark.long
def test_with_nobody_there_or_a_wrong_command_it_says_so(interface, vitalrail):
    interface.write_text(interface.read_text().replace("[pdi]", "[pdi]\nstart_up_ms = 100"))
    asked = ("interlocking", "--interface", str(interface), "--send")
    alone, wrong = vitalrail(*asked, "drfc S1"), vitalrail(*asked, "fcc S1")
    assert (alone.returncode, wrong.returncode) == (3, 2)
    assert "the connection is down" in alone.stderr
    assert "did you mean 'fc-c'" in wrong.stderr


@pytest.mark.long
def test_the_shipped_railcar_shuttles_and_leaves_the_siding_alone():
    with Run(load_scenario(SHIPPED_SCENARIO)) as run:
        events = []
        run.trace.listeners.append(events.append)
        run.run_until(100)
        assert run.finish(wants_arrivals=False).verdict == "pass"
    states = [(e["subject"], e["state"]) for e in events if e["kind"] == "section" and e["text"]]
    assert states.count(("S2", "occupied")) >= 3
    assert [state for name, state in states if name == "S4"] == ["disturbed"]


@pytest.mark.parametrize(
    ("procedure", "words"), [("preparatory", "needs the site's"), ("stric", "did you mean")]
)
def test_a_reset_procedure_that_the_site_cannot_have_is_refused(procedure, words):
    with pytest.raises(InputError, match=words):
        with_reset(load_scenario("smoke"), procedure)
