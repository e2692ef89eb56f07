from dataclasses import replace

import numpy as np
import pytest
from truth import assert_gradient, dense_block, dense_ring, dense_row, torus_log_z

import tnr_mpo as tm
from tnr_mpo.core._rows import row_matrix
from tnr_mpo.core.symmetry._group import Bond
from tnr_mpo.tnr.fit._fit import LoopProblem
from tnr_mpo.tnr.fit._look_ahead import CutLoss
from tnr_mpo.tnr.fit._matching import carry_over
from tnr_mpo.tnr.fit._search import LoopSearch
from tnr_mpo.tnr.fixed_point._cycle import close_cycle
from tnr_mpo.tnr.fixed_point._equations import Equations, Guidance
from tnr_mpo.tnr.fixed_point._pins import Pins
from tnr_mpo.tnr.flow import _levels
from tnr_mpo.tnr.flow._first_order import NearbyRows
from tnr_mpo.tnr.network._block import Block
from tnr_mpo.tnr.network._cross import cross_overlap
from tnr_mpo.tnr.network._cylinder import staircase
from tnr_mpo.tnr.network._metric import Metric


def tilted_torus_log_z(tensor):
    """Eight sites: two rows of four, closed with a shift by two."""
    rows = np.linalg.matrix_power(dense_row([tensor] * 4), 2)
    half = tensor.shape[1] ** 2
    return np.log(np.einsum("abba", rows.reshape((half,) * 4)))


@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (3, 2, 3, 2)])
@pytest.mark.parametrize("seed", range(3))
def test_an_exact_step_reproduces_brute_force(seed, shape):
    tensor = np.random.default_rng(seed).random(shape)
    flow = tm.coarse_grain(tensor, bond_dim=shape[0] * shape[1], steps=1)
    assert flow.symmetry == "general ansatz, internal symmetry none"
    assert flow.steps[0].torus_log_z_per_site == pytest.approx(torus_log_z(tensor, 2, 2) / 4, abs=1e-12)
    assert flow.torus_log_z_per_site == pytest.approx(tilted_torus_log_z(tensor) / 8, abs=1e-7)
    assert abs(flow.steps[0].bias) < 1e-6


@pytest.mark.parametrize("model", [tm.models.ising(0.5), tm.models.ising(0.4, 0.2, jy=0.5), tm.models.spin_ice()])
def test_two_steps_give_the_four_by_four_torus(model):
    flow = tm.coarse_grain(model, 10, steps=2, max_iterations=120)
    assert flow.torus_log_z_per_site == pytest.approx(torus_log_z(model.tensor, 4, 4) / 16, abs=2e-6)


RANDOM = np.random.default_rng(0).random((2,) * 4) ** 3


@pytest.mark.parametrize(
    ("model", "bond_dim", "steps"),
    [(RANDOM, 2, 1), (tm.models.ising(jx=0.7), 3, 3), (tm.models.potts(), 4, 2), (tm.models.six_vertex(c=0.8), 4, 2)],
)
def test_the_reported_error_is_the_true_distance(model, bond_dim, steps):
    step = tm.coarse_grain(model, bond_dim, steps=steps, metric_exponent=0, look_ahead=0, max_iterations=60).steps[-1]
    block, ring = dense_block(step.block.corners), dense_ring(step.ring.sides)
    assert cross_overlap(step.block.distinct, step.ring.distinct)[0] == pytest.approx(np.vdot(block, ring))
    assert step.error == pytest.approx(np.sum((block - ring) ** 2) / np.sum(block**2), rel=0.02)


@pytest.fixture(scope="module", params=["general", "mirror", "charged"])
def rough_flow(request):
    if request.param == "charged":
        return tm.coarse_grain(tm.models.six_vertex(c=0.8), 4, steps=4, max_iterations=15)
    model = tm.models.ising(jx=0.8) if request.param == "general" else tm.models.ising()
    return tm.coarse_grain(model, 4, steps=4, ansatz=request.param, max_iterations=15)


