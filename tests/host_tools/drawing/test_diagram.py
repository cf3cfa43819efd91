import json
import re
import subprocess
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest

from host_tools.drawing import Mark, draw_site
from host_tools.drawing.schematic import lay_out
from host_tools.site.load import load_site, read_site
from host_tools.site.source import Source
from tests.sketches import SHAPES, SHIPPED, loaded, sketch, tangle

EVERYTHING = Path(__file__).parents[1] / "changes" / "everything.toml"


def elements(svg, tag):
    return list(ElementTree.fromstring(svg).iter(f"{{http://www.w3.org/2000/svg}}{tag}"))


def texts(svg):
    return [element.text for element in elements(svg, "text")]


def test_everything_on_the_site_is_named():
    site = load_site(EVERYTHING)
    svg = draw_site(site)
    assert set(texts(svg)) >= {
        *site.points,
        *site.sections,
        *"PXSJ",
        *("B1 · TSR 1: 30 km/h", "B2", "B3 · revokes 1", "slip · 60 km/h"),
        *("west → 100 km/h", "near → 100 km/h · ↗ 2 ‰", "↘ 10 ‰", "R 304 m · cant 97 mm"),
        *("50 km/h", "70 km/h", "60 km/h freight-g", "0k510", "5k000"),
    }
    buffers = [use for use in elements(svg, "use") if use.get("href") == "#vr-buffer"]
    assert len(buffers) == EVERYTHING.read_text().count('"buffer"') + 1  # and one in the key


def test_a_slope_is_shown_as_it_lies_on_the_page(tmp_path):
    data = sketch(SHAPES["against"])
    data["track"][1]["gradient_permille"] = 5
    data["gradient"] = [{"track": "two", "start": 100, "end": 200, "gradient_permille": -8}]
    shown = texts(draw_site(loaded(data, tmp_path / "site.toml")))
    assert {"two ← 80 km/h · ↘ 5 ‰", "↗ 8 ‰"} <= set(shown)


@pytest.mark.parametrize(("single", "roads"), [(False, 2), (True, 1)])
def test_a_slip_shows_the_roads_that_it_has(tmp_path, single, roads):
    data = sketch(SHAPES["slip"])
    data["slip"][0]["single"] = single
    assert draw_site(loaded(data, tmp_path / "site.toml")).count('<path class="slip"') == roads


def test_marks_are_pinned_and_listed_in_full():
    site = load_site(SHIPPED["siding"])
    long = "the limit of 90 km/h is above this curve's overturning speed of 85 km/h"
    marks = [Mark("siding", 60, long, True), Mark("gone", 0, "lost", False)]
    svg = draw_site(site, marks + [Mark("main", 5, "again", False)] * 5)
    _, x, y = lay_out(site).at("siding", 60)
    assert f'href="#vr-error" transform="translate({x:.1f} {y:.1f})"' in svg
    assert {f"[1] Error at siding 0k140: {long}", "[2] Warning at gone: lost"} <= set(texts(svg))
    assert {"and 2 more", "[7] Warning at main 0k085: again"} <= set(texts(svg))


def test_names_stay_text(tmp_path):
    name = '<script>"&]]>尼崎'
    data = sketch(SHAPES["apart"]) | {"name": name}
    data["track"][0]["name"] = data["section"][0]["name"] = name
    for point in data["detection_point"][:2]:
        point["track"] = name
    svg = draw_site(loaded(data, tmp_path / "site.toml"), [Mark(name, 1, f"\x1b{name}", True)])
    assert not elements(svg, "script")
    assert texts(svg).count(name) == 2
    assert f"[1] \ufffd{name}" in texts(svg)


def test_it_needs_no_other_file_and_is_always_the_same():
    first, second = (draw_site(load_site(SHIPPED["metro"])) for _ in range(2))
    assert first == second
    assert {link[0] for link in re.findall(r'href="([^"]+)"', first)} == {"#"}


def drawn_with_errors(text, path):
    path.write_text(text, "utf-8")
    return draw_site(read_site(Source(path)))


def test_a_site_with_errors_shows_its_loose_ends_and_bare_track(tmp_path):
    text = SHIPPED["siding"].read_text().replace('"P1.reverse"', '"P9.reverse"')
    svg = drawn_with_errors(text.replace('starts_at = ["DP2"]', ""), tmp_path / "site.toml")
    assert {"to P9.reverse?", "to P1.toe?", "to P1.normal?"} <= set(texts(svg))
    assert svg.count('"#vr-buffer"') == 3 + 1  # and one in the key
    assert "<title>No section: main 0k105 to 0k200" in svg


def test_a_site_with_no_sound_track_still_has_its_sheet(tmp_path):
    text = SHIPPED["branch-line"].read_text().replace("end = 2600", "end = 0")
    svg = drawn_with_errors(text, tmp_path / "site.toml")
    assert "Branch Line" in texts(svg)
    assert int(ElementTree.fromstring(svg).get("width")) > 0


@pytest.mark.long
def test_a_site_is_drawn_whichever_entry_it_has_lost(tmp_path):
    lines = EVERYTHING.read_text().splitlines()
    entries = [n for n, line in enumerate(lines) if "{" in line]
    assert len(entries) > 40
    for n in entries:
        svg = drawn_with_errors("\n".join(lines[:n] + lines[n + 1 :]), tmp_path / "site.toml")
        assert sum("→" in text or "←" in text for text in texts(svg)) >= 10, lines[n]


_MEASURE = """<script>
const edges = e => (r => [r.left, r.top, r.right, r.bottom])(e.getBoundingClientRect());
document.body.textContent = JSON.stringify([...document.querySelectorAll("svg")].map(
  svg => [edges(svg), [...svg.querySelectorAll("text")].filter(t => t.textContent).map(edges)]));
</script>"""


@pytest.mark.browser
def test_in_a_browser_no_labels_collide_or_leave_the_page(tmp_path):
    sites = [load_site(path) for path in (EVERYTHING, *SHIPPED.values())]
    for text in (*SHAPES.values(), *(tangle(seed, 8) for seed in range(4))):
        sites.append(loaded(sketch(text), tmp_path / "site.toml"))
    drawings = [
        draw_site(site, [Mark(name, 10, "MWW 尼崎 too close", True) for name in site.tracks])
        for site in sites
    ]
    page = tmp_path / "page.html"
    page.write_text(f'<meta charset="utf-8"><body>{"".join(drawings)}{_MEASURE}', "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *flags, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dumped = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    measured = json.loads(re.search(r"<body>(.*)</body>", dumped, re.DOTALL)[1].strip())
    assert len(measured) == len(sites)
    for (left, top, right, bottom), boxes in measured:
        assert all(left <= a and top <= b and c <= right and d <= bottom for a, b, c, d in boxes)
        for one, two in combinations(boxes, 2):
            across, down = (min(one[n + 2], two[n + 2]) - max(one[n], two[n]) for n in (0, 1))
            assert across <= 0 or down <= 2, (one, two)  # A font's box is taller than its letters.
