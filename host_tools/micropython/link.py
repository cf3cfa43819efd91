"""Joins a board's modules into two, since each module and each name costs it heap.

It does three things, none of which changes what the code does:
- gives each module's globals names of their own, and resolves the imports between modules;
- leaves out the functions, classes and methods that nothing refers to;
- has `names.py` shorten what is left.
"""

import ast
import re
from collections.abc import Collection, Mapping
from graphlib import TopologicalSorter

from host_tools.micropython.names import attributes_in, shorten_together
from host_tools.micropython.slim import source_of

# Loading a module leaves a small hole beside each function. A second one's objects fill those.
KERNEL = "firmware.kernel"
ROLE = "firmware.role"
# A built-in is looked for among the globals first, and missing it in a full table is slow.
_BUILT_IN = "abs = abs; len = len; max = max; min = min; range = range"
_FOR_A_DEBUGGER = {"state", "parts", "names", "address", "length_mm", "least_pulse_um"}
_IN_KERNEL = re.compile(r"firmware(\.(native|protocols|tunnel|vital)\b.*)?|hal\b.*")

# What a name stands for: a module, or a global as "module:name". A local has its own name.
Scope = dict[str, str]


def link(trees: Mapping[str, ast.Module], apart: Collection[str]) -> dict[str, ast.Module]:
    """By module name. Those `apart` stay so, and import from the joined ones. It alters `trees`."""
    joined = trees.keys() - apart
    graph = {name: sorted(imports_of(trees[name]) & joined - {name}) for name in sorted(joined)}
    order = [*TopologicalSorter(graph).static_order(), *sorted(apart)]
    globals_of: dict[str, Scope] = {}
    resolvers = {name: _Resolver(name, globals_of, joined, apart) for name in order}
    for name in order:
        resolvers[name].bind_globals(trees[name])
    linked = {KERNEL: ast.Module([], []), ROLE: ast.Module([], [])}
    for name in order:
        resolvers[name].generic_visit(trees[name])
        home = _home(name) if name in joined else name
        linked.setdefault(home, ast.Module([], [])).body += trees[name].body
    # The boards' own code also handles MicroPython's objects, so its attributes must all stay.
    foreign = [tree for name, tree in trees.items() if not name.startswith("firmware")]
    kept = {name for tree in foreign for name in attributes_in(tree)} | _FOR_A_DEBUGGER
    _leave_out_unused([linked[KERNEL], linked[ROLE]], [linked[name] for name in apart], kept)
    for name, tree in linked.items():
        _import_joined(name, tree)
    for name in (KERNEL, ROLE):
        linked[name].body[:0] = ast.parse(_BUILT_IN).body
    shorten_together(list(linked.values()), kept)
    return linked


def _home(module: str) -> str:
    return KERNEL if _IN_KERNEL.fullmatch(module) else ROLE


def _import_joined(module: str, tree: ast.Module) -> None:
    used = sorted({n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and ":" in n.id})
    for home in (ROLE, KERNEL):
        names = [ast.alias(name) for name in used if _home(name.partition(":")[0]) == home]
        if names and home != module:
            tree.body.insert(0, ast.ImportFrom(home, names, 0))


def imports_of(tree: ast.Module) -> set[str]:
    """What it imports at its top level, and so whenever it is loaded."""
    found: set[str] = set()
    for statement in tree.body:
        if isinstance(statement, ast.ImportFrom) and statement.module:
            found |= {statement.module, *(f"{statement.module}.{a.name}" for a in statement.names)}
        elif isinstance(statement, ast.Import):
            found |= {alias.name for alias in statement.names}
    return found


def _own_nodes(scope: ast.AST) -> list[ast.AST]:
    """Those of a scope, without the insides of the scopes within it."""
    inner = (ast.FunctionDef, ast.ClassDef, ast.Lambda, ast.GeneratorExp, ast.ListComp)
    nodes = list(ast.iter_child_nodes(scope))
    for node in nodes:
        if not isinstance(node, (*inner, ast.SetComp, ast.DictComp)):
            nodes += ast.iter_child_nodes(node)
    return nodes


def _bound_in(scope: ast.AST) -> list[str]:
    names = []
    for node in _own_nodes(scope):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.append(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler) and node.name:
            names.append(node.name)
        elif isinstance(node, ast.arg):
            names.append(node.arg)
    return names


