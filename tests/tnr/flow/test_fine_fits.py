"""Large rings whose errors are near rounding, and the tools that fit them."""

import numpy as np
import pytest
import scipy.optimize
from truth import assert_gradient, dense_ring

import tnr_mpo as tm
from tnr_mpo.tnr.ansatz._side_sectors import SideSectors
from tnr_mpo.tnr.factorization._projection import project_nonnegative
from tnr_mpo.tnr.factorization._ring import as_matrix
from tnr_mpo.tnr.fit._curvature import Curvature
from tnr_mpo.tnr.fit._gauge import _Negativity, least_negative, negativity
from tnr_mpo.tnr.fit._halves import cut_in_metric
from tnr_mpo.tnr.fit._search import LoopSearch
from tnr_mpo.tnr.fit._start import join_halves
from tnr_mpo.tnr.flow import _levels
from tnr_mpo.tnr.flow._first_order import NearbyRows
from tnr_mpo.tnr.network._metric import Metric

CASES = {
    "mirror": (tm.models.ising(), {}),
    "two mirrors": (tm.models.ising(jx=0.7), {}),
    "charged": (tm.models.six_vertex(c=0.8), {}),
    "plain": (tm.models.ising(), {"ansatz": "general", "internal_symmetry": False}),
}


@pytest.fixture(scope="module", params=CASES)
def step(request):
    model, options = CASES[request.param]
    return tm.coarse_grain(model, 4, steps=4, max_iterations=15, **options).steps[3]


def signed_cut(step):
    bonds, metric = step.ring.symmetry.bonds, Metric.of(step.block.distinct, 0.6)
    return join_halves(cut_in_metric(step.block, metric, bonds, np.random.default_rng(0)), step.block, bonds)


def test_a_gauge_lowers_the_negative_weight_and_keeps_the_ring_and_its_symmetry(step):
    ring = signed_cut(step)
    regauged = least_negative(ring)
    before, after = (dense / np.linalg.norm(dense) for dense in map(dense_ring, (ring.sides, regauged.sides)))
    symmetric = ring.symmetry.side_orbits(step.block.symmetry).symmetrize(regauged.distinct)
    assert negativity(regauged) < negativity(ring) / 10 or negativity(regauged) < 1e-4
    assert np.allclose(before, after, atol=1e-10)
    assert all(map(np.allclose, symmetric, regauged.distinct))


def test_the_gradient_of_the_negative_weight(step):
    cost = _Negativity((ring := signed_cut(step)).distinct, ring.symmetry)
    assert_gradient(cost, 0.05 * np.random.default_rng(0).normal(size=cost.ends[-1]))


@pytest.mark.parametrize("seed", range(3))
def test_the_projection_is_that_of_scipy(seed):
    rng = np.random.default_rng(seed)
    root, point = np.eye(12) + 0.1 * rng.normal(size=(12, 12)), rng.normal(size=12)
    found = project_nonnegative(point, lambda s: lambda g: np.linalg.solve(root.T @ root + s * np.eye(12), g), 0, 0)
    assert np.allclose(found, scipy.optimize.nnls(root, root @ point)[0], atol=1e-6)


def test_sectors_hold_the_whole_side_and_its_curvature(step):
    ring, metric = step.ring, Metric.of(step.block.distinct, 0.6)
    sectors, orbits = SideSectors(ring.symmetry, step.block.symmetry), ring.symmetry.side_orbits(step.block.symmetry)
    point = orbits.reduce(orbits.expand(np.random.default_rng(0).normal(size=orbits.size)))
    assert np.allclose(sectors.join(blocks := sectors.split(point)), point)
    whole = np.concatenate([np.linalg.svd(as_matrix(side), compute_uv=False) for side in orbits.expand(point)])
    parts = np.concatenate([np.linalg.svd(block, compute_uv=False) for block in blocks])
    assert np.sum(parts**4) == pytest.approx(np.sum(whole**4))
    # Without the next block the curvature is one Kronecker product, so no choice of basis changes it.
    plain, split = (Curvature(ring.distinct, metric, None, 0.0, each) for each in (None, sectors))
    expected = orbits.reduce(plain.inverse(shift := 1e-3 * plain.largest)(orbits.expand(point)))
    assert np.abs(sectors.join(split.inverse_on_blocks(shift)(blocks)) - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.fixture(scope="module")
def fine_flows():
    return {beta: tm.coarse_grain(tm.models.ising(beta), 13, steps=7) for beta in (None, 0.35)}


def test_a_fine_flow_is_nonnegative_precise_and_soon_done(fine_flows):
    steps = fine_flows[None].steps
    assert max(step.error for step in steps[:4]) < 1e-12
    assert max(step.error for step in steps) < 5e-9
    assert min(side.min() for step in steps for side in step.ring.sides) >= 0
    assert np.median([step.iterations for step in steps[4:]]) < 240


@pytest.mark.parametrize("beta", [None, 0.35])
def test_first_order_sees_what_the_metric_hides(fine_flows, beta):
    """Off criticality a block is mostly short loops, which a corner's weighted singular values do not show."""
    block, ring = (step := fine_flows[beta].steps[6]).block, step.ring
    metric, rows = Metric.of(block.distinct, 0.6), (_levels.DiagonalizedRows(ring), NearbyRows(ring))
    exact, nearby = (np.log(each.of_block(block, metric) / each.own)[0, 0] for each in rows)
    # At criticality the change has either sign and may nearly vanish, while the second order goes with the fit error.
    assert nearby == pytest.approx(exact, rel=0.05, abs=5e-8 if beta else 1e3 * step.error)


@pytest.mark.parametrize("beta", [None, 0.35])
def test_a_narrowed_target_stays_close_to_the_block(fine_flows, beta):
    step, settings = fine_flows[beta].steps[6], fine_flows[beta].settings
    target, bonds = LoopSearch(step.block, settings, None).target, step.ring.symmetry.bonds
    errors = [each.compare(step.ring.distinct)[0] for each in (target, target.narrowed(bonds))]
    assert errors[1] < 3 * (errors[0] + target.likely_error(bonds))
