"""The accuracy targets, with default settings and several seeds."""

import numpy as np
import pytest
from truth import BETA_C, CRITICAL_KY, ICE_DIMENSIONS, ICE_LOG_Z, ISING_DIMENSIONS, ONSAGER

import tnr_mpo as tm
from tnr_mpo import models

pytestmark = pytest.mark.slow
two_seeds = pytest.mark.parametrize("seed", [0, 1])


def solve(model, bond_dim, seed):
    fixed = tm.find_fixed_point(tm.coarse_grain(model, bond_dim, seed=seed))
    return fixed, tm.linear_spectrum(fixed).central_charge, tm.radial_spectrum(fixed).dimensions


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_ising(seed):
    fixed, charge, dimensions = solve(models.ising(), 6, seed)
    momenta = np.pi * np.array([0.05, 0.1, 0.25, 0.5, 0.75, 1])
    assert fixed.flow.log_z_per_site == pytest.approx(ONSAGER[BETA_C], rel=1e-6)
    assert fixed.residual < 1e-6
    assert charge == pytest.approx(0.5, abs=5e-5)
    assert dimensions == pytest.approx(ISING_DIMENSIONS, abs=2e-4)
    assert tm.ope_coefficients(fixed)[1, 1, 2] == pytest.approx(0.5, abs=2e-4)
    assert tm.dispersion(tm.boundary_vumps(tm.to_mpo(fixed), 18), momenta).energies[:, 0] == pytest.approx(
        momenta, rel=2e-3
    )


def worst_dimension(flow, count, first, last):
    return np.abs(tm.conformal.spectrum_along_flow(flow, count)[0][first : last + 1] - ISING_DIMENSIONS[:count]).max()


@two_seeds
def test_ising_at_eight(seed):
    fixed, _, dimensions = solve(models.ising(), 8, seed)
    assert fixed.flow.log_z_per_site == pytest.approx(ONSAGER[BETA_C], rel=2e-7)
    assert dimensions == pytest.approx(ISING_DIMENSIONS, abs=3e-5)
    assert worst_dimension(fixed.flow, 2, 6, 18) < 2e-3


@two_seeds
def test_ising_flow_at_twelve(seed):
    assert tm.coarse_grain(models.ising(), 12, seed=seed).log_z_per_site == pytest.approx(ONSAGER[BETA_C], rel=3e-8)


@two_seeds
def test_ising_flow_at_sixteen(seed):
    flow = tm.coarse_grain(models.ising(), 16, seed=seed)
    assert flow.log_z_per_site == pytest.approx(ONSAGER[BETA_C], rel=1e-8)
    assert worst_dimension(flow, 8, 8, 20) < 5e-3


@two_seeds
@pytest.mark.parametrize(("bond_dim", "tolerance"), [(8, 5e-5), (12, 5e-6)])
def test_spin_ice_flow(bond_dim, tolerance, seed):
    assert tm.coarse_grain(models.spin_ice(), bond_dim, seed=seed).log_z_per_site == pytest.approx(
        ICE_LOG_Z, rel=tolerance
    )


@two_seeds
def test_anisotropic_ising(seed):
    _, charge, dimensions = solve(models.ising(1, jx=0.3, jy=CRITICAL_KY), 6, seed)
    assert charge == pytest.approx(0.5, abs=2e-3)
    assert dimensions == pytest.approx(ISING_DIMENSIONS, abs=1e-3)


@two_seeds
def test_spin_ice(seed):
    fixed, charge, dimensions = solve(models.spin_ice(), 10, seed)
    assert fixed.flow.log_z_per_site == pytest.approx(ICE_LOG_Z, rel=1e-4)
    of_flow = tm.linear_spectrum(fixed.flow, 4)
    assert np.all(np.abs(of_flow.dimensions - ICE_DIMENSIONS[:4]) < np.minimum(5e-3, 3 * of_flow.errors))
    assert charge == pytest.approx(1, abs=2e-3)
    assert dimensions == pytest.approx(ICE_DIMENSIONS, abs=2e-3)


@two_seeds
@pytest.mark.parametrize("c", [0.8, 1.2, 1.6])
def test_six_vertex(c, seed):
    lowest = np.arccos(1 - c * c / 2) / (2 * np.pi)
    _, charge, dimensions = solve(models.six_vertex(c=c), 10, seed)
    # The lowest pair is pinned, so c and the next level are what the fixed point has measured.
    assert (charge, dimensions[2]) == pytest.approx((1, min(4 * lowest, 1 / (4 * lowest))), abs=6e-3)


@two_seeds
def test_potts(seed):
    fixed, charge, dimensions = solve(models.potts(3), 9, seed)
    assert charge == pytest.approx(4 / 5, abs=2e-3)
    assert dimensions[:2] == pytest.approx(2 / 15, abs=5e-4)
    assert dimensions[2] == pytest.approx(4 / 5, abs=5e-3)
    assert tm.ope_coefficients(fixed, 3)[[1, 2], [1, 2], 3] == pytest.approx(0.546, abs=1e-2)


def test_the_critical_point():
    assert tm.find_critical_point(models.ising, 0.42, 0.45, 8).value == pytest.approx(BETA_C, abs=1e-5)
