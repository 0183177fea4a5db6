"""What commands tell the user: lines, warnings, errors, progress and the exit status."""

from __future__ import annotations

import codecs
import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from slpattern.progress import Progress

NOTHING_FOUND = 1
BAD_INPUT = 2

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_RESPELL = "slpattern.respell"  # the name of a handler for the errors of encoding
_IN_ASCII = {
    "×": "x",
    "−": "-",
    "–": "-",
    "…": "...",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "°": " deg",
    "·": "*",
}


def _respell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = "".join(_IN_ASCII.get(letter, letter) for letter in error.object[error.start : error.end])
    return letters.encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_RESPELL, _respell)


def allow_any_code_page() -> None:
    """Letters that the output's encoding lacks are then spelt in ASCII, whoever prints them."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_RESPELL)


def exit_status(*, bad_input: bool, succeeded: bool) -> int:
    """Of a command that goes on after a bad image. Bad input counts, even if other images gave a result."""
    return BAD_INPUT if bad_input else 0 if succeeded else NOTHING_FOUND


def say(text: str) -> None:
    """A line of the result."""
    _print(text, sys.stdout)


def say_written(*paths: object) -> None:
    """A line that names the files that were saved, if any. An output that was not asked for is None."""
    if written := [str(path) for path in paths if path]:
        say(f"Wrote {', '.join(written)}")


def warn(text: str) -> None:
    """A line about something that the user should know."""
    _print(f"warning: {text}", sys.stderr)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Python's warnings, as about a doubtful file, are then shown like our own: without a line of source."""
    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module=r"slpattern\.")
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        yield


def complain(text: str) -> None:
    """A line about input that cannot be used."""
    _print(f"error: {text}", sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A `progress(done, total)` that draws a bar on a terminal, and nothing anywhere else."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        *bars.Progress.get_default_columns(),
        bars.MofNCompleteColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print(text: str, stream: TextIO) -> None:
    """A file's name may hold control codes, or letters that the terminal's code page lacks."""
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub("?", text).encode(encoding, _RESPELL).decode(encoding), file=stream)
