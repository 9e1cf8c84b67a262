"""Makes a board's .mpy files, with compiled kernels in place of the Python ones."""

import ast
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from host_sim.compiler.backends import use_kernels
from host_sim.compiler.constants import inline_constants
from host_sim.compiler.flatten import flatten
from host_sim.compiler.graph import Kernel
from host_sim.compiler.modules import Module, Origin, Program, source_of
from host_sim.compiler.mpy import FPU_ARCHS, cross_compile
from host_sim.compiler.names import shorten_names
from host_sim.compiler.self_test import self_test_source
from host_sim.compiler.shaker import defined_by, shake
from host_sim.compiler.spent import find_spent, forgetting
from host_sim.compiler.thumb import compile_thumb
from host_sim.compiler.tracer import ROOT, kernels_in, trace_of
from host_sim.errors import CheckFailed, InputError

AFTER_START = "after_start"


@dataclass(frozen=True)
class Squeeze:
    """Asks for short names, and for a module AFTER_START whose import deletes start-up's code."""

    attributes: tuple[str, ...] = ()  # that outside scripts use
    made_once: tuple[str, ...] = ()  # `module.Class`es of which none is made after start-up


@dataclass(frozen=True)
class Build:
    files: dict[str, Path]  # by the board's name for each module
    sources: dict[str, str]  # what mpy-cross was given
    kernels: list[Kernel]
    renamed: dict[str, str]  # the board's names for modules, where they differ


def compile_packages(
    out_dir: Path,
    arch: str | None,
    entries: Iterable[str],
    generated: Mapping[str, str] | None = None,
    keep: Iterable[str] = (),
    self_test: str = "kernel_test",
    root: Path = ROOT,
    squeeze: Squeeze | None = None,
) -> Build:
    """Compile all that the entry modules define, and as much of other modules as that needs.

    `arch` None leaves the kernels plain. `generated` gives more modules' sources by name.
    `keep` lists `module.name`s that outside scripts use. `self_test` names the module whose
    `run()` tests the kernels. Nothing is written unless everything compiles.
    """
    if arch is not None and arch not in FPU_ARCHS:
        raise InputError(f"kernels compile for {' or '.join(FPU_ARCHS)}, not for {arch}")
    kept: list[Origin] = [(m, name) for m, _, name in (each.rpartition(".") for each in keep)]
    entries = [*entries, self_test]
    sources = {**(generated or {}), self_test: "def run(): pass"}  # until the kernels are known
    program = Program(root, entries + [module for module, _ in kept], sources)
    for module, name in kept:
        if name not in program.modules[module].bindings:
            raise CheckFailed(f"there is no {name} to keep in {program.modules[module].file}")

    with use_kernels("plain"):
        definitions = {x: kernel for m in program.modules.values() for x, kernel in _kernels(m)}
        for definition in definitions:
            definition.decorator_list = []
            if arch:
                definition.body = [ast.copy_location(ast.Pass(), definition)]
        inline_constants(program, kept)
        shake(program, entries, kept)
        kernels = []
        names = [definition.name for definition in definitions]
        renamed = _squeeze(program, squeeze, entries, kept, names) if squeeze else {}
        for each in program.modules.values():
            for statement in each.tree.body:
                if isinstance(statement, ast.FunctionDef) and statement in definitions:
                    kernels.append(definitions[statement])
                    if arch:
                        _assemble(statement, kernels[-1])
        test_source = self_test_source(kernels, bool(arch), renamed)
        tester = Program(root, [self_test], {self_test: test_source})
    shake(tester, [], [(self_test, "run")])
    if squeeze:
        shorten_names(tester, ["run"])
    modules = program.modules | {self_test: tester.modules[self_test]}
    return Build(*_write(Path(out_dir), arch, modules), kernels, renamed)


def _squeeze(
    program: Program, squeeze: Squeeze, entries: list[str], kept: list[Origin], kernels: list[str]
) -> dict[str, str]:
    bodies = [statement for entry in entries for statement in program.modules[entry].tree.body]
    spared = {*squeeze.attributes, *kernels, *(str(name) for _, name in kept)}
    spared = spared.union(*map(defined_by, bodies))
    classes = [each.rpartition(".") for each in squeeze.made_once]
    once = [f"{program.modules[m].file}:{name}" for m, _, name in classes if m in program.modules]
    renamed = flatten(program, [*entries, *(module for module, _ in kept)])
    spent = find_spent(program, once, spared)
    short = shorten_names(program, spared)
    program.modules[AFTER_START] = Module(AFTER_START, forgetting(spent, short), None)
    return renamed


def _kernels(module: Module) -> Iterator[tuple[ast.FunctionDef, Kernel]]:
    if module.path:
        found = {kernel.__name__: kernel for kernel in kernels_in(module.name, module.path)}
        for statement in module.tree.body:
            if isinstance(statement, ast.FunctionDef) and statement.name in found:
                yield statement, found[statement.name]


def _assemble(definition: ast.FunctionDef, kernel: Kernel) -> None:
    new = ast.parse(compile_thumb(trace_of(kernel)).source).body[0]
    assert isinstance(new, ast.FunctionDef)
    definition.decorator_list = new.decorator_list
    definition.args, definition.body = new.args, new.body


def _write(
    out_dir: Path, arch: str | None, modules: dict[str, Module]
) -> tuple[dict[str, Path], dict[str, str]]:
    sources = {name: source_of(module.tree) for name, module in modules.items()}
    made = {name: cross_compile(sources[name], modules[name].file, arch) for name in modules}
    files = {
        name: out_dir / (name.replace(".", "/") + "/__init__" * module.is_package + ".mpy")
        for name, module in modules.items()
    }
    try:
        for name, path in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(made[name])
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    return files, sources
