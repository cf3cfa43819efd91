"""An emulated Cortex-M4 board: MicroPython under QEMU, with peripherals in the rig's time."""
