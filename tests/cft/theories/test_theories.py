"""The catalogue against modular invariance, and the labels against made-up and measured data."""

import numpy as np
import pytest

import tnr_mpo as tm
from tnr_mpo.cft.theories._boson import boson, orbifold
from tnr_mpo.cft.theories._minimal import minimal_models
from tnr_mpo.conformal import ConformalData

ISING, (TETRACRITICAL, POTTS) = minimal_models(3)[0], minimal_models(5)
THEORIES = [
    *(theory for m in (3, 4, 5, 6, 7, 8, 11, 12, 17, 18, 29, 30) for theory in minimal_models(m)),
    *(build(x) for build in (boson, orbifold) for x in (0.11, 0.3)),
    ISING.times(POTTS, 2000),
]


def torus(theory, tau):
    dimensions, spins = np.array([level[:2] for level in theory.levels], float).T
    return np.sum(np.exp(2 * np.pi * (1j * tau.real * spins - tau.imag * (dimensions - theory.central_charge / 12))))


@pytest.mark.parametrize("theory", THEORIES, ids=lambda theory: theory.name)
def test_every_theory_is_modular_invariant(theory):
    tau = 0.2 + 1.1j
    assert torus(theory, tau) == pytest.approx(torus(theory, -1 / tau), rel=1e-6)


def noisy(theory, seed, error=3e-4, count=8):
    rng = np.random.default_rng(seed)
    dimensions = np.array([level.dimension for level in theory.levels[1 : count + 1]]) + error * rng.normal(size=count)
    return ConformalData(
        theory.central_charge + error * rng.normal(), error, np.sort(dimensions), np.full(count, error), "rings"
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "theory", [ISING, TETRACRITICAL, POTTS, *minimal_models(7), ISING.times(POTTS, 30)], ids=lambda t: t.name
)
def test_a_theory_is_found_from_its_own_levels(theory, seed):
    assert [fit.name for fit in tm.identify(noisy(theory, seed))] == [theory.name]


@pytest.mark.parametrize(
    ("theory", "start"),
    [
        (boson(0.21), "compact boson (R=2.18"),
        (orbifold(0.21), "orbifold boson (R=2.18"),
        (ISING.times(boson(0.3), 30), "Ising x compact boson (R=1.82"),
        (boson(0.2).times(boson(0.33), 30), "compact boson"),
    ],
)
def test_a_radius_is_fitted(theory, start):
    best = tm.identify(noisy(theory, 0, 1e-4))[0]
    assert best.name.startswith(start) and best.theory.central_charge == theory.central_charge
    assert np.abs(best.deviations).max() < 4e-4


def test_none_fits():
    found = tm.identify(ConformalData(0.5, 1e-4, np.array([0.14, 1.0]), np.full(2, 1e-4), "rings"))
    assert not found and found.name == "none fits" and "none fits" in repr(found)
    with pytest.raises(ValueError, match="expected the results"):
        tm.identify(np.ones(3))


def test_a_fixed_point_gets_names_and_exponents(ising_fixed):
    (fit,) = tm.identify(ising_fixed)
    assert [level.name for level in fit.levels[:2]] == ["sigma", "epsilon"]
    assert sorted(level.name for level in fit.levels[4:]) == ["1 [0,2]", "1 [2,0]", "epsilon [0,1]", "epsilon [1,0]"]
    found = tm.exponents(ising_fixed)
    for name, exact in {"nu": 1, "eta": 1 / 4, "beta": 1 / 8, "gamma": 7 / 4, "alpha": 0}.items():
        assert abs(getattr(found, name) - exact) < 3 * found.errors[name] < 1e-3
    assert (found.order_parameter, found.energy, found.relevant, found.by_symmetry) == (0, 1, (1,), True)


def test_exponents_without_sectors():
    found = tm.exponents(noisy(POTTS, 0, 1e-5))
    assert (found.nu, found.eta) == pytest.approx((5 / 6, 4 / 15), abs=1e-4)
    assert not found.by_symmetry and "taking the lowest level" in repr(found)


@pytest.mark.slow
def test_a_boson_with_no_relevant_coupling(ice_fixed):
    found = tm.exponents(ice_fixed)
    assert (found.nu, found.relevant, found.eta) == (None, (), pytest.approx(1 / 3, abs=5e-3))
