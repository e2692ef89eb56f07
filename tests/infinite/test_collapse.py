"""The collapse of made-up states, whose place and exponents are known."""

import numpy as np
import pytest

from tnr_mpo.infinite._collapse import Sample, collapse


@pytest.mark.parametrize("seed", range(6))
def test_the_place_and_the_exponents_come_back(seed):
    rng = np.random.default_rng(seed)
    place, power, charge, dimension = exact = rng.uniform([-1, 0.8, 0.5, 0.1], [1, 1.4, 1, 0.3])
    side, samples = (-1) ** seed, []
    for chi in (10, 13, 16, 20, 25, 32, 40, 50):
        offsets = 0.003 * rng.normal(size=2)
        for point in place + side * 0.01 * np.array([-0.3, 0, 0.5, 1.2, 2]):
            length = chi**1.5 / 4 / (1 + 0.1 * side * (point - place) * chi**1.5)
            scaled = side * (point - place) * length**power * 60 ** (1 - power)
            entropy = charge / 6 * np.log(length) - 0.2 * scaled + offsets[0]
            order = length**-dimension * np.exp(0.5 * scaled - 0.1 * scaled**2 + offsets[1])
            samples.append(Sample(point, chi, length, entropy, order))
    values, errors = np.array(collapse(samples, place + 0.002, 0.01)).T
    assert np.all(np.abs(values - exact) < 4 * errors) and errors[0] < 2e-3


def test_too_few_chis_give_none():
    assert collapse([Sample(x, chi, chi, 1.0, 0.5) for x in (0, 1) for chi in (16, 32)], 0.5, 1) is None
