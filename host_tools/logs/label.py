"""A recorder file: one line of JSON that says whose it is, then the ring as it lay in memory."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from firmware.vital import image
from firmware.vital.recorder import RECORD_BYTES
from firmware.zone.store import STORE_BYTES
from host_tools.errors import InputError
from host_tools.files.text import printable
from host_tools.site.images import network_key
from host_tools.site.model import LIMITER, Site

FORMAT = "vitalrail-recorder"
VERSION = 1
FOLDER = "recorders"  # in a run's folder
SUFFIX = ".rec"

Role = Literal["detection-point", "evaluator", "atp", "zone", "single-section", "limiter", ""]
ROLES: dict[int, Role] = {
    image.DETECTION_POINT: "detection-point",
    image.EVALUATOR: "evaluator",
    image.ATP: "atp",
    image.ZONE: "zone",
    image.SINGLE_SECTION_POINT: "single-section",
    image.LIMITER: "limiter",
}
ONBOARD = ("atp", "limiter")
COUNTERS = ("evaluator", "single-section")

Number = Annotated[float, Field(ge=-1e12, le=1e12)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)


class Reading(Part):
    """The recorder's clock, held against another as the file was made."""

    reads_s: Number
    at_s: Number  # from the start of the run, or for a board from 1970
    within_s: Number


class Working(Part):
    """Where a train was booked to run from its first power-up. Its recorder knows only how far."""

    legs: list[tuple[str, Number, Number]]  # a track, and the front's chainage from and to
    enters: list[tuple[str, Number]]  # a section, and the distance run as its first axle enters
    two_cabs: bool = False


class Label(Part):
    channel: str  # such as T1.A
    role: Role = ""
    site: str = ""
    site_key: int | None = None  # as in the site's images
    run: str = ""
    subjects: list[str] = []  # by number: an evaluator's sections, or a zone's trains
    ring_bytes: int | None = Field(default=None, ge=0)
    clock: Reading | None = None
    working: Working | None = None

    @property
    def controller(self) -> str:
        return self.channel[:-2] if self.channel.endswith((".A", ".B")) else self.channel

    @property
    def train(self) -> str:
        if self.role == "limiter":
            return self.controller.removesuffix(LIMITER)
        return self.controller if self.role == "atp" else ""


def label_for(site: Site, channel: str, role: Role) -> Label:
    controller = Label(channel=channel).controller
    subjects = [section.name for section in site.sections_shown_by(controller)]
    if role == "zone":
        subjects = [train.name for train in site.radio_trains]
    return Label(
        channel=channel,
        role=role,
        site=site.file.name,
        site_key=network_key(site),
        subjects=subjects,
    )


def ring_bytes(role: Role, journal_bytes: int) -> int:
    """A zone keeps its restrictions after its ring."""
    spared = STORE_BYTES if role == "zone" else 0
    return max(journal_bytes - spared, 0) // RECORD_BYTES * RECORD_BYTES


def write_recorder(path: Path, label: Label, journal: bytes, replace: bool = False) -> None:
    ring = journal[: ring_bytes(label.role, len(journal))]
    written = len(ring.rstrip(b"\0"))  # Most rings of a run are nearly empty.
    ring = ring[: written + -written % RECORD_BYTES]
    keys = label.model_copy(update={"ring_bytes": len(ring)}).model_dump_json(exclude_defaults=True)
    head = f'{{"format":"{FORMAT}","version":{VERSION},{keys[1:]}\n'
    try:
        with path.open("wb" if replace else "xb") as file:
            file.write(head.encode() + ring)
    except OSError as error:
        raise InputError(printable(f"{path}: {error.strerror}")) from error
