"""Sets a rig up around a railway, and always takes it down again."""

import json
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.protocols.message import DESTINATION_SHIFT, RECEIVER_MASK
from hal.host.can import CanPort as Adapter
from hal.host.devices import PortError
from hal.host.serial import SerialPort
from hil_rigs.folders import file_stem
from hil_rigs.nodes import Node
from hil_rigs.railway import Railway
from hil_rigs.rigs import bridges, schema
from hil_rigs.rigs.lines import Line, Pty, watch
from hil_rigs.rigs.load import Rig
from hil_rigs.rigs.plant_link import PlantLink
from hil_rigs.rigs.realtime import RealTime
from hil_rigs.rigs.remote import ProcessNode, RemoteNode
from hil_rigs.scenario.events import links_of
from host_tools.errors import RigError
from host_tools.files.text import printable

_BOARD_ANSWERS_S = 5
_PROCESS_STARTS_S = 3  # each, on top of that
_ASK_AGAIN_S = 0.2
_LEAST_PATIENCE_US = 70_000  # of any controller


class Bench:
    def __init__(self, rig: Rig, railway: Railway, logs: Path | None) -> None:
        self.nodes: list[RemoteNode] = []
        self._rig = rig
        self._railway = railway
        self._adapters: dict[str, tuple[Adapter, bridges.CanGateway]] = {}
        self.real_time = RealTime(railway.scheduler, rig.time_scale)
        with ExitStack() as self._stack:
            self._stack.callback(self.real_time.close)
            self._scratch = Path(self._stack.enter_context(TemporaryDirectory(prefix="vitalrail-")))
            self._logs = logs or self._scratch
            try:
                for (controller, side), entry in rig.remote.items():
                    nodes = railway.nodes[controller]
                    nodes[side] = self._attach(nodes[side], entry)
            except PortError as error:
                raise RigError(printable(str(error))) from error
            self._await_answers()
            self._stack = self._stack.pop_all()

    def close(self) -> None:
        for node in self.nodes:
            if isinstance(node, ProcessNode):
                node.ask_to_stop()
        self._stack.close()

    def feed(self) -> None:
        for node in self.nodes:
            node.feed()

    def hear_everyone(self) -> None:
        """Takes in what the nodes have already said, and checks that all are still there."""
        self.real_time.listen(0)
        for node in self.nodes:
            node.check()

    def note_late_cycle(self, name: str) -> None:
        """A process's is the host's doing, measured or not. A board's is its own."""
        if any(node.name == name and isinstance(node, ProcessNode) for node in self.nodes):
            self.real_time.note_lag(_LEAST_PATIENCE_US, name)

    def counters(self) -> dict[str, dict[str, int]]:
        return {f"bus {name}": dict(port.counters) for name, (port, _) in self._adapters.items()}

    def _await_answers(self) -> None:
        processes = sum(isinstance(node, ProcessNode) for node in self.nodes)
        deadline_s = time.monotonic() + _BOARD_ANSWERS_S + _PROCESS_STARTS_S * processes
        while silent := [node for node in self.nodes if not node.answered]:
            if time.monotonic() > deadline_s:
                node = silent[0]
                raise RigError(printable(f"{node.name} does not answer on {node.place}"))
            for node in silent:
                node.check()
                node.link.tick(0, 0)
                node.link.ask()
            asked_s = time.monotonic()
            while time.monotonic() < asked_s + _ASK_AGAIN_S:
                self.real_time.listen(_ASK_AGAIN_S / 4)

    def _pty(self) -> Pty:
        pty = Pty()
        self._stack.callback(pty.close)
        return pty

    def _port(self, url: str, baud: int) -> SerialPort:
        port = SerialPort(url, baud)
        self._stack.callback(port.close)
        return port

    def _attach(self, simulated: Node, entry: schema.Node) -> RemoteNode:
        line: Line = self._port(entry.plant, entry.baud) if entry.plant else self._pty()
        link = PlantLink(line)
        watch(self.real_time, line, link.listen)
        address = self._railway.site.addresses[simulated.controller]
        board = simulated.board
        board.can.accept(address << DESTINATION_SHIFT | board.side, RECEIVER_MASK)
        if entry.can:
            self._gateway(entry.can).attach(address, board.side, board.can)
        if entry.cross_link:
            self._bridge_cross_link(simulated, self._port(entry.cross_link, entry.baud))
        node: RemoteNode
        if isinstance(line, Pty):
            node = ProcessNode(simulated, self._railway, link, line.path)
            arguments = ["--plant", line.path, *self._wire_process(node, entry)]
            self._stack.callback(node.close)
            file_name = file_stem(node.name)
            node.launch(arguments, self._scratch / file_name, self._logs / f"{file_name}.txt")
        else:
            node = RemoteNode(simulated, self._railway, link, entry.plant or "")
            self._stack.callback(node.close)
            link.on_datagram = board.datagram.send
            bridges.forward_datagrams(self.real_time, board.datagram, link.datagram)
            if not entry.can:
                link.on_can = board.can.send
                bridges.forward_frames(self.real_time, board.can, link.can)
        node.on_starved = self.real_time.note_lag
        self.nodes.append(node)
        return node

    def _bridge_cross_link(self, node: Node, line: Line) -> None:
        bridges.bridge_serial(self.real_time, self._railway.scheduler, line, node.board.cross_link)

    def _gateway(self, name: str) -> bridges.CanGateway:
        if name not in self._adapters:
            bus = self._rig.buses[name]
            adapter = Adapter(bus.interface, bus.channel, bus.options)
            self._stack.callback(adapter.close)
            self._adapters[name] = adapter, bridges.CanGateway(self.real_time, adapter)
        return self._adapters[name][1]

    def _wire_process(self, node: Node, entry: schema.Node) -> list[str]:
        """Makes the connections that the rig file leaves out. Returns the process's arguments."""
        cross_link = entry.own_cross_link
        if cross_link is None:
            pty = self._pty()
            self._bridge_cross_link(node, pty)
            cross_link = pty.path
        options = [("cross-link", cross_link), ("baud", entry.baud)]
        options.append(("time-scale", str(self._rig.time_scale)))
        links = links_of(self._railway.site, node.controller)
        if "line" in links:
            pty = self._pty()
            bridges.bridge_serial(self.real_time, self._railway.scheduler, pty, node.board.line)
            options.append(("line", pty.path))
        elif entry.diagnostics:
            options.append(("line", entry.diagnostics))
        if "can" in links:
            bus = self._rig.buses[entry.own_can or entry.can] if entry.can else self._slcan(node)
            options.append(("can", f"{bus.interface}:{bus.channel}"))
            for key, value in bus.options.items():
                options.append(("can-option", f"{key}={json.dumps(value, default=str)}"))
        if "network" in links:
            gateway = bridges.UdpGateway(self.real_time, node.board.datagram)
            self._stack.callback(gateway.close)
            options.append(("gateway", str(gateway.endpoint[1])))
        return [f"--{key}={value}" for key, value in options]

    def _slcan(self, node: Node) -> schema.Bus:
        pty = self._pty()
        bridges.SlcanAdapter(self.real_time, pty, node.board.can)
        # The user's own python-can settings are for their adapters, not for this one.
        options: dict[str, object] = {"sleep_after_open": 0, "ignore_config": True}
        return schema.Bus(name="pty", interface="slcan", channel=pty.path, options=options)
