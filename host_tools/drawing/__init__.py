"""Draws a site as a schematic track diagram."""

from host_tools.drawing.diagram import Mark, draw_site

__all__ = ["Mark", "draw_site"]
