"""Conformal data from exact rings alone."""

import numpy as np
import pytest
from chain_models import Golden
from scipy.integrate import quad
from tenpy.models import CouplingModel, Ladder, MPOModel, TFIChain, XXZChain
from tenpy.networks import SpinHalfSite
from truth import BETA_C, ISING_DIMENSIONS, ONSAGER, parafermions

import tnr_mpo as tm
from tnr_mpo import models

INFINITE = {"bc_MPS": "infinite", "L": 2}
slow = pytest.mark.slow


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=slow) for seed in (0, *range(2, 20)))])
def test_random_xxz_chains(seed):
    rng = np.random.default_rng(seed)
    jz, jxx = (-1) ** seed * rng.uniform(0, 0.8), rng.choice([-1, 1]) * rng.uniform(0.5, 2)
    found = tm.finite_size_scaling(XXZChain({"Jxx": jxx, "Jz": jz * abs(jxx), **INFINITE}), 2)
    mu = np.arccos(jz)
    lowest, velocity = (np.pi - mu) / (2 * np.pi), abs(jxx) * np.pi * np.sin(mu) / (2 * mu)
    integral = quad(lambda x: np.sinh((np.pi - mu) * x) / np.sinh(np.pi * x) / np.cosh(mu * x), 0, 40, epsabs=1e-13)[0]
    misses = np.r_[found.central_charge - 1, found.velocity - velocity, found.dimensions - lowest]
    assert np.all(
        np.abs(misses) < np.minimum(5 * np.r_[found.central_charge_error, found.velocity_error, found.errors], 1e-4)
    )
    assert abs(found.energy_per_site - abs(jxx) * (jz / 4 - np.sin(mu) * integral)) < 5 * found.energy_error < 1e-6
    assert {sector.split()[0] for sector in found.sectors} == {"2*Sz=+2", "2*Sz=-2"}


def test_the_square_ising_model():
    found = tm.finite_size_scaling(models.ising())
    assert found.converged and found.log_z_per_site == pytest.approx(ONSAGER[BETA_C], rel=2e-10)
    assert np.all(np.abs(found.dimensions - ISING_DIMENSIONS) < np.minimum(5 * found.errors, 1e-6))
    assert sorted(found.spins) == [-2, -1, -1, 0, 0, 1, 1, 2] and not any(found.pinned)


def test_the_level_that_gives_the_velocity_is_marked():
    found = tm.finite_size_scaling(TFIChain({"g": 1, **INFINITE}), ring_width=14)
    assert (found.velocity, max(found.widths)) == (pytest.approx(2, abs=1e-6), 14)
    assert np.abs(found.spins[list(found.pinned)]).tolist() == [2, 2]


def test_order_of_period_three_has_spins_and_momenta():
    found = tm.finite_size_scaling(models.hard_hexagons(), 3, ring_width=21)
    assert found.dimensions == pytest.approx([2 / 15, 2 / 15, 4 / 5], abs=1e-3)
    assert (found.spins.tolist(), sorted(found.sectors)) == ([0, 0, 0], ["", "k=1/3", "k=2/3"])


@pytest.mark.parametrize(
    ("tensor", "exact", "may_drift"),
    [
        (models.rsos(6).tensor, [6 / 7, 1 / 28, 2 / 21, 5 / 28], False),
        # Its corrections fall as the root of the width, which eight tensors cannot tell from a logarithm.
        pytest.param(parafermions(6), np.array([60, 5, 5, 8, 8, 9, 24]) / 48, True, marks=slow),
    ],
    ids=["A6", "Z6"],
)
def test_slow_corrections_count_among_the_errors(tensor, exact, may_drift):
    found = tm.finite_size_scaling(tensor, len(exact) - 1)
    misses = np.abs(np.r_[found.central_charge, found.dimensions] - exact)
    assert found.drifting <= may_drift and np.all(misses < 3 * np.r_[found.central_charge_error, found.errors])


@pytest.mark.parametrize("model", [models.ising(0.3), models.ising(0.5), TFIChain({"g": 1.3, **INFINITE})])
def test_a_gapped_model_is_refused(model):
    with pytest.raises(ValueError, match="may be gapped"):
        tm.finite_size_scaling(model, ring_width=14)


def test_two_velocities_give_no_central_charge():
    model = CouplingModel(ladder := Ladder(1, SpinHalfSite(None), bc="periodic", bc_MPS="infinite"))
    for leg, strength in enumerate((1, 1.2)):
        model.add_onsite(-strength, leg, "Sigmaz")
        model.add_coupling(-strength, leg, "Sigmax", leg, "Sigmax", [1])
    chain = tm.from_tenpy(MPOModel(ladder, model.calc_H_MPO()))
    with pytest.raises(ValueError, match="different velocities"):
        tm.finite_size_scaling(chain)


def test_rings_need_no_nonnegative_basis():
    """The heights of the Yang-Lee theory have none, and the search for one takes very long."""
    weights, angle = np.zeros((4,) * 4), 3 * np.pi / 5
    for a, b, c, d in np.ndindex(*weights.shape):
        if all(abs(x - y) == 1 for x, y in ((a, b), (b, c), (c, d), (d, a))):
            weights[a, b, c, d] = (b == d) + (a == c) * np.sin((b + 1) * angle) / np.sin((a + 1) * angle)
    tensor = np.einsum("abcd,ae,bf,cg,dh->adebfchg", weights, *[np.eye(4)] * 4).reshape((16,) * 4)
    pairs = [4 * a + b for a, b in np.ndindex(4, 4) if abs(a - b) == 1]
    found = tm.finite_size_scaling(tensor[np.ix_(*[pairs] * 4)], 2, ring_width=12)
    assert (found.central_charge, found.dimensions[0]) == pytest.approx((2 / 5, 2 / 5), abs=5e-3)
    assert found.effective and found.log_z_per_site == pytest.approx(0.4971331381, abs=1e-5)


@pytest.mark.parametrize("width", [14, pytest.param(20, marks=pytest.mark.slow)])
def test_a_wider_ring_does_not_lose_what_narrower_ones_gave(width):
    found = tm.finite_size_scaling(Golden({"bc_MPS": "infinite"}), ring_width=width)
    assert abs(found.central_charge - 0.7) < 3 * found.central_charge_error
    assert abs(found.dimensions[0] - 3 / 40) < 3 * found.errors[0]


@pytest.mark.parametrize("offset", [1e-8, 1e-6])
def test_the_errors_cover_a_coupling_that_was_rounded(offset):
    found = tm.finite_size_scaling(tm.models.ising(np.arcsinh(1) / 2 + offset), 4, ring_width=13)
    assert np.all(np.abs(found.dimensions - [1 / 8, 1, 9 / 8, 9 / 8]) < 5 * found.errors) and not found.drifting
