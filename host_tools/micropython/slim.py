"""Slims a module's source before mpy-cross sees it. Every name costs a board heap and time.

It does three things, none of which changes what the code does:
- puts the value in place of each integer constant, as MicroPython's own `const` would;
- drops the branches that a board never takes: for type checking, and for CPython;
- shortens private names, and the parameters that no call names.
"""

import ast
import copy
import re
from collections import Counter
from functools import cache
from pathlib import Path

from host_tools import firmware_files
from host_tools.micropython.names import shorten

ROOT = firmware_files.ROOT.parent

_CONSTANT = re.compile(r"_?[A-Z][A-Z0-9_]*")
_SMALL = range(-(1 << 30), 1 << 30)  # Larger ones are objects, best made once.
_ON_A_BOARD = {"TYPE_CHECKING": False, "sys.implementation.name == 'micropython'": True}


def source_of(module: str) -> Path | None:
    """If it is one of the firmware's or the HAL's."""
    path = ROOT.joinpath(*module.split("."))
    path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return path if module.partition(".")[0] in ("firmware", "hal") and path.is_file() else None


@cache
def slimmed(path: Path) -> ast.Module:
    tree = _Folder(*_bindings(path)).visit(_parsed(path))
    shorten(tree, *_names_in_use())
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt) and getattr(node, "body", None) == []:
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
    return ast.parse(ast.unparse(ast.fix_missing_locations(tree)))


def text_of(tree: ast.Module) -> str:
    tree = ast.fix_missing_locations(copy.deepcopy(tree))
    for node in ast.walk(tree):
        # `a, b = c, d` would be written with brackets, and MicroPython would then make a tuple.
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple):
            node.value = ast.Name(ast.unparse(node.value)[1:-1] or "()")
    return ast.unparse(tree)


class _BoardBranches(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        taken = _ON_A_BOARD.get(ast.unparse(node.test))
        return node if taken is None else node.body if taken else node.orelse

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node) == "TYPE_CHECKING = False" else node


def _parsed(path: Path) -> ast.Module:
    tree: ast.Module = _BoardBranches().visit(ast.parse(path.read_bytes()))
    return tree


@cache
def _bindings(path: Path) -> tuple[dict[str, int], dict[str, dict[str, int]]]:
    """The constants that it defines or imports; and those of the modules that it imports."""
    tree = _parsed(path)
    stores = Counter(
        n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
    )
    constants: dict[str, int] = {}
    modules: dict[str, dict[str, int]] = {}
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom) and (package := source_of(statement.module or "")):
            for alias in statement.names:
                name = alias.asname or alias.name
                if module := source_of(f"{statement.module}.{alias.name}"):
                    modules[name] = _bindings(module)[0]
                elif package != path and alias.name in _bindings(package)[0]:
                    if stores[name]:
                        raise SyntaxError(f"{path}: {name} is imported, and also assigned")
                    constants[name] = _bindings(package)[0][alias.name]
        elif isinstance(statement, ast.Assign):
            name = ast.unparse(statement.targets[0])
            if len(statement.targets) == 1 and _CONSTANT.fullmatch(name) and stores[name] == 1:
                value = _value(_Folder(constants, modules).visit(statement.value))
                constants |= {} if value is None else {name: value}
    return constants, modules


def _value(expression: ast.expr) -> int | None:
    arithmetic = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)
    if not all(isinstance(node, arithmetic) for node in ast.walk(expression)):
        return None
    value = eval(ast.unparse(expression), {"__builtins__": {}})
    return value if type(value) is int and value in _SMALL else None


class _Folder(ast.NodeTransformer):
    def __init__(self, constants: dict[str, int], modules: dict[str, dict[str, int]]) -> None:
        self._constants = constants
        self._modules = modules

    def visit_Module(self, node: ast.Module) -> ast.AST:
        self.generic_visit(node)
        used = {name.id for name in ast.walk(node) if isinstance(name, ast.Name)}
        gone = self._constants.keys() | (self._modules.keys() - used)
        for statement in list(node.body):
            if isinstance(statement, ast.ImportFrom):
                statement.names = [a for a in statement.names if (a.asname or a.name) not in gone]
                if not statement.names:
                    node.body.remove(statement)
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) in self._constants else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return _literal(self._constants[node.id]) if node.id in self._constants else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        constants = self._modules.get(ast.unparse(node.value), {})
        return (
            _literal(constants[node.attr]) if node.attr in constants else self.generic_visit(node)
        )


def _literal(value: int) -> ast.expr:
    """Parsed, since a negative `Constant` is written out without its brackets."""
    return ast.parse(repr(value), mode="eval").body


@cache
def _names_in_use() -> tuple[set[str | None], set[str]]:
    """Anywhere on a board: those that arguments are passed by, and the classes in a family.

    That is those extended, and those that extend one which has private attributes.
    """
    folders = ("firmware", "hal/board", "host_tools/flashing/on_board")
    trees = (_parsed(path) for folder in folders for path in (ROOT / folder).rglob("*.py"))
    nodes = [node for tree in trees for node in ast.walk(tree)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    bases = [(c.name, ast.unparse(base).rpartition(".")[2]) for c in classes for base in c.bases]
    private = {c.name for c in classes if re.search(r"self\._[a-z]", ast.unparse(c))}
    return (
        {node.arg for node in nodes if isinstance(node, ast.keyword)},
        {base for _, base in bases} | {name for name, base in bases if base in private},
    )
