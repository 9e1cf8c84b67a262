"""A build's map from the board's short names and places back to the source's."""

import ast
import builtins
import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, Self

from pydantic import BaseModel

_PLACE = re.compile(
    r'(?:File "(?P<file>[^"\n]+)", line (?P<line>\d{1,9}), in '
    r"|\bat (?P<event_file>[\w/.]+):(?P<event_line>\d{1,9}) in )(?P<function>[\w/<>]+)"
)
# Where MicroPython's messages name something.
_CLASS = r"(?<=')\w+(?=' object)|(?<=type object ')\w+|(?<=can't convert )\w+(?= to )"
_OPERAND = r"(?<=__: ')\w+(?=')|(?<=', ')\w+(?='\W*(?: at |$))"
_EXCEPTION = r"(?<=stopped: )\w+(?=\()|(?<=saved: )\w+(?=\()|(?<=restored: )\w+(?=\()|^\w+(?=: |$)"
_OTHER = r"(?<=attribute ')\w+|(?<=name ')\w+|(?<=argument ')\w+|(?<=import name )\w+"
_NAME = re.compile(f"(?P<type>{_CLASS}|{_OPERAND})|(?P<error>{_EXCEPTION})|{_OTHER}")
_BUILT_IN = {"NoneType": False} | {
    name: issubclass(value, BaseException)
    for name, value in vars(builtins).items()
    if isinstance(value, type)
}


class SourceFile(BaseModel):
    functions: list[tuple[int, int, str]]  # first line, last line and name; outer before inner
    names: dict[int, list[str]]  # the shortened ones, by their statement's line


class NameMap(BaseModel):
    """It needs no source, which may have changed since the build."""

    format: Literal[1] = 1
    originals: dict[str, list[str]] = {}  # by short name: many share one
    classes: dict[str, bool] = {}  # whether each is an exception
    files: dict[str, SourceFile] = {}
    linked: dict[str, str] = {}  # files, by what a linked module shows as the function

    @classmethod
    def of(
        cls, sources: Mapping[str, str], short: Iterable[tuple[str, str]], linked: Mapping[str, str]
    ) -> Self:
        """`sources` are by file. `short` pairs each name of the source with one of the board."""
        originals = defaultdict(set)
        for old, new in short:
            originals[new].add(old)
        shortened = set().union(*originals.values())
        trees = {file: ast.parse(source) for file, source in sorted(sources.items())}
        nodes = (node for tree in trees.values() for node in ast.walk(tree))
        return cls(
            originals={new: sorted(old) for new, old in sorted(originals.items())},
            classes={
                node.name: _is_error(node) for node in nodes if isinstance(node, ast.ClassDef)
            },
            files={file: _describe(tree, shortened) for file, tree in trees.items()},
            linked=dict(linked),
        )

    def packed(self) -> bytes:
        return gzip.compress(self.model_dump_json().encode(), mtime=0)

    @classmethod
    def unpacked(cls, data: bytes) -> Self | None:
        """None if it is damaged or of another version."""
        try:
            return cls.model_validate_json(gzip.decompress(data))
        except OSError, EOFError, zlib.error, ValueError:
            return None

    def translate(self, text: str) -> str:
        """Rewrites tracebacks and failed tasks' reports. A name in doubt becomes `this|that`."""
        lines, above = [], None
        for line in text.split("\n"):
            places = [self._locate(found) for found in _PLACE.finditer(line)]
            if place := places[-1] if places else above:
                file, number = place
                line = self._with_names(line, self.files[file].names.get(number, []))
            elif not places and ("Error" in line or "stopped: " in line):
                line = self._with_names(line, [])
            above = places[-1] if places and line.lstrip().startswith("File") else None
            lines.append(_PLACE.sub(self._true_place, line))
        return "\n".join(lines)

    def _locate(self, found: re.Match) -> tuple[str, int] | None:
        file, line = found["file"] or found["event_file"], found["line"] or found["event_line"]
        matches = [name for name in self.files if f"/{name}".endswith(f"/{file}")]
        if file.rpartition("/")[2] in ("linked.py", "linked") and found["function"] in self.linked:
            matches = [self.linked[found["function"]]]
        return (matches[0], int(line)) if len(matches) == 1 and matches[0] in self.files else None

    def _true_place(self, found: re.Match) -> str:
        if not (place := self._locate(found)):
            return found[0]
        file, line = place
        around = [name for first, last, name in self.files[file].functions if first <= line <= last]
        function = around[-1] if around else "<module>"
        form = 'File "{}", line {}, in {}' if found["file"] else "at {}:{} in {}"
        return form.format(file, line, function)

    def _with_names(self, line: str, nearby: list[str]) -> str:
        def original(found: re.Match) -> str:
            name, candidates = found[0], self.originals.get(found[0], [])
            if found["type"] or found["error"]:
                is_error = bool(found["error"])
                candidates = [each for each in candidates if self.classes.get(each) == is_error]
                if _BUILT_IN.get(name) == is_error:  # a class may have borrowed its name
                    candidates.append(name)
            else:
                candidates = [each for each in candidates if each in nearby] or candidates
            return "|".join(candidates) or name

        return _NAME.sub(original, line)


def _is_error(definition: ast.ClassDef) -> bool:
    return any(_BUILT_IN.get(ast.unparse(base)) for base in definition.bases)


def _describe(tree: ast.Module, shortened: set[str]) -> SourceFile:
    names: dict[int, set[str]] = defaultdict(set)
    for statement in ast.walk(tree):
        if isinstance(statement, ast.stmt):
            names[statement.lineno] |= shortened.intersection(_own_names(statement))
    used = {line: sorted(each) for line, each in sorted(names.items()) if each}
    return SourceFile(functions=list(_functions(tree, "")), names=used)


def _own_names(node: ast.AST) -> Iterator[str]:
    """Without those of the statements inside it."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Name | ast.Attribute):
            yield child.id if isinstance(child, ast.Name) else child.attr
        if not isinstance(child, ast.stmt):
            yield from _own_names(child)


def _functions(node: ast.AST, prefix: str) -> Iterator[tuple[int, int, str]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef | ast.ClassDef):
            yield child.lineno, child.end_lineno or child.lineno, prefix + child.name
            yield from _functions(child, f"{prefix}{child.name}.")
        else:
            yield from _functions(child, prefix)
