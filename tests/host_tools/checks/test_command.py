import json
import sys
import xml.etree.ElementTree as ET

import pytest

from hil_rigs.cli import main

TOO_FAST = {"80, speed_km_h = 90": "80, speed_km_h = 95"}


@pytest.fixture
def vitalrail(monkeypatch, capsys, tmp_path):
    def vitalrail(*words):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["vitalrail", *map(str, words)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return vitalrail


def test_a_clean_site_passes(vitalrail, planted):
    code, out, _ = vitalrail("check", planted({}), "--json")
    assert (code, json.loads(out)) == (0, {"errors": [], "warnings": [], "unchecked": []})
    assert "no errors, no warnings in 5.8 km of track" in vitalrail("check", planted({}))[1]


def test_an_error_fails_and_a_warning_does_not(vitalrail, planted):
    code, out, _ = vitalrail("check", planted(TOO_FAST), "--json")
    (error,) = json.loads(out)["errors"]
    assert code == 1
    assert (error["line"], error["key"], error["remedy"]) == (28, "curve.speed_km_h", "write 90")
    code, out, _ = vitalrail("check", planted({"at = 4050": "at = 4039"}))
    assert code == 0 and "site.toml:38: warning: " in out and "remedy: move it" in out


def test_what_is_no_site_is_bad_input(vitalrail, planted):
    code, _, err = vitalrail("check", planted({"version = 1": "version ="}))
    assert code == 2 and "site.toml:3: not valid TOML" in err


def test_run_and_flash_refuse_a_site_with_an_error(vitalrail, planted, tmp_path):
    site = planted(TOO_FAST)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        'format = "vitalrail-scenario"\nversion = 1\nsite = "site.toml"\nduration_s = 1'
    )
    for words in (("run", scenario), ("run", site), ("flash", "A.A", "--site", site)):
        code, _, err = vitalrail(*words)
        assert code == 2 and "site.toml:28: curve.speed_km_h: is 95" in err


@pytest.mark.parametrize("edits", [TOO_FAST, TOO_FAST | {'"P2.toe"': '"P2.tow"'}])
def test_findings_are_drawn_where_they_lie(vitalrail, planted, tmp_path, edits):
    assert vitalrail("check", planted(edits), "--draw", "site.svg")[0] == 1
    assert "line 28: orders" in "".join(ET.parse(tmp_path / "site.svg").getroot().itertext())


def test_a_drawing_never_replaces_the_site(vitalrail, planted, good):
    assert vitalrail("check", site := planted({}), "--draw", site)[0] == 2
    assert site.read_text() == good


def test_a_change_is_told_in_safety_terms(vitalrail, planted, good, tmp_path):
    (tmp_path / "old.toml").write_text(good)
    new = planted({"margin_m = 30": "margin_m = 20"})
    (change,) = json.loads(vitalrail("check", new, "--since", "old.toml", "--json")[1])["changes"]
    assert change["effect"] == "relaxes"
    assert new.read_text().splitlines()[change["line"] - 1] == "margin_m = 20"
