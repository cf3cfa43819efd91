"""`vitalrail traffic`."""

import json
import shlex
from pathlib import Path

from hil_rigs.traffic.files import complete, save
from hil_rigs.traffic.generate import generate
from host_tools.files.text import printable


def write_traffic(site: Path, out: Path, seed: int, trains: int | None, as_json: bool) -> None:
    completed = complete(site, trains)
    scenario = generate(completed.site, seed, trains)
    site_path = save(scenario, completed, out)
    placed = len(scenario.journeys)
    if as_json:
        files = {"scenario": str(out), "site": str(site_path)}
        print(json.dumps(files | {"seed": seed, "trains": placed}))
        return
    lines = [f"Wrote {out}, with {placed} train{'s' * (placed != 1)}:"]
    for journey in scenario.journeys:
        trips = (", ".join(route.name for route in trip.routes) for trip in journey.trips)
        start = journey.track.place(journey.offset_m)
        lines.append(f"  {journey.train.name} from {start}: {'; turns back; '.join(trips)}")
    if trains is not None and placed < trains:
        listed = len(completed.site.trains)
        why = f"the site lists {listed}" if placed == listed else "no room was found for more"
        lines.append(f"That is fewer than {trains}: {why}.")
    if completed.text is not None:
        lines.append(f"The site lacks routes or trains. A completed copy is in {site_path}")
    lines.append(f"Run it with: vitalrail run {shlex.quote(str(out))}")
    print("\n".join(map(printable, lines)))
