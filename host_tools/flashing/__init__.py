"""Puts one channel's firmware on a MicroPython board."""
