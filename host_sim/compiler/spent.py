"""Finds the code that only start-up runs, so that a board can have its heap back afterwards."""

import ast
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from host_sim.compiler.modules import PORTABLE, Module, Program, is_spelt, strings_in

_DEFERRED = (ast.FunctionDef, ast.Lambda, ast.GeneratorExp)


@dataclass(frozen=True)
class _Definition:
    module: Module
    name: str  # by which it is called: a constructor's is its class's
    path: str  # within its module
    node: ast.FunctionDef


def find_spent(
    program: Program, made_once: Collection[str], spared: Collection[str]
) -> list[tuple[str, str]]:
    """Modules, and the dotted names of functions in them. `made_once` are `file:Class` names.

    Their constructors are spent, and so is whatever nothing but spent code calls. Uses are matched
    by name alone, and any use other than a plain call keeps a function.
    """
    nodes = [node for module in program.modules.values() for node in ast.walk(module.tree)]
    strings = strings_in(nodes)
    aliased = {node.name for node in nodes if isinstance(node, ast.alias) and node.asname}
    callers: dict[str, set[ast.AST | None]] = defaultdict(set)
    for module in program.modules.values():
        for name, caller in _uses(module.tree, module.tree, None):
            callers[name].add(caller)
    definitions = [each for module in program.modules.values() for each in _definitions(module)]
    spent = [d for d in definitions if f"{d.module.file}:{d.name}" in made_once]
    rest = [
        d
        for d in definitions
        if not (d in spent or d.name in spared or d.name in aliased or is_spelt(d.name, strings))
    ]
    while True:
        over = {definition.node for definition in spent}
        found = [d for d in rest if callers[d.name] - over <= {d.module.tree}]
        if not found:
            break
        spent += found
        rest = [d for d in rest if d not in found]
    return [(definition.module.name, definition.path) for definition in spent]


def forgetting(spent: list[tuple[str, str]], short: Mapping[str, str]) -> str:
    """A module that drops them. With `del`, MicroPython would keep the value in its table."""
    lines = ["import sys"]
    for module in dict(spent):
        paths = [path.split(".") for owner, path in spent if owner == module]
        targets = [".".join(["m", *(short.get(name, name) for name in path)]) for path in paths]
        lines += [f"m = sys.modules.get({module!r})", f"if m: {' = '.join(targets)} = None"]
    return "\n".join(lines) + "\n"


def _definitions(module: Module) -> Iterator[_Definition]:
    if not module.file.startswith(PORTABLE):
        return
    for outer in module.tree.body:
        if _runs_at_once(outer):
            assert isinstance(outer, ast.FunctionDef)
            yield _Definition(module, outer.name, outer.name, outer)
        elif isinstance(outer, ast.ClassDef):
            for inner in filter(_runs_at_once, outer.body):
                assert isinstance(inner, ast.FunctionDef)
                name = outer.name if inner.name == "__init__" else inner.name
                yield _Definition(module, name, f"{outer.name}.{inner.name}", inner)


def _runs_at_once(node: ast.stmt) -> bool:
    return (
        isinstance(node, ast.FunctionDef)
        and not node.decorator_list
        and not any(isinstance(inner, ast.Yield | ast.YieldFrom) for inner in ast.walk(node))
    )


def _uses(
    node: ast.AST, running: ast.AST, parent: ast.AST | None
) -> Iterator[tuple[str, ast.AST | None]]:
    """Each name that is read, with the code that calls it there, or None for any other use."""
    if isinstance(node, ast.Name | ast.Attribute):
        name = node.id if isinstance(node, ast.Name) else node.attr
        if isinstance(parent, ast.Call) and parent.func is node:
            yield name, running
        elif not (name[0].isupper() and getattr(parent, "attr", "__init__") != "__init__"):
            yield name, None  # but looking up a class's method needs no constructor
    for child in ast.iter_child_nodes(node):
        yield from _uses(child, node if isinstance(node, _DEFERRED) else running, node)
