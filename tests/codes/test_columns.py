import numpy as np
import pytest

from slpattern import InputError, codes
from slpattern.codes import columns, shifts


def off_peak(column):
    return {np.round(np.vdot(np.roll(column, k), column), 9) for k in range(1, len(column))}


@pytest.mark.parametrize(("q", "n"), [(2, 2), (2, 7), (3, 4), (4, 3), (5, 2), (7, 1), (8, 2), (9, 2)])
def test_an_m_sequence_holds_every_tuple_but_zero(q, n):
    sequence = columns.m_sequence(q, n)
    tuples = {tuple(np.roll(sequence, -k)[:n]) for k in range(len(sequence))}
    assert len(sequence) == len(tuples) == q**n - 1
    assert (0,) * n not in tuples
    assert off_peak(columns.to_phases(sequence, q)) == {-1}


def test_an_m_sequence_follows_its_polynomial():
    s = columns.m_sequence(2, 5, polynomial=(1, 1, 1, 1, 0, 1))
    assert not (np.roll(s, -5) ^ np.roll(s, -4) ^ np.roll(s, -3) ^ np.roll(s, -2) ^ s).any()


@pytest.mark.parametrize(("q", "n"), [(2, 6), (2, 8), (2, 9), (3, 4), (4, 4)])
def test_gmw_is_pseudonoise_but_no_m_sequence(q, n):
    sequence = columns.gmw(q, n)
    assert off_peak(columns.to_phases(sequence, q)) == {-1}
    assert codes.linear_complexity(sequence, q) > n


@pytest.mark.parametrize("p", [3, 5, 7, 13, 31, 61, 127])
def test_legendre_is_eulers_criterion(p):
    assert (columns.legendre(p) % p).tolist() == [pow(i, (p - 1) // 2, p) for i in range(p)]
    assert off_peak(columns.legendre(p)) == {-1}
    assert off_peak(columns.legendre(p, binary=True)) == ({-1} if p % 4 == 3 else {1, -3})
    assert off_peak(columns.roots_of_unity(p)) == {-1}


@pytest.mark.parametrize("p", [31, 43, 127, 223, 283])
def test_hall_is_pseudonoise_but_not_legendre(p):
    assert off_peak(columns.hall(p)) == {-1}
    assert np.abs(codes.correlation(columns.hall(p), columns.legendre(p))).max() < p - 1


@pytest.mark.parametrize("q", [9, 11, 13, 25, 27, 61, 127])
def test_sidelnikov_is_balanced_with_the_least_correlation(q):
    assert columns.sidelnikov(q).sum() == 0
    assert off_peak(columns.sidelnikov(q)) == ({0, -4} if q % 4 == 1 else {2, -2})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: columns.legendre(33), "^33 is not prime; try 31 or 37$"),
        (lambda: columns.legendre(2), "try 3"),
        (lambda: columns.hall(47), "try 43 or 127"),
        (lambda: columns.gmw(2, 7), "try 6 or 8"),
        (lambda: columns.gmw(2, 6, subdegree=2), "try 3"),
        (lambda: columns.sidelnikov(16), "try 13 or 17"),
        (lambda: columns.m_sequence(2, 10**9), "try 20"),
        (lambda: shifts.exponential(7, root=4), "4 is not a primitive root of 7; try 3 or 5"),
        (lambda: shifts.zech(16, multiplier=3), "shares a factor with 15; try 2 or 4"),
        (lambda: shifts.golomb(16, 2, 8), "8 is not a primitive element"),
        (lambda: shifts.index(7, multiplier=6), "try 5 or 7"),
        (lambda: shifts.perfect_m_array(9), "try 8 or 11"),
    ],
)
def test_errors_give_the_nearest_good_values(call, message):
    with pytest.raises(InputError, match=message):
        call()
