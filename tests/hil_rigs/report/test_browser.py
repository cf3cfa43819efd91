"""The report, as headless Chromium shows it."""

import json
import shutil

import pytest

from hil_rigs.report.command import make_report
from hil_rigs.run import Run
from hil_rigs.scenario.load import load_scenario
from tests.hil_rigs.report.runs import brief, crowd, records, saved
from tests.scenes import SIDING, smoke

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"
BREAKOUT = "</script><!--<script>alert(2)</script>{{ 7 * 7 }}"
# The middle of the train's body, as a share of the diagram's width
BODY_AT = """() => {
  const [body, all] = ["path.body", ".diagram svg"].map(
    selector => document.querySelector(selector).getBoundingClientRect());
  return (body.left + body.width / 2 - all.left) / all.width;
}"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def show(browser):
    """Opens a page. The test fails if it logs anything, raises a dialog or asks for a file."""
    page, troubles, opened = browser.new_page(), [], []
    page.set_default_timeout(20_000)
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", troubles.append)
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url in opened or troubles.append(request.url))

    def show(path):
        opened.append(path.as_uri())
        page.goto(opened[-1])
        return page

    yield show
    assert "NaN" not in page.evaluate("document.querySelector('main').innerHTML")
    page.close()
    assert troubles == []


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passed")
    saved(folder, smoke(duration_s=25))
    return folder


def slide(page, time_s):
    page.locator("#time").fill(str(time_s))


def state_of(page, section):
    return page.locator(f"path.section:has(title:text-is('{section}'))").get_attribute("data-state")


def test_the_slider_moves_trains_sections_and_points(show, passed):
    page = show(passed / "report.html")
    assert page.inner_text(".verdict strong") == "PASS"
    slide(page, 0)
    start = page.evaluate(BODY_AT)
    assert "P1 N" in page.text_content(".diagram")
    assert (state_of(page, "S4"), page.locator("path.authority").count()) == ("unknown", 0)
    slide(page, 4)
    assert (state_of(page, "S4"), page.locator("path.authority").count()) == ("clear", 1)
    page.locator("#time").press("End")
    assert page.inner_text("#clock") == "25.00 s"
    assert page.evaluate(BODY_AT) > start + 0.3
    assert "P1 R" in page.text_content(".diagram")
    assert (state_of(page, "S2"), state_of(page, "S4")) == ("clear", "occupied")
    page.locator("#time").press("Shift+ArrowLeft")
    told = next(e for e in records(passed, "position", "trace.jsonl") if e["time_s"] == 20)
    cells = page.locator("#readout td").all_inner_texts()
    assert cells[1] == f"siding 0k{told['front_m']:03.0f}"
    assert cells[4:6] == [f"{told['speed_km_h']:.0f} km/h", "30 km/h"]


def test_play_runs_to_the_end_and_stops(show, passed):
    page = show(passed / "report.html")
    slide(page, 0)
    page.select_option("#pace", "100")
    page.click("#play")
    page.locator("#clock", has_text="25.00 s").wait_for()
    assert page.inner_text("#play") == "Play"


def test_an_event_is_found_and_moves_the_slider(show, passed):
    page = show(passed / "report.html")
    page.fill("#search", "ARRIVES t1")
    assert page.locator(".row").count() == 1
    page.click(".row")
    (arrival,) = records(passed, "arrival", "trace.jsonl")
    assert float(page.input_value("#time")) == pytest.approx(arrival["time_s"])
    page.fill("#search", "no such thing")
    assert page.locator(".row").count() == 0


def test_markup_stays_text(show, tmp_path):
    site = SIDING.replace('"Siding"', json.dumps(BREAKOUT)).replace('"S2"', '"<b>&amp;"')
    saved(tmp_path, brief(MARKUP, 3, site, about=BREAKOUT, source=MARKUP, illustrative=True))
    page = show(tmp_path / "report.html")
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    assert page.inner_text(".about") == BREAKOUT
    assert page.is_visible(".badge")
    for part in ("header", ".verdict", ".diagram", "#readout", "#graph", "#health", "#rows"):
        assert MARKUP in page.text_content(part), part
    assert "<b>&amp;" in page.text_content(".diagram")


def test_two_runs_lie_over_each_other_at_any_width_and_in_print(show, passed, folder):
    make_report([passed, folder], folder / "both.html")
    page = show(folder / "both.html")
    assert page.locator(".diagram path.body").count() == 2
    assert page.locator("#speed path.speed").count() == page.locator("path.front").count() == 2
    for button in ("#in", "#closer", "#out", "#wider"):
        page.click(button)
    page.set_viewport_size({"width": 360, "height": 700})
    page.locator("#graph svg[width='336']").wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize("lines", [1, 2, 4, 20])
def test_a_run_that_was_cut_short_opens(show, folder, lines):
    for path in (folder / "replay.jsonl", folder / "trace.jsonl"):
        path.write_text("".join(path.read_text().splitlines(True)[:lines]) + '{"kind":')
    make_report([folder], None)
    page = show(folder / "report.html")
    assert page.inner_text(".verdict strong") == "NO VERDICT"
    assert page.locator("path.section").count() == 4


def test_a_run_as_large_as_rush_hour_stays_small(show, tmp_path):
    run = Run(load_scenario("rush-hour"))
    run.save_in(tmp_path)
    with run:
        pass
    crowd(tmp_path, trains=len(run.scenario.journeys), duration_s=300, events=5000)
    make_report([tmp_path], None)
    assert (tmp_path / "report.html").stat().st_size < 2_000_000
    page = show(tmp_path / "report.html")
    assert page.locator("path.body").count() == len(run.scenario.journeys)
    for time_s in (0, 150, 299):
        slide(page, time_s)
        assert page.locator("*").count() < 3000
        assert float(page.inner_text(".row.now time")[:-2]) == pytest.approx(time_s, abs=0.13)
    page.fill("#search", "number-4321")
    assert page.locator(".row").count() == 1