def test_fit_gradient_matches_finite_differences(rough_flow):
    step, settings = rough_flow.steps[3], tm.FlowSettings(4, penalty=0.1, look_ahead=1)
    problem = LoopProblem(LoopSearch(step.block, settings, None).target, step.ring, settings, step.ring)
    point = problem.point_of(step.ring) + 0.05 * np.random.default_rng(1).random(problem.orbits.size)
    assert_gradient(problem.model_at(point).cost, point)


def test_fixed_point_gradient_matches_finite_differences(rough_flow):
    length = min(rough_flow.steps[0].block.symmetry.period, 2)
    start = close_cycle(rough_flow.steps[2 : 2 + length], rough_flow.settings)
    pins = Pins(np.random.default_rng(0).random((length, length)), 0.3, 0.2)
    equations = Equations(start.rings, Guidance([pins], start.block.distinct, 0.5))
    point = equations.start + 0.05 * np.random.default_rng(1).random(equations.start.size)
    assert_gradient(equations.model_at(point).cost, point)


def dense_levels(step, width):
    """The two largest eigenvalues of a row of blocks, and of a row of rings."""
    block = step.block.tensor()
    rings = np.einsum("uvrsedml->lmuvrsde", dense_ring(step.ring.sides)).reshape(block.shape)
    return (np.sort(np.abs(np.linalg.eigvals(dense_row([tensor] * width))))[:-3:-1] for tensor in (block, rings))


@pytest.mark.parametrize("tensor", [RANDOM, RANDOM + RANDOM.transpose(2, 3, 0, 1)], ids=["general", "half turn"])
def test_the_bias_is_that_of_a_cylinder_three_blocks_round(tensor):
    step = tm.coarse_grain(tensor, 3, steps=1).steps[0]
    before, after = dense_levels(step, 3)
    assert step.bias == pytest.approx(np.log(before[0] / after[0]) / 3, rel=0.1)


def test_a_step_restores_the_gap_that_its_fit_moved():
    step = tm.coarse_grain(tm.models.ising(), 4, steps=4).steps[3]
    before, after = dense_levels(step, 2)
    assert abs(before[1] / before[0] - after[1] / after[0]) < step.defect / 100


def test_large_blocks_get_their_levels_to_first_order(rough_flow):
    step = rough_flow.steps[3]
    rows, metric = _levels.DiagonalizedRows(step.ring), Metric.of(step.block.distinct, 0.6)
    exact, nearby = rows.of_block(step.block, metric), NearbyRows(step.ring)
    assert np.allclose(nearby.own, rows.own, rtol=1e-4)
    assert (
        np.abs(nearby.of_block(step.block, metric) / nearby.own - exact / rows.own).max()
        < np.abs(exact / rows.own - 1).max() / 5
    )


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_cut_loss_near_its_reference_is_that_of_an_svd(mirrored):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(64, 64)))[0]
    reference = ((basis * 0.5 ** np.arange(64)) @ basis.T).reshape((8,) * 4).transpose(0, 1, 3, 2)
    loss = CutLoss(reference, [np.eye(8)] * 4, 8, mirrored)
    noise = 1e-5 * rng.normal(size=reference.shape)
    corner = reference + noise + noise.T
    squares = np.linalg.svd(corner.reshape(64, 64), compute_uv=False) ** 2
    assert loss.guess is not None
    assert loss(corner)[0] == pytest.approx(squares[8:].sum() / squares.sum(), rel=1e-4)
    change = (loss(corner + 1e-3 * (noise + noise.T))[0] - loss(corner - 1e-3 * (noise + noise.T))[0]) / 2e-3
    assert np.vdot(loss(corner)[1], noise + noise.T) == pytest.approx(change, rel=1e-2)


