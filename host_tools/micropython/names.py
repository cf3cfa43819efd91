"""Shortens names: first the private ones of each module, then all the rest of a board's.

A board keeps one copy of each distinct name, so the saving comes from using the same few again.
"""

import array
import ast
import builtins
import keyword
import string
import struct
import sys
from collections.abc import Collection, Iterable, Iterator
from itertools import count, islice, product

# In sorted order, which a controller's digest follows.
_ATTRIBUTES = sorted(
    [f"_{a}" for a in string.ascii_lowercase[:-1]] + [f"_z{a}" for a in string.ascii_lowercase]
)
_GLOBALS = [f"_{a}" for a in string.ascii_uppercase]
_LETTERS = string.digits + string.ascii_uppercase + "_" + string.ascii_lowercase  # sorted
_FOREIGN = (str, bytes, bytearray, memoryview, list, dict, set, int, Exception, property, type)
_PYTHONS_OWN = {name for each in (*_FOREIGN, array.array, struct, sys) for name in dir(each)}


def shorten(tree: ast.Module, keywords: Collection[str | None], sharing: Collection[str]) -> None:
    """`keywords` are the names that arguments are passed by.

    The classes `sharing` their objects with another's private names keep their own.
    """
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    reached_into = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    for kind in classes:
        if kind.name not in sharing:
            _shorten_attributes(kind, reached_into)
    _shorten_globals(tree)
    for body in (tree.body, *(kind.body for kind in classes)):
        for node in body:
            if isinstance(node, ast.FunctionDef):
                _number_parameters(node, keywords)


def _private(names: Iterable[str]) -> list[str]:
    return sorted({name for name in names if name.startswith("_") and not name.startswith("__")})


def _shorten_attributes(kind: ast.ClassDef, kept: Collection[str]) -> None:
    """Just those that the class itself sets or defines. A base class's keep their names."""
    uses = [node for node in ast.walk(kind) if isinstance(node, ast.Attribute)]
    methods = [node for node in kind.body if isinstance(node, ast.FunctionDef)]
    own = [use.attr for use in uses if isinstance(use.ctx, ast.Store)] + [m.name for m in methods]
    # The digest knows a pointer by its name.
    names = [name for name in _private(own) if not name.endswith("pointer")]
    if len(names) > len(_ATTRIBUTES) or any(name in kept for name in names):
        return
    short = dict(zip(names, _ATTRIBUTES, strict=False))
    for use in uses:
        use.attr = short.get(use.attr, use.attr)
    for method in methods:
        method.name = short.get(method.name, method.name)


def _shorten_globals(tree: ast.Module) -> None:
    defined = [node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    assigned = [t for node in tree.body if isinstance(node, ast.Assign) for t in node.targets]
    names = [node.name for node in defined] + [t.id for t in assigned if isinstance(t, ast.Name)]
    declared = {name for n in ast.walk(tree) if isinstance(n, ast.Global) for name in n.names}
    short = dict(zip(_private(set(names) - declared), _GLOBALS, strict=False))
    for definition in defined:
        definition.name = short.get(definition.name, definition.name)
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)


def _number_parameters(function: ast.FunctionDef, keywords: Collection[str | None]) -> None:
    inside = [node for statement in function.body for node in ast.walk(statement)]
    scopes = (ast.FunctionDef, ast.Lambda, ast.ClassDef, ast.Nonlocal)
    if any(isinstance(node, scopes) for node in inside):
        return  # An inner scope might use the same names.
    names = {}
    for index, parameter in enumerate(function.args.args):
        if parameter.arg not in keywords:
            names[parameter.arg] = f"_{index}"
            parameter.arg = f"_{index}"
    for node in inside:
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)


