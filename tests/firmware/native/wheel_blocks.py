"""Feeds the wheel counter in blocks. Runs on CPython and MicroPython."""

from array import array

from firmware.axle_counter.wheels import EVENT_WORDS, WheelCounter
from firmware.native import pointer


def detect(settings, levels, phases, blocks, portable=False):
    """The events, each with its pair's index in the whole; and the flags after every block."""
    counter = WheelCounter(tuple(settings), max(blocks) + 1, portable)
    events, flags, first = [], [], 0
    for pairs in blocks:
        part = [memoryview(each)[2 * first : 2 * (first + pairs)] for each in (levels, phases)]
        for event in range(counter.count(pointer(part[0]), pairs, pointer(part[1]))):
            kind, at, leads = counter.events[EVENT_WORDS * event : EVENT_WORDS * (event + 1)]
            events.append((kind, first + at, leads))
        flags.append(counter.flags())
        first += pairs
    return events, flags


def replay(path):
    """Of a file of cases, laid out as wheel_driver.c says."""
    found = []
    with open(path, "rb") as file:
        while head := array("i", file.read(4 * 17)):
            blocks = array("i", file.read(4 * head[16]))
            levels = array("H", file.read(4 * sum(blocks)))
            phases = array("H", file.read(4 * sum(blocks)))
            found.append(detect(head[:16], levels, phases, blocks))
    return found
