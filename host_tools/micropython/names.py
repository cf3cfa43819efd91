"""Shortens the names that nothing outside a function, class or module can see.

A board keeps one copy of each distinct name, so the saving comes from using the same few again.
"""

import ast
import string
from collections.abc import Collection, Iterable

# In sorted order, which a controller's digest follows.
_ATTRIBUTES = sorted(
    [f"_{a}" for a in string.ascii_lowercase[:-1]] + [f"_z{a}" for a in string.ascii_lowercase]
)
_GLOBALS = [f"_{a}" for a in string.ascii_uppercase]


def shorten(tree: ast.Module, keywords: Collection[str | None], bases: Collection[str]) -> None:
    """`keywords` are the names that arguments are passed by, and `bases` the classes extended."""
    classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
    reached_into = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    for kind in classes:
        if kind.name not in bases:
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
