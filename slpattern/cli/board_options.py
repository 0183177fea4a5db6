"""The board of a command: a spec that is given, or one that is identified in the images."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from slpattern.cli.options import open_spec, parsed, with_measured
from slpattern.cli.report import say, warn
from slpattern.errors import InputError
from slpattern.pattern.notation import format_size, parse_mm

if TYPE_CHECKING:
    import numpy as np

    from slpattern.files.results.corner_lists import CornerList
    from slpattern.pattern.spec import Spec

BoardArgument = Annotated[
    str,
    typer.Argument(
        metavar="SPEC",
        help="The board's spec file or label, such as chessboard-10x7-25mm. Leave it out with --cell-mm.",
    ),
]
MoreImages = Annotated[
    list[str] | None, typer.Argument(metavar="IMAGE", help="Images, videos, folders or globs.")
]
MoreViews = Annotated[
    list[str] | None,
    typer.Argument(metavar="IMAGE", help="Images, videos, folders, globs, or corners as CSV or .vnl."),
]
CellMm = Annotated[
    str | None,
    typer.Option(metavar="MM", help="The side of a square. The board is then identified, and needs no SPEC."),
]
ImageSize = Annotated[
    str | None, typer.Option(metavar="WxH", help="For a list of corners whose images are not at hand.")
]

_TWO_WAYS = "give the board's spec before the images, or the side of a square as --cell-mm to identify it"


@dataclass(frozen=True)
class BoardChoice:
    """What a command line says about its board."""

    given: Spec | None
    spec_name: str | None
    cell_mm: float | None
    measured: str | None
    inputs: list[str]
    """The arguments that are left."""

    @classmethod
    def of(
        cls, first: str, rest: Sequence[str] | None, cell_mm: str | None, measured: str | None
    ) -> BoardChoice:
        """The first argument is the spec, unless --cell-mm is given."""
        from slpattern.files.specs import names_a_spec

        if cell_mm is not None:
            if names_a_spec(first):
                raise InputError(
                    f"{first} gives the size of its cells, so leave out --cell-mm; a print that came out at "
                    "another size takes --measured-cell-mm"
                )
            return cls(None, None, parsed("--cell-mm", parse_mm, cell_mm), measured, [first, *(rest or [])])
        try:
            spec = open_spec(first, measured)
        except InputError as error:
            if names_views(first):
                raise InputError(f"{error}. So {_TWO_WAYS}") from None
            raise
        if not rest:
            raise InputError("give at least one image after the spec")
        return cls(spec, first, None, measured, list(rest))

    def board(self, images: Iterable[np.ndarray], lists: Sequence[CornerList] = ()) -> Spec:
        """The spec. One that is identified is said, and only then are the images or the lists looked at."""
        from slpattern.decode.identification.survey import identify
        from slpattern.pattern.spec import Spec

        if self.given:
            return self.given
        assert self.cell_mm is not None
        if lists:
            across, down = (max(sides) for sides in zip(*(each.grid() for each in lists), strict=True))
            spec = Spec.chessboard(across + 1, down + 1, cell_mm=self.cell_mm)
            say(f"The corners are a grid of {format_size((across, down))}, {self.cell_mm:g} mm apart.")
        else:
            found = identify(images, cell_mm=self.cell_mm)
            spec = found.spec
            say(f"Found {spec}. Its label, which can be given as SPEC: {spec.label}")
            for warning in found.warnings:
                warn(warning)
        return with_measured(spec, self.measured)


def names_views(name: str) -> bool:
    """Whether an argument is images or corners, by its name."""
    from slpattern.files.formats import IMAGE_SUFFIXES, VIDEO_SUFFIXES
    from slpattern.files.results.corner_lists import is_corner_list

    is_picture = os.path.splitext(name)[1].lower() in IMAGE_SUFFIXES | VIDEO_SUFFIXES
    return is_picture or os.path.isdir(name) or is_corner_list(name)
