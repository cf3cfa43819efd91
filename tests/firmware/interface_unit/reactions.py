"""Prints the reaction times of docs/eulynx.md."""

from tests.firmware.interface_unit.station import Served


def drop_relay(bench):
    bench.do("wheel", point="DP1", direction="rising")
    while bench.relay("S2"):
        bench.wait(0.002)


def silence(bench):
    bench.railway.nodes["evaluator"][1].board.datagram.connected = False


CASES = {
    "the clear relay drops": drop_relay,
    "one channel dies": lambda bench: bench.do("kill", "evaluator.A"),
    "one freezes": lambda bench: bench.do("freeze", "evaluator.B"),
    "one disagrees": lambda bench: bench.do("corrupt-memory", "evaluator.B"),
    "both die": lambda bench: bench.do("kill", "evaluator"),
    "one is unheard": silence,
}

if __name__ == "__main__":
    for case, begin in CASES.items():
        times_ms = []
        for seed in range(20):
            bench = Served(seed=seed)
            bench.wait(seed * 0.013)
            begin(bench)
            times_ms.append(round(1000 * bench.time_until_not_vacant()))
        print(f"{case}: {min(times_ms)} to {max(times_ms)} ms")
