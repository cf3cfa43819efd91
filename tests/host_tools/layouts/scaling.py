"""How the import's work grows. `python -m tests.host_tools.layouts.scaling FILE` times RailJSON."""

import cProfile
import json
import sys
import time
from pathlib import Path

from host_tools.layouts.convert import convert
from host_tools.layouts.json_tree import parse_json
from host_tools.layouts.railjson import read_railjson
from host_tools.layouts.writing import site_text


def copies(infrastructure, count):
    def renamed(value, n):
        if isinstance(value, dict):
            ids = {key: f"{value[key]}~{n}" for key in ("id", "track") if key in value}
            return {key: renamed(inner, n) for key, inner in value.items()} | ids
        return [renamed(inner, n) for inner in value] if isinstance(value, list) else value

    lists = {key: value for key, value in infrastructure.items() if isinstance(value, list)}
    more = {key: [renamed(e, n) for n in range(count) for e in old] for key, old in lists.items()}
    return json.dumps(infrastructure | more)


def translate(text):
    layout = read_railjson(parse_json(text), "copies")
    return site_text(layout, "copies", convert(layout).entries)


def calls(text):
    with cProfile.Profile() as profile:
        translate(text)
    return sum(entry.callcount for entry in profile.getstats())


def seconds(text):
    start = time.process_time()
    translate(text)
    return time.process_time() - start


if __name__ == "__main__":
    source = json.loads(Path(sys.argv[1]).read_bytes())
    times = {n: min(map(seconds, [copies(source, n)] * 5)) for n in (1, 10, 100)}
    for n, time_s in times.items():
        print(f"{n:>3} copies: {1000 * time_s:6.0f} ms, {time_s / times[1]:5.1f} times one")
