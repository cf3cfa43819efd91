"""`vitalrail node`."""

import json
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from firmware.boot import IMAGE_RECORD, controller_for
from firmware.vital.image import Image
from firmware.vital.trip import Trip
from hal.host.board import Board
from hal.host.clock import Clock
from hal.host.datagram import LOOPBACK, DatagramPort, Endpoint
from hal.host.serial import SerialPort
from hal.host.storage import Storage
from hil_rigs.host_node import HostNode
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.telegrams import SIDES


@dataclass(frozen=True)
class Wiring:
    cross_link: str
    plant: str | None
    baud: int
    can: str | None
    can_options: list[str]
    listen: str | None
    peers: list[str]
    gateway: str | None
    line: str | None


def run_node(
    name: str,
    site: Path | None,
    state: Path | None,
    wiring: Wiring,
    time_scale: float | None,
    watch_stdin: bool,
) -> None:
    controller, _, letter = name.rpartition(".")
    if letter not in tuple(SIDES) or not controller:
        raise InputError(printable(f"{name!r} is not a channel: write it like DP1.A or zone.B"))
    side = SIDES.index(letter)
    image, addresses = (None, {}) if site is None else _from_site(site, controller)
    if time_scale is not None and not 0 < time_scale <= 1:
        raise InputError(f"a time scale must be above 0 and at most 1, not {time_scale}")
    state = state or Path("runs", quote(name, safe=""))
    storage = Storage(state)
    if image is not None:
        storage.write(IMAGE_RECORD, image)
    elif storage.read(IMAGE_RECORD) is None:
        raise InputError(printable(f"{state} holds no site image: give --site"))

    def say(text: str) -> None:
        print(printable(f"{time.strftime('%H:%M:%S')} {name}: {text}"), flush=True)

    with ExitStack() as stack:
        cross_link = SerialPort(wiring.cross_link, wiring.baud)
        stack.callback(cross_link.close)
        plant = SerialPort(wiring.plant, wiring.baud) if wiring.plant else None
        node = HostNode(Board(side, Clock(time_scale or 1), cross_link, storage), plant, say)
        if plant is not None and node.tunnel is not None:
            stack.callback(plant.close)
            node.board.can, node.board.datagram = node.tunnel.can, node.tunnel.datagram
        _open_line(node, wiring, stack)
        _open_can(node, wiring, stack)
        _open_network(node, wiring, addresses, stack)
        stack.callback(lambda: say(f"stopped; counted {node.counters() or 'nothing amiss'}"))
        with suppress(KeyboardInterrupt):
            node.serve(watch_stdin)


def _from_site(path: Path, controller: str) -> tuple[bytes, dict[str, int]]:
    from host_tools.files.document import suggestion
    from host_tools.site.images import compile_images
    from host_tools.site.load import load_site

    site = load_site(path)
    images = compile_images(site)
    if controller not in images:
        hint = suggestion(controller, images)
        raise InputError(printable(f"{path}: no controller is called {controller!r}{hint}"))
    return images[controller], site.addresses


def parse_can(written: str, options: list[str]) -> tuple[str, str, dict[str, Any]]:
    interface, colon, channel = written.partition(":")
    if not colon:
        raise InputError(
            printable(f"--can {written!r}: write INTERFACE:CHANNEL, like socketcan:can0")
        )
    parsed: dict[str, Any] = {}
    for option in options:
        key, equals, parsed[key] = option.partition("=")
        if not equals:
            raise InputError(printable(f"--can-option {option!r}: write KEY=VALUE"))
        with suppress(ValueError, RecursionError):
            parsed[key] = json.loads(parsed[key])
    return interface, channel, parsed


def _open_line(node: HostNode, wiring: Wiring, stack: ExitStack) -> None:
    if not wiring.line:
        return
    baud = 0
    with suppress(Trip):
        baud = controller_for(Image(node.board.storage.read(IMAGE_RECORD) or b"")).LINE_BAUD
    if not baud:
        raise InputError("--line is for an evaluator's diagnostics, or a single-section point")
    node.board.line = port = SerialPort(wiring.line, baud)
    node.port_counters["line"] = port.counters
    stack.callback(port.close)


def _open_can(node: HostNode, wiring: Wiring, stack: ExitStack) -> None:
    if wiring.can:
        from hal.host.can import CanPort

        node.board.can = port = CanPort(*parse_can(wiring.can, wiring.can_options))
        node.port_counters["can"] = port.counters
        stack.callback(port.close)


def _open_network(
    node: HostNode, wiring: Wiring, addresses: dict[str, int], stack: ExitStack
) -> None:
    routes = {}
    for peer in wiring.peers:
        name, _, endpoint = peer.rpartition("=")
        if name not in addresses:
            raise InputError(
                printable(f"--peer {peer!r}: write NAME=HOST:PORT, with a name of --site")
            )
        routes[2 * addresses[name] + node.board.side] = _endpoint(endpoint)
    if wiring.listen or wiring.gateway or routes:
        gateway = _endpoint(wiring.gateway) if wiring.gateway else None
        node.board.datagram = port = DatagramPort(_endpoint(wiring.listen or "0"), routes, gateway)
        node.port_counters["network"] = port.counters
        stack.callback(port.close)


def _endpoint(written: str) -> Endpoint:
    host, _, port = written.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 1 << 16):
        raise InputError(printable(f"{written!r} is not a UDP address: write PORT or HOST:PORT"))
    return host or LOOPBACK, int(port)
