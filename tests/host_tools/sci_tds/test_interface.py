"""The interface file."""

import re
from pathlib import Path

import pytest

from firmware.protocols.rasta.endpoint import Endpoint
from host_tools.errors import InputError
from host_tools.sci_tds.interface import SHIPPED, load_interface, mismatches
from tests.scenes import SIDING, scenario

TEXT = SHIPPED.read_text()
LONG = "S2 beyond the old water tower"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "i.toml").write_text(text, encoding)
        return load_interface(tmp_path / "i.toml")

    return load


def test_the_shipped_file_stays_on_loopback_and_gives_each_end_its_side():
    interface = load_interface(SHIPPED)
    assert interface.channels(at_tds=True)[1] == (("127.0.0.1", 8889), ("127.0.0.1", 9999))
    assert interface.channels(at_tds=False)[0] == (("127.0.0.1", 9998), ("127.0.0.1", 8888))
    assert (interface.rasta(True).own_id, interface.rasta(False).own_id) == (97, 96)


def test_the_manual_shows_the_shipped_file():
    assert f"```toml\n{TEXT}```" in (Path(__file__).parents[3] / "docs/eulynx.md").read_text()


def test_names_and_checksums_may_be_written_as_people_have_them(load):
    text = TEXT.replace('"IXL"', '"Stw Mu\u0308hle___"').replace("0123456789abcdef", "0xAB cd")
    pdi = load(text, "utf-16").pdi
    assert (pdi.interlocking, pdi.checksum) == (b"Stw M\xfchle", b"\xab\xcd")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"TDS"', '"' + "x" * 21 + '"', ":5: tds.name: .* longer than 20"),
        ('"TDS"', '"軌道"', "ISO 8859-1"),
        ('"TDS"', '"___"', "empty"),
        ('"IXL"', '"TDS_"', ":9: interlocking.name: 'TDS' is also the name of the tds"),
        ("0x60", "0x61", ":10: interlocking.rasta_id: must differ"),
        ("0x60", "0x100000000", "rasta_id"),
        ("9999", "8888", ":18: channel.interlocking_port: .* uses this port already"),
        ("tds_port = 8888", 'tds_port = 8888\ntds_host = "localhost:1"', "neither an IP"),
        ("tds_port = 8888", 'tds_port = 8888\ntds_host = ""', "neither an IP"),
        ("tds_port = 8888", 'tds_port = 8888\ntds_host = "127.1"', "neither an IP"),
        ("safety_code = 8", "safety_code = 4", ":21: rasta.safety_code: must be 0, 8 or 16"),
        ("= 300", "= 1800", ":24: rasta.t_heartbeat_ms: .* below t_max_ms"),
        ("t_max_ms", "tmax_ms", "did you mean 't_max_ms'"),
        ("0123456789abcdef", "123", "two hex digits"),
        ("[pdi]", "[pdi]\nonly_listed_sections = true", "no section is listed"),
        ("[sections]", '[sections]\nS1 = "A"\nS2 = "A_"', "'A' is also given to 'S1'"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, old, new, words):
    with pytest.raises(InputError, match=words):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("name", "listed", "words"),
    [
        (LONG, "", "longer than 20 characters: give it another"),
        ("站線", "", "ISO 8859-1: give it another"),
        ("S1_", "", "ends in _"),
        ("TDS", "", "is also the name of the tds"),
        ("S2", 'S1 = "S2"', "'S2' is also given to 'S1'"),
        ("S2", 's1 = "A"', "did you mean 'S1'"),
    ],
)
def test_a_site_whose_names_do_not_fit_is_refused(load, name, listed, words):
    site = scenario(SIDING.replace('"S2"', f'"{name}"')).site
    with pytest.raises(InputError, match=re.escape(words)):
        load(TEXT + listed).names_for(site)


def test_names_can_be_mapped_and_swapped(load):
    site = scenario(SIDING.replace('"S2"', f'"{LONG}"')).site
    names = load(TEXT + f'"{LONG}" = "W1"\nS3 = "S4"\nS4 = "S3"').names_for(site)
    assert [names[section] for section in site.sections.values()] == [b"S1", b"W1", b"S4", b"S3"]


@pytest.mark.parametrize(("heartbeat_ms", "warns"), [(599, False), (600, True)])
def test_timers_that_may_not_hold_an_idle_link_bring_a_caution(load, heartbeat_ms, warns):
    text = TEXT.replace("t_heartbeat_ms = 300", f"t_heartbeat_ms = {heartbeat_ms}")
    assert ("t_max_ms" in load(text).caution) == warns


@pytest.mark.parametrize(
    ("ours", "theirs", "key"),
    [
        ("0x60", "0x5F", "rasta_id"),
        ('check_code = "a"', 'check_code = "c"', "check_code"),
        ("safety_code = 8", "safety_code = 16", "safety_code"),
        ("safety_code = 8", "safety_code = 0", "safety_code"),
        ("[rasta]", "[rasta]\nmd4_iv = [1, 2, 3, 4]", "md4_iv"),
    ],
)
def test_a_setting_that_the_other_end_has_otherwise_is_named(load, ours, theirs, key):
    tds = Endpoint(load(TEXT).rasta(at_tds=True), 1, lambda: 1)
    interlocking = Endpoint(load(TEXT.replace(ours, theirs)).rasta(at_tds=False), 1, lambda: 1)
    assert mismatches(tds.discarded) == []
    interlocking.step(0)
    tds.receive(0, interlocking.take_datagram(), 0)
    (words,) = mismatches(tds.discarded)
    assert key in words
