"""Builds for MicroPython targets, from a pinned source tree."""
