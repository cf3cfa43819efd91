"""The chip drivers against the models in chips/. None of this has met hardware."""

from array import array
from random import Random

import pytest

from hal.board.profiles import PICO, PROFILES, PYBOARD
from tests.hal.chips.chip import field
from tests.hal.chips.rp2040 import ADC, Rp2040
from tests.hal.chips.stm32 import ADC1, CAN1, DMA2, PWR, RCC, STREAM0, TIM8, Stm32

PAIRS = 12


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
