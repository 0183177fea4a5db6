"""The worked examples and both tables of the paper, by brute force. Where it is wrong, the true value."""

from collections import Counter
from itertools import combinations, product
from math import gcd, sqrt

import numpy as np
import pytest

from slpattern import codes
from slpattern.codes import columns, shifts

PRIMES = [5, 7, 11, 13, 17, 19, 23, 31]
ORDERS = {7: 1, 8: 3, 9: 2, 11: 1, 13: 1, 16: 4, 25: 2, 27: 3}  # q: m
PSEUDONOISE = [  # L, H and M* of the tables
    *(columns.legendre(p, binary=True) for p in (7, 11, 19, 23)),
    *(columns.hall(p) for p in (31, 43)),
    *(columns.to_phases(columns.m_sequence(2, n), 2) for n in (3, 5)),
]


def rolled(array):
    """Every 2-D cyclic shift, the zero shift first."""
    array = np.asarray(array)
    return np.array([np.roll(array, shift, (0, 1)) for shift in np.ndindex(array.shape)])


def inner_products(a, b):
    return np.round(np.tensordot(rolled(b).conj(), np.asarray(a)), 9).tolist()


def auto(array):
    peak, *others = inner_products(array, array)
    return peak, set(others)


def matches(a, b, rows):
    """Matching columns for every shift, the zero shift first, by counting differences one pair at a time."""
    cols = len(a)
    pairs = product(enumerate(a), enumerate(b))
    counts = Counter(((x - y) % rows, (i - j) % cols) for (i, x), (j, y) in pairs if None not in (x, y))
    return [counts[shift] for shift in product(range(rows), range(cols))]


def auto_matches(sequence, rows):
    peak, *others = matches(sequence, sequence, rows)
    return peak, set(others)


def cross_matches(family):
    arrays = [member.array for member in family]
    return {n for a, b in combinations(arrays, 2) for n in matches(a.shifts, b.shifts, a.shape[0])}


def classes(sequences, rows):
    """How many are left when cyclic shifts count as one."""

    def least(sequence):
        turns = (sequence[k:] + sequence[:k] for k in range(len(sequence)))
        return min(
            tuple(-1 if s is None else (s + up) % rows for s in t) for t in turns for up in range(rows)
        )

    return len({least(tuple(sequence)) for sequence in sequences})


def shifts_of(family):
    return [member.array.shifts for member in family]


def totient(n):
    return sum(gcd(n, k) == 1 for k in range(1, n + 1))


def table(text):
    return [[int(word) for word in row.split()] for row in text.split("/")]


def test_example_1():
    first, second = (codes.build(columns.legendre(7), shifts.quadratic(7, multiplier=a)) for a in (3, 6))
    assert (first.shifts, second.shifts) == ((0, 6, 4, 1, 4, 6, 0), (0, 5, 1, 2, 1, 5, 0))
    assert first.matrix.tolist() == table(
        "0 1 -1 -1 -1 1 0 / 1 1 1 0 1 1 1 / 1 -1 -1 1 -1 -1 1 / -1 1 -1 1 -1 1 -1 /"
        "1 -1 0 -1 0 -1 1 / -1 -1 1 1 1 -1 -1 / -1 0 1 -1 1 0 -1"
    )
    assert second.matrix.tolist() == table(
        "0 1 -1 -1 -1 1 0 / 1 -1 0 -1 0 -1 1 / 1 1 1 0 1 1 1 / -1 -1 1 1 1 -1 -1 /"
        "1 -1 -1 1 -1 -1 1 / -1 0 1 -1 1 0 -1 / -1 1 -1 1 -1 1 -1"
    )
    assert auto(first) == auto(second) == (42, {0, -7})
    assert set(inner_products(first, second)) == {0, 7, -7}  # the paper has ±6


def test_the_printed_index_array():
    assert shifts.index(7, root=3) == [None, 0, 2, 1, 4, 5, 3]
    angles = codes.build([5, 4, 6, 2, 3, 1], shifts.index(7)).matrix[:, 1:]
    assert angles.tolist() == table(
        "5 3 1 6 4 2 / 4 1 5 2 6 3 / 6 5 4 3 2 1 / 2 4 6 1 3 5 / 3 6 2 5 1 4 / 1 2 3 4 5 6"
    )
    array = codes.build(np.exp(2j * np.pi * angles[:, 0] / 7), shifts.index(7))
    assert auto(array) == (36, {2, -5, -6})  # the paper has +1 and −6
    assert codes.cyclic_shift(
        np.round(codes.build(columns.roots_of_unity(7, root=5), array.shifts), 9), np.round(array, 9)
    )


