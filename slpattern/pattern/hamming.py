"""Compiled loops over packed patches: (words, count) uint64 arrays, compared by the bits that differ."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

from slpattern.compute.cache import cached_kernel
from slpattern.pattern.locator import HASH_MULTIPLIER


class Buckets(NamedTuple):
    """Patches sorted by a hash of some of their bits, and by their numbers within a bucket."""

    words: np.ndarray
    numbers: np.ndarray
    starts: np.ndarray
    """Where each bucket begins, and last where they all end."""


def _type_popcount(typing_context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(*arguments)


_popcount: Any = intrinsic(_type_popcount)  # the processor's own count of the bits that are set


@cached_kernel
def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The distance from each patch of `first` to the patch of `second` that has the same number."""
    result = np.zeros(first.shape[1], np.int64)
    for word in range(len(first)):
        for number in range(len(result)):
            result[number] += _popcount(first[word, number] ^ second[word, number])
    return result


@cached_kernel
def sort_into_buckets(words: np.ndarray, mask: np.ndarray, table_bits: int) -> Buckets:
    """A counting sort into 2^`table_bits` buckets. Patches that agree under `mask` share a bucket."""
    count = words.shape[1]
    keys = np.zeros(count, np.uint64)
    for word in range(len(words)):
        for number in range(count):
            key = keys[number] ^ (words[word, number] & mask[word])
            key *= HASH_MULTIPLIER
            keys[number] = (key ^ key >> np.uint64(32)) * HASH_MULTIPLIER
    starts = np.zeros((1 << table_bits) + 1, np.int32)
    for number in range(count):
        keys[number] >>= np.uint64(64 - table_bits)
        starts[keys[number]] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    numbers, ordered = np.empty(count, np.int32), np.empty_like(words)
    for number in range(count - 1, -1, -1):
        starts[keys[number]] -= 1
        numbers[starts[keys[number]]] = number
    for word in range(len(words)):
        for place in range(count):
            ordered[word, place] = words[word, numbers[place]]
    return Buckets(ordered, numbers, starts)


@cached_kernel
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


@njit(inline="always")
def _least_in_leading_words(first: np.ndarray, place: int, second: np.ndarray, start: int, end: int) -> int:
    """A lower bound that is exact up to two words. Unsigned indices let these loops be vectorised."""
    least, low = 128, first[0, place]
    if len(first) == 1:
        for other in range(np.uint64(start), np.uint64(end)):
            least = min(least, _popcount(low ^ second[0, other]))
    else:
        high = first[1, place]
        for other in range(np.uint64(start), np.uint64(end)):
            least = min(least, _popcount(low ^ second[0, other]) + _popcount(high ^ second[1, other]))
    return least


@njit(inline="always")
def _distance(first: np.ndarray, place: int, second: np.ndarray, other: int) -> int:
    total = 0
    for word in range(len(first)):
        total += _popcount(first[word, place] ^ second[word, other])
    return total
