from fractions import Fraction

import flint
from hypothesis import given
from hypothesis import strategies as st

from rangeonly.solver.real_roots import real_roots


def _with_roots(roots):
    polynomial = flint.fmpq_poly([3, 1, 5])  # Two complex roots, which must not be reported
    for root in roots:
        polynomial *= flint.fmpq_poly([-root, 1])
    return polynomial


def _assert_finds(roots):
    roots = [flint.fmpq(root.numerator, root.denominator) for root in roots]
    for found, root in zip(real_roots(_with_roots(roots)), sorted(set(roots)), strict=True):
        assert abs(found - root) <= abs(root) / 2**250


@given(st.lists(st.fractions(-1000, 1000, max_denominator=1000), max_size=8))
def test_it_finds_each_real_root_once(roots):
    _assert_finds(roots)


def test_it_parts_a_tight_cluster_and_spans_many_scales():
    cluster = [1 + Fraction(k, 10**40) for k in range(-2, 3)]
    _assert_finds([*cluster, *cluster, Fraction(1, 10**90), Fraction(10**90)])


def test_an_irrational_root_is_good_to_the_stated_bits():
    _, root = real_roots(flint.fmpq_poly([-2, 0, 1]))
    assert abs(root * root - 2) < flint.fmpq(1, 2**250)
