import tomllib

import pytest

from host_tools.files.lines import KeyLines

# Every number is the line that it stands on.
AWKWARD = (
    r'''a = 1  # b = "[
"b = #" = 2
c . 'd.e' . "\u0066" = 3
text = """
[fake]
x = \""" ""quoted"""""
path = 'C:\'
escaped = "\\\" ] # \\"
when = 1979-05-27 07:32:00Z
list = [  # ]
    11, "],", 11,
    [12, [], [12]], {},

    { k = 14, m.n = [14,
        15], o = { p = 15 } },
]
"" = 17
[[t]]
v = 19
[[t.u]]
[[ t . u ]]
v = 22
[t.w]
v = 24
[[t]]
[[t.u]]
v = 27
["x]".y]
v = 29
["x]"]
'''
    r"""raw = '''
'' [[t]] \'''
	"名前" = 33"""
)


def numbers(value, where=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(inner, (*where, key))
    elif isinstance(value, int):
        yield where, value


def test_every_key_is_found_on_its_line():
    expected = dict(numbers(tomllib.loads(AWKWARD)))
    lines = KeyLines(AWKWARD)
    assert len(expected) == 18
    assert {where: lines.line_of(where) for where in expected} == expected


@pytest.mark.parametrize(
    ("table", "line"),
    [((), 1), (("t", 1), 25), (("t", 0, "u", 1), 21), (("list", 5), 14), (("x]",), 30)],
)
def test_a_missing_key_is_placed_at_its_table(table, line):
    assert KeyLines(AWKWARD).line_of((*table, "absent")) == line
