"""docs/api.md is a promise: all that it lists exists as shown, and the examples use no more."""

import ast
import dis
import importlib
import inspect
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
OURS = ("hal", "firmware", "host_tools", "hil_rigs")


def listed():
    """Each module, name and parameters. A blank module, or a leading dot, continues the last."""
    module = owner = ""
    for row in re.findall(r"^\|(?: `(.+?)`)? \| (`.+?) \|", page("docs/api.md"), re.MULTILINE):
        module = row[0] or module
        for written in re.findall(r"`(.+?)`", row[1]):
            name, parameters = re.fullmatch(r"([\w.]+)(\(.*\))?", written).groups()
            name = owner + name if name.startswith(".") else name
            owner = name.partition(".")[0]
            yield module, name, parameters


def page(path):
    return (ROOT / path).read_text("utf-8")


def attributes(kind):
    """Those of its instances too."""
    code = (op for base in kind.__mro__[:-1] for op in dis.get_instructions(base.__init__))
    stored = {op.argval for op in code if op.opname == "STORE_ATTR"}
    return stored | set(dir(kind)) | set(inspect.get_annotations(kind))


def shape(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def test_every_public_name_exists_with_the_signature_shown():
    rows = list(listed())
    assert {module.partition(".")[0] for module, *_ in rows} == set(OURS)
    for module, name, parameters in rows:
        space = vars(importlib.import_module(module))
        owner, _, member = name.partition(".")
        assert owner in space, name
        if parameters:
            found = getattr(space[owner], member) if member else space[owner]
            shown = eval(f"lambda {'self, ' * bool(member)}{parameters[1:-1]}: None", dict(space))
            assert shape(found) == shape(shown), name
        elif member:
            assert member in attributes(space[owner]), name
            assert not callable(getattr(space[owner], member, None)), name


def test_the_examples_import_only_what_is_public():
    pages = [page(path) for path in ("README.md", *ROOT.glob("docs/*.md"))]
    examples = re.findall(r"^```python\n(.*?)^```", "\n".join(pages), re.MULTILINE | re.DOTALL)
    examples += map(page, ROOT.glob("hil_rigs/shipped/**/*.py"))
    imported = set()
    for node in (node for example in examples for node in ast.walk(ast.parse(example))):
        if isinstance(node, ast.ImportFrom):
            imported |= {f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Import):
            imported |= {each.name for each in node.names}
    ours = {name for name in imported if name.partition(".")[0] in OURS}
    assert ours
    assert ours - {f"{module}.{name}" for module, name, _ in listed()} == set()
