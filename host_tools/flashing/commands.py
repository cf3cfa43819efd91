"""`vitalrail flash` and `vitalrail board`."""

import json
from contextlib import closing

from rich.console import Console as Terminal
from rich.text import Text

from host_tools.errors import RigError
from host_tools.files.text import printable
from host_tools.flashing.console import Console, Facts
from host_tools.flashing.flash import flash
from host_tools.flashing.plan import Plan
from host_tools.reasons import describe_state


def flash_board(plan: Plan, port: str | None, serial_number: str | None, as_json: bool) -> None:
    terminal = Terminal(stderr=True, quiet=as_json)
    with closing(Console(port, serial_number)) as console, terminal.status("") as status:
        result = flash(console, plan, lambda step: status.update(Text(step)))
    facts = _in_words(result.facts)
    if as_json:
        done = {"port": console.port, "files": result.files, "written": result.written}
        print(json.dumps(facts | done | {"moved_main_to": result.moved_main_to}))
        return
    print(printable(f"Flashed {console.port}: {result.written} of {result.files} files written."))
    if result.moved_main_to:
        print(f"The board's own main.py is now {result.moved_main_to}.")
    _show(facts)


def ask_board(port: str | None, serial_number: str | None, stop: bool, as_json: bool) -> bool:
    """Returns whether it is as it should be: stopped if asked, otherwise not in its safe state."""
    with closing(Console(port, serial_number)) as console:
        facts = console.stop() if stop else console.status()
    if not facts:
        raise RigError(printable(f"{console.port} is not running vitalrail: see vitalrail flash"))
    if as_json:
        print(json.dumps(_in_words(facts)))
    else:
        _show(_in_words(facts))
    return stop or facts.get("state") not in ("halted", "prompt")


def _in_words(facts: Facts) -> Facts:
    facts = dict(facts)
    state, reason = facts.get("state", ""), facts.get("reason", "")
    if state == "prompt":
        return {"state": state, "says": f"not running: {facts.get('why')}"}
    return facts | {"says": describe_state(state, int(reason) if reason.isdecimal() else 0)}


def _show(facts: Facts) -> None:
    shown = {key: value for key, value in facts.items() if key not in ("state", "reason", "says")}
    for key, value in (shown | {"state": facts["says"]}).items():
        print(printable(f"  {key:<12} {value}"))
