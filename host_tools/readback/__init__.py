"""Decodes what a site compiles to by a separate path, and compares it with the site file.

Only compiled.py calls the compilers. The rest knows the file's entries and the documented formats,
and works out each figure afresh: what looks like a copy of a compiler is there to check it.
"""

from collections.abc import Iterable
from typing import NamedTuple

from host_tools.files.lines import Where
from host_tools.files.text import printable
from host_tools.readback import compiled
from host_tools.readback.figures import Finding
from host_tools.readback.source import Source


class Difference(NamedTuple):
    where: Where  # the source's entry. It may end in a key that the file leaves to its default.
    cause: str


def differences(site: compiled.Site, images: dict[str, bytes] | None = None) -> list[Difference]:
    """`images` are by controller, and may hold anything. With none, the site's are compiled."""
    source = Source(site.file)
    return _gathered(source.check_images(compiled.images(site) if images is None else images))


def _gathered(found: Iterable[tuple[str, Finding]]) -> list[Difference]:
    """What several hold alike is said once."""
    holders: dict[Finding, dict[str, None]] = {}
    for name, finding in found:
        holders.setdefault(finding, {})[name] = None
    gathered = []
    for (where, text), (first, *others) in holders.items():
        rest = ", ".join(others) if len(others) <= 3 else f"{len(others)} others"
        who = f"{first} (like {rest})" if others else first
        gathered.append(Difference(where, printable(f"{who} {text}")))
    return gathered
