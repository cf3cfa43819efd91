"""`vitalrail traffic`, and `run` when it is given a site."""

import json
from pathlib import Path

import pytest

from hil_rigs.commands.monitor import site_to_watch
from hil_rigs.commands.run import prepare, run_scenario
from hil_rigs.commands.traffic import write_traffic
from hil_rigs.scenario.load import load_scenario
from host_tools.errors import InputError
from tests.odd_sites import layout
from tests.scenes import SIDING, toml

LINE = layout(("線路", 120, "buffer", "buffer", 60))


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SIDING)
    return tmp_path / "site.toml"


def test_it_replaces_only_its_own_file_as_it_made_it(site, capsys):
    out = site.parent / "new" / "traffic.toml"
    write_traffic(site, out, 1, None, False)
    write_traffic(site, out, 2, 3, False)
    assert "fewer than 3: the site lists 1" in capsys.readouterr().out
    assert (load_scenario(out).file.seed, load_scenario(out).file.site) == (2, "../site.toml")
    out.write_text(edited := out.read_text().replace("good", "reckless"))
    for taken in (out, site, site.parent):
        with pytest.raises(InputError, match=r"already exists.*nothing was written"):
            write_traffic(site, taken, 3, None, False)
    assert (out.read_text(), site.read_text()) == (edited, SIDING)


def test_a_bare_site_gets_a_completed_copy_and_is_itself_left_alone(site, capsys):
    site.write_bytes(
        bare := ("# mine\nroute = [\n]\n" + LINE).replace("\n", "\r\n").encode("utf-16")
    )
    out, copy = site.with_name("t.toml"), site.with_name("t-site.toml")
    copy.write_text("# notes")
    with pytest.raises(InputError, match=r"t-site\.toml: already exists"):
        write_traffic(site, out, 1, 1, True)
    assert not out.exists()
    copy.unlink()
    write_traffic(site, out, 1, 1, True)
    said = json.loads(capsys.readouterr().out)
    assert said == {"scenario": str(out), "site": str(copy), "seed": 1, "trains": 1}
    assert load_scenario(out).journeys[0].track.name == "線路"
    assert ("# mine" in copy.read_text("utf-8"), site.read_bytes()) == (True, bare)


@pytest.mark.long
def test_a_run_of_a_site_leaves_a_scenario_that_repeats_it(site, capsys):
    site.write_text(LINE, "utf-8")
    results = []
    for name, seed, out in (
        (site, 4, "first"),
        (site.parent / "first/site-traffic.toml", None, "again"),
    ):
        assert run_scenario(
            prepare(str(name), None, seed, "sim", None), site.parent / out, "log", True
        )
        results.append(json.loads(capsys.readouterr().out))
    first, again = results
    assert Path(first["trace"]).read_bytes() == Path(again["trace"]).read_bytes()
    assert (first["seed"], len(first["arrived_s"])) == (4, 1)


def test_a_site_has_no_variants(site):
    with pytest.raises(InputError, match="only a scenario has variants"):
        prepare(str(site), "faulty", None, "sim", None)


def test_every_command_refuses_a_site_that_loads_and_has_errors(site):
    site.write_text(SIDING.replace("cars = 1\n", "cars = 1\nlength_m = 140\n"))
    scenario = site.with_name("scenario.toml")
    head = {"format": "vitalrail-scenario", "version": 1, "site": site.name, "duration_s": 1}
    scenario.write_text(toml(head))
    load_scenario(scenario)
    for command in (
        lambda: prepare(str(site), None, None, "sim", None),
        lambda: prepare(str(scenario), None, None, "sim", None),
        lambda: write_traffic(site, site.with_name("t.toml"), 1, None, False),
        lambda: site_to_watch(str(scenario), None, False),
        lambda: site_to_watch(None, site, False),
    ):
        with pytest.raises(InputError, match="length_m is 140"):
            command()
