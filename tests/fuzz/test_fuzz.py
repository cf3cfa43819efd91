"""A quick pass over every parser. `python -m tests.fuzz` is the long one."""

import shutil

import pytest

from hil_rigs.commands.node import parse_can
from tests.fuzz import files, fuzzer, sanitized, typed, wires
from tests.fuzz.mutate import binary


@pytest.mark.long
@pytest.mark.parametrize(
    "target", [*files.TARGETS, *typed.TARGETS, *wires.TARGETS], ids=lambda target: target.name
)
def test_a_parser_refuses_only_as_it_promises(target, tmp_path):
    assert fuzzer.fuzz(target, tmp_path, rounds=4)[1] == {}


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_the_c_core_under_the_sanitizers(tmp_path):
    done = sanitized.run(tmp_path, rounds=1000, seed=0)
    assert (done.returncode, done.stderr, done.stdout.count("inputs")) == (0, "", 5)


def test_a_parser_that_trusts_a_length_is_caught(tmp_path):
    careless = fuzzer.Target("", files.given(b"\2ab"), lambda data, _: data[data[0]], binary)
    (place,) = fuzzer.fuzz(careless, tmp_path, rounds=50)[1]
    assert place.endswith("IndexError")


def test_a_parser_that_never_ends_is_caught(tmp_path, monkeypatch):
    def parse(data, _):
        while data != b"abc":
            pass

    monkeypatch.setattr(fuzzer, "_LONGEST_CPU_S", 0.02)
    endless = fuzzer.Target("", files.given(b"abc"), parse, lambda random, data: data + b"d")
    (place,) = fuzzer.fuzz(endless, tmp_path, rounds=1)[1]
    assert place.endswith("Hang")


def test_a_can_option_too_deep_for_json_stays_text():
    assert parse_can("virtual:a", ["x=" + "[" * 3000])[2] == {"x": "[" * 3000}