class _Resolver(ast.NodeTransformer):
    """Writes each use of a joined global as "module:name", and a class's own names as ".name"."""

    def __init__(
        self,
        module: str,
        globals_of: dict[str, Scope],
        joined: Collection[str],
        apart: Collection[str],
    ) -> None:
        self._module = module
        self._globals_of = globals_of
        self._joined = joined
        self._apart = apart
        self._scopes: list[Scope] = []
        self._in_class = False

    def bind_globals(self, tree: ast.Module) -> None:
        own = {name: f"{self._module}:{name}" for name in _bound_in(tree)}
        own = own if self._module in self._joined else {}
        self._globals_of[self._module] = own
        own |= self._imported_in(tree)
        self._scopes = [own]

    def _imported_in(self, scope: ast.AST) -> Scope:
        found = {}
        for node in _own_nodes(scope):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                name, package = alias.asname or alias.name, getattr(node, "module", "")
                if f"{package}.{alias.name}" in self._joined:
                    found[name] = f"{package}.{alias.name}"
                elif alias.name in self._globals_of.get(package, ()) and package in self._joined:
                    found[name] = self._globals_of[package][alias.name]
                elif (
                    alias.asname and isinstance(scope, ast.Module) and self._module in self._joined
                ):
                    found[name] = f"{self._module}:{name}"  # a native module
        return found

    def _meaning(self, name: str) -> str:
        return next((scope[name] for scope in reversed(self._scopes) if name in scope), name)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        left = []
        for alias in node.names:
            meaning = self._meaning(alias.asname or alias.name)
            sources = (node.module or "", f"{node.module}.{alias.name}")
            if meaning == f"{self._module}:{alias.asname}":
                left.append(ast.alias(alias.name, meaning))
            elif meaning != (alias.asname or alias.name):
                continue
            elif sources[0] not in self._apart and source_of(sources[sources[0] in self._joined]):
                # This board's role has no use for it.
                return ast.parse("raise ImportError").body[0]
            else:
                left.append(alias)
        return ast.ImportFrom(node.module, left, 0) if left else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name(self._meaning(node.id), node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name):
            meaning = self._meaning(node.value.id)
            if meaning != node.value.id and meaning in self._joined:
                return ast.Name(self._globals_of[meaning][node.attr], node.ctx)
        return self.generic_visit(node)

    def _visit_scope(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = self._meaning(node.name)
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        if self._module in self._joined and ast.Global in map(type, _own_nodes(node)):
            raise SyntaxError(f"{self._module}: a joined module cannot use `global`")
        outer, was_in_class = self._scopes, self._in_class
        self._in_class = isinstance(node, ast.ClassDef)
        own = {name: "." * self._in_class + name for name in _bound_in(node)}
        self._scopes = [*(outer[:-1] if was_in_class else outer), own | self._imported_in(node)]
        self.generic_visit(node)
        self._scopes, self._in_class = outer, was_in_class
        return node

    visit_FunctionDef = visit_ClassDef = visit_Lambda = _visit_scope
    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _visit_scope

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value is None:
            return ast.Pass()
        return ast.Assign([self.visit(node.target)], self.visit(node.value))


def _leave_out_unused(
    joined: list[ast.Module], others: list[ast.Module], kept: Collection[str]
) -> None:
    """Follows names alone, so a method stays if anything in use has an attribute of its name."""
    waiting: list[ast.AST] = list(others)
    classes = [node for tree in joined for node in tree.body if isinstance(node, ast.ClassDef)]
    bodies = [tree.body for tree in joined] + [kind.body for kind in classes]
    owners = {id(statement): kind.name for kind in classes for statement in kind.body}
    pending = [statement for body in bodies for statement in body]
    used = {"", *(f".{name}" for name in kept)}
    live: set[int] = set()
    while True:
        for statement in pending:
            name = _defined_by(statement)
            wanted = not name or name in used or name.startswith(".__")
            if wanted and owners.get(id(statement), "") in used and id(statement) not in live:
                live.add(id(statement))
                waiting += statement.bases if isinstance(statement, ast.ClassDef) else [statement]
        if not waiting:
            break
        for node in (node for tree in waiting for node in ast.walk(tree)):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
                used.add(node.id)
            elif isinstance(node, ast.Attribute):
                used |= {node.attr, f".{node.attr}"}
        waiting = []
    for body in bodies:
        body[:] = [statement for statement in body if id(statement) in live] or [ast.Pass()]


def _defined_by(statement: ast.stmt) -> str:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return statement.name
    if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
        return getattr(statement.targets[0], "id", "")
    return ""
