import hashlib
import json
import subprocess
import sys
from importlib.resources import files
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import slpattern as sl
from slpattern.pattern.design import frame_for
from slpattern.pattern.distance import least_distance, pair_closer_than
from slpattern.pattern.patches import Patches

ROOT = Path(__file__).parents[2]
FRAMES = {
    (frame["cols"], frame["rows"]): frame
    for frame in json.loads(files("slpattern.pattern").joinpath("designs.json").read_bytes())["frames"]
}

# Printed boards depend on these values. If a test of them fails, mend the code, never the value.
GOLDEN_FRAMES = {
    (14, 14): "bd9163d263770b21",
    (28, 20): "286a066cbcab06ac",
    (20, 28): "a7310e938f7acc72",
    (36, 26): "e9b9dd3bcbba25e5",
    (26, 36): "f263c2a250b22d9b",
    (42, 30): "e6a7afcfea45de56",
    (30, 42): "8dfb5ccb7bb27a27",
    (62, 45): "ff59e9513d988d76",
    (42, 63): "fdd16afc8fd6b149",
    (62, 63): "a32d1dfb5defe840",
    (80, 50): "d63f67e48bb04e91",
    (60, 84): "7372fd48df140cac",
    (107, 60): "9c285ca92c0956d3",
    (120, 75): "7038b26e624f6dfa",
    (160, 90): "ec6c4061768f48a6",
    (120, 170): "6f18cebc16bdd03b",
    (240, 135): "b98180f67b24579a",
    (254, 255): "1619454ed75344b2",
    (320, 180): "12e0f2f9c64c3a82",
    (480, 270): "4604e1359ce972e5",
    (270, 480): "470358af363b1457",
    (1022, 1022): "e5195a368a83c20e",
}
GOLDEN_CHOICE_OF_FRAME = "9446a89fa2707577"
GOLDEN_SIZES = {
    (6, 6, 0): "c7251f2dc8156815",
    (18, 26, 0): "1362843db2504347",
    (36, 26, 0): "6480af555c86e368",
    (80, 45, 1): "c101f525d370cca8",
    (160, 90, 0): "e8bf14c76afa3cb0",
    (63, 6, 5): "5cad2689b53dc670",
    (6, 1022, 7): "ec1c20cee496682e",
    (1022, 1022, 0): "f90ff13a407bc362",
}


def digest(words):
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]


def members(cols, rows):
    return [sl.design(cols=cols, rows=rows, member=member) for member in range(8)]


def test_the_symbols_never_change():
    assert {size: digest(pattern.checksum for pattern in members(*size)) for size in FRAMES} == GOLDEN_FRAMES
    for (cols, rows, member), checksum in GOLDEN_SIZES.items():
        assert sl.design(cols=cols, rows=rows, member=member).checksum == checksum


def test_the_frame_of_a_size_never_changes():
    """The choice can change only where a side passes that of a frame."""
    sides = sorted(
        {6} | {min(side + past, 1022) for size in GOLDEN_FRAMES for side in size for past in (0, 1)}
    )
    chosen = (frame_for(cols, rows) for cols in sides for rows in sides)
    assert digest(f"{frame.cols}x{frame.rows}" for frame in chosen) == GOLDEN_CHOICE_OF_FRAME


def from_the_formula(*, cols, rows, degree, column_polynomial, zech_polynomial, xor, row, col, **_):
    """The documented construction, in plain integers."""
    period, times = 4**degree - 1, [[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]]
    m = [0] * (degree - 1) + [1]
    while len(m) < period:
        m.append(np.bitwise_xor.reduce([times[a][m[-k]] for k, a in enumerate(column_polynomial) if k]))
    modulus, powers = int("".join(map(str, zech_polynomial)), 2), [1]
    while len(powers) < period:
        powers.append(min(2 * powers[-1], 2 * powers[-1] ^ modulus))
    zech = [powers.index(1 ^ powers[1 + col + c]) for c in range(cols)]
    return [[m[(row + r - shift) % period] ^ xor for shift in zech] for r in range(rows)]


