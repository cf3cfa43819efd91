import json

import pytest

from host_tools.curves.cases import load_cases
from host_tools.curves.limits import Limits
from host_tools.errors import InputError
from tests.firmware.atp.reference import case


@pytest.fixture
def saved(tmp_path):
    def saved(content, encoding="utf-8"):
        text = content if isinstance(content, str) else json.dumps(content, indent=1)
        (tmp_path / "case.json").write_text(text, encoding)
        return tmp_path / "case.json"

    return saved


def test_json_has_the_limits_that_apply(vitalrail, saved):
    """20 m/s takes 200 m at 1 m/s2 and 250 m at 0.8. The delays are 2 s and 3 s."""
    path = saved({"cases": [case(kind, rows=[20]) for kind in ("svl", "eoa")]}, "utf-16")
    stop, end = json.loads(vitalrail("curves", path, "--json").stdout)["cases"]
    common = {"v_mps": 20, "EBD": 200, "EBI": 240, "SBI2": 300}
    assert stop["rows"] == [common | {"W": 340, "P": 380, "I": 560}]
    assert end["rows"] == [{"v_mps": 20, "SBD": 250, "SBI1": 310, "W": 350, "P": 390, "I": 570}]


def test_a_lambda_train(saved):
    """100 % gives 0.826 m/s2, and 400 m of passenger train 5.02 s. Then Kv, Kr and Kt."""
    made = case(rows=[20], length_m=400, brake_percentage=100, brake_position="passenger_p")
    made["train"]["kind"] = "lambda"
    made["national"] |= {"kv_int": [[0, 0.7]], "kr_int": 0.9, "kt_int": 1.1}
    (loaded,) = load_cases(saved(made))
    found = Limits(loaded).at(loaded.rows[0])
    assert found["EBD"] == pytest.approx(200 / (0.826 * 0.63), abs=0.01)
    assert found["EBI"] - found["EBD"] == pytest.approx(20 * 5.02 * 1.1, abs=0.01)


def test_the_table_and_the_plot_keep_names_as_text(vitalrail, saved, tmp_path):
    path = saved(case(rows=[10, 20]) | {"name": "<b>\x1b[2J"})
    done = vitalrail("curves", path, "--plot", "curves.html")
    assert "72.0    200.0    240.0" in done.stdout and "\x1b" not in done.stdout
    page = (tmp_path / "curves.html").read_text("utf-8")
    assert "<h2>&lt;b&gt;" in page and '"name":"EBI"' in page
    assert vitalrail("curves", path, "--plot", path).returncode == 2


def test_a_descent_that_is_too_steep_is_exit_code_1(vitalrail, saved):
    done = vitalrail("curves", saved(case(gradients=[[0, -120]], rows=[5])), "--json")
    assert done.returncode == 1
    assert json.loads(done.stdout)["cases"][0]["rows"] == [{"v_mps": 5, "too_steep": True}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{\n,", "case.json:2: not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ([], "should hold one case"),
        (case(lenght_m=1), "train.lenght_m: unknown key; did you mean 'length_m'"),
        (case(kdry=None), "a gamma train needs kdry"),
        (case(kdry=[1, 1]), "one value for each step"),
        (case(length_m="200"), "train.length_m: should be a valid number"),
        (case(length_m=float("nan")), "train.length_m"),
        (case(a_brake_service=[[5, 1]]), "the first step must start at 0"),
        (case(gradients=[[5, 1], [5, 2]]), "each step must start beyond"),
        (case("svl", 10), "is a stop"),
        ({"cases": [case(), case(rows=[-1])]}, r"cases\[1\].rows\[0\].v_mps: should be greater"),
    ],
)
def test_a_mistake_is_named_with_its_place(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load_cases(saved(content))
