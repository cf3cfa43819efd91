"""The pyboard's STM32F405. Registers are named as in its reference manual, RM0090.

It takes ADC1, TIM8 and stream 0 of DMA2 for samples, TIM2 for pulses, and CAN1. Every address is
too large for a small integer, so each is made once, here. Every value read or written is small.
"""

import pyb
from machine import RTC, UART, Pin, Timer, mem32
from uctypes import addressof, bytearray_at

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_PAIRS_HZ = 50_000
_PATIENCE = 100  # reads of a flag that should change within microseconds

_RCC_APB1RSTR = 0x40023820
_RCC_APB2RSTR = 0x40023824
_RCC_AHB1ENR = 0x40023830
_RCC_APB1ENR = 0x40023840
_RCC_APB2ENR = 0x40023844
# A peripheral has the same bit in its bus's reset register and in its enable register.
_AHB1_BKPSRAM = 1 << 18
_AHB1_DMA2 = 1 << 22
_APB1_TIM2 = 1 << 0
_APB1_PWR = 1 << 28
_APB2_TIM8 = 1 << 1
_APB2_ADC1 = 1 << 8

_PWR_CR = 0x40007000
_PWR_CR_DBP = 1 << 8
_PWR_CSR = 0x40007004
_PWR_CSR_BRE = 1 << 9
_BKPSRAM = 0x40024000
_BKPSRAM_BYTES = 4096

_ADC1_SR = 0x40012000
_ADC1_CR1 = 0x40012004
_ADC1_CR2 = 0x40012008
_ADC1_SMPR1 = 0x4001200C
_ADC1_SQR1 = 0x4001202C
_ADC1_SQR3 = 0x40012034
_ADC1_DR = 0x4001204C
_ADC_CCR = 0x40012304
_SR_OVR = 1 << 5
_CR1_SCAN = 1 << 8
_CR2_ADON = 1 << 0
_CR2_DMA = 1 << 8
_CR2_DDS = 1 << 9
_CR2_EXTSEL_TIM8_TRGO = 14 << 24
_CR2_EXTEN_RISING = 1 << 28
_CR2_SAMPLING = _CR2_ADON | _CR2_DMA | _CR2_DDS | _CR2_EXTSEL_TIM8_TRGO | _CR2_EXTEN_RISING
_SMPR1_IN10_IN11_56_CYCLES = 3 | 3 << 3  # 3.2 microseconds a contact, with the conversion
_SQR1_L_TWO = 1 << 20
_SQR3_IN10_IN11 = 10 | 11 << 5
_CCR_ADCPRE_4 = 1 << 16  # 21 MHz

_DMA2_LISR = 0x40026400
_DMA2_LIFCR = 0x40026408
_DMA2_S0CR = 0x40026410
_DMA2_S0NDTR = 0x40026414
_DMA2_S0PAR = 0x40026418
_DMA2_S0M0AR = 0x4002641C
_LISR_DMEIF0_TEIF0 = 1 << 2 | 1 << 3
_LIFCR_STREAM0 = 0b111101
_SXCR_EN = 1 << 0
_SXCR_CIRC = 1 << 8
_SXCR_MINC = 1 << 10
_SXCR_PSIZE_MSIZE_16 = 1 << 11 | 1 << 13
_SXCR_PL_VERY_HIGH = 3 << 16
_SXCR_RING = _SXCR_CIRC | _SXCR_MINC | _SXCR_PSIZE_MSIZE_16 | _SXCR_PL_VERY_HIGH  # channel 0: ADC1

_TIM2_CR1 = 0x40000000
_TIM2_SMCR = 0x40000008
_TIM2_CCMR1 = 0x40000018
_TIM2_CNT = 0x40000024
_TIM2_ARR = 0x4000002C
_TIM8_CR1 = 0x40010400
_TIM8_CR2 = 0x40010404
_TIM8_ARR = 0x4001042C
_CR1_CEN = 1 << 0
_CR2_MMS_UPDATE = 2 << 4
_SMCR_SMS_ENCODER_3 = 3
_CCMR1_CC1S_TI1_CC2S_TI2 = 1 << 0 | 1 << 8
_CCMR1_IC1F_IC2F_LONGEST = 15 << 4 | 15 << 12  # A level must last 3 microseconds.

_CAN1_MCR = 0x40006400
_CAN1_MSR = 0x40006404
_CAN1_TSR = 0x40006408
_MCR_INRQ = 1 << 0
_MCR_TXFP = 1 << 2
_MSR_INAK = 1 << 0
_TSR_ABRQ_ALL = 1 << 7 | 1 << 15 | 1 << 23


def prepare() -> None:
    # After a power cut MicroPython sets the RTC up at its first use, which can take a second.
    RTC().datetime()
    mem32[_RCC_APB1ENR] |= _APB1_PWR
    mem32[_PWR_CR] |= _PWR_CR_DBP


def journal() -> bytearray:
    """The backup SRAM. It outlives a reset, and with a backup cell a power cut."""
    mem32[_RCC_AHB1ENR] |= _AHB1_BKPSRAM
    mem32[_PWR_CSR] |= _PWR_CSR_BRE
    return bytearray_at(_BKPSRAM, _BKPSRAM_BYTES)


def uart(number: int, baud: int, buffer_bytes: int) -> UART:
    """The port fixes the pins, and has no buffer for sending."""
    return UART(number, baud, bits=8, parity=None, stop=1, flow=0, timeout=0, rxbuf=buffer_bytes)


def timer() -> Timer:
    return Timer(-1)


