import pickle
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import slpattern as sl
from slpattern import codes
from slpattern.pattern import certificate as certificate_module
from slpattern.pattern.certificate import check_turns
from slpattern.pattern.conversion import unchecked_pattern


def by_name(certificate):
    return {check.name: check for check in certificate.checks}


def windows_repeat(symbols, height):
    rows, cols = symbols.shape
    seen = [
        (right - left, symbols[row : row + height, [left, right]].tobytes())
        for left, right in combinations(range(cols), 2)
        for row in range(rows - height + 1)
    ]
    return len(set(seen)) < len(seen)


def legendre_pattern(shifts):
    return sl.Pattern.from_symbols(np.asarray(codes.build(codes.columns.legendre(31), shifts)) + 1)


def test_a_design_passes_with_the_distances_of_brute_force(brute):
    pattern = sl.design(cols=36, rows=26)
    certificate = sl.certify(pattern)
    assert certificate
    assert [check.holds for check in certificate.checks] == [True, True, True]
    assert not windows_repeat(pattern.symbols, 3)
    assert [(d.corners, d.at_least, d.exact) for d in certificate.distances] == [
        (size, brute.least(pattern.symbols, size), True) for size in (4, 5, 6, 7, 8)
    ]


def test_the_misread_marks_survived_are_the_most_that_leave_the_true_place_nearest():
    distances = sl.certify(sl.design(cols=20, rows=20)).distances
    for distance in distances[1:]:
        assert distance.survives < distance.at_least - distance.survives
        assert distance.survives + 1 >= distance.at_least - (distance.survives + 1)


@pytest.mark.parametrize(("cols", "rows"), [(6, 6), (1022, 6), (6, 1022), (63, 7)])
def test_the_narrowest_designs_pass(cols, rows):
    assert [check.holds for check in sl.certify(sl.design(cols=cols, rows=rows)).checks] == [True] * 3


@pytest.mark.parametrize("seed", range(4))
def test_the_window_check_agrees_with_brute_force_on_any_array(seed):
    pattern = sl.Pattern.from_symbols(np.random.default_rng(seed).integers(0, 4, (9, 5 + 4 * seed)))
    assert by_name(sl.certify(pattern))["windows"].holds != windows_repeat(pattern.symbols, pattern.window)


def test_symbols_that_only_claim_to_be_a_design_fail():
    true = sl.design(cols=20, rows=20)
    misprinted, copied = true.symbols.copy(), true.symbols.copy()
    misprinted[9, 4] ^= 1
    copied[:, [12, 17]] = copied[:, [1, 6]]
    first, second = (
        by_name(sl.certify(sl.Pattern(symbols, construction=true.construction)))
        for symbols in (misprinted, copied)
    )
    assert "column 4 is no part" in first["differences"].counter_example
    assert second["differences"].holds is second["windows"].holds is False


def test_a_quadratic_array_fails_only_for_its_mirror_image(brute):
    pattern = legendre_pattern([x * x for x in range(31)])
    certificate = sl.certify(pattern)
    assert not certificate
    assert [check.holds for check in certificate.checks] == [True, True, False]
    pair = certificate.distances[-1].closest
    assert brute.between(pair, 8, pattern.symbols) == 0
    assert f"{pair.first} equals that from {pair.second}, mirrored" in str(certificate)
    assert "mirror image" in certificate.summary[1]
    assert check_turns(pattern) == by_name(certificate)["turns"]


def test_a_cubic_array_lacks_distinct_differences():
    checks = by_name(sl.certify(legendre_pattern([x**3 for x in range(31)])))
    assert checks["differences"].holds is checks["windows"].holds is False
    assert "follows both column" in checks["differences"].counter_example


@pytest.mark.parametrize(
    ("description", "rows", "holds"),
    [
        ("zech order=64 field=4", 26, True),
        ("hyperbolic p=31 column=legendre", 20, False),
        ("hyperbolic p=31 column=legendre", 5, None),
    ],
)
def test_the_shifts_of_a_cropped_family_are_read_if_its_columns_show_them(description, rows, holds):
    certificate = sl.certify(unchecked_pattern(description, rows=rows))
    assert by_name(certificate)["differences"].holds is holds


