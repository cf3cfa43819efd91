import pytest

from host_tools.micropython.slim import slimmed, text_of

SOURCE = """
import sys
from firmware.protocols import reasons
from firmware.vital.wrap import MASK, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    import nothing_of_the_kind

_DOWN = -3
_SQUARE = _DOWN**2
_LARGE = 1 << 40
TWICE = 1
TWICE = 2

class Thing:
    LIMIT = MASK >> 20

    def work(self, axle_total, timeout):
        low, high = axle_total, timeout
        return [axle_total * n for n in (low, high)], _DOWN**2, _SQUARE, since(axle_total, MASK)

class Counter:
    def __init__(self):
        self._zebra, self._apple, self.public = 1, 2, 3

    def _sum(self):
        return _twice(self._zebra) + self._apple

    def total(self):
        return self._sum(), [getattr(self, name) for name in sorted(self.__dict__)]

def _twice(value):
    return 2 * value

def outer(axle_total):
    return (lambda axle_total: axle_total + 1)(5) + axle_total

result = Thing().work(2, timeout=7), outer(1), Thing.LIMIT, reasons.WATCHDOG, _LARGE, TWICE
"""


def slim(tmp_path, source):
    path = tmp_path / "module.py"
    path.write_text(source)
    return text_of(slimmed(path))


def test_it_does_the_same_with_fewer_names(tmp_path):
    text = slim(tmp_path, SOURCE)
    names = {}
    exec(text, names)
    assert names["result"] == (([4, 14], 9, 9, 3), 7, 511, 5, 2**40, 2)
    assert names["Counter"]().total() == (4, [2, 1, 3])
    for gone in (
        "zebra",
        "_sum",
        "_twice",
        "MASK",
        "reasons",
        "TYPE_CHECKING",
        "_DOWN",
        "nothing_of",
    ):
        assert gone not in text
    assert "def work(_0, _1, timeout)" in text
    assert "low, high = _1, timeout" in text  # With brackets, MicroPython would make a tuple.


def test_a_constant_that_is_imported_and_also_assigned_is_refused(tmp_path):
    with pytest.raises(SyntaxError, match="MASK is imported, and also assigned"):
        slim(tmp_path, "from firmware.vital.wrap import MASK\nclass A:\n    MASK = 1\n")