def test_a_carried_ring_fits_the_block_in_another_gauge(ising_flow):
    step, swap = ising_flow.steps[8], np.array([2, 3, 0, 1, 4, 5])
    bonds = (Bond(np.argsort(swap)[step.block.symmetry.bond(0).action[:, swap]], np.zeros((6, 0), int)),)
    block = Block.repeating([step.block.corners[0][np.ix_(*[swap] * 4)]], replace(step.block.symmetry, bonds=bonds))
    ring, mismatch = carry_over(step.ring, step.block, block, np.random.default_rng(0))
    overlap = cross_overlap(step.block.distinct, step.ring.distinct)[0]
    assert mismatch < 1e-4
    assert cross_overlap(block.distinct, ring.distinct)[0] == pytest.approx(overlap, rel=1e-4)


def test_a_critical_flow_stays_critical(ising_flow):
    dimensions = tm.conformal.spectrum_along_flow(ising_flow, 2)[0]
    assert np.abs(dimensions[7:17] - [1 / 8, 1]).max() < 2e-3


@pytest.mark.parametrize(
    ("model", "size"),
    [(tm.models.ising(), 4), (tm.models.ising(jx=0.8), 4), (tm.models.potts(), 9), (tm.models.spin_ice(), 6)],
)
def test_levels_in_first_order_agree_with_those_of_the_whole_row(model, size):
    step = tm.coarse_grain(model, size, steps=1).steps[0]
    ring = step.ring.powered(1e-3)
    exact = staircase(step.block, 4).two_largest() ** 2 / _levels.ring_levels(ring)[0]
    rows = NearbyRows(ring)
    found = rows.of_block(step.block, Metric.of(step.block.distinct, 0.6)) / rows.own
    assert np.abs(found[0] - exact).max() < np.abs(exact - 1).max() / 100
    back = _levels.ring_levels(step.ring) / _levels.ring_levels(ring)
    assert np.abs(rows.of_ring(step.ring) / rows.own - back).max() < np.abs(back - 1).max() / 100


def test_a_large_row_is_applied_in_pieces(monkeypatch):
    rng = np.random.default_rng(0)
    row, vector = [rng.random(shape) for shape in ((2, 3, 4, 2), (4, 2, 2, 3))] * 2, rng.random(36)
    monkeypatch.setattr("tnr_mpo.core._rows._LARGEST_WORK_ARRAY", 0)
    assert np.allclose(row_matrix(row)(vector), dense_row(row) @ vector)


def test_a_block_whose_exact_ring_is_the_smallest_is_not_fitted(monkeypatch):
    monkeypatch.delattr("tnr_mpo.tnr.fit._search.fit_ring")
    step = tm.coarse_grain(np.random.default_rng(0).random((2,) * 4), 8, steps=1).steps[0]
    assert np.allclose(dense_ring(step.ring.sides), dense_block(step.block.corners))


@pytest.mark.parametrize("model", [tm.models.spin_ice(), tm.models.dimers()])
def test_a_row_kept_as_blocks_of_charge_equals_the_dense_one(model, monkeypatch):
    block = tm.coarse_grain(model, 6, steps=3, max_iterations=30).steps[2].block
    for view in block.views:
        dense = staircase(view, 4)
        with monkeypatch.context() as patch:
            patch.setattr("tnr_mpo.tnr.network._cylinder._SMALLEST_CHARGED", 1)
            charged = staircase(view, 4)
        vector = np.random.default_rng(0).normal(size=dense.size)
        assert np.allclose(charged.apply(vector), dense.apply(vector), rtol=0, atol=1e-13)


@pytest.mark.parametrize("model", [tm.models.ising(), tm.models.ising(jx=0.7)])
def test_levels_from_the_loops_eigenvectors_are_those_of_the_blocks(model):
    step = tm.coarse_grain(model, 4, steps=4).steps[3]
    exact, quick = (rows(step.ring) for rows in (_levels.DiagonalizedRows, _levels.RowsFromLoops))
    wanted = exact.of_block(step.block, None)
    assert np.abs(quick.of_block(step.block, None) / wanted - 1).max() < np.abs(wanted / exact.own - 1).max() / 100
