"""The Pico's RP2040. Registers are named as in its datasheet.

It takes the ADC and two DMA channels for samples, and a state machine for pulses. Every address
is too large for a small integer, so each is made once, before the first cycle.
"""

from array import array

import rp2
from machine import ADC, UART, Pin, Timer, mem32
from uctypes import addressof

TYPE_CHECKING = False
if TYPE_CHECKING:  # The assembler supplies these while it runs.
    from rp2.asm_pio_rp2040 import (
        invert,
        jmp,
        label,
        mov,
        null,
        pin,
        wait,
        wrap,
        wrap_target,
        x,
        x_dec,
        y,
    )

_PAIRS_HZ = 50_000
_ADC_CLOCK_HZ = 48_000_000  # from the USB PLL, whatever the processor's speed
_PATIENCE = 100  # reads of a flag that should change within microseconds
_UART_PINS = ((0, 1), (4, 5))  # TX and RX

_RESETS_RESET_SET = 0x4000E000
_RESETS_RESET_CLR = 0x4000F000
_RESETS_RESET_DONE = 0x4000C008
_RESET_ADC = 1 << 0

_ADC_CS = 0x4004C000
_ADC_FCS = 0x4004C008
_ADC_FIFO = 0x4004C00C
_ADC_DIV = 0x4004C010
_CS_EN = 1 << 0
_CS_START_MANY = 1 << 3
_CS_READY = 1 << 8
_CS_ERR_STICKY = 1 << 10
_CS_RROBIN_0_1 = 0b11 << 16
_CS_SAMPLING = _CS_EN | _CS_START_MANY | _CS_RROBIN_0_1
_FCS_EN = 1 << 0
_FCS_DREQ_EN = 1 << 3
_FCS_UNDER = 1 << 10
_FCS_OVER = 1 << 11
_FCS_THRESH_1 = 1 << 24
_DIV_INT_LSB = 8

_DMA_CH0_TRANS_COUNT = 0x50000008
_DMA_CH0_AL2_WRITE_ADDR_TRIG = 0x5000002C
_DMA_CH0_DBG_CTDREQ = 0x50000800
_DMA_CHANNEL_BYTES = 0x40
_CTRL_EN = 1 << 0
_CTRL_HIGH_PRIORITY = 1 << 1
_CTRL_DATA_SIZE_HALFWORD = 1 << 2
_CTRL_DATA_SIZE_WORD = 2 << 2
_CTRL_INCR_WRITE = 1 << 5
_CTRL_CHAIN_TO_LSB = 11
_CTRL_TREQ_SEL_ADC = 0x24 << 15
_CTRL_TREQ_SEL_PERMANENT = 0x3F << 15
_CTRL_IRQ_QUIET = 1 << 21
_CTRL_WRITE_ERROR_READ_ERROR = 0x60000000  # Writing them clears them.

_PIO_IN_Y_16 = 0x4050  # As text, it would be assembled anew at every call.


def prepare() -> None:
    """The watchdog's scratch registers are always open."""


def journal() -> bytearray:
    """No memory of a Pico's outlives a reset, so its history does not."""
    return bytearray(4096)


def uart(number: int, baud: int, buffer_bytes: int) -> UART:
    tx, rx = _UART_PINS[number]
    return UART(
        number,
        baud,
        bits=8,
        parity=None,
        stop=1,
        tx=Pin(tx),
        rx=Pin(rx, Pin.IN, Pin.PULL_UP),  # so that a cut line is idle
        flow=0,
        timeout=0,
        rxbuf=buffer_bytes,
        txbuf=buffer_bytes,
    )


def timer() -> Timer:
    return Timer(-1)


def _wait_for(register: int, flag: int) -> None:
    for _ in range(_PATIENCE):
        if mem32[register] & flag:
            return


