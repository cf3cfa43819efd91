"""Builds the emulated board and its C core ahead of their use, or says what is missing."""

import sys

from hil_rigs.emulator.processor import Processor
from host_tools.errors import RigError
from host_tools.micropython.native import MODULES, build_native

try:
    Processor().close()
    for module in MODULES:
        build_native("armv7emsp", module)
except RigError as error:
    print(error, file=sys.stderr)
    sys.exit(3)