def test_example_2():
    first = shifts.zech(16, polynomial=(1, 0, 0, 1, 1))
    second = [None, 8, 1, 13, 2, 5, 11, 3, 4, 14, 10, 9, 7, 12, 6]
    assert first == [None, 4, 8, 14, 1, 10, 13, 9, 2, 7, 5, 12, 11, 6, 3]
    assert shifts.zech(16, multiplier=2) == shifts.zech(16, decimation=2) == second
    assert max(matches(first, second, 15)) == 2


def test_the_perfect_array():
    printed = [3, 2, 2, 4, 0, 3, None, 3, 0, 4, 2, 2]
    array = codes.build(columns.legendre(5), printed, fill=sqrt(11 / 5))
    assert np.delete(array, 6, axis=1).tolist() == table(
        "-1 -1 -1 1 0 -1 -1 0 1 -1 -1 / -1 1 1 -1 1 -1 -1 1 -1 1 1 / 1 0 0 -1 -1 1 1 -1 -1 0 0 /"
        "0 1 1 1 -1 0 0 -1 1 1 1 / 1 -1 -1 0 1 1 1 1 0 -1 -1"
    )
    assert auto(array) == auto(codes.unfold_diagonal(array)[:, None]) == (55, {0})
    ours = shifts_of(codes.members("perfect-m-array order=11"))
    assert classes([*ours, printed], 5) == classes(ours, 5)


@pytest.mark.parametrize("column", PSEUDONOISE, ids=len)
def test_correlation_values_with_a_pseudonoise_column(column):
    p = len(column)
    assert auto(column[:, None]) == (p, {-1})
    assert auto(codes.build(column, shifts.quadratic(p))) == (p * p, {1, -p})
    assert auto(codes.build(column, shifts.polynomial(p, (1, 0, 0, 0)))) == (p * p, {p + 2, 1, -p})
    exponential, inverse = (
        codes.build(column, kind(p)) for kind in (shifts.exponential, shifts.inverse_exponential)
    )
    assert auto(exponential) == (p * p - p, {2, 1 - p})
    assert set(inner_products(exponential, inverse)) == {p + 3, 2, 1 - p}


@pytest.mark.parametrize("p", PRIMES)
def test_table_1_quadratic(p):
    family = list(codes.members("quadratic", p=p))
    assert {member.array.shape for member in family} == {(p, p)}
    assert len(family) == classes(shifts_of(family), p) == p - 1
    assert shifts_of(codes.optimum_set("quadratic", p=p)) == shifts_of(family)
    assert all(auto_matches(each, p) == (p, {1, 0}) for each in shifts_of(family))
    assert cross_matches(family[:12]) == {2, 1, 0}
    assert auto(codes.build(columns.legendre(p), shifts.quadratic(p))) == (p * (p - 1), {0, -p})


