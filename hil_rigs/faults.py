"""Carries out a scenario's faults, and tells the judge what it may and must then expect."""

from functools import partial
from random import Random
from typing import TypeVar

from firmware.zone.store import STORE_BYTES
from hal.sim.io import SAMPLE_US
from hil_rigs.judge.judge import Judge
from hil_rigs.judge.record import Fault
from hil_rigs.judge.safe_state import budget_us
from hil_rigs.link_faults import LinkFaults, Undo
from hil_rigs.nodes import Node
from hil_rigs.observer import Observer
from hil_rigs.railway import Railway
from hil_rigs.scenario.events import AXLE_FAULTS, EventError, channels_named, link_of
from hil_rigs.scenario.schema import Event
from hil_rigs.trace import Trace
from host_tools.telegrams import SIDES

_Value = TypeVar("_Value")

_POWER_OFF_US = 500_000  # during a restart
_BUS_OFF_S = 0.25  # assumed: until a driver restarts its CAN controller
_DUMMY_M_S = 10
_DUMMY_AFTER_US = 100_000
_WORDS = {
    "corrupt-memory": "a bit of its memory flips",
    "kill": "killed",
    "freeze": "frozen",
    "restart": "restarted",
    "unplug": "{link} link unplugged",
    "replug": "{link} link mended",
    "partition": "cut off from {other}",
    "misroute": "{link} link misroutes to {other}",
    "bus-off": "its CAN controller goes bus-off",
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
        self._links = LinkFaults(railway, rng)
        self._to_restart: dict[str, set[Node]] = {}  # before a controller may work again
        self._down: dict[str, Fault] = {}  # for those controllers
        self._silenced_us: dict[Node, int] = {}
        self._lasting: dict[tuple[Node, str], list[Undo]] = {}  # by link, or "" for the node
        self._latest: dict[tuple[int, str], Undo] = {}  # of the plant's faults

    def inject(self, event: Event) -> None:
        controller, sides = channels_named(event.node or "", self._railway.nodes)
        nodes = [self._railway.nodes[controller][side] for side in sides]
        words = _WORDS.get(event.do, "{link} link fault: {do}")
        text = words.format(link=event.link, other=event.other, do=event.do)
        text += f" for {event.for_s:g} s" if event.for_s else ""
        self._trace.add("fault", event.node or "", text, do=event.do, link=event.link)
        cab = self._railway.cabs.get(controller)
        if cab is not None and cab.isolated and not link_of(event):
            return  # Its ATP has no power, and starts afresh when it has.
        if event.do in ("kill", "freeze", "restart"):
            self._silence(controller, nodes)
        if event.do == "restart":
            self._restart(controller, nodes)
            return
        for node in nodes:
            if event.do == "replug":
                self._end_all(node, link_of(event))
            else:
                self._begin(node, event)

    def spoil_sensor(self, event: Event) -> None:
        railway = self._railway
        head = railway.plant.heads[railway.site.points[event.point or ""]]
        head.fault = began = (event.fault or "", railway.scheduler.now_us // SAMPLE_US)

        def mend() -> None:
            head.fault = None if head.fault is began else head.fault

        self._note_plant(event, event.point or "", f"sensor {event.fault}", mend)

    def pass_dummy_wheel(self, event: Event) -> None:
        railway, name = self._railway, event.point or ""
        now_us = railway.scheduler.now_us
        speed_m_s = _DUMMY_M_S if event.direction == "rising" else -_DUMMY_M_S
        railway.plant.pass_dummy(railway.site.points[name], speed_m_s, now_us + _DUMMY_AFTER_US)
        self._judge.record.faults.append(Fault({name}, now_us, until_us=now_us + _DUMMY_AFTER_US))
        self._trace.add("fault", name, f"a dummy wheel, {event.direction}", do=event.do, link=None)

    def fail_circuit(self, event: Event) -> None:
        failed = self._railway.trackside.failed_circuits
        failed.append(section := self._railway.site.sections[event.section or ""])
        self._note_plant(
            event, section.name, "its track circuit fails", partial(failed.remove, section)
        )

    def fail_points(self, event: Event) -> None:
        machine = self._railway.plant.machines[self._railway.site.junctions[event.turnout or ""]]
        machine.failures += 1

        def mend() -> None:
            machine.failures -= 1

        self._note_plant(event, machine.turnout.name, "its detection fails", mend)

    def part(self, event: Event) -> None:
        trains = self._railway.plant.trains
        train, cars = trains[event.train or ""], event.cars or 1
        if train.length_m < train.type.cars * train.type.car_length_m:
            raise EventError("train", f"{train.name} has parted already")
        lost = train.part(cars)
        trains[lost.name] = lost
        self._judge.authorities.place(lost)
        self._note_plant(
            event, train.name, f"it parts, and leaves {cars} of its cars", lambda: None
        )

    def spoil_store(self, event: Event) -> None:
        """It shows when the unit next starts."""
        controller, sides = channels_named(event.node or "", self._railway.nodes)
        for side in sides:
            journal = self._railway.nodes[controller][side].board.journal.data
            if event.do == "erase-store":
                journal[-STORE_BYTES:] = bytes(STORE_BYTES)
            else:
                journal[-1 - self._rng.randrange(STORE_BYTES)] ^= 1 << self._rng.randrange(8)
        text = "its store of restrictions is " + (
            "erased" if event.do == "erase-store" else "damaged"
        )
        self._note_plant(event, controller, text, lambda: None)

    def spoil_train(self, event: Event) -> None:
        train, fault = self._railway.plant.trains[event.train or ""], event.fault or ""
        axles = train.axles if event.axle is None else [train.axles[SIDES.index(event.axle)]]
        parts = [axle.faults for axle in axles] if fault in AXLE_FAULTS else [train.faults]
        mends = [self._set(faults, fault, event.share or 1) for faults in parts]

        def mend() -> None:
            for each in mends:
                each()

        text = fault.replace("-", " ") + (f" of {event.share:.0%}" if event.share else "")
        self._note_plant(
            event, train.name, text + (f" on axle {event.axle}" if event.axle else ""), mend
        )

    def spoil_balises(self, event: Event, faults: dict[str, str]) -> None:
        group, fault = event.group or "", event.fault or ""
        mend = self._set(faults, group, fault)
        self._note_plant(event, group, f"balises: {fault.replace('-', ' ')}", mend)

    def _set(self, faults: dict[str, _Value], key: str, value: _Value) -> Undo:
        """A fault that has taken an earlier one's place is not ended by that one's time."""

        def mend() -> None:
            if self._latest[id(faults), key] is mend:
                faults.pop(key, None)

        faults[key], self._latest[id(faults), key] = value, mend
        return mend

    def isolate(self, train: str, isolated: bool) -> None:
        """Whatever was wrong with the controller that loses its power is then out of the way."""
        if isolated == self._railway.cabs[train].isolated:
            return
        now_us = self._railway.scheduler.now_us
        self._to_restart.pop(train, None)
        self._restarted(train)
        self._judge.record.faults.append(Fault((train,), now_us, True, now_us))
        self._railway.isolate(train, isolated)
        for node in self._railway.nodes[train]:
            self._end_all(node, "")
            self._observer.restarted(node.name)

    def _note_plant(self, event: Event, subject: str, text: str, mend: Undo) -> None:
        scheduler = self._railway.scheduler
        fault = Fault({subject}, scheduler.now_us)
        self._judge.record.faults.append(fault)
        if event.for_s:
            text += f" for {event.for_s:g} s"
            fault.until_us = scheduler.now_us + round(event.for_s * 1e6)
            scheduler.at(fault.until_us, mend)
        self._trace.add("fault", subject, text, do=event.do, link=None)

    def _silence(self, controller: str, nodes: list[Node]) -> None:
        """If both channels go together, neither can say so: to others it is a dead link."""
        now_us = self._railway.scheduler.now_us
        self._silenced_us |= dict.fromkeys(nodes, now_us)
        times_us = [self._silenced_us.get(node) for node in self._railway.nodes[controller]]
        if all(
            at_us is not None and now_us - at_us <= budget_us(self._railway.site, controller)
            for at_us in times_us
        ):
            self._judge.record.faults.append(Fault((controller,), now_us, True, now_us))

    def _begin(self, node: Node, event: Event) -> None:
        scheduler, link = self._railway.scheduler, link_of(event)
        touched = {node.controller, event.other or node.controller}
        if event.do == "babble" and link != "cross":
            touched = set(self._railway.nodes)
        fault = Fault(touched, scheduler.now_us, on_link=link not in ("", "cross"))
        self._judge.record.faults.append(fault)
        for_s = event.for_s or (_BUS_OFF_S if event.do == "bus-off" else None)
        parts_the_channels = not link or (link == "cross" and event.do == "unplug")
        if parts_the_channels and (
            for_s is None or for_s * 1e6 > budget_us(self._railway.site, node.controller)
        ):
            self._expect_safe_state(node.controller)
        undo = self._links.begin(node, event) if link else self._harm(node, event)
        lasting = self._lasting.setdefault((node, link), [])

        def end() -> None:
            if end in lasting:
                lasting.remove(end)
                fault.until_us = scheduler.now_us
                if link or not lasting:
                    undo()

        lasting.append(end)
        if for_s is not None:
            scheduler.at(scheduler.now_us + round(for_s * 1e6), end)

    def _harm(self, node: Node, event: Event) -> Undo:
        if event.do == "corrupt-memory":
            node.corrupt_memory(self._rng.getrandbits(24))
        elif event.do == "kill":
            node.kill()
        else:
            node.freeze()
        return node.thaw

    def _end_all(self, node: Node, link: str) -> None:
        for end in list(self._lasting.get((node, link), ())):
            end()

    def _restart(self, controller: str, nodes: list[Node]) -> None:
        self._expect_safe_state(controller)
        for node in nodes:
            node.start(_POWER_OFF_US + self._rng.randrange(_POWER_OFF_US // 5))
            self._end_all(node, "")
            self._observer.restarted(node.name)
            self._to_restart[controller].discard(node)
        if not self._to_restart[controller]:
            del self._to_restart[controller]
            scheduler = self._railway.scheduler
            scheduler.at(scheduler.now_us + _POWER_OFF_US, partial(self._restarted, controller))

    def _restarted(self, controller: str) -> None:
        if controller in self._down and controller not in self._to_restart:
            self._judge.safe_state.restarted(controller)
            self._judge.progress.restarted(controller)
            self._down.pop(controller).until_us = self._railway.scheduler.now_us

    def _expect_safe_state(self, controller: str) -> None:
        self._to_restart.setdefault(controller, set(self._railway.nodes[controller]))
        self._judge.safe_state.expect(controller)
        if controller not in self._down:
            self._down[controller] = Fault((controller,), self._railway.scheduler.now_us)
            self._judge.record.faults.append(self._down[controller])
