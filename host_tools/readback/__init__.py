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
from host_tools.readback.telegrams import check_group, check_radio


class Difference(NamedTuple):
    where: Where  # the source's entry. It may end in a key that the file leaves to its default.
    cause: str


def differences(site: compiled.Site, images: dict[str, bytes] | None = None) -> list[Difference]:
    """`images` are by controller, and may hold anything. With none, the site's are compiled."""
    source, file = Source(site.file), site.file
    images = compiled.images(site) if images is None else images
    found = list(source.check_images(images))
    zone = next(iter(source.parties.all))
    # The zone's firmware is run only on an image that is right.
    if all(name != zone for name, _ in found):
        for profile in compiled.radio_profiles(site, images[zone]):
            name = f"the radio authority for route {file.route[profile.route].name}"
            course = source.zones.courses[profile.route]
            found += ((name, each) for each in check_radio(source.plan, course, profile))
    for message in compiled.group_messages(site):
        name = f"balise group {file.balise_group[message.group].name}"
        found += ((name, each) for each in check_group(source.plan, message))
    return _gathered(found)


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
