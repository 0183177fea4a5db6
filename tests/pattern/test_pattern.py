import copy
import hashlib
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import slpattern as sl


def places_of(block, symbols):
    return np.argwhere((sliding_window_view(symbols, block.shape) == block).all(axis=(2, 3))).tolist()


def test_every_window_of_a_whole_array_is_located():
    pattern = sl.design(cols=62, rows=63)
    for row, col in np.ndindex(61, 61):
        assert pattern.locate(pattern.symbols[row : row + 3, col : col + 2]) == (row, col)


def test_blocks_of_any_size_are_located_in_the_largest_design():
    pattern = sl.design(cols=1022, rows=1022, member=7)
    for row, col, height, width in [(0, 0, 5, 2), (1017, 1020, 5, 2), (400, 31, 90, 70), (0, 0, 1022, 1022)]:
        assert pattern.locate(pattern.symbols[row : row + height, col : col + width]) == (row, col)


@given(
    seed=st.integers(0, 999),
    alphabet=st.sampled_from([2, 4]),
    tiles=st.sampled_from([1, 2]),
    shape=st.tuples(st.integers(3, 7), st.integers(2, 7)),
    misread=st.booleans(),
)
def test_locate_agrees_with_a_full_search_in_any_array(seed, alphabet, tiles, shape, misread):
    rng = np.random.default_rng(seed)
    symbols = np.tile(rng.integers(0, alphabet, (10, 9)), (1, tiles))
    row, col = rng.integers(0, np.subtract(symbols.shape, shape) + 1)
    block = symbols[row : row + shape[0], col : col + shape[1]].copy()
    block[-1, -1] ^= misread
    places, pattern = places_of(block, symbols), sl.Pattern.from_symbols(symbols)
    if len(places) == 1:
        assert list(pattern.locate(block)) == places[0]
    else:
        with pytest.raises(sl.InputError, match="ambiguous" if places else "absent"):
            pattern.locate(block)


def test_a_larger_block_decides_where_windows_repeat():
    symbols = np.zeros((40, 40), int)
    symbols[20, 30] = 3
    pattern = sl.Pattern.from_symbols(symbols)
    assert pattern.window is None
    assert pattern.locate(symbols[17:22, 25:32]) == (17, 25)
    with pytest.raises(sl.InputError, match="ambiguous"):
        pattern.locate(symbols[17:22, 25:27])


@pytest.mark.parametrize(
    ("shape", "message"),
    [((3, 9), "too small.*4 × 2"), ((9, 1), "too small"), ((0, 0), "too small"), ((91, 2), "absent")],
)
def test_a_block_of_the_wrong_size_is_refused(shape, message):
    with pytest.raises(sl.InputError, match=message):
        sl.design(cols=160, rows=90).locate(np.zeros(shape, int))


@pytest.mark.parametrize("seed", range(5))
def test_the_window_of_any_array_is_the_smallest_that_is_unique(seed):
    symbols = np.random.default_rng(seed).integers(0, 4, (12, 4 + 5 * seed))

    def unique(height):
        windows = sliding_window_view(symbols, (height, 2)).reshape(-1, 2 * height)
        return len(np.unique(windows, axis=0)) == len(windows)

    assert sl.Pattern.from_symbols(symbols).window == next(filter(unique, range(1, 13)))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ([0, 1, 2], "2-D"),
        (None, "2-D"),
        ([[0, 1], [2]], "one length"),
        ([[0, 1], [2, 4]], "4 at row 1, column 1"),
        ([[0, -1], [2, 3]], "-1 at row 0"),
        ([[0, 1], [256, 3]], "256"),
        ([[0, 0.5], [2, 3]], "0.5"),
        ([[0, np.nan], [2, 3]], "nan"),
        ([["0", "1"], ["2", "3"]], "type"),
        ([[0, 1, 2]], "2×2 cells"),
    ],
)
def test_what_is_no_array_of_symbols_is_refused(array, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Pattern.from_symbols(array)


@pytest.mark.parametrize("mark", [0, 0.8, float("nan"), "0.3", None])
def test_a_mark_that_cannot_be_drawn_is_refused(mark):
    with pytest.raises(sl.InputError, match="mark must be"):
        sl.Pattern.from_symbols([[0, 1], [2, 3]], mark=mark)


def test_a_pattern_cannot_be_changed():
    array = np.array([[0, 1], [2, 3]], np.uint8)
    pattern = sl.Pattern.from_symbols(array)
    array[0, 0] = 3
    pattern.construction["kind"] = "design"
    assert pattern.symbols[0, 0] == 0
    assert pattern.construction == {"kind": "symbols"}
    with pytest.raises(ValueError, match="WRITEABLE"):
        pattern.symbols.flags.writeable = True


def test_copies_are_equal_and_keep_their_construction():
    pattern = sl.design(cols=9, rows=7, member=3, mark=0.4)
    pattern.locate(pattern.symbols)
    for other in (pickle.loads(pickle.dumps(pattern)), copy.deepcopy(pattern)):
        assert (other, hash(other), other.construction) == (pattern, hash(pattern), pattern.construction)
    assert pattern != sl.design(cols=9, rows=7, member=3)
    assert pattern != sl.design(cols=9, rows=7, member=2, mark=0.4)


def test_the_checksum_is_as_documented_in_any_memory_order():
    symbols = np.asfortranarray([[0, 1, 2], [3, 2, 1]])
    expected = hashlib.sha256(b"3x2:\0\1\2\3\2\1").hexdigest()[:16]
    assert sl.Pattern.from_symbols(symbols).checksum == expected