def test_a_tiled_array_fails_at_every_patch_size():
    tile = np.random.default_rng(0).integers(0, 4, (5, 5))
    certificate = sl.certify(sl.Pattern.from_symbols(np.tile(tile, (5, 5))))
    assert [check.holds for check in certificate.checks] == [False, None, False]
    assert [(d.corners, d.survives) for d in certificate.distances] == [
        (size, None) for size in (4, 5, 6, 7, 8, 12, 16)
    ]
    assert not any("only once" in sentence for sentence in certificate.summary)


def test_a_pattern_too_small_for_a_patch_has_no_distances():
    tiny = sl.Pattern.from_symbols([[0, 1], [2, 3]])
    certificate = sl.certify(tiny, others=[tiny])
    assert certificate.distances == certificate.distances_to_others == ()
    assert by_name(certificate)["turns"].holds is by_name(certificate)["others"].holds is None
    assert check_turns(tiny).holds is None


def test_distances_to_others_are_the_least_to_any_of_them(brute):
    pattern = sl.design(cols=18, rows=26)
    others = [sl.design(cols=30, rows=12, member=1), sl.design(cols=8, rows=40, member=2)]
    certificate = sl.certify(pattern, others=others)
    assert certificate
    assert [(d.corners, d.at_least) for d in certificate.distances_to_others] == [
        (size, min(brute.least(pattern.symbols, size, other.symbols) for other in others))
        for size in (4, 5, 6, 7)
    ]


def test_a_part_of_a_pattern_is_mistaken_for_it():
    pattern = sl.design(cols=36, rows=26)
    others = [sl.design(cols=36, rows=26, member=1), sl.Pattern.from_symbols(pattern.symbols[5:14, 7:16])]
    certificate = sl.certify(pattern, others=others)
    assert not certificate
    assert (
        "(8, 6) equals that from (1, 1) of other pattern 2" in by_name(certificate)["others"].counter_example
    )


def test_a_bound_is_true_and_says_that_it_is_one(monkeypatch):
    pattern = sl.design(cols=80, rows=45)
    exact = sl.certify(pattern)
    monkeypatch.setattr(certificate_module, "EFFORT", 2 * 10**7)
    monkeypatch.setattr(certificate_module, "EFFORT_PER_PATCH", 0)
    bounded = sl.certify(pattern)
    assert not bounded.distances[-1].exact
    for bound, truth in zip(bounded.distances, exact.distances, strict=True):
        assert bound.at_least <= truth.at_least <= bound.closest.distance
    assert "(bound)" in str(bounded)
    assert "bound" not in str(exact)


def test_the_summary_names_the_smallest_unique_view_and_the_usual_patch(brute):
    pattern = sl.design(cols=36, rows=26)
    verdict, unique, robust = sl.certify(pattern).summary
    smallest = next(size for size in range(4, 9) if brute.least(pattern.symbols, size))
    assert "passes" in verdict
    assert f"{smallest}×{smallest} corners occurs only once" in unique
    assert f"6×6 corners differ in at least {brute.least(pattern.symbols, 6)} of their 60" in robust


def test_progress_counts_to_the_end_and_can_cancel():
    pattern, other = (sl.design(cols=12, rows=12, member=member) for member in (0, 1))
    calls = []
    certificate = sl.certify(pattern, others=other, progress=lambda *call: calls.append(call))
    assert calls == [(done, 11) for done in range(12)]
    assert pickle.loads(pickle.dumps(certificate)) == certificate
    with pytest.raises(ZeroDivisionError):
        sl.certify(pattern, progress=lambda done, total: 1 / (done - 2))


def test_the_manual_shows_a_current_certificate():
    manual = (Path(__file__).parents[2] / "docs" / "patterns.md").read_text(encoding="utf-8")
    assert str(sl.certify(sl.design(cols=36, rows=26))) in manual


def test_what_is_no_pattern_is_refused():
    with pytest.raises(sl.InputError, match="from_symbols"):
        sl.certify(np.zeros((9, 9)))
