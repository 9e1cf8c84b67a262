"""Finds the commands, runs one, and turns its errors into one line and an exit status."""

import importlib
import importlib.metadata
import os
import pkgutil
import sys

import typer

from host_sim.cli import commands
from host_sim.errors import CheckFailed, InputError

_INTERRUPTED = 130


def _about(
    version: bool = typer.Option(False, "--version", help="Print the version and stop."),
) -> None:
    """Flight software for tailsitters: simulate it, tune it and put it on a board."""
    if version:
        print("tiltbody", importlib.metadata.version("tiltbody"))
        raise typer.Exit


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        callback=_about,
        invoke_without_command=True,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # Loading only the command that was asked for saves importing every library.
    for name in [name for name in names if [name] == arguments[:1]] or names:
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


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
    except (KeyboardInterrupt, typer.Abort):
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
    sys.exit(run(sys.argv[1:]))
