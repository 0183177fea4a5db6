"""The program `slpattern`: its commands, and how errors become exit statuses."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from slpattern import __version__
from slpattern.cli.report import BAD_INPUT, allow_any_code_page, complain, warnings_as_lines
from slpattern.cli.signals import end_on_signals
from slpattern.errors import OUT_OF_MEMORY, InputError, is_out_of_memory

_OBJECTS_PER_COLLECTION = 50_000
# In the order of the help.
_MODULES = (
    "demo",
    "generate",
    "verify",
    "decode",
    "calibrate",
    "check",
    "register",
    "use",
    "place",
    "scan",
    "refit",
    "align",
    "track",
    "merge",
    "measure",
    "gui",
    "array",
    "watermark",
)

app = typer.Typer(
    help="Make structured-light registration patterns, and read them back from one photograph.",
    epilog="Exit status: 0 done, 1 nothing found or a check failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in _MODULES:
    app.add_typer(import_module(f"slpattern.cli.{_module}").app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"slpattern {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status. A user's mistake gets one line, never a traceback."""
    allow_any_code_page()
    if arguments is None:  # the process is ours
        gc.set_threshold(_OBJECTS_PER_COLLECTION)  # searching its libraries for garbage is slow
        atexit.register(gc.freeze)
        end_on_signals()
        arguments = _own_arguments()
    try:
        with warnings_as_lines():
            app(arguments, prog_name="slpattern")
    except Exception as error:
        if is_out_of_memory(error):
            complain(OUT_OF_MEMORY)
        elif isinstance(error, InputError | OSError):
            complain(str(error))
        else:
            raise
        sys.exit(BAD_INPUT)


def _own_arguments() -> list[str]:
    """Left to itself, Typer on Windows expands every argument as a glob, also a quoted one or an output.

    Commands expand the globs of their inputs themselves. Only ~ is left, which shells there do not expand.
    """
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word for word in sys.argv[1:]]
