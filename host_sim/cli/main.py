"""Finds the commands, runs one, and turns its errors into one line and an exit status."""

import gc
import importlib
import io
import os
import re
import sys
from pathlib import Path
from types import ModuleType

import typer

from host_sim.cli import commands
from host_sim.errors import CheckFailed, InputError

_INTERRUPTED = 130
_COMMANDS = Path(commands.__file__).parent
_SUMMARY = re.compile(
    r'^(?:def command\(.*?:\n    """|command = Typer\(\s*help=")(?P<text>[^"\n]*)', re.M | re.S
)


def _about(
    version: bool = typer.Option(False, "--version", help="Print the version and stop."),
) -> None:
    """Flight software for tailsitters: simulate it, tune it and put it on a board."""
    if version:
        from importlib import metadata  # slow to import

        print("tiltbody", metadata.version("tiltbody"))
        raise typer.Exit


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        callback=_about,
        invoke_without_command=True,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    paths = {path.stem: path for path in sorted(_COMMANDS.glob("[!_]*.py"))}
    asked = next((word for word in arguments if word != "--"), None)
    if asked not in paths:
        for name, path in paths.items():
            app.command(name, help=summary_of(path))(lambda: None)  # only listed, never run
        return app
    command = _load(f"{commands.__name__}.{asked}").command
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=asked)
    else:
        app.command(asked)(command)
    return app


def _load(module: str) -> ModuleType:
    """The libraries' objects live to the end, so the collector need never walk them."""
    if module not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            importlib.import_module(module)
        finally:
            gc.freeze()
            gc.enable()
    return importlib.import_module(module)


def summary_of(path: Path) -> str:
    """A command's first line of help, read from its source: importing it loads its libraries."""
    found = _SUMMARY.search(path.read_text(encoding="utf-8"))
    return found["text"] if found else ""


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit status."""
    arguments = arguments or ["--help"]
    try:
        command = typer.main.get_command(_application(arguments))
        return command.main(arguments, "tiltbody", standalone_mode=False) or 0
    except CheckFailed as error:
        return _fail(str(error), 1)
    except InputError as error:
        return _fail(str(error), 2)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except KeyboardInterrupt, typer.Abort:
        return _fail("interrupted", _INTERRUPTED)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer has no public name for a usage error
            raise
        return _fail(error.format_message(), 2)


def _fail(message: str, status: int) -> int:
    print("tiltbody:", " ".join(message.splitlines()), file=sys.stderr)
    return status


def main() -> None:
    # The matrices are tiny, and threads for them only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold letters that the locale lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:])
    gc.freeze()  # spares the collections at exit
    sys.exit(status)
