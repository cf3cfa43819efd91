"""Prints or draws the cases' limits."""

import html
import json
import sys
from pathlib import Path

from host_tools.curves.cases import Case, Row, load_cases
from host_tools.curves.limits import COLUMNS, Limits
from host_tools.errors import InputError
from host_tools.files.text import printable, write_text

_STEEP = "a descent is too steep for the brakes"
_PLOT_POINTS = 200
_MOST_PLOTS = 100
_COLOURS = ("#000000", "#555555", "#c00000", "#d55e00", "#d55e00", "#e69f00", "#009e73", "#0072b2")


def show_curves(path: Path, plot: Path | None, as_json: bool) -> bool:
    """Returns whether the train can be braked from every row's speed."""
    cases = load_cases(path)
    titles = [_title(case, number) for number, case in enumerate(cases, 1)]
    found = [list(map(Limits(case).at, case.rows)) for case in cases]
    if plot is not None:
        _draw(plot, path, cases, titles)
    if as_json:
        print(json.dumps({"cases": [_facts(*each) for each in zip(cases, found, strict=True)]}))
    for case, title, rows in zip(cases, titles, found, strict=True):
        if not as_json:
            _print_table(case, title, rows)
        elif None in rows:
            print(f"{title}: {_STEEP}", file=sys.stderr)
    return not any(None in rows for rows in found)


def _title(case: Case, number: int) -> str:
    names = [str(name) for name in (case.id, case.name) if name is not None]
    return printable(": ".join(names) or f"Case {number}")


def _facts(case: Case, rows: list[dict[str, float] | None]) -> dict[str, object]:
    return {
        **case.model_dump(include={"id", "name"}, exclude_none=True),
        "rows": [
            {"v_mps": row.v_mps, **(limits or {"too_steep": True})}
            for row, limits in zip(case.rows, rows, strict=True)
        ],
    }


def _print_table(case: Case, title: str, rows: list[dict[str, float] | None]) -> None:
    names = next((list(limits) for limits in rows if limits), [])
    print(f"{title}\nMetres before the target at {case.target.location_m:g} m")
    print("".join(f"{name:>9}" for name in ("km/h", *names)))
    for row, limits in zip(case.rows, rows, strict=True):
        cells = "".join(f"{at_m:9.1f}" for at_m in limits.values()) if limits else f"  {_STEEP}"
        print(f"{row.v_mps * 3.6:9.1f}{cells}")
    print()


def _draw(plot: Path, source: Path, cases: list[Case], titles: list[str]) -> None:
    from plotly import graph_objects as go

    if len(cases) > _MOST_PLOTS:
        raise InputError(f"--plot draws at most {_MOST_PLOTS} cases, and there are {len(cases)}")
    if plot.exists() and plot.samefile(source):
        raise InputError(printable(f"--plot would overwrite {source}"))
    page = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Braking curves</title>'
    page += '<body style="font-family: sans-serif">'
    for number, (case, title) in enumerate(zip(cases, titles, strict=True)):
        points = _points(case)
        figure = go.Figure()
        for name, colour in zip(COLUMNS, _COLOURS, strict=True):
            line = [(limits[name], km_h) for km_h, limits in points if name in limits]
            if line:
                places_m = [case.target.location_m - before_m for before_m, _ in line]
                speeds_km_h = [km_h for _, km_h in line]
                figure.add_scatter(x=places_m, y=speeds_km_h, name=name, line={"color": colour})
        figure.update_layout(template="plotly_white", margin={"t": 10})
        figure.update_layout(xaxis_title="location, m", yaxis_title="speed, km/h")
        page += f"<h2>{html.escape(title)}</h2>" + figure.to_html(
            full_html=False,
            include_plotlyjs=number == 0,
            div_id=f"case-{number}",
            default_height="70vh",
            config={"displaylogo": False},
        )
    write_text(plot, page + "</body></html>")


def _points(case: Case) -> list[tuple[float, dict[str, float]]]:
    """From the target's speed to the fastest row's, each with the nearest row's under-reading."""
    limits, points = Limits(case), []
    low_m_s = case.target.speed_mps or 0
    span_m_s = max((row.v_mps for row in case.rows), default=0) - low_m_s
    for step in range(_PLOT_POINTS + 1 if span_m_s > 0 else 0):
        speed_m_s = min(low_m_s + span_m_s * step / _PLOT_POINTS, 170)
        nearest = min(case.rows, key=lambda row: abs(row.v_mps - speed_m_s))
        places_m = limits.at(Row(v_mps=speed_m_s, v_ura_mps=nearest.v_ura_mps))
        points.append((3.6 * speed_m_s, places_m or {}))
    return points
