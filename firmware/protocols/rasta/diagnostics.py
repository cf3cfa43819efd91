"""How well each transport channel keeps up with the quickest. None of this is transmitted."""

from firmware.protocols.rasta.settings import Settings, ahead

_MOST_AWAITED = 256


class ChannelFigures:
    """One channel over one window of PDUs. A copy later than `t_seq_ms` counts as missed."""

    def __init__(self) -> None:
        self.pdus = 0
        self.missed = 0
        self.delay_ms = 0  # summed over the copies that came
        self.delay_squared_ms2 = 0


class Diagnostics:
    def __init__(self, settings: Settings, channels: int) -> None:
        self._settings = settings
        self.running = [ChannelFigures() for _ in range(channels)]
        self.last_window: list[ChannelFigures] = []  # empty until a window is complete
        # By sequence number: when the first copy came, and each channel's delay or -1.
        self._awaited: dict[int, tuple[int, list[int]]] = {}
        self._order: list[int] = []

    def note(self, channel: int, number: int, is_new: bool, now_ms: int) -> None:
        self.step(now_ms)
        if number not in self._awaited:
            if not is_new:
                return
            if len(self._order) == _MOST_AWAITED:
                self._settle()
            self._awaited[number] = (now_ms, [-1] * len(self.running))
            self._order.append(number)
        first_ms, delays_ms = self._awaited[number]
        if delays_ms[channel] < 0:
            delays_ms[channel] = ahead(now_ms, first_ms)

    def step(self, now_ms: int) -> None:
        patience_ms = self._settings.t_seq_ms
        while self._order and ahead(now_ms, self._awaited[self._order[0]][0]) > patience_ms:
            self._settle()

    def forget_awaited(self) -> None:
        """The next connection uses the same numbers again."""
        self._awaited = {}
        self._order = []

    def _settle(self) -> None:
        _, delays_ms = self._awaited.pop(self._order.pop(0))
        for figures, delay_ms in zip(self.running, delays_ms):
            figures.pdus += 1
            if delay_ms < 0:
                figures.missed += 1
            else:
                figures.delay_ms += delay_ms
                figures.delay_squared_ms2 += delay_ms * delay_ms
        if self.running[0].pdus == self._settings.diagnose_window:
            self.last_window = self.running
            self.running = [ChannelFigures() for _ in self.running]
