"""Carries out a scenario's faults, and tells the judge what it may and must then expect."""

from functools import partial
from random import Random

from hil_rigs.judge.judge import Judge
from hil_rigs.judge.record import Fault
from hil_rigs.judge.safe_state import budget_us
from hil_rigs.nodes import Node
from hil_rigs.observer import Observer
from hil_rigs.railway import Railway
from hil_rigs.scenario.events import channels_named
from hil_rigs.scenario.schema import Event
from hil_rigs.trace import Trace

_POWER_OFF_US = 500_000  # during a restart
_WORDS = {
    "corrupt-memory": "a bit of its memory flips",
    "kill": "killed",
    "freeze": "frozen",
    "restart": "restarted",
    "unplug": "{link} link unplugged",
    "replug": "{link} link plugged in",
}


class Faults:
    def __init__(
        self, railway: Railway, judge: Judge, observer: Observer, trace: Trace, rng: Random
    ) -> None:
        self._railway = railway
        self._judge = judge
        self._observer = observer
        self._trace = trace
        self._rng = rng
        self._to_restart: dict[str, set[Node]] = {}  # before a controller may work again
        self._open: dict[tuple[str, str], Fault] = {}  # by controller or channel, and link

    def inject(self, event: Event) -> None:
        controller, sides = channels_named(event.node or "", self._railway.nodes)
        nodes = [self._railway.nodes[controller][side] for side in sides]
        text = _WORDS[event.do].format(link=event.link)
        text += f" for {event.for_s:g} s" if event.for_s else ""
        self._trace.add("fault", event.node or "", text, do=event.do, link=event.link)
        if event.do == "restart":
            self._restart(controller, nodes)
            return
        for node in nodes:
            if event.do == "replug":
                self._end(node, event.link or "")
            else:
                self._begin(node, event)

    def _begin(self, node: Node, event: Event) -> None:
        scheduler = self._railway.scheduler
        link = event.link or ""
        self._open_fault(node.name, node.controller, link)
        if event.do == "corrupt-memory":
            node.corrupt_memory(self._rng.getrandbits(24))
        elif event.do == "kill":
            node.kill()
        elif event.do == "freeze":
            node.freeze()
        else:
            _plug(node, link, False)
        lasts_us = None if event.for_s is None else round(event.for_s * 1e6)
        if link in ("", "cross") and (lasts_us is None or lasts_us > budget_us(node.controller)):
            self._expect_safe_state(node.controller)
        if lasts_us is not None:
            scheduler.at(scheduler.now_us + lasts_us, partial(self._end, node, link))

    def _end(self, node: Node, link: str) -> None:
        if link:
            _plug(node, link, True)
        else:
            node.thaw()
        self._close_fault(node.name, link)

    def _restart(self, controller: str, nodes: list[Node]) -> None:
        self._expect_safe_state(controller)
        for node in nodes:
            node.start(_POWER_OFF_US + self._rng.randrange(_POWER_OFF_US // 5))
            self._close_fault(node.name, "")
            self._observer.restarted(node.name)
            self._to_restart[controller].discard(node)
        if not self._to_restart[controller]:
            del self._to_restart[controller]
            scheduler = self._railway.scheduler
            scheduler.at(scheduler.now_us + _POWER_OFF_US, partial(self._restarted, controller))

    def _restarted(self, controller: str) -> None:
        if controller not in self._to_restart:
            self._judge.safe_state.restarted(controller)
            self._judge.progress.restarted(controller)
            self._close_fault(controller, "")

    def _expect_safe_state(self, controller: str) -> None:
        self._to_restart.setdefault(controller, set(self._railway.nodes[controller]))
        self._judge.safe_state.expect(controller)
        self._open_fault(controller, controller, "")

    def _open_fault(self, name: str, controller: str, link: str) -> None:
        if (name, link) not in self._open:
            fault = Fault(controller, self._railway.scheduler.now_us, link not in ("", "cross"))
            self._open[name, link] = fault
            self._judge.record.faults.append(fault)

    def _close_fault(self, name: str, link: str) -> None:
        if (name, link) in self._open:
            self._open.pop((name, link)).until_us = self._railway.scheduler.now_us


def _plug(node: Node, link: str, connected: bool) -> None:
    board = node.board
    if link == "cross":
        board.cross_link.connected = connected
    elif link == "can":
        board.can.connected = connected
    else:
        board.datagram.connected = connected
