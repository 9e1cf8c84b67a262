"""Reads users' versioned TOML files, and words what their schemas refuse."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from host_sim.errors import InputError, warn
from host_sim.files.textfile import read_text_or_guess

_MOST_KEY_PARTS = 16  # the parser's time and memory grow with the square of their number
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_KEY_PARTS}}}")
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_SAVE_AS_UTF8 = "the file is not in UTF-8, so save it as that"
_WANTED = {
    "bool": "true or false",
    "dict": "a table of keys and values",
    "int": "a whole number",
    "list": "a list in square brackets",
    "model": "a table of keys and values",
    "string": "text in quotes",
    "tuple": "a list in square brackets",
}
_SHOWN = 40  # characters of a key or a value


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def read_toml_text(path: Path, limit_bytes: int) -> tuple[str, bool]:
    """The text as it is parsed, and whether its code page was a guess."""
    text, guessed = read_text_or_guess(path, limit_bytes)
    return text.replace("\N{NO-BREAK SPACE}", " "), guessed  # pasted from a page


def read_table(path: Path, limit_bytes: int, newest: int, keywords: tuple[str, ...] = ()) -> dict:
    """Keys, and the values of the `keywords` fields, come back in lower case."""
    text, guessed = read_toml_text(path, limit_bytes)
    _refuse_long_keys(path, text)
    try:
        table = _fold_case(tomllib.loads(text), keywords)
    except RecursionError:
        raise InputError(f"{path}: not valid TOML: its brackets are nested too deeply") from None
    except ValueError as error:
        cause = re.sub(r"(?<=^.{80}).{20,}(?=.{40}$)", "...", str(error))  # it may quote a key
        hint = f"; {_SAVE_AS_UTF8}" if guessed else ""
        raise InputError(f"{path}: not valid TOML: {cause}{hint}") from None
    if isinstance(table.get("format"), int) and table["format"] > newest:
        raise InputError(f"{path}: format: {table['format']} needs a newer Tiltbody")
    if guessed and (doubtful := next((x for x in _texts(table) if not x.isascii()), None)):
        warn(f"{path}: {_shown(doubtful)} may be garbled: {_SAVE_AS_UTF8}")
    return table


def _refuse_long_keys(path: Path, text: str) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        raise InputError(f"{path}: line {line}: a key has more than {_MOST_KEY_PARTS} dotted parts")


def _texts(table: dict) -> Iterator[str]:
    waiting: list[Any] = [table]
    while waiting:
        value = waiting.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict | list):
            waiting += reversed([*value, *value.values()] if isinstance(value, dict) else value)


def _fold_case(value: Any, keywords: tuple[str, ...], is_keyword: bool = False) -> Any:
    """Keys and keywords mean the same in any letter case; names are the user's own."""
    if isinstance(value, list):
        return [_fold_case(item, keywords, is_keyword) for item in value]
    if isinstance(value, int) and value.bit_length() > 1000:  # too long even to print
        raise ValueError("a number is far too large")
    if not isinstance(value, dict):
        return value.lower() if is_keyword and isinstance(value, str) else value
    folded = {}
    for key, item in value.items():
        key = key.lower()
        if key in folded:
            raise ValueError(f"{key} is given twice")
        folded[key] = _fold_case(item, keywords, key in keywords)
    return folded


def explain(error: ValidationError) -> str:
    """The most telling problem. A misspelt key shows up as one unknown and one missing."""
    problems = error.errors()
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    steps = (
        f"[{step + 1}]" if isinstance(step, int) else f".{_key(step)}" for step in problem["loc"]
    )
    place = "".join(steps).lstrip(".")
    if problem["type"] == "extra_forbidden":
        missing = [str(p["loc"][-1]) for p in problems if p["type"] == "missing"]
        known = missing or {key for kind in Section.__subclasses__() for key in kind.model_fields}
        key = str(problem["loc"][-1])[:_SHOWN]
        guess = difflib.get_close_matches(key, set(known) - {key}, 1, 0.6 if missing else 0.8)
        cause = "unknown field" + (f" (did you mean {guess[0]}?)" if guess else "")
    elif problem["type"] == "missing":
        cause = "missing"
    elif problem["type"] == "value_error":
        cause = problem["msg"].removeprefix("Value error, ")
    else:
        cause = _cause(problem)
    return f"{place}: {cause}" if place else cause


def _cause(problem: Mapping[str, Any]) -> str:
    """In the terms of a TOML file, where Pydantic's own are those of Python."""
    kind, given, limits = problem["type"], problem["input"], problem.get("ctx", {})
    if kind.endswith(("too_long", "too_short")):
        count = len(given)
        one, many = ("character", "characters") if isinstance(given, str) else ("entry", "entries")
        most, least = limits.get("max_length"), limits.get("min_length")
        limit = f"the most is {most}" if kind.endswith("long") else f"needs at least {least}"
        return f"has {count} {one if count == 1 else many}, but {limit}"
    wanted = _WANTED.get(kind.partition("_")[0])
    rule = f"should be {wanted}" if wanted else problem["msg"].removeprefix("Input ")
    return f"{rule}, not {_shown(given)}"


def _key(name: str) -> str:
    return name if name.isprintable() and len(name) <= _SHOWN else _shown(name)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else str(value).lower()
    return text if len(text) <= _SHOWN else text[:_SHOWN] + "..."
