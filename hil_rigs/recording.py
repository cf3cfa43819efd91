"""Saves a run's bus traffic in a python-can format, and its pins as VCD."""

import re
from pathlib import Path

import can
from vcd import VCDWriter

from hil_rigs.plant.points import LIES
from hil_rigs.railway import Railway
from hil_rigs.trackside import circuits_of
from host_tools.site.model import Site

# A log's times are the run's, from the start of 2000: the formats want a real date.
EPOCH_S = 946_684_800

_TRAIN_OUTPUTS = (
    "emergency_release service_release traction_enable line_breaker brake_follows quiet"
)
_CAB_INPUTS = "power coast brake reverser_back acknowledge start shunt air_good dry_rail"
_EQUIPMENT_INPUTS = " compressors_good air_in_reserve regeneration_good"


def output_names(site: Site, controller: str) -> list[str]:
    if sections := site.sections_shown_by(controller):
        return [f"{section.name}_clear" for section in sections]
    if zone := site.units.get(controller):
        drives = [f"{p.name}_drive_{lie}" for p in site.turnouts_of(zone) for lie in LIES]
        return drives + ["in_command"] * (len(zone.units) > 1)
    if controller in site.trains:
        return _TRAIN_OUTPUTS.split()
    return []


def input_names(site: Site, controller: str) -> list[str]:
    if train := site.trains.get(controller):
        equipment = _EQUIPMENT_INPUTS * train.type.monitors_equipment
        return (_CAB_INPUTS + equipment + " cab_1 cab_2" * train.type.two_cabs).split()
    buttons = [f"{section.name}_reset" for section in site.sections_shown_by(controller)]
    if controller in site.evaluators:
        pins = ("circuit_clear", "counter_alone", "circuit_alone")
        return [
            *buttons,
            "key",
            *(f"{s.name}_{pin}" for s in circuits_of(site, controller) for pin in pins),
        ]
    if zone := site.units.get(controller):
        lies = [f"{p.name}_detected_{lie}" for p in site.turnouts_of(zone) for lie in LIES]
        return lies + [f"{unit}_down" for unit in zone.units if len(zone.units) > 1]
    return buttons


class CanRecorder:
    """Frames as they crossed the bus, faults and all."""

    def __init__(self, railway: Railway, path: Path) -> None:
        if path.suffix == ".log":  # The usual format, at which python-can is slow.
            self._file = path.open("w", encoding="ascii")
            self.close = self._file.close
            railway.bus.taps.append(self._write_candump)
        else:
            self._logger = can.Logger(path)
            self.close = self._logger.stop
            railway.bus.taps.append(self._log)

    def _write_candump(self, time_us: int, identifier: int, data: bytes) -> None:
        time_s = EPOCH_S + time_us / 1e6
        self._file.write(f"({time_s:f}) can0 {identifier:08X}#{data.hex().upper()} R\n")

    def _log(self, time_us: int, identifier: int, data: bytes) -> None:
        self._logger(can.Message(EPOCH_S + time_us / 1e6, identifier, channel=0, data=data))


class PinRecorder:
    """For each controller: its inputs, each channel's outputs, and the two in series."""

    def __init__(self, railway: Railway, path: Path) -> None:
        self._railway = railway
        self._file = path.open("w", encoding="ascii")
        self._writer = VCDWriter(self._file, timescale="1 us", date="")
        self._wires = {}
        for name in railway.nodes:
            outputs, inputs = output_names(railway.site, name), input_names(railway.site, name)
            scopes = ((), ("A",), ("B",), ("inputs",))
            for scope, pins in zip(scopes, (outputs, outputs, outputs, inputs), strict=True):
                self._wires[name, *scope] = [
                    self._writer.register_var((_word(name), *scope), _word(pin), "wire", 1, init=0)
                    for pin in pins
                ]
        railway.on_pins.append(self._sample)

    def _sample(self, controller: str) -> None:
        a, b = (node.board.pins for node in self._railway.nodes[controller])
        now_us = self._railway.scheduler.now_us
        for scope, levels in (
            ((), self._railway.outputs[controller]),
            (("A",), a.outputs),
            (("B",), b.outputs),
            (("inputs",), a.inputs),
        ):
            for wire, level in zip(self._wires[controller, *scope], levels, strict=False):
                self._writer.change(wire, now_us, level & 1)

    def close(self) -> None:
        self._writer.close(self._railway.scheduler.now_us)
        self._file.close()


def _word(name: str) -> str:
    """VCD names are ASCII with no space. Other characters become their code points."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda found: f"${ord(found[0]):x}$", name)
