"""Arguments and options that several commands share. Values stay text until `parsed` reads them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from slpattern.errors import InputError
from slpattern.pattern.notation import parse_pitch_mm

if TYPE_CHECKING:
    from slpattern.pattern.spec import Spec

T = TypeVar("T")

SpecArgument = Annotated[
    str, typer.Argument(metavar="SPEC", help="The spec file, or the label that is printed on the board.")
]
Images = Annotated[list[str], typer.Argument(metavar="IMAGE", help="Images, videos, folders or globs.")]
Measured = Annotated[
    str | None,
    typer.Option(
        "--measured-cell-mm",
        metavar="MM[xMM]",
        help="The pitch as measured on the print: both axes, or each.",
    ),
]
Every = Annotated[int, typer.Option(min=1, metavar="N", help="Of a video, take every Nth frame.")]


def parsed(option: str, parser: Callable[[str], T], text: str | None) -> T | None:
    """`parser(text)`, or None for an option that was not given. An error names the option."""
    try:
        return None if text is None else parser(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def open_spec(source: str, measured: str | None = None) -> Spec:
    """The spec in a file or a label, with the pitch of --measured-cell-mm."""
    from slpattern.files.specs import load_spec

    return with_measured(load_spec(source), measured)


def with_measured(spec: Spec, measured: str | None) -> Spec:
    """The spec with the pitch of --measured-cell-mm, if that was given."""
    return parsed("--measured-cell-mm", lambda text: spec.measured(parse_pitch_mm(text)), measured) or spec
