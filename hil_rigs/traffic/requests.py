"""Commands that await their answers, and what the trace is told of them."""

from functools import partial

from firmware.protocols import reasons
from hal.sim.scheduler import Scheduler
from hil_rigs.trace import Trace
from host_tools.desk_line import Answered
from host_tools.reasons import explain

_ASK_AGAIN_US = 1_000_000
_NEVER_US = 1 << 62


class Requests:
    def __init__(self, scheduler: Scheduler, trace: Trace) -> None:
        self.trace = trace
        self._scheduler = scheduler
        self._busy_until_us: dict[tuple[str, str], int] = {}
        self._refusals: dict[tuple[str, str], int] = {}

    def is_busy(self, subject: str, zone: str = "") -> bool:
        return self._scheduler.now_us < self._busy_until_us.get((subject, zone), 0)

    def pause(self, subject: str, for_us: int) -> None:
        self._busy_until_us[subject, ""] = self._scheduler.now_us + for_us

    def asking(self, subject: str, what: str, zone: str = "") -> Answered:
        """For what staff do unasked, and will try again. A refusal is told once."""
        self._busy_until_us[subject, zone] = _NEVER_US
        return partial(self._answered, (subject, zone), what)

    def _answered(self, key: tuple[str, str], what: str, answer: int | None) -> None:
        accepted = answer == reasons.ACCEPTED
        self._busy_until_us[key] = self._scheduler.now_us + (0 if accepted else _ASK_AGAIN_US)
        if accepted or answer not in (None, self._refusals.get(key)):
            self.tell(key[0], what, answer)
        if answer is not None:
            self._refusals[key] = answer

    def tell(self, subject: str, what: str, answer: int | None) -> None:
        if answer is None:
            what = f"not answered ({what})"
        elif answer != reasons.ACCEPTED:
            what = f"refused ({what}): {explain(answer)}"
        self.trace.add("command", subject, what, reason=answer)
