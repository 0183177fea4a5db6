"""From what the Design page's fields say to a spec. All here runs in jobs."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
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


def make_spec(fields: Mapping[str, Any], array: codes.Construction | None) -> Spec:
    """`fields` are options, as they were typed. Without an array, the code is that of their member.

    What is doubtful in the pattern is for its certificate to say.
    """
    for name in ("paper", "projector", "screen"):
        if name in fields and not fields[name].strip():
            raise InputError(f"{FIELD_NAMES[name]}: it is empty")
    code = {"array": array, "member": None} if array else {}
    return options.spec_from_options({**fields, **code}, lambda name: FIELD_NAMES.get(name, name)).spec


def with_array(spec: Spec, array: codes.Construction) -> Spec:
    """The same placement with another code. Its cells stay as they are, as far as the array allows."""
    fields = options.options_of(spec)
    uncropped = fields | {"cols": None, "rows": None}
    for wanted in (fields, uncropped):
        with suppress(InputError):
            return make_spec(wanted, array)
    return make_spec(
        {name: value for name, value in uncropped.items() if not name.startswith("cell_")}, array
    )


def prepare_locating(pattern: Pattern) -> None:
    """Have the pattern build its table now, so that pointing at a cell never waits for it."""
    with suppress(InputError):
        pattern.locate(pattern.symbols[: pattern.window, :2])
