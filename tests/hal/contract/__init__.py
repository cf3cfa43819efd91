"""The contract of hal/ports.py, which every back end passes. Runs on CPython and MicroPython.

`CHECKS` lists (check, ports it needs). Give each check a fresh bench that has those ports; it
raises AssertionError if the back end breaks its word. A bench has:

    a, b                  the Hals of channels A and B, with their cross link, CAN and datagram
                          ports joined. A's clock is between 1 and 5 s short of its wrap.
    address_a, address_b  their datagram addresses
    address_of_nobody     an address that nothing listens on
    tolerance_ms          how late anything may be, waits included: 0 in virtual time
    wait_ms(n)            lets time pass
    cut_links()           parts the two Hals
    send_foreign_frames(identifier)
                          sends B whichever of a standard, a remote and a short frame the bus
                          can carry

and, for A alone:

    run(program)          starts polling a Program, and goes on doing so during waits
    restart()             cycles its power
    was_reset()           whether the watchdog has reset it. After either, `a` is the new life.
    set_inputs(levels)    wires as many inputs as there are bytes, at those levels
    outputs()             the output levels, as bytes
    supply_samples(levels)
                          plays an array of pairs, over and over, into the wheel sensor
    sample_hz             pairs a second
    sample_buffer_ms      how long samples may wait before some are lost
    add_pulses(n)         turns the tachometer, backwards if n is negative

A write torn by a power cut cannot be staged through these, so a back end tests that itself.
"""

from tests.hal.contract import computer, links, plant
from tests.hal.contract.terms import CHECKS

__all__ = ["CHECKS", "computer", "links", "plant"]
