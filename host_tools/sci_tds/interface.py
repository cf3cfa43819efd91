"""Interface file, version 1: what a detection system and its interlocking must agree on."""

import re
import unicodedata
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from firmware.protocols.rasta import settings as rasta
from firmware.protocols.sci_tds.settings import Settings
from firmware.protocols.sci_tds.telegrams import NAME_BYTES
from hal.host.datagram import LOOPBACK
from host_tools.files.document import Document
from host_tools.files.fields import Table, Text
from host_tools.site.model import Section, Site

VERSION = 1
SHIPPED = Path(__file__).with_name("interface.toml")

Address = tuple[str, int]

_KEYS_OF_CHECKS = {
    "length": "check_code and safety_code",
    "check code": "check_code",
    "safety code": "safety_code, md4_iv and check_code",
    "address": "each rasta_id",
}
_MOST_CHECKSUM_BYTES = 255
_HOST_NAME = re.compile(r"(?![\d.]+$)[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?", re.ASCII)


def name_problem(name: str) -> str:
    """Empty if SCI can carry it."""
    if not name or name != name.strip():
        return "is empty, or has space around it"
    if not all(ord(letter) < 256 and letter.isprintable() for letter in name):
        return "is not all in printable ISO 8859-1"
    if len(name) > NAME_BYTES:
        return f"is longer than {NAME_BYTES} characters"
    return "ends in _, which SCI pads names with" if name.endswith("_") else ""


def _sci_name(name: str) -> str:
    """It may be written with its padding, as an interlocking's data often has it."""
    bare = name.rstrip("_") if len(name) <= NAME_BYTES else name
    if problem := name_problem(bare):
        raise ValueError(f"{name!r} {problem}")
    return bare


def _checksum(written: str) -> str:
    digits = "".join(written.split()).lower().removeprefix("0x")
    if not re.fullmatch(r"([0-9a-f]{2})*", digits) or len(digits) > 2 * _MOST_CHECKSUM_BYTES:
        raise ValueError(f"should be up to {_MOST_CHECKSUM_BYTES} bytes, each as two hex digits")
    return digits


def _host(host: str) -> str:
    try:
        return str(ip_address(host))
    except ValueError:
        if _HOST_NAME.fullmatch(host):
            return host.lower()
    raise ValueError(f"{host!r} is neither an IP address nor a host's name")


SciName = Annotated[Text, AfterValidator(_sci_name)]
Word = Annotated[int, Field(ge=0, le=rasta.MASK)]
Byte = Annotated[int, Field(ge=0, le=255)]
Port = Annotated[int, Field(ge=1, le=65_535)]
Host = Annotated[str, AfterValidator(_host)]


class Party(Table):
    name: SciName
    rasta_id: Word


class Channel(Table):
    tds_host: Host = LOOPBACK
    tds_port: Port
    interlocking_host: Host = LOOPBACK
    interlocking_port: Port


class Rasta(Table):
    safety_code: int
    check_code: Literal["a", "b", "c", "d", "e"]
    md4_iv: list[Word] = Field(list(rasta.MD4_IV), min_length=4, max_length=4)
    t_max_ms: int
    t_heartbeat_ms: int
    t_seq_ms: int = 100
    send_max: int = 20
    ack_after: int = 10
    defer_size: int = 4


class Pdi(Table):
    version: Byte
    checksum: Annotated[str, AfterValidator(_checksum)]
    other_versions: list[Byte] = Field([], max_length=16)
    start_up_ms: int = Field(10_000, ge=100, le=600_000)
    maintenance_ms: int = Field(10_000, ge=100, le=600_000)
    only_listed_sections: bool = False


class InterfaceFile(Table):
    tds: Party
    interlocking: Party
    channel: list[Channel] = Field(min_length=1, max_length=4)
    rasta: Rasta
    pdi: Pdi
    sections: dict[str, SciName] = Field({}, max_length=16_384)


