import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpattern.pattern.distance import least_distance, pair_closer_than
from slpattern.pattern.patches import Patches


def random_symbols(seed, rows, cols, white=0.5):
    top, left = np.random.default_rng(seed).random((2, rows, cols)) < white
    return (top + 2 * left).astype(np.uint8)


@given(
    seed=st.integers(0, 999),
    size=st.sampled_from([2, 4, 5, 6, 7, 8, 9, 12]),
    spare=st.tuples(st.integers(1, 12), st.integers(1, 12)),
    white=st.sampled_from([0.5, 0.5, 0.2, 0.03]),
    with_other=st.booleans(),
)
def test_the_least_distance_is_that_of_all_pairs(brute, seed, size, spare, white, with_other):
    symbols = random_symbols(seed, size + spare[0], size + spare[1], white)
    other = random_symbols(seed + 1, size + spare[1], size + 3, white) if with_other else None
    found = least_distance(Patches(symbols, size), Patches(other, size) if with_other else None)
    assert found.exact
    assert found.at_least == brute.least(symbols, size, other)
    assert found.at_least == brute.between(found.closest, size, symbols, other)


@pytest.mark.parametrize("size", [5, 6, 7, 9])
def test_any_effort_gives_a_true_bound_and_a_real_pair(brute, size):
    symbols = random_symbols(size, 45, 55)
    truth = brute.least(symbols, size)
    found = [least_distance(Patches(symbols, size), effort=effort) for effort in [0, *4 ** np.arange(9, 15)]]
    for distance in found:
        assert 1 <= distance.at_least <= truth <= distance.closest.distance
        assert distance.closest.distance == brute.between(distance.closest, size, symbols)
    assert not found[0].exact
    assert found[-1].exact


def planted(brute, turn, size, misread):
    """Random symbols in which the patch at (2, 3) is that at (70, 60) after `turn`, but for some marks."""
    symbols = random_symbols(size, 80, 90)
    grid = brute.turns[turn](brute.patch(symbols, (70, 60), size)).copy()
    grid.flat[1 : 1 + 14 * misread : 14] *= -1
    cells = symbols[3 : 3 + size, 2 : 2 + size]
    cells[:, :-1] = cells[:, :-1] & 2 | (grid[::2, 1::2] > 0)
    cells[:-1] = cells[:-1] & 1 | 2 * (grid[1::2, ::2] > 0)
    return symbols


@pytest.mark.parametrize(("size", "misread"), [(6, 0), (6, 3), (8, 5), (10, 7)])
def test_a_planted_pair_is_found_in_every_turn(brute, size, misread):
    for turn in brute.turns:
        symbols = planted(brute, turn, size, misread)
        patches = Patches(symbols, size)
        pair = pair_closer_than(misread + 1, patches)
        assert {pair.first, pair.second} == {(2, 3), (70, 60)}
        assert pair.distance == brute.between(pair, size, symbols) == misread
        assert pair_closer_than(misread, patches) is None


def test_a_repeat_is_found_with_no_effort_at_all(brute):
    found = least_distance(Patches(planted(brute, "turned by half", 8, 0), 8), effort=0)
    assert (found.at_least, found.exact, found.survives) == (0, True, None)
