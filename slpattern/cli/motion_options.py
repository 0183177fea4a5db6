"""The options that `align` and `track` share."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from slpattern.cli.options import parsed
from slpattern.errors import InputError

REGION_FORM = "X0,Y0,Z0,X1,Y1,Z1"
MESH_HELP = "A PLY, STL, OBJ, PCD or XYZ file."

Unit = Annotated[
    str, typer.Option("--unit", metavar="UNIT", help="Of the files' coordinates: mm, cm, m, in or um.")
]
About = Annotated[
    str | None,
    typer.Option(
        metavar="X,Y,Z", help="The point of the reference to turn about, in mm. By default its centre."
    ),
]
ToleranceMm = Annotated[
    str | None,
    typer.Option(metavar="MM[,MM,MM]", help="The largest shift: for each of x, y and z, or one for all."),
]
ToleranceDeg = Annotated[
    str | None,
    typer.Option(metavar="DEG[,DEG,DEG]", help="The largest angle: for each axis, or one for all."),
]


def numbers(option: str, text: str | None, *counts: int) -> list[float] | None:
    """So many numbers with commas between them, or None for an option that was not given."""
    return parsed(option, partial(_numbers, counts=counts), text)


def corners(option: str, text: str | None, *counts: int) -> list[list[float]] | None:
    """Two opposite corners."""
    given = numbers(option, text, *counts)
    return None if given is None else [given[: len(given) // 2], given[len(given) // 2 :]]


def tolerances(tolerance_mm: str | None, tolerance_deg: str | None) -> dict[str, Any]:
    """As keyword arguments."""
    from slpattern.registration.surfaces.alignment import checked_tolerances

    limits = checked_tolerances(
        numbers("--tolerance-mm", tolerance_mm, 1, 3), numbers("--tolerance-deg", tolerance_deg, 1, 3)
    )
    return {"tolerance_mm": limits[:3], "tolerance_deg": limits[3:]}


def require_ending(path: Path | None, *endings: str) -> None:
    """Of an output, if it was given."""
    if path and path.suffix.lower() not in endings:
        raise InputError(f"cannot write {path}: end its name with {' or '.join(endings)}")


@contextmanager
def naming(files: str) -> Iterator[None]:
    """Adds the files to an error of the library, which knows only their contents."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{files}: {error}") from None


def _numbers(text: str, counts: tuple[int, ...]) -> list[float]:
    try:
        values = [float(word) for word in re.split(r"\s*[,\s]\s*", text.replace("−", "-").strip())]
    except ValueError:
        values = []
    if len(values) not in counts or not all(map(math.isfinite, values)):
        wanted = " or ".join(map(str, counts))
        raise InputError(f"give {wanted} numbers with commas between them, not {text!r:.60}")
    return values
