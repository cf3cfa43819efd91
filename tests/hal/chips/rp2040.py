"""A model of the Pico's RP2040."""

from array import array
from types import FunctionType, SimpleNamespace

from hal.board.profiles import PICO
from tests.hal.chips.chip import Chip, field

RESETS, ADC, DMA = 0x4000C000, 0x4004C000, 0x50000000


class Channel:
    def __init__(self, chip):
        self.chip = chip
        self.channel = 3 + len(chip.channels)  # Others may be claimed already.
        self.registers = DMA + 0x40 * self.channel
        self.busy = False
        self.ctrl = 0
        chip.channels[self.channel] = self

    def config(self, trigger=False, **values):
        for name, value in values.items():
            setattr(self, name, self.chip.addressof(value) if isinstance(value, array) else value)
        if trigger:
            self.trigger()

    def active(self, value):
        assert not value
        self.busy = False
        self.chain()  # the worst that an abort could do

    def trigger(self):
        if self.ctrl & 1 and not self.busy:
            self.busy = True
            self.chip.words[self.registers + 8] = self.count
            while self.busy and field(self.ctrl, 15, 6) == 0x3F:
                self.transfer()

    def transfer(self):
        size = 1 << field(self.ctrl, 2, 2)
        assert field(self.ctrl, 6, 4) == 0, "the ring is not aligned"
        if self.read == ADC + 0xC:
            ring, index = self.chip.place(self.write)
            assert size == ring.itemsize
            ring[index] = self.chip.fifo.pop(0)
        else:
            source, index = self.chip.place(self.read)
            assert size == source.itemsize == 4
            self.chip[self.write] = source[index]
        self.read += size * field(self.ctrl, 4)
        self.write += size * field(self.ctrl, 5)
        self.chip.words[self.registers + 8] -= 1
        if not self.chip.words[self.registers + 8]:
            self.busy = False
            self.chain()

    def chain(self):
        if field(self.ctrl, 11, 4) != self.channel:
            self.chip.channels[field(self.ctrl, 11, 4)].trigger()


def asm_pio(**settings):
    def assemble(source):
        code, marks = [], {}
        names = {name: name for name in ("x", "y", "null", "pin", "x_dec")}
        names["invert"] = lambda operand: "~" + operand
        names["label"] = lambda name: marks.update({name: len(code)})
        for name in ("wrap", "wrap_target"):
            names[name] = lambda name=name: marks.update({name: len(code)})
        for name in ("mov", "wait", "jmp"):
            names[name] = lambda *operands, name=name: code.append((name, *operands))
        FunctionType(source.__code__, names)()
        return SimpleNamespace(code=code, marks=marks, **settings)

    return assemble


class StateMachine:
    def __init__(self, program, in_base, jmp_pin):
        self.program, self.in_base, self.jmp_pin = program, in_base, jmp_pin
        self.registers = {"x": 0x1234, "y": 0x5678, "null": 0}  # A soft reset leaves X and Y.
        self.levels = {2: 0, 3: 0}
        self.at = 0
        self.fifo = []

    def active(self, value):
        assert value
        self.run(20)

    def run(self, clocks):
        registers, marks = self.registers, self.program.marks
        for _ in range(clocks):
            after = self.at + 1 if self.at + 1 != marks["wrap"] else marks["wrap_target"]
            match self.program.code[self.at]:
                case ("mov", to, source):
                    registers[to] = registers[source.lstrip("~")] ^ 0xFFFFFFFF * ("~" in source)
                case ("wait", level, "pin", index):
                    after = after if self.levels[self.in_base + index] == level else self.at
                case ("jmp", "pin", target):
                    after = marks[target] if self.levels[self.jmp_pin] else after
                case ("jmp", "x_dec", target):
                    after = marks[target] if registers["x"] else after
                    registers["x"] = registers["x"] - 1 & 0xFFFFFFFF
                case unknown:
                    raise AssertionError(unknown)
            self.at = after

    def exec(self, word):
        assert field(word, 8, 8) == 0b010_00000  # IN, with no delay
        bits = field(word, 0, 5)
        if self.program.autopush and bits >= self.program.push_thresh:
            self.fifo.append(field(self.registers[{1: "x", 2: "y"}[field(word, 5, 3)]], 0, bits))

    def get(self):
        return self.fifo.pop(0)


class Rp2040(Chip):
    profile = PICO
    contacts = (26, 27)

    def __init__(self, monkeypatch):
        super().__init__()
        self.channels = {}
        self.fifo = []

        def state_machine(number, program, **pins):
            self.machine = StateMachine(program, **pins)
            return self.machine

        rp2 = SimpleNamespace(
            DMA=lambda: Channel(self), StateMachine=state_machine, asm_pio=asm_pio
        )
        self.load(monkeypatch, {"ADC": lambda pin: self.pins.update({pin: "analog"})}, rp2=rp2)

    def uart(self, number, baud, tx, rx, txbuf, **settings):
        assert tx in ((0, 12, 16), (4, 8, 20))[number] and rx in ((1, 13, 17), (5, 9, 21))[number]
        assert self.pins[rx][1] == "up" and txbuf == settings["rxbuf"]
        return settings

    def __setitem__(self, address, value):
        words = self.words
        if address == RESETS + 0x2000:
            assert value == 1, "only the ADC may be reset"
            words.update(dict.fromkeys((*range(ADC, ADC + 0x24, 4), RESETS + 8), 0))
            self.fifo.clear()
        elif address == RESETS + 0x3000:
            words[RESETS + 8] |= value
        elif address == ADC:
            words[ADC] = value & ~0x700 | (value & 1) << 8 | words[ADC] & ~value & 0x400
        elif address == ADC + 8:
            words[address] = value & ~0xC00 | words[address] & ~value & 0xC00
        elif address & ~0x7C0 == DMA + 0x2C:
            self.channels[field(address, 6, 4)].config(write=value, trigger=True)
        else:
            words[address] = value

    def pairs_hz(self):
        return 48e6 / (1 + self[ADC + 0x10] / 256) / 2

    def convert(self):
        control = self[ADC]
        if control & 0b1001 != 0b1001:
            return
        assert self[RESETS + 8] & 1 and field(control, 16, 5) == 0b00011
        # On, with requests from one level up, unshifted and with no error bit mixed in.
        assert field(self[ADC + 8], 0, 4) == 0b1001 and field(self[ADC + 8], 24, 4) == 1
        pin = 26 + field(control, 12, 3)
        assert self.pins[pin] == "analog"
        self.words[ADC] ^= 1 << 12
        self.fifo.append(self.level(pin))
        if self.fifo[4:]:
            self.fifo.pop()
            self.words[ADC + 8] |= 1 << 11
        for channel in self.channels.values():
            while self.fifo and channel.busy and channel.ctrl & 1:
                assert field(channel.ctrl, 15, 6) == 0x24
                channel.transfer()

    def break_dma(self):
        for channel in self.channels.values():
            channel.busy = False

    def lines(self, a, b):
        self.machine.levels = {2: a, 3: b}
        self.machine.run(8)

    def preset(self, pulses):
        self.machine.registers.update(x=pulses, y=pulses)
