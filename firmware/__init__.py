"""The three controllers and their vital kernel, in the MicroPython subset."""

VERSION = "0.1.0"
