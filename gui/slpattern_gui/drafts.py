"""From what the Design page's fields say to a spec. All here runs in jobs."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from slpattern import InputError, Pattern, Spec, codes
from slpattern_gui.library import options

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

    def construct(self) -> codes.Construction:
        return _construct(self)


def make_spec(fields: Mapping[str, Any], recipe: Recipe | None) -> Spec:
    """`fields` are options, as they were typed.

    What is doubtful in the pattern is for its certificate to say.
    """
    for name in ("paper", "projector", "screen"):
        if name in fields and not fields[name].strip():
            raise InputError(f"{FIELD_NAMES[name]}: it is empty")
    array = {"array": recipe.construct(), "member": None} if recipe else {}
    return options.spec_from_options({**fields, **array}, lambda name: FIELD_NAMES.get(name, name)).spec


def prepare_locating(pattern: Pattern) -> None:
    """Have the pattern build its table now, so that pointing at a cell never waits for it."""
    with suppress(InputError):
        pattern.locate(pattern.symbols[: pattern.window, :2])


@lru_cache(maxsize=1)
def _construct(recipe: Recipe) -> codes.Construction:
    return codes.construct(recipe.family, **dict(recipe.settings))
