"""Zone controllers with the flaws that accidents showed."""

from collections.abc import Callable

from firmware.vital.controller import Controller
from firmware.vital.image import Image

ZONES: dict[str, Callable[[Image], Controller]] = {}
