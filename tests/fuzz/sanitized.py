"""Runs driver.c over the C core, under the address and undefined-behaviour sanitizers."""

import subprocess
from pathlib import Path

from firmware.protocols.balise import ALPHABET
from hil_rigs.proof.eva import NATIVE
from host_tools.balises import shaping

_UNITS = ("codes", "frame", "link", "links", "wheel", "wheel_vector", "train_balise", "rasta_codes")


def run(folder, rounds, seed):
    flags = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-DVR_VECTOR"]
    sources = [Path(__file__).with_name("driver.c"), *(NATIVE / f"{unit}.c" for unit in _UNITS)]
    subprocess.run(["gcc", *flags, f"-I{NATIVE}", *sources, "-o", folder / "driver"], check=True)
    telegram = shaping.shaped(12345, shaping.SHORT).to_bytes(128, "little")
    (folder / "balise").write_bytes(ALPHABET + telegram)
    with (folder / "balise").open("rb") as balise:
        command = [folder / "driver", str(rounds), str(seed)]
        return subprocess.run(command, stdin=balise, capture_output=True, text=True)
