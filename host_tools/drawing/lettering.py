"""How much room text takes."""

import unicodedata

FONT_PX = 11


def text_px(text: str, size_px: float = FONT_PX) -> float:
    """No less than it takes in Arial or its like, since an SVG cannot measure its own text."""
    return size_px * sum(map(_ems, text))


def _ems(letter: str) -> float:
    if not letter.isascii():
        return 0 if unicodedata.combining(letter) else 0.4 if letter == "·" else 1.05
    if letter in " .,:;'|!ijlI/()ft-":
        return 0.34
    return 1.02 if letter in "mwMW@%" else 0.79 if letter.isupper() or letter == "&" else 0.62
