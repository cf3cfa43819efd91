"""Rig file, version 1. docs/benches.md describes each key."""

from typing import Literal

from pydantic import Field

from host_tools.files.fields import Name, Table, Text

VERSION = 1
SLOWEST = 0.01
BAUD = 921_600


class Bus(Table):
    name: Name
    interface: Name
    channel: str = Field(min_length=1)
    options: dict[str, object] = {}


class Node(Table):
    name: Text
    runs: Literal["simulator", "qemu", "process", "board"]
    can: Name | None = None
    own_can: Name | None = None
    cross_link: str | None = Field(default=None, min_length=1)
    own_cross_link: str | None = Field(default=None, min_length=1)
    plant: str | None = Field(default=None, min_length=1)
    diagnostics: str | None = Field(default=None, min_length=1)
    baud: int = Field(default=BAUD, ge=9600, le=12_000_000)


class RigFile(Table):
    about: str = ""
    others: Literal["simulator", "process"] = "simulator"
    time_scale: float = Field(default=1, ge=SLOWEST, le=1)
    bus: list[Bus] = Field(default=[], max_length=64)
    node: list[Node] = Field(default=[], max_length=2000)
