"""The least number of marks in which two patches differ, over all places, turns and mirrors.

Comparing all pairs is too slow for a large pattern, so the pigeonhole principle picks the pairs. Deal a
patch's marks into disjoint parts. Once all pairs that agree on one of the first j parts have been compared,
every other pair differs in at least j marks. That gives the exact distance when j reaches the closest pair
seen, and a proven bound if the work has to stop before.
"""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

import numpy as np

from slpattern.pattern import hamming
from slpattern.pattern.patches import ANTICLOCKWISE, CLOCKWISE, TURNS, UPRIGHT, WORD_BITS, Patches, Turn

UNLIMITED = sys.maxsize
SORT_COST = 100  # sorting one patch into its bucket takes about as long as this many comparisons
SPARE_TABLE_BITS = 3  # with 8 buckets to a value of a part, few different values share one
SURPRISE = 2  # how far the work may exceed its estimate, which assumes independent marks


@dataclass(frozen=True)
class PatchPair:
    """Two patches by the (u, v) of their top-left corners, and in how many marks they differ."""

    distance: int
    first: tuple[int, int]
    second: tuple[int, int]
    turn: str
    """What is done to the second patch before they are compared, such as "mirrored left to right"."""


@dataclass(frozen=True)
class CodeDistance:
    """What is proven of the least distance between patches of `corners`×`corners` inner corners."""

    corners: int
    marks: int
    """The marks in one patch."""
    at_least: int
    closest: PatchPair
    """The closest pair that was seen, so an upper bound."""

    @property
    def exact(self) -> bool:
        """Whether `at_least` is the least distance itself, and not only a bound on it."""
        return self.at_least == self.closest.distance

    @property
    def survives(self) -> int | None:
        """How many misread marks leave a patch nearest to its true place; None if patches repeat."""
        return (self.at_least - 1) // 2 if self.at_least else None


def least_distance(
    patches: Patches, others: Patches | None = None, *, known: int = 0, effort: int = UNLIMITED
) -> CodeDistance:
    """The least distance within `patches`, or from them to `others`, given that it is at least `known`.

    `effort` limits the work, counted in comparisons so that every machine gives the same answer. Whether the
    distance is 0 is settled whatever the effort.
    """
    search = _Search(patches, others, below=patches.marks + 1, enough=known)
    search.compare_first_guesses()
    if known == 0:
        search.compare_by_parts(1, UNLIMITED)
    search.compare_by_parts(search.affordable_parts(effort), min(UNLIMITED, SURPRISE * effort))
    assert search.closest is not None  # every pair is closer than marks + 1
    return CodeDistance(patches.size, patches.marks, min(search.enough, search.below), search.closest)


def pair_closer_than(limit: int, patches: Patches, others: Patches | None = None) -> PatchPair | None:
    """The first pair found that differs in fewer than `limit` marks, if there is one."""
    search = _Search(patches, others, below=limit, enough=limit - 1)
    search.compare_by_parts(search.affordable_parts(UNLIMITED), UNLIMITED)
    return search.closest


class _Search:
    """Looks for ever closer pairs under `below`, until that comes down to `enough`."""

    def __init__(self, patches: Patches, others: Patches | None, *, below: int, enough: int) -> None:
        self.patches, self.others = patches, others or patches
        self.within = others is None
        # Within one pattern, (a, b turned anticlockwise) is the pair (b, a turned clockwise).
        self.turns = [turn for turn in TURNS if not (self.within and turn is ANTICLOCKWISE)]
        self.below, self.enough = below, enough
        self.closest: PatchPair | None = None

    def compare_first_guesses(self) -> None:
        """Patches of one number: a patch is often close to its mirror image, as marks differ in pairs."""
        count = min(self.patches.count, self.others.count)
        upright = np.ascontiguousarray(self.patches.packed(UPRIGHT)[:, :count])
        for turn in self.turns:
            if self.below > self.enough and not (self.within and turn is UPRIGHT):
                found = hamming.distances(upright, np.ascontiguousarray(self.others.packed(turn)[:, :count]))
                number = int(found.argmin())
                self._note(int(found[number]), number, number, turn)

    def affordable_parts(self, effort: int) -> int:
        """The parts that prove the most within `effort`; 0 stands for comparing all pairs."""
        pairs = self.patches.count * self.others.count * len(TURNS) / (2 if self.within else 1)
        sorting = SORT_COST * (self.patches.count + self.others.count * len(self.turns))
        words, information = math.ceil(self.patches.marks / WORD_BITS), self.patches.information()

        def cost(parts: int) -> float:
            return words * (parts * (sorting + pairs / 2 ** (information / parts)) if parts else pairs)

        choices = [0, self.below] if cost(0) < cost(max(self.below, 1)) else [self.below, 0]
        return next((parts for parts in [*choices, *range(self.below, 1, -1)] if cost(parts) <= effort), 1)

    def compare_by_parts(self, parts: int, allowance: int) -> None:
        """Raise `enough` by what each finished part proves."""
        if 0 < parts <= self.enough:
            return
        for part in range(max(parts, 1)):
            if self.below <= self.enough:
                return
            allowance = self._compare(
                range(part, self.patches.marks, parts) if parts else range(0), allowance
            )
            if allowance < 0:
                return
            self.enough = max(self.enough, part + 1 if parts else self.below)

    def _compare(self, agreeing_marks: range, allowance: int) -> int:
        """Compare the pairs that agree on some marks, and return what is left of `allowance`."""
        upright = self.patches.packed(UPRIGHT)
        mask = np.zeros(len(upright), np.uint64)
        for mark in agreeing_marks:
            mask[mark // WORD_BITS] |= np.uint64(1 << mark % WORD_BITS)
        table_bits = min(len(agreeing_marks) + SPARE_TABLE_BITS, self.others.count.bit_length())
        first = hamming.sort_into_buckets(upright, mask, table_bits)
        for turn in self.turns:
            second = hamming.sort_into_buckets(self.others.packed(turn), mask, table_bits)
            distance, number, other, comparisons = hamming.closest_in_buckets(
                first, second, self._least_gap(turn), self.below, self.enough, allowance // len(upright)
            )
            self._note(distance, number, other, turn)
            allowance -= comparisons * len(upright)
            if self.below <= self.enough or allowance < 0:
                break
        return allowance

    def _least_gap(self, turn: Turn) -> int:
        """A turn that undoes itself gives each pair of one pattern twice, so half of them are skipped."""
        if not self.within or turn is CLOCKWISE:
            return -self.patches.count
        return 1 if turn is UPRIGHT else 0

    def _note(self, distance: int, number: int, other: int, turn: Turn) -> None:
        if distance < self.below:
            self.below = distance
            self.closest = PatchPair(
                distance, self.patches.corner(number), self.others.corner(other), turn.name
            )
