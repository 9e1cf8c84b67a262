"""Shortens names, and uses each short one many times. A board keeps every name in its heap."""

import array
import ast
import builtins
import hashlib
import io
import os
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count

from host_sim.compiler.modules import PORTABLE, Module, Program, bound_names, is_spelt, strings_in
from host_sim.compiler.shaker import defined_by

_OUTSIDE = (str, bytes, bytearray, memoryview, list, dict, set, int, float, range, slice, type)
_OUTSIDE_TOO = (OSError, StopIteration, array.array, io.BytesIO, io.FileIO, hashlib.sha256(), os)
_BUILT_IN = {name for each in (builtins, *_OUTSIDE, *_OUTSIDE_TOO) for name in dir(each)}
_BUILT_IN |= {"send", "throw", "self"}

_FIELDS: dict[type, tuple[str, ...]] = {
    ast.Name: ("id",),
    ast.Attribute: ("attr",),
    ast.arg: ("arg",),
    ast.alias: ("name", "asname"),
    ast.FunctionDef: ("name",),
    ast.ClassDef: ("name",),
    ast.ExceptHandler: ("name",),
}


def shorten_names(program: Program, spared: Collection[str]) -> dict[str, str]:
    """Rename each name the same way everywhere. Returns the new names by the old.

    A name stays if it may be MicroPython's, is a keyword argument, or is spelt out in a string.
    """
    nodes = {module: list(ast.walk(module.tree)) for module in program.modules.values()}
    everything = [node for each in nodes.values() for node in each]
    strings = strings_in(everything)
    ours = set(bound_names(everything))
    ours |= {n.attr for n in everything if isinstance(n, ast.Attribute) and _is_stored(n)}
    ours -= {*spared, *_BUILT_IN}
    ours -= {name for module in nodes for name in _fixed(program, module, nodes[module])}
    ours = {name for name in ours if not is_spelt(name, strings)}

    # Two names may become one unless they could meet, in a module or on an object.
    groups = [*map(_own_names, nodes.values()), _inherited(nodes)]
    on_any_object = {
        n.attr
        for n in everything
        if isinstance(n, ast.Attribute) and _is_stored(n) and not _on_self(n)
    }
    taken = {name for _, _, name in _places(everything)} - ours
    fresh = (name for name in map("_{:x}".format, count()) if name not in taken)
    short = dict(zip(sorted(ours & on_any_object), fresh))
    shared: list[str] = []
    given: dict[int, set[str]] = defaultdict(set)
    for name in sorted(ours - on_any_object):
        its_groups = [index for index, group in enumerate(groups) if name in group]
        clashes = set().union(*(given[index] for index in its_groups))
        if clashes.issuperset(shared):
            shared.append(next(fresh))
        short[name] = next(each for each in shared if each not in clashes)
        for index in its_groups:
            given[index].add(short[name])

    for node, field, name in list(_places(everything)):
        setattr(node, field, short.get(name, name))
    for node in everything:
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [short.get(name, name) for name in node.names]
    return short


def _places(nodes: list[ast.AST]) -> Iterator[tuple[ast.AST, str, str]]:
    modules = {x for n in nodes if isinstance(n, ast.Import) for x in n.names if x.asname}
    for node in nodes:
        for field in ("asname",) if node in modules else _FIELDS.get(type(node), ()):
            if name := getattr(node, field):
                yield node, field, name


def _fixed(program: Program, module: Module, nodes: list[ast.AST]) -> Iterator[str]:
    """The names in a module that something outside the program may know."""
    portable = module.file.startswith(PORTABLE)
    imported = {name: origin for node in nodes for name, origin in program.imports(node)}
    foreign = {name for name, (source, _) in imported.items() if source not in program.modules}
    yield from module.name.split(".")
    yield from foreign
    yield from (name for name, (_, inner) in imported.items() if inner == "*")
    yield from (part for name in foreign for part in imported[name] if part)
    for node in nodes:
        if isinstance(node, ast.keyword) and node.arg:
            yield node.arg
        elif isinstance(node, ast.Name) and node.id not in module.bindings:
            yield node.id
        elif isinstance(node, ast.Attribute):
            public = not node.attr.startswith("_")
            if (public and not portable) or ast.unparse(node.value) in foreign:
                yield node.attr
        elif isinstance(node, ast.ClassDef) and not portable:
            yield from (name for name in bound_names(node.body) if not name.startswith("_"))


def _own_names(nodes: list[ast.AST]) -> set[str]:
    """All of a module's names, but for those that it only looks up on other objects."""
    places = _places(nodes)
    return {name for n, _, name in places if not isinstance(n, ast.Attribute) or _on_self(n)}


def _inherited(nodes: dict[Module, list[ast.AST]]) -> set[str]:
    """The attributes of the classes that have a base or are one."""
    classes = [n for each in nodes.values() for n in each if isinstance(n, ast.ClassDef)]
    bases = {ast.unparse(base).rpartition(".")[2] for each in classes for base in each.bases}
    aliases = [n for each in nodes.values() for n in each if isinstance(n, ast.alias)]
    bases |= {alias.name for alias in aliases if alias.asname in bases}
    related = [each for each in classes if each.bases or each.name in bases]
    inside = [node for each in related for node in ast.walk(each)]
    attributes = {n.attr for n in inside if isinstance(n, ast.Attribute) and _on_self(n)}
    statements = [statement for each in related for statement in each.body]
    return attributes.union(*map(defined_by, statements))


def _is_stored(node: ast.Attribute) -> bool:
    return isinstance(node.ctx, ast.Store)


def _on_self(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"
