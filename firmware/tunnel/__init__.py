"""The plant link: remote pins, samples, pulses, CAN and datagrams over one serial port.

It gives a node with nothing wired to it the ports of hal/ports.py. docs/plant-link.md has the
protocol.
"""
