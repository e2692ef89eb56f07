"""Tensors with negative and complex entries."""

import numpy as np
import pytest
from scipy.special import iv
from truth import BETA_C, ISING_DIMENSIONS, ONSAGER

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.tnr.fit._halves import cut_corners
from tnr_mpo.tnr.fixed_point._cycle import with_signs
from tnr_mpo.tnr.network._metric import cut_matrix
from tnr_mpo.tnr.opening._gauges import balancing
from tnr_mpo.tnr.opening._opening import open_flow
from tnr_mpo.tnr.opening._signs import working_form


def in_random_gauge(tensor, seed, imaginary=0):
    rng = np.random.default_rng(seed)
    x, y = (rng.normal(size=(n, n)) + imaginary * rng.normal(size=(n, n)) for n in tensor.shape[:2])
    return np.einsum("al,bu,lurd,rc,de->abce", np.linalg.inv(x), np.linalg.inv(y), tensor, x, y, optimize=True)


def torus(tensor):
    """Z of 3×2 tensors."""
    row = np.einsum("luxd,xvye,ywlf->uvwdef", tensor, tensor, tensor, optimize=True).reshape(tensor.shape[1] ** 3, -1)
    return np.trace(row @ row)


@pytest.mark.parametrize(
    ("model", "internal", "imaginary"),
    [
        (models.ising(), "Z2", 0),
        (models.ising(), "Z2", 1j),
        (models.ising(jx=0.3), "Z2", 0),
        (models.potts(), "S3", 0),
        (models.spin_ice(), "U(1) and Z2", 0),
        (models.hard_squares(3.0), "none", 0),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_random_gauge_is_undone(model, internal, imaginary, seed):
    opening = open_flow(in_random_gauge(model.tensor, seed, imaginary), "auto", True, None)
    assert (opening.block.symmetry.internal, opening.block.symmetry.signed) == (internal, False)
    assert torus(opening.form.tensor) * np.exp(6 * opening.form.log_scale) == pytest.approx(
        torus(model.tensor), rel=1e-6
    )


def test_signs_of_states_are_undone_at_any_size():
    rng = np.random.default_rng(0)
    across, along, tensor = rng.choice([-1, 1], 12), rng.choice([-1, 1], 10), rng.random((12, 10) * 2)
    assert not working_form(-np.einsum("lurd,l,u,r,d->lurd", tensor, across, along, across, along)).signed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_critical_ising_in_a_random_gauge(seed):
    results = tm.run(in_random_gauge(models.ising().tensor, seed), until="radial", seed=seed)
    assert np.allclose([results.cft.central_charge, *results.cft.dimensions], [0.5, *ISING_DIMENSIONS[:8]], atol=3e-4)
    assert results.log_z_per_site == pytest.approx(ONSAGER[BETA_C], abs=1e-6)


def lattice_gas(fugacity):
    """Hard squares with one site in each tensor."""
    exclusion = np.array([[1, 1], [1, 0]])
    return np.einsum("l,lu,lr,ld->lurd", [1, fugacity], np.eye(2), exclusion, exclusion)


@pytest.mark.slow
def test_a_negative_fugacity_keeps_its_signs():
    # So close to the singularity, the error of one flow is anything from 1e-9 to 1e-4.
    flows = [tm.coarse_grain(lattice_gas(-0.11), 4, steps=10, seed=seed) for seed in range(4)]
    truth, flow = tm.boundary_vumps(lattice_gas(-0.11), 6).log_z_per_site, flows[0]
    assert all(abs(flow.log_z_per_site - truth) < 3 * flow.log_z_error for flow in flows)
    assert min(flows, key=lambda flow: flow.log_z_error).log_z_per_site == pytest.approx(truth, abs=1e-5)
    assert flow.signed and "leave the signs free" in str(flow)
    for refused in (lambda: tm.effective_hamiltonian(flow.steps[2]), lambda: tm.stochastic_mera(flow, 4)):
        with pytest.raises(ValueError, match="negative entries"):
            refused()
    with pytest.raises(ValueError, match="needs nonnegative"):
        tm.coarse_grain(lattice_gas(-0.11), 4, solver="sweep")


def test_the_edge_singularity_gets_an_effective_central_charge():
    # The theory at this fugacity has c = -22/5 and a dimension -2/5.
    cft = tm.run(lattice_gas(-0.11933888188), time_limit=1e-9, until="radial").cft
    assert cft.effective and repr(cft).startswith("effective c")
    assert (cft.central_charge, cft.dimensions[0]) == pytest.approx((2 / 5, 2 / 5), abs=0.02)


def test_a_tensor_that_stays_complex_is_refused():
    with pytest.raises(ValueError, match="complex entry in every gauge"):
        tm.coarse_grain(lattice_gas(0.1 + 0.05j))


def test_a_cut_with_signs_is_as_good_as_an_svd():
    step = tm.coarse_grain(models.ising(), 4, steps=3).steps[2]
    block, bonds = with_signs(step.block), step.ring.symmetry.bonds
    ((left, right),) = cut_corners(block, block.distinct, bonds, np.random.default_rng(0))
    corner = cut_matrix(step.block.corners[0])
    found = cut_matrix(np.tensordot(left, right, 1))
    kept = np.vdot(found, corner) ** 2 / np.vdot(found, found)
    assert 1 - kept == pytest.approx(np.sum(np.linalg.svd(corner)[1][4:] ** 2), rel=0.05)


def test_continuous_angles_agree_with_their_fourier_series():
    model = models.from_continuous(lambda s, t: -np.cos(s - t), (0, 2 * np.pi), 0.7, periodic=True, states=5, points=32)
    assert torus(model.tensor) == pytest.approx((2 * np.pi) ** 6 * torus(models.xy(0.7, 2).tensor), rel=1e-10)
    assert 0 < model.truncation_error < 4 * iv(3, 0.7)


@pytest.mark.slow
def test_the_free_field_has_its_gaussian_log_z():
    model, k = models.phi4(mu2=4.0, coupling=0.0), np.arange(64) * np.pi / 32
    exact = np.mean(np.log(2 * np.pi / (8 - 2 * np.add.outer(np.cos(k), np.cos(k))))) / 2
    flow = tm.coarse_grain(model, 4, steps=10)
    assert flow.log_z_per_site == pytest.approx(exact, abs=3 * flow.log_z_error)
    assert flow.log_z_error < 1e-3


@pytest.mark.parametrize(("mu2", "count"), [pytest.param(-0.5, 1, marks=pytest.mark.slow), (-2.0, 2)])
def test_phi4_keeps_its_ground_states(mu2, count):
    model = models.from_continuous(
        lambda p, q: (p - q) ** 2 / 2, (-4, 4), 1, lambda p: mu2 * p**2 / 2 + p**4 / 4, states=4
    )
    assert tm.coarse_grain(model, 4, steps=14).phase.ground_states == count


@pytest.mark.parametrize(
    "arguments", [{"interval": (1, 0)}, {"interval": (0, np.inf)}, {"states": 200}, {"energy": lambda s, t: np.nan}]
)
def test_bad_continuous_models(arguments):
    with pytest.raises(ValueError):
        models.from_continuous(**{"energy": lambda s, t: s * t, "interval": (-1, 1)} | arguments)


def test_balancing_keeps_the_faintest_states_of_a_large_bond():
    assert all(np.linalg.cond(gauge) < 10 for gauge in balancing(models.phi4(mu2=4.0, coupling=0.0).tensor))
