"""A model of the pyboard's STM32F405."""

from types import SimpleNamespace

from hal.board.profiles import PYBOARD
from tests.hal.chips.chip import Chip, field

TIM2, CAN1, PWR = 0x40000000, 0x40006400, 0x40007000
TIM8, ADC1, RCC, DMA2 = 0x40010400, 0x40012000, 0x40023800, 0x40026400
STREAM0 = DMA2 + 0x10


class Stm32(Chip):
    profile = PYBOARD
    contacts = ("X19", "X20")
    analog = {10: "X19", 11: "X20"}  # noqa: RUF012
    # Each block's enable register and bit. Its reset register is 0x20 lower.
    gates = (
        (TIM2, 0x40, 0),
        (PWR, 0x40, 28),
        (TIM8, 0x44, 1),
        (ADC1, 0x44, 8),
        (DMA2, 0x30, 22),
    )

    def __init__(self, monkeypatch):
        super().__init__()
        self.clocks_hz = (168_000_000, 168_000_000, 42_000_000, 84_000_000)
        self.rank = self.length = self.a = self.b = 0
        self.rtc_running = False
        self.can_writes = []

        def can(bus, mode, **timing):
            self.pins.update(Y3="can", Y4="can")
            self.words[CAN1] = 0x10000
            return SimpleNamespace(bus=bus, mode=mode, **timing)

        can.NORMAL = 0
        rtc = SimpleNamespace(datetime=lambda: setattr(self, "rtc_running", True))
        pyb = SimpleNamespace(CAN=can, freq=lambda: self.clocks_hz)
        self.load(monkeypatch, {"RTC": lambda: rtc}, pyb=pyb)

    def uart(self, number, baud, **settings):
        assert not {"tx", "rx", "txbuf"} & set(settings), "this port refuses them"
        self.pins.update(dict.fromkeys({3: ("Y9", "Y10"), 6: ("Y1", "Y2")}[number], "uart"))
        return settings

    def clocked(self, address):
        return all(
            field(self.words[RCC + enable], bit) and not field(self.words[RCC + enable - 0x20], bit)
            for block, enable, bit in self.gates
            if block == address & ~0x3FF
        )

    def __getitem__(self, address):
        return super().__getitem__(address) if self.clocked(address) else 0

    def __setitem__(self, address, value):
        words = self.words
        if not self.clocked(address) or (STREAM0 < address < STREAM0 + 24 and words[STREAM0] & 1):
            return
        if address == DMA2 + 8:
            words[DMA2] &= ~value
            return
        if address == STREAM0 + 4:
            self.length = value
        if address & ~0x3FF == CAN1:
            self.can_writes.append((address - CAN1, value))
        words[address] = value
        for block, enable, bit in self.gates:
            if address == RCC + enable - 0x20 and field(value, bit):
                words.update(dict.fromkeys(range(block, block + 0x400, 4), 0))
                self.rank *= block != ADC1

    def pairs_hz(self):
        _, bus_hz, _, apb2_hz = self.clocks_hz
        timer_hz = apb2_hz * (1 if apb2_hz == bus_hz else 2)
        return timer_hz / (self[TIM8 + 0x28] + 1) / (self[TIM8 + 0x2C] + 1)

    def convert(self):
        control = self[ADC1 + 8]
        triggered = self[TIM8] & 1 and field(self[TIM8 + 4], 4, 3) == 0b010
        if not (triggered and control & 1 and field(control, 24, 6) == 0b01_1110):
            return
        assert field(self[ADC1 + 4], 8) and field(self[ADC1 + 4], 24, 2) == 0  # scan, 12 bits
        assert field(control, 8, 4) == 0b0011 and not field(control, 1)  # endless DMA, no CONT
        pin = self.analog[field(self[ADC1 + 0x34], 5 * self.rank, 5)]
        assert self.pins[pin][0] == "analog"
        self.rank = (self.rank + 1) % (field(self[ADC1 + 0x2C], 20, 4) + 1)
        level, stream = self.level(pin), self[STREAM0]
        if not stream & 1 or field(self[ADC1], 5):
            self.words[ADC1] |= 1 << 5
            return
        # Channel 0; half-words; memory steps; circular; from the peripheral; no interrupts.
        assert field(stream, 25, 3) == 0 and field(stream, 1, 14) == 0b01_01_1_0_1_00_0_0000
        assert self[STREAM0 + 4] and self.words[STREAM0 + 8] == ADC1 + 0x4C
        ring, first = self.place(self[STREAM0 + 12])
        ring[first + self.length - self[STREAM0 + 4]] = level
        self.words[STREAM0 + 4] = self[STREAM0 + 4] - 1 or self.length

    def break_dma(self):
        self.words[STREAM0] &= ~1
        self.words[DMA2] |= 1 << 3

    def lines(self, a, b):
        assert self.pins["X1"] == self.pins["X2"] == ("alt", "down", 1)
        assert self[TIM2] == 1 and self[TIM2 + 8] == 0b011 and self[TIM2 + 0x20] == 0
        assert field(self[TIM2 + 0x18], 0, 4) == field(self[TIM2 + 0x18], 8, 4) == 0b0001
        step = (a != self.a) * (1 if a != b else -1) + (b != self.b) * (1 if a == b else -1)
        self.a, self.b = a, b
        self.words[TIM2 + 0x24] = (self[TIM2 + 0x24] + step) % (self[TIM2 + 0x2C] + 1)

    def preset(self, pulses):
        self.words[TIM2 + 0x24] = 4 * pulses
