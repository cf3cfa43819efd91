"""The one place where the readback calls the compilers. It hands on nothing but plain data."""

from host_tools.site.images import compile_images
from host_tools.site.model import Site

__all__ = ["Site", "images"]


def images(site: Site) -> dict[str, bytes]:
    return compile_images(site)
