"""The chip drivers against models of the chips. None of this has met hardware.

The models take their addresses and fields from ST's and Raspberry Pi's register descriptions, and
work out from what a driver wrote what the chip would do.
"""

import importlib.util
import sys
from array import array
from collections import defaultdict
from pathlib import Path
from random import Random
from types import FunctionType, SimpleNamespace

import pytest

from hal.board import profiles
from hal.board.profiles import PICO, PROFILES, PYBOARD

PAIRS = 12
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


@pytest.fixture
def stm32(monkeypatch):
    return Stm32(monkeypatch)


@pytest.fixture
def rp2040(monkeypatch):
    return Rp2040(monkeypatch)


@pytest.fixture(params=["stm32", "rp2040"])
def chip(request):
    return request.getfixturevalue(request.param)


def sampling(chip):
    ring = array("H", bytes(4 * PAIRS))
    sampler = chip.driver.Sampler(ring)
    assert sampler.position() == -1
    sampler.start()
    return sampler, ring


def convert(chip, levels):
    for _ in range(levels):
        chip.convert()


def turn(chip, start, edges):
    """Moves the wheel from one quarter of a cycle to another. Forward, line A leads."""
    step = 1 if edges > 0 else -1
    for quarter in range(start + step, start + edges + step, step):
        chip.lines(*((0, 0), (1, 0), (1, 1), (0, 1))[quarter % 4])
    return start + edges


@pytest.mark.parametrize(
    ("machine", "names"),
    [
        ("PYBv1.1 with STM32F405RG", ["pyboard"]),
        ("PYBv1.0 with STM32F405RG", []),
        ("PYBLITEv1.0 with STM32F411RE", []),
        ("Raspberry Pi Pico with RP2040", ["pico"]),
        ("Raspberry Pi Pico W with RP2040", []),
        ("Raspberry Pi Pico2 with RP2350", []),
    ],
)
def test_a_profile_fits_only_its_own_board(machine, names):
    assert [name for name, profile in PROFILES.items() if profile.machine in machine] == names


def test_the_retained_words_are_ones_that_nothing_else_uses():
    assert PYBOARD.retained in range(0x40002800 + 0x50, 0x40002800 + 0x9C, 4)  # BKP0R to BKP18R
    assert PICO.retained in range(0x40058000 + 0x0C, 0x40058000 + 0x1C, 4)  # SCRATCH0 to 3


def test_no_pin_has_two_jobs(chip):
    profile, driver = chip.profile, chip.driver
    jobs = [
        lambda: sampling(chip),
        driver.Counter,
        lambda: driver.uart(profile.cross_uart, 921_600, 512),
        lambda: driver.uart(profile.link_uart, 921_600, 512),
    ]
    assert hasattr(driver, "can") == profile.has_can
    if profile.has_can:
        jobs.append(lambda: driver.can(500_000))
    used = [*profile.inputs, *profile.outputs]
    for job in jobs:
        chip.pins.clear()
        job()
        assert len(chip.pins) == 2
        used += chip.pins
    assert len(set(used)) == len(used)
    pyboard = {f"X{n}" for n in (*range(1, 9), 11, 12, *range(18, 23))}
    pyboard |= {f"Y{n}" for n in range(1, 13)}
    assert set(used) == (pyboard if profile is PYBOARD else {*range(23), 26, 27, 28})


def test_a_uart_is_8n1_and_never_waits(chip):
    settings = chip.driver.uart(chip.profile.cross_uart, 921_600, 512)
    assert settings == {"bits": 8, "parity": None, "stop": 1, "flow": 0, "timeout": 0, "rxbuf": 512}


def test_the_timer_is_a_virtual_one(chip):
    assert chip.driver.timer() == -1


def test_pairs_go_round_the_ring_and_the_position_follows(chip):
    sampler, ring = sampling(chip)
    assert chip.pairs_hz() == 50_000
    for pair in range(3 * PAIRS + 1):
        for _ in range(2):
            assert sampler.position() == pair % PAIRS
            chip.convert()
        at = 2 * (pair % PAIRS)
        assert list(ring[at : at + 2]) == [1000 + pair, 2000 + pair]


@pytest.mark.parametrize("levels", [0, 1, 7, 2 * PAIRS - 1, 2 * PAIRS])
@pytest.mark.parametrize("broken", [False, True])
def test_a_restart_begins_at_the_start_with_contact_1(chip, levels, broken):
    sampler, ring = sampling(chip)
    convert(chip, levels)
    if broken:
        chip.break_dma()
        convert(chip, 5)
        assert sampler.position() == -1
    sampler.start()
    chip.converted = 200
    assert sampler.position() == 0
    convert(chip, 2 * PAIRS + 2)
    assert (sampler.position(), list(ring[:4])) == (1, [1100 + PAIRS, 2100 + PAIRS, 1101, 2101])


def test_a_stopped_sampler_leaves_the_heap_alone(chip):
    sampler, ring = sampling(chip)
    convert(chip, 5)
    sampler.stop()
    before = list(ring)
    convert(chip, 50)
    assert (sampler.position(), list(ring)) == (-1, before)
    if chip.profile is PYBOARD:
        assert not chip[STREAM0] & 1
    else:
        assert not any(channel.busy or channel.ctrl & 1 for channel in chip.channels.values())


@pytest.mark.parametrize("levels", [0, 7])
def test_a_ring_holds_whole_pairs(chip, levels):
    with pytest.raises(ValueError, match="pairs"):
        chip.driver.Sampler(array("H", range(levels)))


