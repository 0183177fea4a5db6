"""From what the Design page's fields say to a spec. All here runs in jobs."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from slpattern import InputError, Pattern, Spec, codes
from slpattern_gui.library import correlation_picture, matrix_picture, options

FIELD_NAMES = {
    "paper": "Paper",
    "projector": "Size",
    "screen": "Size",
    "landscape": "Way up",
    "diagonal_in": "Diagonal",
    "pixel_mm": "Pixel",
    "cell_mm": "Cell",
    "cell_px": "Cell",
    "cols": "Columns",
    "rows": "Rows",
    "member": "Member",
    "mark": "Mark",
    "margin_mm": "Margin",
    "array": "Array",
}
"""What the page calls each of the library's options."""


@dataclass(frozen=True)
class Recipe:
    """A family of the catalogue, and its column and parameters as they were typed."""

    family: str
    settings: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class ArrayFacts:
    """What the advanced panel shows of an array, whether or not it can be drawn as a pattern."""

    matrix: np.ndarray
    correlation: np.ndarray
    properties: str


def make_spec(fields: Mapping[str, Any], recipe: Recipe | None) -> tuple[Spec, tuple[str, ...]]:
    """The spec, and any warnings about its pattern. `fields` are options, as they were typed."""
    for name in ("paper", "projector", "screen"):
        if name in fields and not fields[name].strip():
            raise InputError(f"{FIELD_NAMES[name]}: it is empty")
    array = {"array": _construct(recipe), "member": None} if recipe else {}
    made = options.spec_from_options({**fields, **array}, lambda name: FIELD_NAMES.get(name, name))
    return made.spec, made.warnings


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
