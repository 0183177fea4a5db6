"""Building, correlating, checking and unfolding any array, against brute force on random ones."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from slpattern import InputError, codes
from slpattern.codes.matching import canonical_shifts

small_arrays = arrays(
    int, array_shapes(min_dims=2, max_dims=2, max_side=6), elements=st.integers(0, 2), fill=st.nothing()
)
shift_lists = st.lists(st.none() | st.integers(-9, 9), min_size=1, max_size=7)


def windows(array, rows, cols, separation, cyclic):
    height, width = array.shape
    places = np.ndindex(
        array.shape if cyclic else (height - rows + 1, max(0, width - (cols - 1) * separation))
    )
    offsets = list(product(range(rows), range(0, cols * separation, separation)))
    return {(r, c): tuple(array[(r + i) % height, (c + j) % width] for i, j in offsets) for r, c in places}


def unique(*arguments):
    found = windows(*arguments)
    return len(set(found.values())) == len(found)


@given(shift_lists, st.sampled_from([0, -1, 300, 0.5, 2j]))
def test_build_rolls_each_column_down(shifts, fill):
    column = np.array([1, 2, 3, 4, 5], np.uint8)
    expected = [[fill] * 5 if shift is None else np.roll(column, shift).tolist() for shift in shifts]
    array = codes.build(column, shifts, fill)
    assert np.asarray(array).T.tolist() == expected
    assert codes.decompose(array) == (None if set(shifts) == {None} else array)


def test_edits():
    array = codes.build([1, 2, 3], [0, 1, 2], fill=9)
    assert array.puncture(1).matrix.tolist() == [[1, 2], [2, 3], [3, 1]]
    assert array.insert(1).matrix.tolist() == [[1, 9, 3, 2], [2, 9, 1, 3], [3, 9, 2, 1]]
    assert array.insert(3, shift=1).shifts == (0, 1, 2, 1)
    assert array.shorten().matrix.tolist() == [[1, 2, 1], [2, 1, 2]]
    assert array.lengthen().matrix[:, 1].tolist() == [1, 1, 2, 3]
    assert array.insert(1).without_blanks().shifts == (1, 2, 0)
    assert codes.decompose([[1, 2], [2, 1], [3, 3]]) is None


@pytest.mark.parametrize("p", [13, 31])
def test_one_edit_of_a_quadratic_array_lets_few_columns_match(p):
    array = codes.construct("quadratic", p=p, column="impulse").array
    edits = (array.puncture(3), array.insert(3), array.shorten(), array.lengthen())
    assert max(np.sort(codes.correlation(edited), axis=None)[-2] for edited in edits[:2]) == 2
    counts = [codes.matching_columns(edited.shifts, modulus=edited.shape[0]) for edited in edits[2:]]
    # Modulo p − 1, the differences 0 and ±(p − 1) fall together; modulo p + 1, at most two do.
    assert [each.ravel()[1:].max() for each in counts] == [3, 2]


@pytest.mark.parametrize("unit", [np.uint8(1), 0.5, 1 + 2j])
def test_correlation_is_the_inner_product_at_each_shift(unit):
    a, b = np.random.default_rng(0).integers(0, 256, (2, 4, 7), np.uint8)
    a, b = a * unit, b * unit + 0 * unit
    found = codes.correlation(a, b)
    expected = [np.vdot(np.roll(b, shift, (0, 1)).astype(complex), a) for shift in np.ndindex(a.shape)]
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-7)
    assert found.dtype.kind == np.result_type(unit, np.int8).kind


@given(st.data(), shift_lists)
def test_matching_columns_is_the_correlation_of_impulse_arrays(data, first):
    second = data.draw(st.permutations(first))
    a, b = (codes.build(codes.columns.impulse(5), each) for each in (first, second))
    assert codes.matching_columns(first, second, modulus=5).tolist() == codes.correlation(a, b).tolist()
    equivalent = any(np.array_equal(np.roll(b, shift, (0, 1)), a) for shift in np.ndindex(a.shape))
    assert (codes.cyclic_shift(a, b) is not None) == equivalent
    assert (canonical_shifts(first, 5) == canonical_shifts(second, 5)) == equivalent


@given(small_arrays, st.integers(0, 9), st.integers(0, 9))
def test_cyclic_shift_finds_the_roll(array, down, right):
    moved = np.roll(array, (down, right), (0, 1))
    assert np.array_equal(np.roll(array, codes.cyclic_shift(moved, array), (0, 1)), moved)


@given(shift_lists, st.booleans())
def test_distinct_differences(shifts, cyclic):
    n = len(shifts)
    pairs = [(k, shifts[j], shifts[(j + k) % n]) for k in range(1, n) for j in range(n if cyclic else n - k)]
    differences = [(k, (b - a) % 7) for k, a, b in pairs if None not in (a, b)]
    verdict = codes.check_distinct_differences(shifts, 7, cyclic=cyclic)
    assert bool(verdict) == (len(set(differences)) == len(differences))
    if found := verdict.counter_example:
        assert len(set(found.cols)) == 2
        assert {(shifts[(j + found.separation) % n] - shifts[j]) % 7 for j in found.cols} == {
            found.difference
        }


@given(st.data(), small_arrays, st.booleans(), st.booleans())
def test_window_verdicts_and_their_counter_examples(data, array, cyclic, strong):
    rows, cols = (data.draw(st.integers(1, side)) for side in array.shape)
    verdict = codes.check_windows(array, rows, cols, cyclic=cyclic, strong=strong)
    found = windows(array, rows, cols, 1, cyclic)
    complete = len(found) == len(np.unique(array)) ** (rows * cols)
    assert bool(verdict) == (unique(array, rows, cols, 1, cyclic) and (complete or not strong))
    if example := verdict.counter_example:
        places = {place for place, window in found.items() if window == tuple(np.ravel(example.window))}
        named = set(getattr(example, "places", ()))
        assert (len(named) == 2 and named <= places) or not (named or places)


@given(
    shift_lists.filter(lambda shifts: len(shifts) > 1), st.integers(2, 5), st.integers(4, 7), st.booleans()
)
def test_the_shortcut_over_all_separations_agrees_with_trying_each(shifts, rows, height, cyclic):
    array = codes.build(codes.columns.m_sequence(2, 3), shifts).matrix[: max(rows, height)]
    expected = all(unique(array, rows, 2, separation, cyclic) for separation in range(1, len(shifts)))
    assert bool(codes.check_windows(array, rows, separation=None, cyclic=cyclic)) == expected


@given(small_arrays, st.booleans())
def test_smallest_window(array, cyclic):
    sizes = [(rows + 1, cols + 1) for cols, rows in np.ndindex(array.shape[::-1])]
    expected = next((size for size in sizes if unique(array, *size, 1, cyclic)), None)
    assert codes.smallest_window(array, cyclic=cyclic) == expected


def test_a_de_bruijn_torus_has_the_strong_property():
    assert codes.check_windows([[0, 0, 0, 1], [0, 0, 1, 0], [1, 0, 1, 1], [0, 1, 1, 1]], 2, 2, strong=True)


def test_unfolding_and_folding_back():
    array = np.arange(35).reshape(5, 7)
    diagonal = codes.unfold_diagonal(array, steps=(2, -1))
    assert diagonal.tolist() == [array[2 * i % 5, -i % 7] for i in range(35)]
    assert codes.fold_diagonal(diagonal, 5, steps=(2, -1)).tolist() == array.tolist()
    assert codes.unfold_rows(array).tolist() == list(range(35))
    assert codes.fold_rows(range(35), 5).tolist() == array.tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: codes.build([], [0]), "not empty"),
        (lambda: codes.build([1, 2], [0.5]), "whole number"),
        (lambda: codes.build([1, np.nan], [0]), "NaN"),
        (lambda: codes.build(np.ones(5000), range(5000)), "past the limit"),
        (lambda: codes.correlation([1, 2], [1, 2, 3]), "shapes"),
        (lambda: codes.matching_columns([1, 2], [1], modulus=3), "differ in length"),
        (lambda: codes.unfold_diagonal(np.ones((4, 6))), "unfold it by rows"),
        (lambda: codes.unfold_diagonal(np.ones((4, 5)), steps=(2, 1)), "try 1 or 3"),
        (lambda: codes.fold_rows(range(35), 6), "try 5 or 7"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
