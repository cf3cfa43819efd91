"""Writes the requirements matrix, and fails on any gap in it. Run it in the project's root."""

import argparse
import sys
from pathlib import Path

from hil_rigs.evidence.gaps import find_gaps
from hil_rigs.evidence.pages import SOURCE, pages, tally
from hil_rigs.evidence.register import STATUSES, load_register
from host_tools.errors import InputError
from host_tools.files.text import printable, read_text


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil_rigs.evidence", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if out of date")
    check = parser.parse_args(arguments).check
    try:
        register = load_register(SOURCE)
        gaps = list(find_gaps(Path(), register))
        for path, text in pages(register).items():
            if not check:
                path.write_text(text, encoding="utf-8")
            elif not path.is_file() or read_text(path).splitlines() != text.splitlines():
                gaps.append(f"{path} is out of date: run {parser.prog}")
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    for gap in gaps:
        print(printable(gap))
    requirements = register.requirements
    counts = zip(tally(requirements), STATUSES, strict=True)
    print(
        f"Hazards: {len(register.hazards)}. "
        f"Requirements: {', '.join(f'{count} {status}' for count, status in counts)}. "
        f"Tests: {len({test for each in requirements for test in each.tests})}. Gaps: {len(gaps)}."
    )
    return 1 if gaps else 0


if __name__ == "__main__":
    sys.exit(main())
