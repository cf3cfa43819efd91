"""`vitalrail diagnose`."""

import json
import time
from contextlib import closing
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from firmware.axle_counter.evaluator import Evaluator
from hal.host.serial import SerialPort
from host_tools.diagnostics import DiagnosticPort, Findings, examine
from host_tools.files.text import printable
from host_tools.site.load import load_site


def diagnose(port: str, site_path: Path, as_json: bool) -> None:
    site = load_site(site_path)
    with (
        closing(SerialPort(port, Evaluator.LINE_BAUD)) as serial,
        Console(stderr=True, quiet=as_json).status("Asking") as status,
    ):
        findings = examine(
            DiagnosticPort(serial, time.sleep, port),
            site,
            lambda: datetime.now().astimezone(),
            lambda records: status.update(f"Reading the history: {records} records"),
        )
    if as_json:
        print(json.dumps(asdict(findings)))
    else:
        show(findings, Console(highlight=False))


def show(findings: Findings, console: Console) -> None:
    def cell(value: object, style: str = "") -> Text:
        words = {None: "", True: "yes", False: "no"}
        return Text(
            printable(words[value] if value is None or isinstance(value, bool) else str(value)),
            style,
        )

    for key, value in findings.computer.items():
        console.print(cell(f"{key:<26} {value}"))
    for rows in (findings.sections, findings.points):
        table = Table(*(key.replace("_", " ") for key in rows[0]), box=None, pad_edge=False)
        for row in rows:
            table.add_row(*map(cell, row.values()))
        console.print("", table)
    console.print()
    for event in findings.history:
        when = (
            str(event["time"] or "")[:23].replace("T", " ") or f"earlier, at {event['uptime_s']} s"
        )
        console.print(cell(f"{when:<24} {event['subject']:<10} {event['text']}"), soft_wrap=True)
    for warning in findings.warnings:
        console.print(cell(f"Upkeep: {warning}", "bold yellow"))
