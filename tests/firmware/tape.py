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
        if method in FILLS:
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
        self._hal = hal
        super().__init__(file, hal.side)

    def call(self, port, method, arguments):
        result = getattr(getattr(self._hal, port), method)
        if method != "latched_us":
            result = result(*arguments)
        filled = bytes(arguments[0]) if method in FILLS and result not in (0, -1) else b""
        call = describe(port, method, arguments)
        self.file.write(f"{call} {len(filled)} {result!r}\n".encode() + filled)
        return result

    def poll(self):
        rest_us = self.program.poll()
        self.file.write(f"rest({rest_us}) 0 None\n".encode())
        return rest_us


class Player(Tape):
    def expect(self, call):
        recorded, length, result = self.file.readline().decode().split(" ", 2)
        if call != recorded:
            print("played", call, "but recorded", recorded)
            sys.exit(1)  # The channel would catch an Exception, and halt.
        return self.file.read(int(length)), eval(result)

    def call(self, port, method, arguments):
        filled, result = self.expect(describe(port, method, arguments))
        if filled:
            copy(pointer(arguments[0]), 0, pointer(filled), 0, len(filled))
        return result


def play(path, side):
    with open(path, "rb") as file:
        end = file.seek(0, 2)
        file.seek(0)
        player = Player(file, side)
        polls = 0
        while file.tell() < end:
            player.expect(f"rest({player.program.poll()})")
            polls += 1
    print("same in", polls, "polls, with reason", player.program.reason)
