"""Search the free choices of the default patterns, and print slpattern/pattern/designs.json.

    python tools/search_designs.py > designs.json      # every frame
    python tools/search_designs.py 36x26 160x90        # only these

Nothing is random and nothing is timed, so every run prints the same. Progress goes to standard error.

Members are chosen in turn. Each candidate array keeps a ceiling for every offset of the crop: the best score
that the crop can still have. Patches that resemble their own mirror images give the first ceilings cheaply.
Then crops are tried, and each pair of close patches that fails one also rules out all others that hold it.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter

from slpattern.codes.fields import primitive_polynomials
from slpattern.pattern import hamming
from slpattern.pattern.design import MEMBERS, MIN_CELLS, degree_for
from slpattern.pattern.distance import least_distance, pair_closer_than
from slpattern.pattern.patches import TURNS, UPRIGHT, Patches
from slpattern.pattern.recipe import Recipe, full_size
from slpattern.pattern.symbols import SYMBOL_COUNT

PATCH, TIE_BREAK_PATCH = 6, 5  # corners a side: the usual patch of a decoder, and its smallest
MARKS = 2 * PATCH * (PATCH - 1)
STRIP_DISTANCE = 2  # between the smaller patches of the narrowest designs, so that one misread mark shows
ARRAYS = {3: 48, 4: 64, 5: 6}  # tried for each member, by degree: all that there are for degree 3
FIRST_MEMBER_FACTOR = 4  # member 0 is used most, so it gets this many times the crops and the finalists


class Effort(NamedTuple):
    """How long to look for one member."""

    crops: int
    """Tried at one score before settling for the next."""
    finalists: int
    """Crops of the best score, among which the smaller patch decides."""


FRAMES = {
    (14, 14): Effort(600, 6),
    (28, 20): Effort(600, 6),  # A4 and Letter at 10 mm
    (20, 28): Effort(600, 6),
    (36, 26): Effort(3000, 3),
    (26, 36): Effort(600, 3),
    (42, 30): Effort(500, 3),  # A3 and Tabloid at 10 mm
    (30, 42): Effort(500, 3),
    (62, 45): Effort(300, 3),  # A4 and Letter at 5 mm
    (42, 63): Effort(300, 3),
    (62, 63): Effort(200, 3),
    (80, 50): Effort(200, 3),  # 1024×768 to 1280×800 at 16 px; 1920×1080 and 1920×1200 at 24 px
    (60, 84): Effort(80, 2),  # A3 at 5 mm
    (107, 60): Effort(80, 2),  # 1280×720 at 12 px
    (120, 75): Effort(40, 1),  # 1920×1080 and 1920×1200 at 16 px
    (160, 90): Effort(80, 3),  # 1920×1080 at 12 px
    (120, 170): Effort(12, 1),  # A1 at 5 mm
    (240, 135): Effort(24, 1),  # 3840×2160 at 16 px
    (254, 255): Effort(14, 1),
    (320, 180): Effort(6, 1),  # 1920×1080 at 6 px
    (480, 270): Effort(3, 1),  # 3840×2160 at 8 px
    (270, 480): Effort(3, 1),  # A0 at 2.5 mm
    (1022, 1022): Effort(2, 1),
}


def goals(score: int) -> tuple[int, int]:
    """The distances that a score asks for: within a member, and from it to each earlier one."""
    return (score + 1) // 2, score // 2


def arrays_of(member: int, degree: int) -> list[Recipe]:
    """The arrays that a member may be cut from.

    Two arrays on one column sequence share long strips of two columns. So each column polynomial belongs to
    one member, at every size.
    """
    polynomials = list(primitive_polynomials(SYMBOL_COUNT, degree))[member::MEMBERS]
    columns = [(polynomial, xor) for xor in range(SYMBOL_COUNT) for polynomial in polynomials]
    zechs = list(primitive_polynomials(2, 2 * degree))
    every = (
        Recipe(polynomial, zechs[(member + number + step) % len(zechs)], xor, row=0, col=0)
        for step in range(len(zechs))
        for number, (polynomial, xor) in enumerate(columns)
    )
    return list(islice(every, ARRAYS[degree]))


@cache
def distances_to_own_turns(array: Recipe) -> np.ndarray:
    """For each patch of the whole array, continued below, its least distance to itself turned or mirrored."""
    cols, rows = full_size(array.degree)
    patches = Patches(np.pad(array.symbols(cols=cols, rows=rows), ((0, PATCH), (0, 0)), "wrap"), PATCH)
    upright = patches.packed(UPRIGHT)
    distances = [hamming.distances(upright, patches.packed(turn)) for turn in TURNS if turn is not UPRIGHT]
    return np.min(distances, axis=0).reshape(patches.shape).astype(np.uint8)


class Crops:
    """The crops of one size from one array, with a ceiling on the score of each."""

    def __init__(self, array: Recipe, cols: int, rows: int) -> None:
        self.array, self.cols, self.rows = array, cols, rows
        height, width = self.places = rows - PATCH, cols - PATCH
        origin = (-(height // 2), -(width // 2))
        least = minimum_filter(distances_to_own_turns(array), self.places, mode="wrap", origin=origin)
        self.ceilings = 2 * least[:, : least.shape[1] - width + 1]

    def attempts(self, score: int, earlier: Sequence[Patches]) -> Iterator[Recipe | None]:
        """None for each crop that fails `score`, until one has it or none is left."""
        while len(offsets := np.argwhere(self.ceilings >= score)):
            row, col = offsets[len(offsets) // 2].tolist()
            recipe = replace(self.array, row=row, col=col)
            if self._passes(recipe, score, earlier):
                yield recipe
                return
            yield None

    def _passes(self, recipe: Recipe, score: int, earlier: Sequence[Patches]) -> bool:
        within, between = goals(score)
        symbols = recipe.symbols(cols=self.cols, rows=self.rows)
        patches = Patches(symbols, PATCH)
        if pair := pair_closer_than(within, patches):
            self._lower(recipe, [pair.first, pair.second], 2 * pair.distance)
            return False
        for others in earlier:
            if pair := pair_closer_than(between, patches, others):
                self._lower(recipe, [pair.first], 2 * pair.distance + 1)
                return False
        return self._strips_pass(recipe, symbols)

    def _strips_pass(self, recipe: Recipe, symbols: np.ndarray) -> bool:
        """The narrowest designs, cut from the top and left edge, hold only the smaller patch."""
        if pair_closer_than(STRIP_DISTANCE, Patches(symbols[:MIN_CELLS], TIE_BREAK_PATCH)):
            self.ceilings[recipe.row] = 0
        if pair_closer_than(STRIP_DISTANCE, Patches(symbols[:, :MIN_CELLS], TIE_BREAK_PATCH)):
            self.ceilings[:, recipe.col] = 0
        return bool(self.ceilings[recipe.row, recipe.col])

    def _lower(self, recipe: Recipe, corners: list[tuple[int, int]], score: int) -> None:
        """Cap every crop that holds all these patches of the crop `recipe`."""
        us, vs = zip(*corners, strict=True)
        height, width = self.places
        period, col_count = self.ceilings.shape
        rows = (recipe.row + np.arange(max(vs) - height, min(vs))) % period
        cols = slice(max(0, recipe.col + max(us) - width), min(col_count, recipe.col + min(us)))
        self.ceilings[rows, cols] = np.minimum(self.ceilings[rows, cols], score)


def best_member(
    member: int, cols: int, rows: int, earlier: Sequence[Patches], most: int
) -> tuple[Recipe, int]:
    """The best crop found for a member, and its score, which is not above `most`."""
    arrays = arrays_of(member, degree_for(cols, rows))
    crops_of = cache(lambda array: Crops(array, cols, rows))
    effort = Effort(*(count * (1 if member else FIRST_MEMBER_FACTOR) for count in FRAMES[cols, rows]))

    def tie_break(recipe: Recipe) -> int:
        return least_distance(Patches(recipe.symbols(cols=cols, rows=rows), TIE_BREAK_PATCH)).at_least

    for score in range(most, 0, -1):
        attempts = (attempt for array in arrays for attempt in crops_of(array).attempts(score, earlier))
        passed = filter(None, islice(attempts, effort.crops))
        if finalists := list(islice(passed, effort.finalists)):
            return max(finalists, key=tie_break) if finalists[1:] else finalists[0], score
    raise RuntimeError(f"every crop tried for member {member} of {cols}×{rows} repeats a patch")


def search_frame(cols: int, rows: int) -> dict[str, Any]:
    """One entry of the file: the members' recipes, and the exact distances of their patches."""
    members: list[dict[str, Any]] = []
    earlier: list[Patches] = []
    score, between = 2 * MARKS, MARKS
    for member in range(MEMBERS):
        recipe, score = best_member(member, cols, rows, earlier, most=score)
        patches = Patches(recipe.symbols(cols=cols, rows=rows), PATCH)
        members.append(asdict(recipe) | {"distance": least_distance(patches, known=goals(score)[0]).at_least})
        between = min(between, goals(score)[1]) if earlier else between
        earlier.append(patches)
    while not any(pair_closer_than(between + 1, *two) for two in combinations(reversed(earlier), 2)):
        between += 1
    within = [member["distance"] for member in members]
    print(f"{cols}×{rows}: within members {within}, between them {between}", file=sys.stderr)
    return {"cols": cols, "rows": rows, "mutual_distance": between, "members": members}


def as_json(frames: list[dict[str, Any]]) -> str:
    """The file's text, with a line for each member."""
    text = json.dumps({"format": 1, "frames": frames})
    return text.replace(' {"', '\n{"').replace('[{"', '[\n{"').replace('{"column', '  {"column')


def main(names: list[str]) -> None:
    sizes = {f"{cols}x{rows}": (cols, rows) for cols, rows in FRAMES}
    if not sizes.keys() >= set(names):
        sys.exit(f"{__doc__}\nThe frames are {', '.join(sizes)}.")
    print(as_json([search_frame(*sizes[name]) for name in names or sizes]))


if __name__ == "__main__":
    main(sys.argv[1:])
