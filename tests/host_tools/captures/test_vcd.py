import io

import pytest
from vcd import VCDWriter

from host_tools.errors import InputError
from tests.host_tools.captures.waveforms import SPEED_KM_H, edges, speeds, totals

HEAD = "$timescale 1 ms $end $var wire 1 ! 磁头 1 $end $var wire 1 # b $end $enddefinitions $end\n"
WHEEL = "#0 0! 0#\n#50 1!\n#54 1#\n$comment 0! $end\n#60 0!\n#64 0#\n"


def dump(rows, kind, size, values, idle=0):
    text = io.StringIO()
    with VCDWriter(text, timescale="1 ns") as writer:
        for n in range(idle):
            writer.register_var("top", f"idle{n}", "wire", 1)
        variables = [
            writer.register_var("top.dp", name, kind, size) for name in "ab"[: len(values(0, 0))]
        ]
        for time_s, a, b in rows:
            for variable, value in zip(variables, values(a, b), strict=True):
                writer.change(variable, round(time_s * 1e9), value)
    return text.getvalue()


@pytest.mark.parametrize(
    "signals",
    [
        ("wire", 1, lambda a, b: (a, b)),
        ("wire", 1, lambda a, b: (1 - a, 1 - b), 3),
        ("wire", 2, lambda a, b: (a + 2 * b,)),
        ("reg", 12, lambda a, b: (3000 - 1500 * a, 2900 - 1400 * b)),
        ("real", 64, lambda a, b: (0.5 + a, -0.5 - b)),
    ],
)
def test_kinds_of_variable(count, signals):
    result = count(dump(edges("ffr"), *signals))
    assert totals(result) == (2, 1, False)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 3)


def test_days_at_nanosecond_resolution(count):
    result = count(dump(edges("f" * 100, gap_s=3600), "wire", 1, lambda a, b: (a, b)))
    assert totals(result) == (100, 0, False)
    assert result["wheels"][-1]["time_s"] == pytest.approx(100 * 3600.014, abs=1e-4)
    assert speeds(result) == pytest.approx([SPEED_KM_H] * 100)


def test_many_signals_need_choosing(count):
    text = dump(edges("ffr"), "wire", 1, lambda a, b: (a, b), 40)
    assert totals(count(text, "--contacts", "b,dp.a")) == (1, 2, False)
    with pytest.raises(InputError, match="42 signals; choose two with --contacts"):
        count(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_and_encodings(count, encoding):
    result = count((HEAD + WHEEL).replace("\n", "\r\n").encode(encoding))
    assert totals(result) == (1, 0, False)
    assert result["contacts"][0]["name"] == "磁头 1"


def test_unknown_disturbs_only_after_the_first_level(count):
    assert totals(count(HEAD + "#0 x! x#\n" + WHEEL.replace("#0", "#5"))) == (1, 0, False)
    assert totals(count(HEAD + WHEEL + "#70 x!\n#90 0!\n")) == (1, 0, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD, ": holds no samples"),
        (HEAD[:35], r":1: '\$var' has no \$end"),
        (HEAD.replace("1 ms", "1 moon"), ":1: '1 moon' is not a timescale"),
        (HEAD + WHEEL + "#3\n", ":8: time goes back"),
        (HEAD + WHEEL + "#1e9\n", ":8: '#1e9' is not a time"),
        (HEAD + WHEEL + "b12 !\n", ":8: 'b12' is not a value"),
        (HEAD + WHEEL + "1?\n", ":8: .* not declared"),
        (HEAD + WHEEL + "?\n", ":8: .* not a time or a change"),
    ],
    ids=lambda _: "",
)
def test_bad_input(count, content, message):
    with pytest.raises(InputError, match=f"capture{message}"):
        count(content)
