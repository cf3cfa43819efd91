"""An open line with the shipped metro's trains and settings."""

from hil_rigs.budgets.reference import open_line
from hil_rigs.scenario.inline import entry
from hil_rigs.scenario.load import SHIPPED


def metro_line(length_m: int, section_m: int, trains: int, more: str) -> str:
    metro = (SHIPPED / "sites/metro.toml").read_text("utf-8")
    text = metro[: metro.index("zone = [")] + metro[metro.index("[signalling]") :] + more
    text += open_line(length_m // section_m - 1, section_m)
    return text + "".join(entry("train", name=f"T{n}", type="metro") for n in range(trains))


def metro_train(number: int, front_m: int, **keys: object) -> str:
    place = {"track": "line", "front": front_m, "direction": "rising"}
    return entry("train", name=f"T{number}", **place, driver="good", routes=["on"], **keys)
