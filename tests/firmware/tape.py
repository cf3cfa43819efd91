"""Records every call that a channel makes on its ports, and plays it back elsewhere.

In the MicroPython subset. On playback each input comes from the tape, and each output must be
the one on the tape. The cross link carries a digest of all state, so that is compared too.
"""

import sys

from firmware import boot
from firmware.native import copy, pointer

PORTS = (
    "clock",
    "cross_link",
    "line",
    "journal",
    "can",
    "datagram",
    "pins",
    "samples",
    "pulses",
    "storage",
    "watchdog",
)
FILLS = ("read_into", "receive")  # These put an input in their argument.


def describe(port, method, arguments):
    shown = []
    for argument in arguments:
        if method in FILLS and not shown:
            shown.append(str(len(argument)))
        elif isinstance(argument, (int, str)):
            shown.append(str(argument))
        else:
            shown.append(bytes(argument).hex())
    return f"{port}.{method}({','.join(shown)})"


class Port:
    def __init__(self, name, call):
        self._name = name
        self._call = call

    def __getattr__(self, method):
        if method == "latched_us":
            return self._call(self._name, method, ())
        return lambda *arguments: self._call(self._name, method, arguments)


class Tape:
    def __init__(self, file, side):
        self.file = file
        self.side = side
        for name in PORTS:
            setattr(self, name, Port(name, self.call))
        self.program = boot.start(self)


class Recorder(Tape):
    def __init__(self, hal, file):
        self.polls = 0
        self._hal = hal
        super().__init__(file, hal.side)

    def call(self, port, method, arguments):
        result = getattr(getattr(self._hal, port), method)
        if method != "latched_us":
            result = result(*arguments)
        filled = bytes(arguments[0]) if method in FILLS and result not in (0, -1) else b""
        call = describe(port, method, arguments)
        self.write(f"{call} {len(filled)} {result!r}", filled)
        return result

    def write(self, line, filled=b""):
        self.file.write(f"{len(line):06}{line}".encode() + filled)

    def poll(self):
        rest_us = self.program.poll()
        self.write(f"rest({rest_us}) 0 None")
        self.polls += 1
        return rest_us


class Player(Tape):
    def expect(self, call):
        line = self.file.read(int(self.file.read(6).decode())).decode()
        recorded, length, result = line.split(" ", 2)
        if call != recorded:
            print("played", call, "but recorded", recorded)
            sys.exit(1)  # The channel would catch an Exception, and halt.
        return self.file.read(int(length)), eval(result)

    def call(self, port, method, arguments):
        filled, result = self.expect(describe(port, method, arguments))
        if filled:
            copy(pointer(arguments[0]), 0, pointer(filled), 0, len(filled))
        return result


def play(path, side, polls):
    with open(path, "rb") as file:
        player = Player(file, side)
        for _ in range(polls):
            player.expect(f"rest({player.program.poll()})")
    print("same, with reason", player.program.reason)