def can(bit_rate: int) -> pyb.CAN:
    """On Y3 and Y4. It samples two quanta before a bit's end: at 86% for 500 kbit/s."""
    clock_hz = pyb.freq()[2]
    for quanta in range(16, 7, -1):
        prescaler, rest = divmod(clock_hz, bit_rate * quanta)
        if rest == 0 and 1 <= prescaler <= 1024:
            break
    else:
        raise ValueError("the CAN clock does not divide to this bit rate")
    controller = pyb.CAN(
        1, pyb.CAN.NORMAL, prescaler=prescaler, sjw=2, bs1=quanta - 3, bs2=2, auto_restart=False
    )
    # Otherwise mailboxes leave by identifier and then by number, and frames overtake each other.
    mem32[_CAN1_MCR] |= _MCR_TXFP
    return controller


def restart_can() -> None:
    """Leaves bus-off. `CAN.restart` would send the stale mailboxes, and hang on a dominant bus."""
    mem32[_CAN1_TSR] = _TSR_ABRQ_ALL
    mem32[_CAN1_MCR] |= _MCR_INRQ
    _wait_for(_CAN1_MSR, _MSR_INAK, _MSR_INAK)
    mem32[_CAN1_MCR] &= ~_MCR_INRQ


def _wait_for(register: int, mask: int, value: int) -> None:
    for _ in range(_PATIENCE):
        if mem32[register] & mask == value:
            return


def _reset(register: int, peripherals: int) -> None:
    mem32[register] |= peripherals
    mem32[register] &= ~peripherals


class Sampler:
    """Each turn of TIM8 converts X19 and then X20. Once built, it never allocates."""

    def __init__(self, ring: "array[int]") -> None:
        if len(ring) % 2 or not 0 < len(ring) <= 0xFFFF:
            raise ValueError("the ring must hold 1 to 32767 pairs")
        self._ring = ring  # The DMA's pointer alone would not keep it from the collector.
        self._address = addressof(ring)
        _, bus_hz, _, apb2_hz = pyb.freq()
        timer_hz = apb2_hz if apb2_hz == bus_hz else 2 * apb2_hz
        self._pair_ticks = timer_hz // _PAIRS_HZ
        Pin("X19", Pin.ANALOG)
        Pin("X20", Pin.ANALOG)

    def start(self) -> None:
        self.stop()
        _reset(_RCC_APB2RSTR, _APB2_ADC1 | _APB2_TIM8)  # An overrun leaves the scan mid-pair.

        mem32[_DMA2_LIFCR] = _LIFCR_STREAM0
        mem32[_DMA2_S0PAR] = _ADC1_DR
        mem32[_DMA2_S0M0AR] = self._address
        mem32[_DMA2_S0NDTR] = len(self._ring)
        mem32[_DMA2_S0CR] = _SXCR_RING
        mem32[_DMA2_S0CR] = _SXCR_RING | _SXCR_EN

        mem32[_ADC_CCR] = _CCR_ADCPRE_4
        mem32[_ADC1_CR1] = _CR1_SCAN
        mem32[_ADC1_SMPR1] = _SMPR1_IN10_IN11_56_CYCLES
        mem32[_ADC1_SQR1] = _SQR1_L_TWO
        mem32[_ADC1_SQR3] = _SQR3_IN10_IN11
        mem32[_ADC1_CR2] = _CR2_SAMPLING

        # The first trigger is a whole period away, which is time for the ADC to settle.
        mem32[_TIM8_ARR] = self._pair_ticks - 1
        mem32[_TIM8_CR2] = _CR2_MMS_UPDATE
        mem32[_TIM8_CR1] = _CR1_CEN

    def stop(self) -> None:
        # MicroPython stops DMA2's clock after using an SD card. Unclocked, it would ignore this.
        mem32[_RCC_AHB1ENR] |= _AHB1_DMA2
        mem32[_RCC_APB2ENR] |= _APB2_ADC1 | _APB2_TIM8
        mem32[_TIM8_CR1] = 0
        mem32[_ADC1_CR2] = 0
        mem32[_DMA2_S0CR] &= ~_SXCR_EN
        _wait_for(_DMA2_S0CR, _SXCR_EN, 0)

    def position(self) -> int:
        left = mem32[_DMA2_S0NDTR]  # before the flags, so that they vouch for it
        if (
            mem32[_ADC1_SR] & _SR_OVR
            or mem32[_DMA2_LISR] & _LISR_DMEIF0_TEIF0
            or mem32[_ADC1_CR2] != _CR2_SAMPLING
            or not mem32[_DMA2_S0CR] & _SXCR_EN
            or not mem32[_TIM8_CR1] & _CR1_CEN
        ):
            return -1
        written: int = -left % len(self._ring)
        return written >> 1


class Counter:
    """TIM2 counts all four edges of a cycle, so chatter undoes itself. Forward, X1 leads X2."""

    def __init__(self) -> None:
        Pin("X1", Pin.ALT, Pin.PULL_DOWN, alt=Pin.AF1_TIM2)
        Pin("X2", Pin.ALT, Pin.PULL_DOWN, alt=Pin.AF1_TIM2)
        mem32[_RCC_APB1ENR] |= _APB1_TIM2
        _reset(_RCC_APB1RSTR, _APB1_TIM2)
        mem32[_TIM2_CCMR1] = _CCMR1_CC1S_TI1_CC2S_TI2 | _CCMR1_IC1F_IC2F_LONGEST
        mem32[_TIM2_SMCR] = _SMCR_SMS_ENCODER_3
        mem32[_TIM2_ARR] = (4 << 16) - 1  # This needs one of the two 32-bit timers.
        mem32[_TIM2_CR1] = _CR1_CEN

    def count(self) -> int:
        edges: int = mem32[_TIM2_CNT]
        return edges >> 2