@pytest.mark.parametrize(("p", "n"), [(5, 3), (7, 3), (11, 3), (5, 4)])
def test_table_1_degree_n(p, n):
    family = list(codes.optimum_set("polynomial", p=p, coefficients=[1] + [0] * n))
    every = [shifts.polynomial(p, (*c, 0)) for c in product(range(p), repeat=n) if c[0]]
    # The paper's pⁿ⁻¹ − 1 also counts polynomials of lower degree, down to straight lines.
    assert len(family) == classes(shifts_of(family), p) == classes(every, p) == (p - 1) * p ** (n - 2)
    found = [auto_matches(each, p) for each in shifts_of(family)]
    assert {peak for peak, _ in found} == {p}
    assert set().union(*(others for _, others in found)) == set(range(n))
    assert cross_matches(family[:: 1 + len(family) // 50]) == set(range(n + 1))


@pytest.mark.parametrize("p", PRIMES)
def test_table_2_exponential(p):
    family, best = list(codes.members("exponential", p=p)), list(codes.optimum_set("exponential", p=p))
    assert {member.array.shape for member in family} == {(p, p - 1)}
    assert len(family) == classes(shifts_of(family), p) == totient(p - 1)
    assert all(auto_matches(each, p) == (p - 1, {1, 0}) for each in shifts_of(family))
    assert shifts_of(best) == [tuple(shifts.exponential(p)), tuple(shifts.inverse_exponential(p))]
    assert cross_matches(best) == {2, 1, 0}


@pytest.mark.parametrize("p", PRIMES)
def test_table_2_legendre(p):
    family, best = list(codes.members("index", p=p)), list(codes.optimum_set("index", p=p))
    assert {member.array.shape for member in family} == {(p - 1, p)}
    assert len(family) == classes(shifts_of(family), p - 1) == p - 2
    for r, each in enumerate(shifts_of(family), 1):
        coprime = gcd(r, p - 1) == 1  # the paper leaves this condition out
        assert (auto_matches(each, p - 1) == (p - 1, {1, 0})) == coprime
        assert codes.has_distinct_differences(each, modulus=p - 1) == coprime
    assert len(best) == 2
    assert cross_matches(best) == cross_matches(family[:2]) == {2, 1, 0}


@pytest.mark.parametrize("p", PRIMES[1:5])
def test_correlation_values_of_index_arrays(p):
    first, second = codes.optimum_set("index", p=p, column="roots-of-unity")
    assert auto(first) == ((p - 1) ** 2, {2, 2 - p, 1 - p})  # the paper: +1 and 1 − p
    assert set(inner_products(first, second)) == {p + 2, p + 1, 2, 2 - p, 1 - p}  # the paper has +1, not 2


@pytest.mark.parametrize(("q", "m"), ORDERS.items())
def test_table_2_zech(q, m):
    family, best = list(codes.members("zech", order=q)), list(codes.optimum_set("zech", order=q))
    assert {member.array.shape for member in family} == {(q - 1, q - 1)}
    assert len(family) == classes(shifts_of(family), q - 1) == totient(q - 1) ** 2 // m  # the table has q − 2
    assert all(auto_matches(each, q - 1) == (q - 2, {1, 0}) for each in shifts_of(family)[:20])
    assert len(best) == classes(shifts_of(best), q - 1) == 4  # the table has 2
    assert cross_matches(best) == {2, 1, 0}


@pytest.mark.parametrize("q", [8, 9, 13, 16])
def test_golomb_and_lempel_follow_their_definition(q):
    field = codes.fields.Field(q)
    elements = field.primitive_elements().tolist()
    for alpha, beta in product(elements, repeat=2):
        blank, *others = shifts.golomb(q, alpha, beta)
        sums = [field.add(field.power(beta, s), field.power(alpha, j)) for j, s in enumerate(others, 1)]
        assert blank is None
        assert set(map(int, sums)) == {1}
    golomb = [shifts.golomb(q, *pair) for pair in product(elements, repeat=2)]
    lempel = [shifts.lempel(q, alpha) for alpha in elements]
    start = f"order={q} alpha={elements[0]}"
    for every, description in ((golomb, f"golomb {start} beta={elements[0]}"), (lempel, f"lempel {start}")):
        listed = shifts_of(codes.members(description))
        assert len(listed) == classes(listed, q - 1) == classes(every, q - 1)
        assert cross_matches(codes.optimum_set(description)) == {2, 1, 0}


@pytest.mark.parametrize("p", PRIMES[1:])
def test_hyperbolic_and_cubic_shifts_lack_distinct_differences(p):
    assert all(x * y % p == 1 for x, y in enumerate(shifts.hyperbolic(p)) if x)
    assert auto_matches(shifts.hyperbolic(p), p) == (p - 1, {2, 1, 0})
    assert cross_matches(list(codes.optimum_set("hyperbolic", p=p))[:8]) == {2, 1, 0}
    for sequence in (shifts.hyperbolic(p), shifts.polynomial(p, (1, 0, 0, 0))):
        assert not codes.has_distinct_differences(sequence, modulus=p)


@pytest.mark.parametrize("description", ["hyperbolic p=31", "polynomial p=31 coefficients=1,0,0,0"])
def test_they_need_a_window_of_three_columns(description):
    array = codes.construct(description).symbols
    assert not codes.check_windows(array, 31, 2)
    assert codes.smallest_window(array, cols=3).rows == 5


@pytest.mark.parametrize(("q", "k"), [(3, 2), (4, 2), (5, 2), (8, 2), (11, 2), (4, 3), (3, 3), (5, 3)])
def test_m_array_is_an_m_sequence_written_in_rows(q, k):
    field = codes.fields.Field(q**k)
    written = field.trace(field.exp(np.arange(q**k - 1)), subfield=q).reshape(q - 1, -1)
    short = field.exp(np.arange(q - 1) * written.shape[1])
    upwards = [None if shift is None else -shift for shift in shifts.m_array(q, k)]
    assert codes.build(short, upwards).matrix.tolist() == written.tolist()
    assert codes.has_distinct_differences(upwards, modulus=q - 1, cyclic=False) == (k == 2)
    assert not codes.has_distinct_differences(upwards, modulus=q - 1)


@pytest.mark.parametrize(("q", "k"), [(4, 2), (7, 2), (8, 2), (11, 2), (16, 2), (3, 3), (5, 3), (8, 3)])
def test_the_corrected_m_array_has_all_differences_equally_often(q, k):
    sequence, modulus = shifts.perfect_m_array(q, k), shifts.perfect_modulus(q, k)
    counts = np.reshape(matches(sequence, sequence, modulus), (modulus, -1))
    assert set(counts[:, 1:].ravel()) == {q ** (k - 2) * (q - 1) // modulus}


@pytest.mark.parametrize("p", PRIMES)
def test_only_the_quadratic_shift_has_every_difference(p):
    def differences(sequence, k, rows):
        pairs = zip(sequence, sequence[k:] + sequence[:k], strict=True)
        return sorted((b - a) % rows for a, b in pairs if None not in (a, b))

    for k in range(1, p - 1):
        assert differences(shifts.quadratic(p), k, p) == list(range(p))
        assert differences(shifts.exponential(p), k, p) == list(range(1, p))
        assert differences(shifts.index(p), k, p - 1) == list(range(1, p - 1))


@pytest.mark.parametrize(
    ("description", "n"),
    [
        ("quadratic p=31", 5),
        ("exponential p=31 column=legendre", 7),
        ("quadratic p=31 column=binary-legendre", 7),
        ("quadratic p=127 column=binary-legendre", 15),
        ("index p=61 column=sidelnikov", 10),
        ("index p=127 column=sidelnikov", 13),
        ("zech order=64 field=4", 3),
        ("zech order=81", 4),
    ],
)
def test_windows_are_unique_at_every_separation(description, n):
    made = codes.construct(description).symbols
    assert codes.smallest_window(made.column) == (n, 1)
    assert codes.check_windows(made.without_blanks(), n, separation=None, cyclic=None not in made.shifts)


def test_a_blank_column_breaks_the_window_property_only_if_it_is_not_alone():
    array = codes.construct("zech order=16").symbols
    assert codes.check_windows(array, 4, separation=None)
    assert not codes.check_windows(array.insert(5), 4, separation=None)


@pytest.mark.parametrize("description", ["exponential p=11", "index p=7", "index p=13 column=sidelnikov"])
def test_diagonal_unfolding_keeps_the_correlation(description):
    a, b = codes.optimum_set(description)
    first, second = (codes.unfold_diagonal(each, steps=(5, 3))[:, None] for each in (a, b))
    assert auto(first) == auto(a)
    assert Counter(inner_products(first, second)) == Counter(inner_products(a, b))


@pytest.mark.parametrize(
    "description", ["quadratic p=13", "exponential p=11", "zech order=16", "hyperbolic p=11"]
)
def test_row_unfolding_at_most_doubles_the_matching_columns(description):
    a, b, *_ = (member.array for member in codes.optimum_set(description, column="impulse"))
    for other, skipped in ((a, 1), (b, 0)):
        counts = codes.matching_columns(a.shifts, other.shifts, modulus=a.shape[0])
        counts[0, :skipped] = 0
        unfolded = inner_products(*(codes.unfold_rows(each)[:, None] for each in (a, other)))[skipped:]
        assert counts.max() < max(unfolded) <= codes.row_unfolding_bound(counts) <= 2 * counts.max()
