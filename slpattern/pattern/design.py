"""The default patterns: crops of arrays that were searched for the greatest distance between patches.

designs.json holds what tools/search_designs.py found, for a ladder of sizes called frames. A design is the
top-left part of the smallest frame that holds it, so its distances are at least the frame's. Printed boards
depend on that file and on the choice of frame: neither may ever change.
"""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files

from slpattern.codes.integers import whole
from slpattern.pattern.pattern import DEFAULT_MARK, Pattern
from slpattern.pattern.recipe import Recipe, full_size

MIN_CELLS = 6  # 5×5 inner corners, the least that can be located with confidence
MAX_CELLS = 1022  # the width of the array of degree 5
SIZE_RANGE = (MIN_CELLS, MAX_CELLS)
MEMBERS = 8
DEGREES = (3, 4, 5)  # degree 2 has too few sequences for 8 members, and its columns too short a period


@dataclass(frozen=True)
class Frame:
    """A size that was searched, and the recipe of each member."""

    cols: int
    rows: int
    recipes: tuple[Recipe, ...]


def design(*, cols: int, rows: int, member: int = 0, mark: float = DEFAULT_MARK) -> Pattern:
    """The pattern of `cols`×`rows` cells, each from 6 to 1022. Its symbols are the same in every release.

    Args:
        cols: The width in cells.
        rows: The height in cells.
        member: 0 to 7. Members are not mistaken for one another, so give each board or projector its own.
        mark: The diameter of the marks, in cells.

    >>> design(cols=36, rows=26).window
    3
    """
    cols = whole(cols, "cols", least=MIN_CELLS, most=MAX_CELLS)
    rows = whole(rows, "rows", least=MIN_CELLS, most=MAX_CELLS)
    member = whole(member, "member", least=0, most=MEMBERS - 1)
    recipe = frame_for(cols, rows).recipes[member]
    construction = {"kind": "design", "cols": cols, "rows": rows, "member": member, "degree": recipe.degree}
    return Pattern(
        recipe.symbols(cols=cols, rows=rows), mark=mark, construction=construction | asdict(recipe)
    )


def degree_for(cols: int, rows: int) -> int:
    """The smallest n whose array holds the size."""
    return next(n for n in DEGREES if cols <= full_size(n)[0] and rows <= full_size(n)[1])


def frame_for(cols: int, rows: int) -> Frame:
    """The frame of least area that holds the size and has its degree."""
    degree = degree_for(cols, rows)
    fitting = [f for f in frames() if f.recipes[0].degree == degree and cols <= f.cols and rows <= f.rows]
    return min(fitting, key=lambda frame: frame.cols * frame.rows)


@cache
def frames() -> tuple[Frame, ...]:
    """Every frame, in the order of the file, which settles ties."""
    entries = json.loads(files(__package__).joinpath("designs.json").read_bytes())["frames"]
    return tuple(
        Frame(entry["cols"], entry["rows"], tuple(map(Recipe.from_json, entry["members"])))
        for entry in entries
    )
