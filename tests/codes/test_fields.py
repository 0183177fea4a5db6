"""The fields, against galois."""

import galois
import numpy as np
import pytest

from slpattern import InputError
from slpattern.codes import columns, linear_complexity
from slpattern.codes.fields import Field, primitive_polynomial, primitive_polynomials

INTERPRETED = "python-calculate"  # galois would otherwise compile for seconds, for each field


def reference(field):
    p = field.characteristic
    prime_field = galois.GF(p, compile=INTERPRETED)
    if field.degree == 1:
        return prime_field
    modulus = galois.Poly(field.polynomial, field=prime_field)
    return galois.GF(
        field.order, irreducible_poly=modulus, primitive_element=p, verify=False, compile=INTERPRETED
    )


@pytest.mark.parametrize("order", [2, 3, 4, 7, 8, 9, 16, 25, 27, 49, 64, 127, 243, 1024, 2**20, 1048573])
def test_arithmetic_agrees_with_galois(order):
    field = Field(order)
    theirs = reference(field)
    a, b = np.random.default_rng(order).integers(0, order, (2, 30))
    x, y, alpha = theirs(a), theirs(b), theirs(field.primitive_element)
    assert field.add(a, b).tolist() == (x + y).tolist()
    assert field.subtract(a, b).tolist() == (x - y).tolist()
    assert field.multiply(a, b).tolist() == (x * y).tolist()
    assert field.power(a[a > 0], -3).tolist() == (x[a > 0] ** -3).tolist()
    assert field.exp(b).tolist() == (alpha**b).tolist()
    assert (alpha ** field.index(a[a > 0])).tolist() == a[a > 0].tolist()
    assert field.trace(a[:8]).tolist() == x[:8].field_trace().tolist()
    defined = b[alpha**b != -theirs(1)]
    assert (alpha ** field.zech(defined)).tolist() == (theirs(1) + alpha**defined).tolist()


@pytest.mark.parametrize("order", [7, 16, 27, 31, 64])
def test_primitive_elements_agree_with_galois(order):
    assert Field(order).primitive_elements().tolist() == reference(Field(order)).primitive_elements.tolist()


@pytest.mark.parametrize(("order", "degree"), [(2, 4), (2, 6), (3, 3), (5, 2), (4, 2)])
def test_primitive_polynomials_agree_with_galois(order, degree):
    reference(Field(order))
    expected = [tuple(each.coeffs.tolist()) for each in galois.primitive_polys(order, degree)]
    assert list(primitive_polynomials(order, degree)) == expected


def test_defaults_never_change():
    assert Field(16).polynomial == (1, 0, 0, 1, 1)
    assert Field(256).polynomial == (1, 0, 0, 0, 1, 1, 1, 0, 1)
    assert Field(1024).polynomial == (1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 1)
    assert Field(9).polynomial == (1, 1, 2)
    assert primitive_polynomial(4, 3) == (1, 1, 1, 2)
    assert [Field(p).primitive_element for p in (7, 23, 41, 71, 191)] == [3, 5, 6, 7, 19]


def test_trace_to_a_subfield_lands_in_it_evenly():
    field = Field(64)
    values, counts = np.unique(field.trace(np.arange(64), subfield=4), return_counts=True)
    assert counts.tolist() == [16] * 4
    assert field.power(values, 4).tolist() == values.tolist()


@pytest.mark.parametrize("order", [2, 3, 4, 9])
def test_linear_complexity_is_the_least_order_of_a_recurrence(order):
    field, rng = reference(Field(order)), np.random.default_rng(order)
    for length in (1, 5, 8, 12):
        period = rng.integers(0, order, length)
        circulant = field([np.roll(period, k) for k in range(length)])
        assert linear_complexity(period, order) == np.linalg.matrix_rank(circulant)


def test_linear_complexity_of_known_sequences():
    assert linear_complexity([0, 0, 0, 0, 1], periodic=False) == 5
    assert linear_complexity(columns.m_sequence(4, 4), 4) == 4
    assert linear_complexity(columns.gmw(2, 6)) == 12  # m·(n/m)^(the ones in r) = 3·2²
    assert [linear_complexity(columns.legendre(p) < 0) for p in (17, 13)] == [8, 12]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Field(12), "12 is not a prime or a power of one; try 11 or 13"),
        (lambda: Field(2**21), "past the limit of 2.20 = 1048576; try 1048576"),
        (lambda: Field(10**30), "past the limit"),
        (lambda: Field(16.0), "whole number"),
        (lambda: Field(16, polynomial=(1, 1, 1, 1, 1)), r"not a monic primitive.*try \(1, 0, 0, 1, 1\)"),
        (lambda: Field(16).index(0), "0 has no index"),
        (lambda: Field(16).add(16, 1), "integers 0 to 15"),
        (lambda: Field(16).zech(0), "does not exist at k = 0"),
        (lambda: Field(16).trace(1, subfield=8), "try 2, 4 or 16"),
        (lambda: linear_complexity(np.zeros(2**14 + 1, int)), "past the limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
