"""The mutants of a source file, and putting one into the running program."""

import ast
import copy
import importlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType
from typing import Any

from hil_rigs.mutation.project import Name

_SMALL = 32
_PAIRS: list[tuple[type[ast.AST], type[ast.AST]]] = [
    (ast.Lt, ast.LtE),
    (ast.Gt, ast.GtE),
    (ast.Eq, ast.NotEq),
    (ast.Is, ast.IsNot),
    (ast.In, ast.NotIn),
    (ast.And, ast.Or),
    (ast.Add, ast.Sub),
    (ast.Mult, ast.FloorDiv),
    (ast.BitAnd, ast.BitOr),
    (ast.LShift, ast.RShift),
]
_OTHER = dict(_PAIRS) | {b: a for a, b in _PAIRS}
_OTHER_CALL = {"min": "max", "max": "min"}
_DELETED = (ast.Assign, ast.AugAssign, ast.Return, ast.Raise, ast.Break, ast.Continue)


@dataclass(frozen=True, eq=False)
class Mutant:
    file: str
    function: str
    change: str  # "before -> after", and from the second of its like in a function, " #2"
    operator: str
    line: int
    lines: range  # of its statement: a test that runs none of these cannot notice it
    source: Path
    definition: ast.FunctionDef
    parent: ast.AST
    old: ast.AST
    new: ast.AST

    @property
    def name(self) -> Name:
        return self.file, self.function, self.change

    def install(self, changed: bool = True) -> None:
        """For good, so only in a forked process. Unchanged, it is the control."""
        _replace(self.parent, self.old, self.new if changed else self.old)
        path = self.source / self.file
        alone: ast.stmt = self.definition
        for name in reversed(self.function.split(".")[:-1]):  # super() needs a class around it.
            shell = ast.parse(f"class {name}: pass").body[0]
            vars(shell)["body"], alone = [alone], shell
        code = compile(ast.fix_missing_locations(ast.Module([alone], [])), path.resolve(), "exec")
        owner: Any = importlib.import_module(".".join(path.with_suffix("").parts))
        for part in self.function.split("."):
            owner = vars(owner)[part]
            (code,) = (c for c in code.co_consts if isinstance(c, CodeType) and c.co_name == part)
        if isinstance(owner, property):
            owner = owner.fget
        getattr(owner, "__func__", owner).__code__ = code


def mutants_of(source: Path, file: str) -> list[Mutant]:
    found = []
    for function, definition in _functions(ast.parse((source / file).read_text()), ""):
        seen: Counter[str] = Counter()
        for parent, old, lines in _nodes(definition, range(0)):
            for operator, new in _changes(parent, old):
                change = _described(operator, parent, old, new)
                seen[change] += 1
                change += f" #{seen[change]}" if seen[change] > 1 else ""
                where = getattr(old, "lineno", lines.start), lines, source, definition
                found.append(Mutant(file, function, change, operator, *where, parent, old, new))
    return found


def _functions(
    owner: ast.Module | ast.ClassDef, prefix: str
) -> Iterator[tuple[str, ast.FunctionDef]]:
    for node in owner.body:
        if isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node
        elif isinstance(node, ast.ClassDef):
            yield from _functions(node, f"{prefix}{node.name}.")


def _nodes(parent: ast.AST, lines: range) -> Iterator[tuple[ast.AST, ast.AST, range]]:
    """Everything in a body but annotations and strings, with its parent and statement's lines."""
    children = parent.body if isinstance(parent, ast.FunctionDef) else ast.iter_child_nodes(parent)
    for node in children:
        if node is getattr(parent, "annotation", None) or isinstance(node, ast.JoinedStr):
            continue
        own = lines
        if isinstance(node, ast.stmt):
            body = getattr(node, "body", None)
            last = body[0].lineno - 1 if body else node.end_lineno
            own = range(node.lineno, max(node.lineno, last or 0) + 1)
        yield parent, node, own
        if _literal(node) is None:
            yield from _nodes(node, own)


def _changes(parent: ast.AST, node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    # What is cut out stays as dead code, so that the function keeps its variables and closure.
    if isinstance(node, ast.stmt) and _deletable(node):
        yield "deletion", ast.If(ast.Constant(False), [node], [])
    if isinstance(node, ast.expr) and node is getattr(parent, "test", None):
        for value in _forced(parent, node):
            join = ast.Or() if value else ast.And()
            yield "condition", ast.BoolOp(join, [ast.Constant(value), node])
    match node:
        case ast.Compare(ops=ops):
            for n, op in enumerate(ops):
                yield "comparison", _with(node, ops=[*ops[:n], _OTHER[type(op)](), *ops[n + 1 :]])
        case ast.BoolOp(op=joining):
            yield "logic", _with(node, op=_OTHER[type(joining)]())
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            yield "logic", operand
        case ast.BinOp(op=sign) | ast.AugAssign(op=sign) if type(sign) in _OTHER:
            yield "arithmetic", _with(node, op=_OTHER[type(sign)]())
        case ast.UnaryOp(op=ast.USub() | ast.Invert(), operand=operand) if _literal(node) is None:
            yield "arithmetic", operand
        case ast.Call(func=ast.Name(id=name)) if name in _OTHER_CALL:
            yield "arithmetic", _with(node, func=ast.Name(_OTHER_CALL[name], ast.Load()))
        case _ if (number := _literal(node)) is not None and abs(number) <= _SMALL:
            yield "constant", ast.Constant(not number if isinstance(number, bool) else number + 1)


def _literal(node: ast.AST) -> int | None:
    match node:
        case ast.Constant(value=int(number)):
            return number
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int(number))):
            return -number
    return None


def _deletable(node: ast.stmt) -> bool:
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Call)
    return isinstance(node, _DELETED) or (isinstance(node, ast.AnnAssign) and bool(node.value))


def _forced(parent: ast.AST, test: ast.expr) -> tuple[bool, ...]:
    if isinstance(test, ast.Constant):
        return ()
    if isinstance(parent, ast.While):
        return (False,)
    if isinstance(parent, ast.If) and not parent.orelse and len(parent.body) == 1:
        # Never to run a lone statement is to delete it, and that is a mutant already.
        return (True,) if _deletable(parent.body[0]) else (True, False)
    return True, False


def _described(operator: str, parent: ast.AST, old: ast.AST, new: ast.AST) -> str:
    if operator == "deletion":
        return f"{ast.unparse(old)} -> pass"
    if operator == "condition" and isinstance(new, ast.BoolOp):
        word = "while" if isinstance(parent, ast.While) else "if"
        return f"{word} {ast.unparse(old)} -> {ast.unparse(new.values[0])}"
    if operator == "constant":  # A bare number would not say which.
        before = ast.unparse(parent).splitlines()[0]
        _replace(parent, old, new)
        after = ast.unparse(parent).splitlines()[0]
        _replace(parent, new, old)
        return f"{before} -> {after}"
    return f"{ast.unparse(old)} -> {ast.unparse(new)}"


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _replace(parent: ast.AST, old: ast.AST, new: ast.AST) -> None:
    for field, value in ast.iter_fields(parent):
        if value is old:
            setattr(parent, field, new)
        elif isinstance(value, list):
            value[:] = [new if item is old else item for item in value]
