"""`vitalrail dbc`."""

from pathlib import Path

from host_tools.dbc import site_dbc
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.site.load import load_site


def write_dbc(site: Path | None, out: Path | None) -> None:
    text = site_dbc(load_site(site) if site else None)
    if out is None:
        print(text, end="")
        return
    try:
        out.write_text(text, encoding="ascii")
    except OSError as error:
        raise InputError(printable(f"{out}: {error.strerror}")) from error
