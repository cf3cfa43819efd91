"""Virtual time."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count


class Scheduler:
    """Runs actions in time order, and in the order they were booked within a microsecond."""

    def __init__(self) -> None:
        self.now_us = 0
        self.queue: list[tuple[int, int, Callable[[], object]]] = []  # a heap
        self.order = count()

    def at(self, time_us: int, action: Callable[[], object]) -> None:
        heappush(self.queue, (time_us, next(self.order), action))

    def every(self, period_us: int, action: Callable[[], object]) -> None:
        def repeat() -> None:
            self.at(self.now_us + period_us, repeat)
            action()

        self.at(self.now_us, repeat)

    def next_us(self) -> int | None:
        return self.queue[0][0] if self.queue else None

    def run_until(self, time_us: int) -> None:
        queue = self.queue
        while queue and queue[0][0] <= time_us:
            due_us, _, action = heappop(queue)
            if due_us > self.now_us:
                self.now_us = due_us
            action()
        self.now_us = max(self.now_us, time_us)
