"""Draws a site as a schematic track diagram."""

from host_tools.drawing.diagram import draw_site
from host_tools.drawing.frame import Mark

__all__ = ["Mark", "draw_site"]
