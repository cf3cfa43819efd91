"""Digital inputs and outputs."""

from machine import Pin, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Pins:
    """A timer drops outputs whose hold runs out. If that timer fails, the watchdog does."""

    def __init__(
        self, inputs: "Sequence[int | str]", outputs: "Sequence[int | str]", timer: Timer
    ) -> None:
        self._inputs = [Pin(name, Pin.IN, Pin.PULL_DOWN) for name in inputs]
        self._outputs = [Pin(name, Pin.OUT, value=0) for name in outputs]
        self._timer = timer
        self._expire = self.drop  # Taking a bound method allocates, so it is done once.

    def read_into(self, levels: memoryview) -> None:
        inputs = self._inputs
        wired = len(inputs)
        for pin in range(len(levels)):
            levels[pin] = inputs[pin]() if pin < wired else 0

    def write(self, levels: bytearray, hold_ms: int) -> None:
        if hold_ms <= 0:
            self.drop(self._timer)
            return
        self._timer.init(mode=Timer.ONE_SHOT, period=hold_ms, callback=self._expire)
        outputs = self._outputs
        for pin in range(min(len(levels), len(outputs))):
            outputs[pin](levels[pin] == 1)

    def drop(self, timer: Timer | None = None) -> None:
        for output in self._outputs:
            output(0)
