import ast
import sys
from types import ModuleType

import pytest

from host_tools.micropython.link import KERNEL, ROLE, link
from host_tools.micropython.slim import text_of

MODULES = {
    "firmware": "",
    "firmware.vital": """
def helper(value):
    return value + 1
def never_called():
    return "dead wood"
class Counter:
    FIRST = 5
    SECOND = FIRST + 1
    def __init__(self):
        self.zebra_total, self.count, self.apple_total, self.mango_total = 1, 2, 3, 4
    @property
    def doubled(self):
        return [helper for helper in (self.zebra_total * 2,)] + [helper(self.SECOND)]
    def never_used(self):
        return "dead wood"
""",
    "firmware.two": """
from firmware import vital as one
from firmware.vital import Counter as Tally
def helper(one):
    return one * 10
def work(flag):
    if flag:
        from firmware.zone.controller import Zone
    tally = Tally()
    state = [getattr(tally, name) for name in sorted(tally.__dict__)]
    return helper(one.helper(1)), tally.doubled, tally.apple_total + tally.mango_total, state
""",
    "user": "from firmware.two import work\nresult = work(False)\nlacking = lambda: work(True)",
}


@pytest.fixture
def linked(monkeypatch):
    trees = link({name: ast.parse(text) for name, text in MODULES.items()}, ["user"])
    texts = {name: text_of(tree) for name, tree in trees.items()}
    for name in (KERNEL, ROLE, "user"):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
        exec(texts[name], sys.modules[name].__dict__)
    return texts[KERNEL] + texts[ROLE], sys.modules["user"].__dict__


def test_it_does_the_same_and_keeps_the_order_that_a_digest_follows(linked):
    assert linked[1]["result"] == (20, [2, 7], 7, [3, 2, 4, 1])


def test_long_names_and_unused_code_are_gone(linked):
    assert not [word for word in ("_total", "Counter", "doubled", "dead wood") if word in linked[0]]


def test_an_import_of_what_was_left_out_still_fails(linked):
    with pytest.raises(ImportError):
        linked[1]["lacking"]()


def test_no_class_member_hides_a_global():
    makers = "".join(f"def make_{n}(): return {n}\n" for n in range(30))
    members = "".join(f"    member_{n} = make_{n}() + make_0()\n" for n in range(30))
    total = " + ".join(f"Kind.member_{n}" for n in range(30))
    source = f"{makers}class Kind:\n{members}print({total})"
    printed = []
    exec(text_of(link({"firmware": ast.parse(source)}, [])[KERNEL]), {"print": printed.append})
    assert printed == [sum(range(30))]
