"""The judge: sets the controllers' outputs against the plant's truth.

It shares no logic with the firmware. docs/architecture.md states each invariant and allowance.
"""
