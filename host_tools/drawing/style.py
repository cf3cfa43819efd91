"""The diagram's colours, symbols and key. Selectors are scoped, so a page may hold it inline."""

SECTION_COLOURS = ("#1f3a5f", "#2b8cbe", "#3d8b5f", "#8559a5", "#8c6d46")

_RULES = {
    "text": "font:11px Arial,'Liberation Sans',Helvetica,sans-serif;fill:#1b1f24;"
    "text-anchor:middle;white-space:pre;stroke:#fff;stroke-width:3px;paint-order:stroke;"
    "stroke-linejoin:round",
    "path": "fill:none;stroke:#1b1f24;stroke-linejoin:round",
    "path.rail": "stroke-width:3;stroke-linecap:round",
    "path.bridge": "stroke:#fff;stroke-width:15",
    "path.uncovered": "stroke:#c81e1e;stroke-width:3;stroke-dasharray:7 4",
    "path.gap": "stroke:#fff;stroke-width:4.5",
    "path.slip": "stroke-width:1.6",
    "path.leader": "stroke:#8a929c;stroke-width:.7",
    "path.limit": "stroke:#d97a00;stroke-width:2",
    "path.curve": "stroke:#0f8b8d;stroke-width:1.2",
    "path.gradient": "stroke:#737b86",
    "path.overlay": "stroke:#8559a5;stroke-dasharray:4 2",
    "path.border": "stroke-dasharray:5 2 1 2",
    "path.error": "stroke:#c81e1e",
    "path.warning": "stroke:#946200",
    "text.limit": "fill:#a85d00",
    "text.curve": "fill:#0b6f71",
    "text.gradient": "fill:#565e68",
    "text.overlay": "fill:#8559a5;font-style:italic",
    "text.section": "font-style:italic",
    "text.track": "fill:#565e68",
    "text.chainage": "fill:#6b737d;font-size:9.5px",
    "text.junction": "font-weight:bold",
    "text.error": "fill:#c81e1e",
    "text.warning": "fill:#946200",
    "text.start": "text-anchor:start",
    "text.title": "font-size:18px;font-weight:bold",
    **{f"path.s{n}": f"stroke:{colour}" for n, colour in enumerate(SECTION_COLOURS)},
    **{f"text.s{n}": f"fill:{colour}" for n, colour in enumerate(SECTION_COLOURS)},
}
CSS = "\n".join(f".vr-site {selector}{{{rule}}}" for selector, rule in _RULES.items())

_INK = 'stroke="#1b1f24"'
_SYMBOLS = {
    "point": f'<rect x="-2.5" y="-3" width="5" height="6" fill="#fff"/><line y1="-7" y2="6" {_INK}'
    ' stroke-width="1.5"/><circle cx="-3" cy="-9" r="2.4"/><circle cx="3" cy="-9" r="2.4"/>',
    "line-point": f'<g fill="#fff" {_INK}><line y1="-7" y2="6"/><circle cx="-3" cy="-9" r="2.2"/>'
    '<circle cx="3" cy="-9" r="2.2"/></g>',
    "buffer": f'<polyline points="-5,-8 0,-8 0,8 -5,8" fill="none" {_INK} stroke-width="2.5"/>',
    "loose": '<circle r="4.5" fill="#fff" stroke="#c81e1e" stroke-width="2"/>',
    "joint": f'<circle r="2.6" fill="#fff" {_INK}/>',
    "fouling": f'<polygon points="0,-3 3,0 0,3 -3,0" fill="#fff" {_INK}/>',
    "balise": f'<polygon points="0,3 6,13 -6,13" fill="#f5c400" {_INK} stroke-width=".8"/>',
    "signal": f'<polyline points="0,-4 0,4 0,0 6,0" fill="none" {_INK}/>'
    f'<circle cx="9.5" r="3.5" fill="#fff" {_INK}/>',
    "error": '<circle r="7" fill="#c81e1e" fill-opacity=".25" stroke="#c81e1e" stroke-width="2"/>',
    "warning": '<polygon points="0,-9 8,6 -8,6" fill="#ffc233" fill-opacity=".4" stroke="#946200"'
    ' stroke-width="1.6"/>',
}
DEFS = "".join(f'<g id="vr-{name}">{shapes}</g>' for name, shapes in _SYMBOLS.items())

# Symbols, then the styles of brackets. Only those in use are shown.
SYMBOL_KEY = {
    "point": "detection point",
    "line-point": "single-section point",
    "buffer": "buffer",
    "loose": "end that joins nothing",
    "joint": "joint",
    "fouling": "fouling limit",
    "balise": "balise group",
    "signal": "signal",
    "error": "error",
    "warning": "warning",
}
LINE_KEY = {
    "limit": "speed in force",
    "curve": "curve",
    "gradient": "gradient",
    "overlay": "section over others",
    "border": "zone border",
    "uncovered": "no sound section",
}
READING = (
    "Not to scale. Colours part the sections, whose names are in italics. A turnout's reverse road "
    "has a gap.",
    "A track's arrow points to rising chainage, and its line speed follows. Slopes read from left "
    "to right.",
    "A line that breaks under another does not meet it.",
)
