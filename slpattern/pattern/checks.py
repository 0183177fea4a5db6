"""The properties that a certificate passes or fails, each with its counter-example."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slpattern.codes.arrays import decompose
from slpattern.codes.differences import check_distinct_differences
from slpattern.codes.windows import check_windows
from slpattern.pattern.conversion import unchecked_pattern
from slpattern.pattern.distance import CodeDistance, PatchPair
from slpattern.pattern.patches import UPRIGHT
from slpattern.pattern.pattern import Pattern
from slpattern.pattern.recipe import Recipe

_NO_PATCH = "there are too few corners for a patch"


@dataclass(frozen=True)
class CertificateCheck:
    """One property of a pattern."""

    name: str
    holds: bool | None
    """None if the property does not apply to this pattern."""
    statement: str
    """The property, or why it does not apply."""
    counter_example: str | None = None


def windows(pattern: Pattern) -> CertificateCheck:
    """No n×2 window occurs twice, at any one separation of its columns."""
    height = pattern.window or pattern.rows
    verdict = check_windows(pattern.symbols, height, 2, separation=None, cyclic=False)
    statement = f"every {height}×2 window of symbols is unique, at every separation of its columns"
    return _check("windows", statement, verdict.counter_example)


def differences(pattern: Pattern) -> CertificateCheck:
    """The shifts, as read from the symbols, have distinct differences."""
    if array := decompose(pattern.symbols):
        return _distinct(array.shifts, pattern.rows)
    sequence = _claimed_sequence(pattern)
    if sequence is None:
        return CertificateCheck(
            "differences", None, "the columns are not whole cyclic shifts of one sequence"
        )
    if not check_windows(sequence, min(pattern.rows, len(sequence))):
        return CertificateCheck("differences", None, "the columns are too short to show their shifts")
    shifts = _shifts_in(sequence, pattern.symbols)
    if None in shifts:
        stray = f"column {shifts.index(None)} is no part of the sequence that the construction names"
        return _check("differences", "the columns are shifts of one sequence", stray)
    return _distinct(shifts, len(sequence))


def turns(largest: CodeDistance | None) -> CertificateCheck:
    """No patch of the largest size that was measured occurs twice."""
    if largest is None:
        return CertificateCheck("turns", None, _NO_PATCH)
    size = f"{largest.corners}×{largest.corners}"
    statement = f"no patch of {size} corners occurs twice, however it is turned or mirrored"
    return _check("turns", statement, None if largest.at_least else _repeat(largest.closest))


def others(largest: Sequence[CodeDistance]) -> CertificateCheck:
    """No patch of the largest size occurs in another pattern, given the distance to each."""
    if not largest:
        return CertificateCheck("others", None, _NO_PATCH)
    size = f"{largest[0].corners}×{largest[0].corners}"
    statement = f"no patch of {size} corners occurs in another pattern, however it is turned or mirrored"
    repeats = (
        _repeat(distance.closest, f" of other pattern {number}")
        for number, distance in enumerate(largest, start=1)
        if not distance.at_least
    )
    return _check("others", statement, next(repeats, None))


def _check(name: str, statement: str, counter_example: object) -> CertificateCheck:
    if counter_example is None:
        return CertificateCheck(name, True, statement)
    return CertificateCheck(name, False, statement, str(counter_example))


def _distinct(shifts: Sequence[int | None], period: int) -> CertificateCheck:
    verdict = check_distinct_differences(shifts, period, cyclic=False)
    statement = f"the columns are shifts of one sequence, with distinct differences modulo {period}"
    return _check("differences", statement, verdict.counter_example)


def _claimed_sequence(pattern: Pattern) -> np.ndarray | None:
    """A crop need not show a whole period, so the construction names the sequence to look columns up in."""
    construction = pattern.construction
    if construction["kind"] == "design":
        return Recipe.from_json(construction).column()
    description = construction.get("description")
    return unchecked_pattern(description).symbols[:, 0] if isinstance(description, str) else None


def _shifts_in(sequence: np.ndarray, symbols: np.ndarray) -> list[int | None]:
    """How far `sequence` is rolled down to begin with each column of `symbols`; None where it never does."""
    periods = np.resize(sequence, len(sequence) + len(symbols)).tobytes()
    starts = (periods.find(column.tobytes()) for column in symbols.T)
    return [None if start < 0 else -start % len(sequence) for start in starts]


def _repeat(pair: PatchPair, whose: str = "") -> str:
    turn = "" if pair.turn == UPRIGHT.name else f", {pair.turn}"
    return f"the patch from the corner (u, v) = {pair.first} equals that from {pair.second}{whose}{turn}"
