"""What the models of both chips share.

They take their addresses and fields from ST's and Raspberry Pi's register descriptions, and work
out from what a driver wrote what the chip would do.
"""

import importlib.util
import sys
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

from hal.board import profiles

SMALL = range(1 << 30)


def field(word, lowest, width=1):
    return word >> lowest & (1 << width) - 1


class Chip:
    """What both share: it is `mem32`, and the modules that a driver imports."""

    def __init__(self):
        self.words = defaultdict(int)
        self.pins = {}
        self.buffers = {}
        self.converted = 0

    def __getitem__(self, address):
        assert self.words[address] in SMALL, "reading it would allocate"
        return self.words[address]

    def addressof(self, buffer):
        address = 0x20000010 + 0x1000 * len(self.buffers)
        self.buffers[address] = buffer
        return address

    def place(self, address):
        start = address & ~0xFFF | 0x10
        return self.buffers[start], (address - start) // self.buffers[start].itemsize

    def level(self, pin):
        """It tells which contact it came from, and when."""
        self.converted += 1
        return 1000 * (1 + self.contacts.index(pin)) + (self.converted - 1) // 2

    def load(self, monkeypatch, machine, **modules):
        def pin(name, mode=None, pull=None, alt=None):
            assert name not in self.pins
            self.pins[name] = (mode, pull, alt)
            return name

        vars(pin).update(IN="in", ALT="alt", ANALOG="analog", PULL_UP="up", PULL_DOWN="down")
        pin.AF1_TIM2 = 1
        modules["uctypes"] = SimpleNamespace(
            addressof=self.addressof, bytearray_at=lambda *span: span
        )
        modules["machine"] = SimpleNamespace(
            mem32=self, Pin=pin, UART=self.uart, Timer=lambda number: number, **machine
        )
        for name, module in modules.items():
            monkeypatch.setitem(sys.modules, name, module)
        path = Path(profiles.__file__).with_name(self.profile.chip + ".py")
        spec = importlib.util.spec_from_file_location(path.stem, path)
        self.driver = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self.driver)
