"""The program `slpattern`: its commands, and how errors become exit statuses."""

from __future__ import annotations

import atexit
import gc
import sys
from typing import Annotated

import typer

from slpattern import __version__
from slpattern.cli import (
    align,
    array,
    calibrate,
    decode,
    demo,
    generate,
    gui,
    register,
    scan,
    track,
    verify,
    watermark,
)
from slpattern.cli.report import BAD_INPUT, allow_any_code_page, complain
from slpattern.errors import InputError

_OBJECTS_PER_COLLECTION = 50_000

app = typer.Typer(
    help="Make structured-light registration patterns, and read them back from one photograph.",
    epilog="Exit status: 0 done, 1 nothing found or a check failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in (
    demo,
    generate,
    verify,
    decode,
    calibrate,
    register,
    scan,
    align,
    track,
    gui,
    array,
    watermark,
):
    app.add_typer(_module.app)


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
    if arguments is None:  # the process is ours, and searching its libraries for garbage is slow
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="slpattern")
    except (InputError, OSError) as error:
        complain(str(error))
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain("the input is too large for the free memory")
        sys.exit(BAD_INPUT)