@pytest.mark.parametrize(
    ("cols", "rows", "degree"),
    [(6, 6, 3), (62, 63, 3), (63, 6, 4), (6, 64, 4), (254, 255, 4), (255, 6, 5), (6, 256, 5), (1022, 9, 5)],
)
def test_a_design_is_a_crop_of_the_smallest_zech_array_that_fits(cols, rows, degree):
    pattern = sl.design(cols=cols, rows=rows, member=rows % 8)
    assert (pattern.window, pattern.symbols.dtype) == (degree, np.uint8)
    assert pattern.symbols.tolist() == from_the_formula(**pattern.construction)


def test_no_two_members_share_a_column_polynomial_at_any_size():
    owners = {}
    for frame in FRAMES.values():
        for member, recipe in enumerate(frame["members"]):
            assert owners.setdefault(tuple(recipe["column_polynomial"]), member) == member


def test_the_distances_at_36x26_by_brute_force(brute):
    symbols, frame = [pattern.symbols for pattern in members(36, 26)], FRAMES[36, 26]
    within = [brute.least(member, 6) for member in symbols]
    between = min(brute.least(first, 6, second) for first, second in combinations(symbols, 2))
    assert (within, between) == (
        [member["distance"] for member in frame["members"]],
        frame["mutual_distance"],
    )
    assert min(*within, between) >= 11


def test_every_member_at_160x90_has_a_distance_of_8():
    for pattern in members(160, 90):
        assert pair_closer_than(8, Patches(pattern.symbols, 6)) is None


@pytest.mark.parametrize("size", [size for size in FRAMES if size[0] * size[1] <= 80 * 50], ids=str)
def test_the_stated_distances_are_exact(size):
    patches, frame = [Patches(pattern.symbols, 6) for pattern in members(*size)], FRAMES[size]
    assert [least_distance(one).at_least for one in patches] == [m["distance"] for m in frame["members"]]
    assert min(least_distance(*two).at_least for two in combinations(patches, 2)) == frame["mutual_distance"]


def test_designs_of_only_5_corners_across_are_told_apart():
    chosen = (frame_for(*size) for cols, rows in FRAMES for size in [(cols, 6), (6, rows)])
    for frame in set(chosen):
        for cols, rows in [(frame.cols, 6), (6, frame.rows)]:
            patches = [Patches(recipe.symbols(cols=cols, rows=rows), 5) for recipe in frame.recipes]
            assert not any(pair_closer_than(2, one) for one in patches)
            assert not any(pair_closer_than(3, *two) for two in combinations(patches, 2))


def test_the_manual_states_the_distances_of_every_frame():
    manual = (ROOT / "docs" / "patterns.md").read_text(encoding="utf-8")
    for (cols, rows), frame in FRAMES.items():
        within = [member["distance"] for member in frame["members"]]
        degree = len(frame["members"][0]["column_polynomial"]) - 1
        assert (
            f"| {cols}×{rows} | {degree} | {within[0]} | {min(within)} | {frame['mutual_distance']} |"
            in manual
        )


def test_the_search_finds_again_what_is_shipped():
    command = [sys.executable, ROOT / "tools" / "search_designs.py", "30x42"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout
    assert json.loads(printed)["frames"] == [FRAMES[30, 42]]


def test_designing_and_drawing_need_neither_numba_nor_a_random_generator():
    script = (
        "import sys, numpy; sys.modules['numba'] = sys.modules['numpy.random'] = None; "
        "vars(numpy).pop('random', None); import slpattern as sl; "  # NumPy 1 imports it by itself
        "pattern = sl.design(cols=36, rows=26); pattern.render(cell_px=4); print(pattern.checksum)"
    )
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, text=True
    ).stdout
    assert printed.strip() == GOLDEN_SIZES[36, 26, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cols": 5}, "cols must be at least 6"),
        ({"rows": 1023}, "rows must be at most 1022"),
        ({"cols": 36.5}, "whole number"),
        ({"member": 8}, "member must be at most 7"),
        ({"member": -1}, "member must be at least 0"),
    ],
)
def test_what_has_no_design_is_refused(options, message):
    with pytest.raises(sl.InputError, match=message):
        sl.design(**{"cols": 36, "rows": 26} | options)


def test_numpy_integers_give_a_construction_fit_for_json():
    pattern = sl.design(cols=np.int64(36), rows=np.uint8(26), member=np.int8(0))
    assert json.dumps(pattern.construction) == json.dumps(sl.design(cols=36, rows=26).construction)