@dataclass(frozen=True)
class Interface:
    document: Document
    file: InterfaceFile

    @property
    def pdi(self) -> Settings:
        file, pdi = self.file, self.file.pdi
        return Settings(
            file.tds.name.encode("latin-1"),
            file.interlocking.name.encode("latin-1"),
            version=pdi.version,
            checksum=bytes.fromhex(pdi.checksum),
            other_versions=tuple(pdi.other_versions),
            start_up_ms=pdi.start_up_ms,
            maintenance_ms=pdi.maintenance_ms,
        )

    @property
    def caution(self) -> str:
        """Not an error, since the other end's own timers may keep such a link up."""
        timers = self.file.rasta
        if timers.t_max_ms > 3 * timers.t_heartbeat_ms:
            return ""
        return (
            "Caution: t_max_ms is not above 3 times t_heartbeat_ms, so an idle link may time out."
        )

    def rasta(self, at_tds: bool) -> rasta.Settings:
        ids = (self.file.tds.rasta_id, self.file.interlocking.rasta_id)
        return rasta.Settings(*(ids if at_tds else ids[::-1]), **self.file.rasta.model_dump())

    def channels(self, at_tds: bool) -> list[tuple[Address, Address]]:
        """Each with this end's address first."""
        ends = [
            ((each.tds_host, each.tds_port), (each.interlocking_host, each.interlocking_port))
            for each in self.file.channel
        ]
        return ends if at_tds else [(other, tds) for tds, other in ends]

    def names_for(self, site: Site) -> dict[Section, bytes]:
        """The sections that are served, with their names on the wire."""
        document, file = self.document, self.file
        names: dict[Section, str] = {}
        for key, name in file.sections.items():
            where = ("sections", key)
            section = document.look_up(
                where, unicodedata.normalize("NFC", key), site.sections, "section"
            )
            if section.on_line:
                document.fail(where, "is on a single-section line, which has no evaluator")
            if section in names:
                document.fail(where, "is listed twice")
            names[section] = name
        taken = _taken(document, file)
        for section in () if file.pdi.only_listed_sections else site.sections.values():
            if section in names or section.on_line:
                continue
            name = section.name
            problem = name_problem(name) or (name in taken and f"is also {taken[name]}")
            if problem:
                cause = f"the name of section {name!r} {problem}: give it another under [sections]"
                document.fail(("sections",), cause)
            names[section] = name
        if not names:
            document.fail(("sections",), f"{site.path} has no section that an evaluator works")
        return {section: name.encode("latin-1") for section, name in names.items()}


def mismatches(discarded: dict[str, int]) -> list[str]:
    """The keys that the other end may have otherwise, going by the datagrams that RaSTA refused."""
    return [
        f"datagrams fail the {check} check: compare {keys} with the other end's"
        for check, keys in _KEYS_OF_CHECKS.items()
        if check in discarded
    ]


def load_interface(path: Path) -> Interface:
    """Raises `InputError` with the line and cause of what is wrong."""
    document = Document(path, "sci-tds", VERSION)
    file = document.read(InterfaceFile)
    interface = Interface(document, file)
    _taken(document, file)
    if file.pdi.only_listed_sections and not file.sections:
        document.fail(("pdi", "only_listed_sections"), "no section is listed under [sections]")
    if file.tds.rasta_id == file.interlocking.rasta_id:
        document.fail(("interlocking", "rasta_id"), "must differ from that of the tds")
    try:
        interface.rasta(at_tds=True)
    except ValueError as error:
        key, _, cause = str(error).partition(" ")
        document.fail(("rasta", key), cause)
    used: set[Address] = set()
    for index, ends in enumerate(interface.channels(at_tds=True)):
        for key, address in zip(("tds_port", "interlocking_port"), ends, strict=True):
            if address in used:
                document.fail(("channel", index, key), f"{address[0]} uses this port already")
            used.add(address)
    return interface


def _taken(document: Document, file: InterfaceFile) -> dict[str, str]:
    """What each name in the file stands for. No two may be the same."""
    named = [
        (("tds", "name"), file.tds.name, "the name of the tds"),
        (("interlocking", "name"), file.interlocking.name, "the name of the interlocking"),
        *((("sections", key), name, f"given to {key!r}") for key, name in file.sections.items()),
    ]
    taken: dict[str, str] = {}
    for where, name, what in named:
        if name in taken:
            document.fail(where, f"{name!r} is also {taken[name]}")
        taken[name] = what
    return taken