def attributes_in(tree: ast.AST) -> set[str]:
    """Every name that it uses as an attribute, or might."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            found.add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.add(node.value)
        elif isinstance(node, ast.Name | ast.FunctionDef) and _name(node).startswith("."):
            found.add(_name(node)[1:])
    return {name for name in found if name.isidentifier()}


def _name(node: ast.AST) -> str:
    return getattr(node, _field(node)) or ""


def _field(node: ast.AST) -> str:
    """That holds the name which it uses or binds."""
    return "asname" if getattr(node, "asname", None) else _FIELDS[type(node)]


_FIELDS: dict[type, str] = {
    ast.Name: "id",
    ast.Attribute: "attr",
    ast.FunctionDef: "name",
    ast.ClassDef: "name",
    ast.alias: "name",
}


def shorten_together(trees: list[ast.Module], kept: Collection[str]) -> None:
    """Attributes but those `kept`, and the globals and class members that link.py has marked."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    named = [node for node in nodes if type(node) in _FIELDS]
    defined = {_name(node)[1:] for node in named if _name(node).startswith(".")}
    defined |= {
        n.attr for n in named if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)
    }
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    # The digest knows a pointer by its name.
    free = {name for name in defined if not name.endswith(("pointer", "__")) and len(name) > 3}
    free -= {*kept, *texts, *_PYTHONS_OWN}
    taken = {_name(node) for node in named if not isinstance(node, ast.Attribute)}
    taken |= {n.arg for n in nodes if isinstance(n, ast.arg)} | {*dir(builtins), *keyword.kwlist}
    taken |= {node.name for node in nodes if isinstance(node, ast.alias)}
    attributes = {name for tree in trees for name in attributes_in(tree)}
    short = _in_the_same_order(free, defined - free, taken | attributes)
    # A global can share an attribute's name, but not a class member's, which would hide it there.
    taken |= {short.get(name, name) for name in _members_beside_code(nodes)}
    spare = (name for name in (*short.values(), *_between("A", "a")) if name not in taken)
    marked = sorted({_name(node) for node in named if ":" in _name(node)})
    short |= dict(zip(marked, dict.fromkeys(spare), strict=False))
    for node in named:
        name = _name(node)
        if isinstance(node, ast.Attribute) or name.startswith(".") or ":" in name:
            setattr(node, _field(node), short.get(name.lstrip("."), name.lstrip(".")))


def _members_beside_code(nodes: list[ast.AST]) -> set[str]:
    """Of the classes whose own bodies look up a global: in a value, a decorator or a default."""
    found = set()
    for kind in (node for node in nodes if isinstance(node, ast.ClassDef)):
        run: list[ast.AST] = []
        for each in kind.body:
            run += (
                [*each.decorator_list, each.args] if isinstance(each, ast.FunctionDef) else [each]
            )
        if any(":" in getattr(node, "id", "") for part in run for node in ast.walk(part)):
            names = (_name(node) for node in ast.walk(kind) if type(node) in _FIELDS)
            found |= {name[1:] for name in names if name.startswith(".")}
    return found


def _in_the_same_order(free: set[str], fixed: set[str], taken: set[str]) -> dict[str, str]:
    """Among themselves and the `fixed`, since a controller's digest follows that order."""
    short: dict[str, str] = {}
    run: list[str] = []
    low = "A"
    for name in sorted({*free, *fixed, "~"}):
        if name in free:
            run.append(name)
            continue
        unused = (each for each in _between(low, name) if each not in taken)
        short |= dict(zip(run, sorted(islice(unused, len(run))), strict=True))
        run, low = [], name
    return short


def _between(low: str, high: str) -> Iterator[str]:
    """Names that sort between these two, shortest first."""
    for length in count(1):
        found = (
            stem + "".join(end)
            for stem in {low[: max(length - 2, 0)], high[: max(length - 2, 0)]}
            for end in product(_LETTERS, repeat=min(length - len(stem), 2))
        )
        yield from sorted({name for name in found if low < name < high and len(name) == length})
        if length > len(low) + len(high) + 2:
            return