class Sampler:
    """The ADC takes GP26 and GP27 in turn. Once built, this never allocates.

    A channel can wrap only an aligned ring. So at the end of ours it starts a second channel,
    which points it back at the beginning. The ADC's FIFO covers the few clocks that this takes.
    """

    def __init__(self, ring: "array[int]") -> None:
        if len(ring) % 2 or not len(ring):
            raise ValueError("the ring must hold whole pairs")
        self._ring = ring
        self._ring_address = array("I", (addressof(ring),))
        self._filler = rp2.DMA()
        self._rewinder = rp2.DMA()

        offset = _DMA_CHANNEL_BYTES * self._filler.channel  # type: ignore[attr-defined]
        self._trans_count = _DMA_CH0_TRANS_COUNT + offset
        self._write_addr_trig = _DMA_CH0_AL2_WRITE_ADDR_TRIG + offset
        self._dbg_ctdreq = _DMA_CH0_DBG_CTDREQ + offset

        # For the rewinder, a chain to itself means none.
        both = self._rewinder.channel << _CTRL_CHAIN_TO_LSB  # type: ignore[attr-defined]
        both |= _CTRL_HIGH_PRIORITY | _CTRL_IRQ_QUIET
        self._idle = both | _CTRL_WRITE_ERROR_READ_ERROR
        both |= _CTRL_EN
        self._filling = both | _CTRL_DATA_SIZE_HALFWORD | _CTRL_INCR_WRITE | _CTRL_TREQ_SEL_ADC
        self._rewinding = both | _CTRL_DATA_SIZE_WORD | _CTRL_TREQ_SEL_PERMANENT
        ADC(26)
        ADC(27)

    def start(self) -> None:
        self.stop()
        # A level left in the FIFO, or a request left in the channel, would swap the contacts.
        mem32[_RESETS_RESET_SET] = _RESET_ADC
        mem32[_RESETS_RESET_CLR] = _RESET_ADC
        _wait_for(_RESETS_RESET_DONE, _RESET_ADC)
        mem32[self._dbg_ctdreq] = 0

        mem32[_ADC_CS] = _CS_EN
        _wait_for(_ADC_CS, _CS_READY)
        mem32[_ADC_DIV] = (_ADC_CLOCK_HZ // (2 * _PAIRS_HZ) - 1) << _DIV_INT_LSB
        mem32[_ADC_FCS] = _FCS_EN | _FCS_DREQ_EN | _FCS_THRESH_1

        self._rewinder.config(
            read=self._ring_address, write=self._write_addr_trig, count=1, ctrl=self._rewinding
        )
        self._filler.config(
            read=_ADC_FIFO,
            write=self._ring,
            count=len(self._ring),
            ctrl=self._filling,
            trigger=True,
        )
        mem32[_ADC_CS] = _CS_SAMPLING

    def stop(self) -> None:
        """Closing the channels would not stop them, and so neither does a soft reset."""
        mem32[_ADC_CS] = 0
        # Both are disabled before either is aborted, so that neither can start the other again.
        self._rewinder.config(ctrl=self._idle)
        self._filler.config(ctrl=self._idle)
        self._rewinder.active(False)
        self._filler.active(False)

    def position(self) -> int:
        """However the DMA stops, the FIFO overflows within 50 microseconds, and stays flagged."""
        left = mem32[self._trans_count]  # before the flags, so that they vouch for it
        if (
            mem32[_ADC_FCS] & (_FCS_OVER | _FCS_UNDER)
            or mem32[_ADC_CS] & (_CS_SAMPLING | _CS_ERR_STICKY) != _CS_SAMPLING
        ):
            return -1
        written: int = -left % len(self._ring)
        return written >> 1


@rp2.asm_pio(autopush=True, push_thresh=16)
def _quadrature() -> None:
    """While line B is low, a rise of A counts up and a fall counts down. So chatter undoes itself.

    X can only be decremented, and is inverted around that to count up. Y is its settled copy.
    """
    mov(x, null)
    wrap_target()
    label("a_low")
    mov(y, x)
    wait(1, pin, 0)
    jmp(pin, "a_high")
    mov(x, invert(x))
    jmp(x_dec, "counted")
    label("counted")
    mov(x, invert(x))
    label("a_high")
    mov(y, x)
    wait(0, pin, 0)
    jmp(pin, "a_low")
    jmp(x_dec, "a_low")
    wrap()


class Counter:
    """Line A is GP2 and line B is GP3. Forward, A leads."""

    def __init__(self) -> None:
        self._machine = rp2.StateMachine(
            0,
            _quadrature,
            in_base=Pin(2, Pin.IN, Pin.PULL_DOWN),
            jmp_pin=Pin(3, Pin.IN, Pin.PULL_DOWN),
        )
        self._machine.active(True)

    def count(self) -> int:
        self._machine.exec(_PIO_IN_Y_16)  # It runs at once, even in the middle of a wait.
        return self._machine.get()
