"""What earlier runs found, and the keys that say whether it still holds."""

import ast
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from coverage import __version__ as coverage_version

from hil_rigs.mutation.project import Project


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]


class Cache:
    """One small file for each entry, replaced whole, so that several runs can share it."""

    def __init__(self, project: Project, name: str, fresh: bool) -> None:
        self._project, self._folder, self._fresh = project, project.cache / name, fresh
        self._folder.mkdir(parents=True, exist_ok=True)

    def get(self, key: str) -> Any:
        try:
            return None if self._fresh else json.loads((self._folder / key).read_text())
        except (FileNotFoundError, ValueError):
            return None

    def put(self, key: str, value: object) -> None:
        self._project.check_unchanged()
        draft = self._folder / f"{key}.{os.getpid()}"
        draft.write_text(json.dumps(value, separators=(",", ":")))
        draft.replace(self._folder / key)

    @contextmanager
    def working_on(self, key: str) -> Iterator[None]:
        """Makes another run wait for this entry, and not work it out as well."""
        with open(self._folder / f"{key}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


class Keys:
    """A test's key changes with the source, and with the code in the tests' tree that it may use.

    That is its own file less the other tests in it, what that imports, and each conftest.py above.
    """

    def __init__(self, project: Project) -> None:
        """Reads every file now, before the tests are imported, so a later edit has a new key."""
        texts = project.source_texts
        self._source = digest(coverage_version, *(f"{p}\0{text}" for p, text in texts.items()))
        self._texts = {p: p.read_text() for p in Path(project.tests.parts[0]).rglob("*.py")}
        self._parts: dict[Path, tuple[str, dict[str, str]]] = {}
        self._imports: dict[Path, set[Path]] = {}

    def of(self, node_id: str, path: Path, function: str) -> str:
        if path not in self._parts:
            self._parts[path] = self._split(path)
        shared, tests = self._parts[path]
        return digest(self._source, node_id, shared, tests.get(function, ""))

    def _split(self, path: Path) -> tuple[str, dict[str, str]]:
        tree = self._tree(path)
        called = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        shared, tests = [], {}
        for node in tree.body:
            name = node.name if isinstance(node, ast.FunctionDef) else ""
            if name.startswith("test") and name not in called:
                tests[name] = ast.dump(node)
            else:
                shared.append(ast.dump(node))
        used = [path, *(folder / "conftest.py" for folder in path.parents)]
        for file in used:  # The list grows as imports are found.
            used += sorted(self._imported_by(file) - set(used))
        return digest(*shared, *(self._texts.get(file, "") for file in used[1:])), tests

    def _imported_by(self, path: Path) -> set[Path]:
        if path not in self._imports:
            modules = []
            for node in ast.walk(self._tree(path)):
                if isinstance(node, ast.Import):
                    modules += [alias.name for alias in node.names]
                elif isinstance(node, ast.ImportFrom) and node.module:
                    modules += [node.module, *(f"{node.module}.{a.name}" for a in node.names)]
            files = {Path(module.replace(".", "/") + ".py") for module in modules}
            self._imports[path] = files & self._texts.keys()
        return self._imports[path]

    def _tree(self, path: Path) -> ast.Module:
        try:
            return ast.parse(self._texts.get(path, ""))
        except SyntaxError:  # Collection names it, if a test needs it.
            return ast.Module([], [])
