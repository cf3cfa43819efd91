"""What the emulated board's cycles cost."""

from dataclasses import dataclass, field

from hil_rigs.emulator.processor import Call


@dataclass
class Cycle:
    """All that ran from one feeding of the watchdog to the next, interrupts included."""

    instructions: int = 0  # without garbage collection
    sending_us: int = 0  # spent waiting for a UART to send


@dataclass
class Meter:
    cycles: list[Cycle] = field(default_factory=list)
    now: Cycle = field(default_factory=Cycle)
    collections: list[int] = field(default_factory=list)  # instructions for each
    # At the last `Event.MEASURE`: the heap in use before its collection, and after.
    taken_bytes: int = 0
    live_bytes: int = 0
    _doing: str = ""

    def count(self, call: Call) -> None:
        if self._doing == "collecting":
            self.collections[-1] += call.instructions
        elif not self._doing:
            self.now.instructions += call.instructions
        match call.name:
            case "collecting":
                self.collections.append(0)
                self._doing = call.name
            case "unmetered":
                self._doing = call.name
            case "collected" | "boot":
                self._doing = ""
            case "heap_taken":
                self._doing, self.taken_bytes = "", call.a
            case "heap_live":
                self._doing, self.live_bytes = "", call.a
            case "watchdog_start":
                self.now = Cycle()
            case "watchdog_feed":
                self.cycles.append(self.now)
                self.now = Cycle()