@pytest.mark.parametrize(
    ("name", "address", "bit"),
    [
        pytest.param("stm32", ADC1, 5, id="OVR"),
        pytest.param("stm32", ADC1 + 8, 0, id="ADON"),
        pytest.param("stm32", DMA2, 2, id="DMEIF0"),
        pytest.param("stm32", DMA2, 3, id="TEIF0"),
        pytest.param("stm32", STREAM0, 0, id="stream EN"),
        pytest.param("stm32", TIM8, 0, id="CEN"),
        pytest.param("stm32", RCC + 0x30, 22, id="DMA2EN"),
        pytest.param("rp2040", ADC, 0, id="EN"),
        pytest.param("rp2040", ADC, 3, id="START_MANY"),
        pytest.param("rp2040", ADC, 10, id="ERR_STICKY"),
        pytest.param("rp2040", ADC + 8, 10, id="UNDER"),
        pytest.param("rp2040", ADC + 8, 11, id="OVER"),
    ],
)
def test_a_fault_shows_until_a_restart(request, name, address, bit):
    chip = request.getfixturevalue(name)
    sampler, _ = sampling(chip)
    convert(chip, 5)
    chip.words[address] ^= 1 << bit
    assert sampler.position() == -1
    sampler.start()
    convert(chip, 4)
    assert sampler.position() == 2


def test_a_pyboards_ordinary_flags_are_no_fault(stm32):
    sampler, _ = sampling(stm32)
    stm32.words[ADC1] |= 0b010010  # STRT and EOC
    stm32.words[DMA2] |= 0b110000 | 1 << 25  # half and whole laps, and an SD card's error
    assert sampler.position() == 0


def test_a_pyboards_adc_is_within_its_clock_and_its_period(stm32):
    sampling(stm32)
    adc_hz = 84e6 / (2, 4, 6, 8)[field(stm32[ADC1 + 0x304], 16, 2)]
    times = (3, 15, 28, 56, 84, 112, 144, 480)
    cycles = sum(12 + times[field(stm32[ADC1 + 0xC], lowest, 3)] for lowest in (0, 3))
    assert adc_hz <= 36e6 and cycles / adc_hz < 10e-6


@pytest.mark.parametrize("clocks_mhz", [(120, 120, 30, 60), (84, 84, 42, 84)])
def test_a_slowed_pyboard_samples_at_the_same_rate(stm32, clocks_mhz):
    stm32.clocks_hz = tuple(1_000_000 * mhz for mhz in clocks_mhz)
    sampling(stm32)
    assert stm32.pairs_hz() == 50_000


def test_prepare_opens_a_pyboards_backup_domain(stm32):
    stm32.driver.prepare()
    assert stm32.rtc_running and field(stm32[PWR], 8)
    assert stm32.driver.journal() == (0x40024000, 4096)
    assert field(stm32[PWR + 4], 9) and field(stm32[0x40023830], 18)


@pytest.mark.parametrize("bit_rate", [10_000, 50_000, 125_000, 250_000, 500_000, 1_000_000])
def test_can_has_the_exact_rate_and_sends_in_order(stm32, bit_rate):
    can = stm32.driver.can(bit_rate)
    quanta = 1 + can.bs1 + can.bs2
    assert (can.bus, can.mode, can.auto_restart) == (1, 0, False)
    assert can.prescaler * quanta * bit_rate == 42_000_000
    assert can.prescaler <= 1024 and can.bs1 <= 16 and can.sjw <= can.bs2 <= 8
    assert 0.85 <= (1 + can.bs1) / quanta <= 0.9
    assert stm32[CAN1] == 0x10004  # TXFP, beside what was there


@pytest.mark.parametrize("bit_rate", [1000, 800_000, 50_000_000])
def test_can_refuses_a_rate_that_it_cannot_make(stm32, bit_rate):
    with pytest.raises(ValueError, match="bit rate"):
        stm32.driver.can(bit_rate)


def test_a_can_restart_empties_the_mailboxes_and_returns_unanswered(stm32):
    stm32.driver.can(500_000)
    stm32.driver.restart_can()
    assert stm32.can_writes[-3:] == [(8, 0x808080), (0, 0x10005), (0, 0x10004)]


def test_a_whole_cycle_counts_one_either_way(chip):
    counter = chip.driver.Counter()
    quarter = 0
    assert counter.count() == 0
    for cycles in (1, 5, -2, -7, 3, 1):
        quarter = turn(chip, quarter, 4 * cycles)
        assert counter.count() == quarter // 4 % 65536


def test_the_count_wraps_at_16_bits(chip):
    counter = chip.driver.Counter()
    chip.preset(65535)
    turn(chip, 0, 8)
    assert counter.count() == 1


@pytest.mark.parametrize("quarter", range(4))
def test_chatter_on_any_edge_does_not_add_up(chip, quarter):
    counter = chip.driver.Counter()
    turn(chip, 0, 40 + quarter)
    before = counter.count()
    for _ in range(50):
        turn(chip, quarter, 1)
        assert counter.count() - before in (0, 1)
        turn(chip, quarter + 1, -1)
        assert counter.count() == before


def test_a_rocking_wheel_is_never_a_pulse_out(chip):
    counter = chip.driver.Counter()
    rng = Random(1)
    quarter = turn(chip, 0, 1000)
    for _ in range(500):
        quarter = turn(chip, quarter, rng.choice((-3, -2, -1, 1, 2, 3)))
        assert abs(counter.count() - quarter / 4) < 1


def test_a_picos_count_may_be_read_in_the_middle_of_a_step(rp2040):
    counter = rp2040.driver.Counter()
    turn(rp2040, 0, 20)
    rp2040.machine.levels[2] = 1
    counts = []
    for _ in range(8):
        rp2040.machine.run(1)
        counts.append(counter.count())
    assert counts == sorted(counts) and set(counts) == {5, 6}
