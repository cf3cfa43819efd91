"""Records as files in a folder."""

from collections import Counter
from pathlib import Path


class Storage:
    """A record outlives its process. It is not synced, since a disk could hold up a cycle."""

    def __init__(self, folder: Path) -> None:
        self.counters: Counter[str] = Counter()
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def read(self, name: str) -> bytes | None:
        try:
            return (self.folder / name).read_bytes()
        except OSError:
            return None

    def write(self, name: str, data: bytes) -> None:
        draft = self.folder / f"{name}.new"
        try:
            draft.write_bytes(data)
            draft.replace(self.folder / name)
        except OSError:
            self.counters["writes lost"] += 1
