"""From what the Design page's fields say to a spec. All here runs in jobs."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from slpattern import codes
from slpattern.errors import InputError
from slpattern.files.arrays.pictures import correlation_picture, matrix_picture
from slpattern.pattern import notation
from slpattern.pattern.families import checked_pattern
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.spec import Spec
from slpattern_gui.session import Medium

T = TypeVar("T")


@dataclass(frozen=True)
class Recipe:
    """A family of the catalogue, and its column and parameters as they were typed."""

    family: str
    settings: tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Draft:
    """The fields as they were typed. Empty text and None leave a choice to the library."""

    medium: Medium
    ground: str
    """The paper, or the projector's size."""
    cell: str
    cols: str
    rows: str
    member: int
    mark: str
    margin: str
    landscape: bool | None
    recipe: Recipe | None


@dataclass(frozen=True, eq=False)
class ArrayFacts:
    """What the advanced panel shows of an array, whether or not it can be drawn as a pattern."""

    matrix: np.ndarray
    correlation: np.ndarray
    properties: str


def make_spec(draft: Draft) -> tuple[Spec, tuple[str, ...]]:
    """The spec, and any warnings about its pattern."""
    options: dict[str, Any] = {
        "cols": _read("Columns", notation.parse_number, draft.cols),
        "rows": _read("Rows", notation.parse_number, draft.rows),
    }
    mark = _read("Mark", notation.parse_number, draft.mark)
    options = {name: _whole(value) for name, value in options.items()}
    options["mark"] = DEFAULT_MARK if mark is None else mark
    if draft.recipe is None:
        return _placed(draft, member=draft.member, **options), ()
    pattern, warnings = checked_pattern(_construct(draft.recipe), **options)
    return _placed(draft, pattern=pattern), warnings


def describe_array(recipe: Recipe) -> ArrayFacts:
    """The pictures and properties of an array."""
    construction = _construct(recipe)
    report = codes.report(construction)
    lines = (f"{name}: {value}" for name, value in report.properties.items())
    return ArrayFacts(
        matrix_picture(construction.symbols), correlation_picture(report.correlation), "\n\n".join(lines)
    )


def prepare_locating(pattern: Pattern) -> None:
    """Have the pattern build its table now, so that pointing at a cell never waits for it."""
    with suppress(InputError):
        pattern.locate(pattern.symbols[: pattern.window, :2])


@lru_cache(maxsize=1)
def _construct(recipe: Recipe) -> codes.Construction:
    return codes.construct(recipe.family, **dict(recipe.settings))


def _placed(draft: Draft, **options: Any) -> Spec:
    if draft.medium is Medium.PROJECTOR:
        cell_px = _whole(_read("Cell", notation.parse_pixels, draft.cell))
        return Spec.for_projector(notation.parse_size(draft.ground), cell_px=cell_px, **options)
    if (margin_mm := _read("Margin", notation.parse_mm, draft.margin)) is not None:
        options["margin_mm"] = margin_mm
    cell_mm = _read("Cell", notation.parse_mm, draft.cell)
    return Spec.for_paper(draft.ground, cell_mm=cell_mm, landscape=draft.landscape, **options)


def _read(field: str, parse: Callable[[str], T], text: str) -> T | None:
    try:
        return parse(text) if text.strip() else None
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def _whole(number: float | None) -> Any:
    """A fraction is passed on, for the library to refuse in its own words."""
    return int(number) if number is not None and number.is_integer() else number
