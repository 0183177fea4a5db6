"""Compiled loops over packed patches: (words, count) uint64 arrays, compared by the bits that differ."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from slpattern.compute.intrinsics import count_bits
from slpattern.compute.kernels import ArrayOf, Indices, entry, inline
from slpattern.pattern.locator import HASH_MULTIPLIER

Words = Annotated[np.ndarray, ArrayOf(np.uint64, 2)]
Keys = Annotated[np.ndarray, ArrayOf(np.uint64)]


class Buckets(NamedTuple):
    """Patches sorted by a hash of some of their bits, and by their numbers within a bucket."""

    words: Words
    numbers: Indices
    starts: Indices
    """Where each bucket begins, and last where they all end."""


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The distance from each patch of `first` to the patch of `second` that has the same number."""
    result = np.zeros(first.shape[1], np.int32)
    _add_distances(np.ascontiguousarray(first), np.ascontiguousarray(second), result)
    return result


@entry
def _add_distances(first: Words, second: Words, result: Indices) -> None:
    for word in range(len(first)):
        for number in range(len(result)):
            result[number] += count_bits(first[word, number] ^ second[word, number])


def sort_into_buckets(words: np.ndarray, mask: np.ndarray, table_bits: int) -> Buckets:
    """A counting sort into 2^`table_bits` buckets. Patches that agree under `mask` share a bucket."""
    count = words.shape[1]
    buckets = Buckets(
        np.empty(words.shape, np.uint64), np.empty(count, np.int32), np.zeros((1 << table_bits) + 1, np.int32)
    )
    _sort(np.ascontiguousarray(words), mask, table_bits, np.zeros(count, np.uint64), buckets)
    return buckets


@entry
def _sort(words: Words, mask: Keys, table_bits: int, keys: Keys, buckets: Buckets) -> None:
    count, (ordered, numbers, starts) = words.shape[1], buckets
    for word in range(len(words)):
        for number in range(count):
            key = (keys[number] ^ (words[word, number] & mask[word])) * HASH_MULTIPLIER
            keys[number] = (key ^ key >> np.uint64(32)) * HASH_MULTIPLIER
    for number in range(count):
        keys[number] = keys[number] >> np.uint64(1) >> np.uint64(63 - table_bits)
        starts[keys[number]] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for number in range(count - 1, -1, -1):
        starts[keys[number]] -= 1
        numbers[starts[keys[number]]] = number
    for word in range(len(words)):
        for place in range(count):
            ordered[word, place] = words[word, numbers[place]]


@entry
def closest_in_buckets(
    first: Buckets, second: Buckets, least_gap: int, below: int, enough: int, allowance: int
) -> tuple[int, int, int, int]:
    """The closest pair that shares a bucket, and whose second number is `least_gap` or more above its first.

    Returns its distance, its two numbers, and the comparisons made; the distance is `below` if none is
    closer. Stops early at a distance of `enough`, or once the comparisons exceed `allowance`.
    """
    best, best_first, best_second, comparisons = below, -1, -1, 0
    for bucket in range(len(first.starts) - 1):
        start, end = second.starts[bucket], second.starts[bucket + 1]
        for place in range(first.starts[bucket], first.starts[bucket + 1]):
            while start < end and second.numbers[start] - first.numbers[place] < least_gap:
                start += 1
            comparisons += end - start
            if _least_in_leading_words(first.words, place, second.words, start, end) < best:
                for other in range(start, end):
                    distance = _distance(first.words, place, second.words, other)
                    if distance < best:
                        best, best_first, best_second = distance, first.numbers[place], second.numbers[other]
            if best <= enough or comparisons > allowance:
                return best, best_first, best_second, comparisons
    return best, best_first, best_second, comparisons


@inline
def _least_in_leading_words(first: np.ndarray, place: int, second: np.ndarray, start: int, end: int) -> int:
    """A lower bound that is exact up to two words."""
    least, low = 128, first[0, place]
    if len(first) == 1:
        for other in range(start, end):
            least = min(least, count_bits(low ^ second[0, other]))
    else:
        high = first[1, place]
        for other in range(start, end):
            least = min(least, count_bits(low ^ second[0, other]) + count_bits(high ^ second[1, other]))
    return least


@inline
def _distance(first: np.ndarray, place: int, second: np.ndarray, other: int) -> int:
    total = 0
    for word in range(len(first)):
        total += count_bits(first[word, place] ^ second[word, other])
    return total
