"""Made-up sequences with known limits."""

import numpy as np
import pytest

from tnr_mpo.core import Estimate
from tnr_mpo.core.extrapolation import limits_of


def made_up(rng, widths, power):
    """Six sequences with one slow power, its square, even lattice corrections, and a term that dies exponentially."""
    limits, x = rng.uniform(0.1, 2, 6), widths[:, None].astype(float)
    terms = [x**-power / 3, x ** (-2 * power) / 10, x**-2, x ** (-2 - power), 3 * x**-4, np.exp(-2 * x)]
    return limits, limits + sum(term * rng.normal(size=6) for term in terms)


@pytest.mark.parametrize("widest", [7, 9, 13])
def test_limits_lie_within_five_estimates(widest):
    rng, widths, ratios = np.random.default_rng(widest), np.arange(3, widest + 1), []
    for power in (0.5, 0.8, 1.3, 2.0):
        limits, values = made_up(rng, widths, power)
        found = limits_of(widths, values, unmoved=(), has_bulk=False)
        ratios += list(np.abs(found.values - limits) / found.errors)
    assert max(ratios) < 5 and np.median(ratios) > 0.01


def test_a_measured_power_helps_a_short_sequence_and_that_of_a_forbidden_operator_does_no_harm():
    widths = np.arange(3, 8)
    limits, values = made_up(np.random.default_rng(1), widths, 0.8)
    plain, told, misled = (
        limits_of(widths, values, unmoved=(), has_bulk=False, expected=power and Estimate(power, 0.01))
        for power in (None, 0.8, 0.5)
    )
    assert abs(told.power - 0.8) < abs(plain.power - 0.8) and np.median(told.errors / plain.errors) < 1
    assert all(np.all(np.abs(found.values - limits) < 5 * found.errors) for found in (told, misled))


def test_narrow_rings_that_hold_another_level_do_not_spoil_a_short_sequence():
    widths = np.arange(4, 10)
    values = 1 + np.array([-1.5, 0.7, 0.4]) / widths[:, None] ** 2
    values[:2, 0] -= [0.15, 0.01]
    found = limits_of(widths, values, unmoved=(), has_bulk=False)
    assert abs(found.values[0] - 1) < 5 * found.errors[0] < 0.02
