"""What commands tell the user: lines, warnings, errors, progress and the exit status."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

NOTHING_FOUND = 1
BAD_INPUT = 2

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def say(text: str) -> None:
    """A line of the result."""
    _print(text, sys.stdout)


def warn(text: str) -> None:
    """A line about something that the user should know."""
    _print(f"warning: {text}", sys.stderr)


def complain(text: str) -> None:
    """A line about input that cannot be used."""
    _print(f"error: {text}", sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` that draws a bar on a terminal, and nothing anywhere else."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _print(text: str, stream: TextIO) -> None:
    """A file's name may hold control codes, or letters that the terminal's code page lacks."""
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding), file=stream)
