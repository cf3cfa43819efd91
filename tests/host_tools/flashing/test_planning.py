"""What the flash tool works out before it touches a board."""

from types import SimpleNamespace

import pytest

from hal.board.profiles import PICO, PYBOARD
from hil_rigs.budgets.reference import reference_scenario
from hil_rigs.scenario.load import SHIPPED
from host_tools.errors import InputError, RigError
from host_tools.flashing import console, flash
from host_tools.flashing.plan import plan_for
from host_tools.site.load import load_site

SIDING = SHIPPED / "sites/siding.toml"
SITE = load_site(SIDING)


@pytest.mark.parametrize(
    ("channel", "profile", "wanted"),
    [
        ("DP1.A", PYBOARD, {"sensor": "wheel", "can": "chip", "plant_link_bytes": 0}),
        ("DP1.B", PICO, {"side": 1, "can": "link", "inputs": 0, "outputs": 0}),
        ("evaluator.A", PYBOARD, {"sensor": "none", "inputs": 5, "outputs": 4, "datagrams": 0}),
        ("T1.A", PYBOARD, {"sensor": "tachometer", "can": "none", "inputs": 9, "outputs": 6}),
        ("zone.A", PICO, {"can": "link", "inputs": 2, "outputs": 2}),
    ],
)
def test_a_board_gets_just_the_ports_that_its_part_needs(channel, profile, wanted):
    assert plan_for(SITE, channel).settings(profile).items() >= wanted.items()


def test_what_a_board_cannot_do_is_refused_with_the_way_round():
    large = reference_scenario(0, False).site
    with pytest.raises(InputError, match=r"40 inputs and 33 outputs.* has 9 and 8.*--io link"):
        plan_for(large, "evaluator.A").settings(PYBOARD)
    assert plan_for(large, "evaluator.A", io="link").settings(PYBOARD)["plant_link_bytes"]
    with pytest.raises(InputError, match="a pico has none"):
        plan_for(SITE, "DP1.A", can="chip").settings(PICO)


@pytest.mark.parametrize("channel", ["DP1", "DP1.C", "DP1.", "DP9.A", "desk.A", ""])
def test_a_wrong_channel_is_named(vitalrail, channel):
    done = vitalrail("flash", channel, "--site", SIDING, "--port", "nowhere")
    assert (done.returncode, f"no channel called {channel!r}" in done.stderr) == (2, True)


def test_a_missing_port_and_a_plain_file_get_one_line(vitalrail, tmp_path):
    (tmp_path / "plain").write_text("kept")
    for port, cause in (("nowhere", "no such port"), ("plain", "is not a serial port")):
        done = vitalrail("flash", "DP1.A", "--site", SIDING, "--port", port)
        assert (done.returncode, done.stderr.count("\n"), cause in done.stderr) == (3, 1, True)
    assert (tmp_path / "plain").read_text() == "kept"


def test_a_board_is_found_by_its_serial_number_or_as_the_only_one(monkeypatch):
    ports = [
        SimpleNamespace(device="adapter", vid=0x0403, serial_number="FT1"),
        SimpleNamespace(device="one", vid=0xF055, serial_number="3A5B"),
        SimpleNamespace(device="two", vid=0x2E8A, serial_number="e660"),
    ]
    monkeypatch.setattr(console.list_ports, "comports", lambda: ports)
    assert console.find_port(None, "3a5b") == ("one", "3A5B")
    with pytest.raises(InputError, match=r"choose a board.*two \(serial e660\)"):
        console.find_port(None, None)
    ports.pop()
    assert console.find_port(None, None) == ("one", "3A5B")
    with pytest.raises(RigError, match="has the serial number e660"):
        console.find_port(None, "e660")


# _mpy as the docs on .mpy files lay it out: the version, then 2 bits of sub-version, then the arch
@pytest.mark.parametrize(
    ("machine", "mpy", "outcome"),
    [
        ("PYBv1.1 with STM32F405RG", 6 | 3 << 8 | 7 << 10, (PYBOARD, "armv7emsp")),
        ("Raspberry Pi Pico with RP2040", 6 | 3 << 8 | 4 << 10, (PICO, "armv6m")),
        ("Raspberry Pi Pico W with RP2040", 6 | 3 << 8 | 4 << 10, "there are profiles for"),
        ("PYBv1.1 with STM32F405RG", 6 | 2 << 8 | 7 << 10, "install 1.23 or later"),
        (0, 0, "install 1.23 or later"),
    ],
)
def test_a_board_is_known_by_what_it_says(machine, mpy, outcome):
    board = SimpleNamespace(exec=len, eval=lambda _: [machine, mpy, (1, 22, 0, "")])
    if isinstance(outcome, tuple):
        assert flash._identify(board, "port") == outcome
    else:
        with pytest.raises(RigError, match=outcome):
            flash._identify(board, "port")
