"""Draws the contacts, their thresholds and the wheels, as one HTML page that needs no network."""

import html

import numpy as np
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from host_tools.captures.count import Count
from host_tools.captures.recording import Recording
from host_tools.captures.report import verdict
from host_tools.captures.source import Levels, Times
from host_tools.files.text import printable

_SLICES = 20_000
_MOST_MARKS = 20_000
_COLOURS = ("#0072b2", "#d55e00")
_MARKS = {
    "forward": ("triangle-right", "#009e73"),
    "reverse": ("triangle-left", "#cc79a7"),
    "backed off": ("circle-open", "#555555"),
    "doubt": ("x", "#e69f00"),
    "failure": ("x", "#c00000"),
}


def outline(recording: Recording, signal: int) -> tuple[Times, Levels]:
    """The lowest, the highest and the last row of each slice of time, so no pulse is lost."""
    slice_s = max(recording.end_s - recording.start_s, recording.tick_s) / _SLICES
    times_s, levels = np.zeros(0), np.zeros(0, np.float32)
    kept: list[tuple[Times, Levels]] = []
    for block in recording.blocks("Drawing"):
        times_s = np.concatenate([times_s, block.times_s])
        levels = np.concatenate([levels, block.levels[signal]])
        slices = np.floor((times_s - recording.start_s) / slice_s)
        starts = np.flatnonzero(np.diff(slices, prepend=-1))
        lengths = np.diff(starts, append=len(levels))
        picks = [starts + lengths - 1]
        for extreme in (np.minimum, np.maximum):
            hits = np.flatnonzero(levels == np.repeat(extreme.reduceat(levels, starts), lengths))
            picks.append(hits[np.searchsorted(hits, starts)])
        rows = np.unique(np.concatenate(picks))
        whole, unfinished = rows[rows < starts[-1]], rows[rows >= starts[-1]]
        if len(whole):
            kept.append((times_s[whole], levels[whole]))
        times_s, levels = times_s[unfinished], levels[unfinished]
    kept.append((times_s, levels))
    return np.concatenate([t for t, _ in kept]), np.concatenate([v for _, v in kept])


def page(name: str, count: Count, recording: Recording) -> str:
    figure = make_subplots(rows=3, shared_xaxes=True, vertical_spacing=0.04)
    for row, (contact, colour) in enumerate(zip(count.contacts, _COLOURS, strict=True), 1):
        times_s, levels = outline(recording, contact.signal)
        line = {"shape": "hv", "width": 1, "color": colour}
        trace = go.Scatter(x=times_s, y=levels, mode="lines", line=line, name=f"contact {row}")
        figure.add_trace(trace, row, 1)
        figure.update_yaxes(title_text=_as_text(contact.name), row=row)
        for level, dash in ((contact.covered, "dash"), (contact.free, "dot")):
            if level is not None:
                figure.add_hline(level, row=row, line={"dash": dash, "width": 1, "color": "grey"})
    for kind, (symbol, colour) in _MARKS.items():
        passages = [passage for passage in count.passages if passage.kind == kind][:_MOST_MARKS]
        trace = go.Scatter(
            x=[passage.time_s for passage in passages],
            y=[passage.speed_km_h or 0 for passage in passages],
            mode="markers",
            marker={"symbol": symbol, "color": colour, "size": 10},
            name=kind,
        )
        figure.add_trace(trace, 3, 1)
    figure.update_yaxes(title_text="speed, km/h", rangemode="tozero", row=3)
    figure.update_xaxes(title_text="time, s", row=3)
    figure.update_layout(template="plotly_white", margin={"t": 30})
    chart = figure.to_html(
        full_html=False,
        include_plotlyjs=True,
        div_id="capture",
        default_height="80vh",
        config={"displaylogo": False},
    )
    remarks = "".join(f"<li>{_as_text(remark)}</li>" for remark in count.faults + count.notes)
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{_as_text(name)}</title>'
        f'<body style="font-family: sans-serif"><h2>{_as_text(name)}: {verdict(count)}</h2>'
        f"<ul>{remarks}</ul>{chart}</body></html>"
    )


def _as_text(text: str) -> str:
    """Plotly's labels take tags too."""
    return html.escape(printable(text), quote=False)
