"""Sites and scenarios that code writes for itself, and loads from no file of the user's."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from hil_rigs.scenario.load import Scenario, load_scenario
from host_tools.site.model import Site


def inline(value: object) -> str:
    """As TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value)


def entry(kind: str, **keys: object) -> str:
    return f"[[{kind}]]\n" + "".join(f"{key} = {inline(v)}\n" for key, v in keys.items())


def load_texts(site: str, scenario: str) -> Scenario:
    head = 'format = "vitalrail-scenario"\nversion = 1\nsite = "site.toml"\nduration_s = 600\n'
    with TemporaryDirectory() as folder:
        Path(folder, "site.toml").write_text(site)
        Path(folder, "reference.toml").write_text(head + scenario)
        return load_scenario(Path(folder, "reference.toml"))


def site_of(text: str) -> Site:
    return load_texts(text, "").site
