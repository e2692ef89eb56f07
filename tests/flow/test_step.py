import numpy as np
import pytest
from truth import assert_gradient, dense_block, dense_ring, dense_row, torus_log_z

import tnr_mpo as tm
from tnr_mpo.flow._cross import cross_overlap
from tnr_mpo.flow._cycle import close_cycle
from tnr_mpo.flow._equations import Equations, Guidance
from tnr_mpo.flow._fit import RingProblem
from tnr_mpo.flow._pins import Pins
from tnr_mpo.flow._search import RingSearch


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


def test_the_reported_error_is_the_true_distance():
    tensor = np.random.default_rng(0).random((2,) * 4) ** 3
    step = tm.coarse_grain(tensor, 2, steps=1, metric_exponent=0, look_ahead=0).steps[0]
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
    problem = RingProblem(RingSearch(step.block, settings, None).target, step.ring, settings, step.ring)
    point = problem.point_of(step.ring) + 0.05 * np.random.default_rng(1).random(problem.orbits.size)
    assert_gradient(problem.model_at(point).cost, point)


def test_fixed_point_gradient_matches_finite_differences(rough_flow):
    length = min(rough_flow.steps[0].block.symmetry.period, 2)
    start = close_cycle(rough_flow.steps[2 : 2 + length], rough_flow.settings)
    pins = Pins(np.random.default_rng(0).random((length, length)), 0.3, 0.2)
    equations = Equations(start.rings, Guidance(pins, start.block.distinct, 0.5))
    point = equations.start + 0.05 * np.random.default_rng(1).random(equations.start.size)
    assert_gradient(equations.model_at(point).cost, point)


def test_the_bias_is_that_of_a_cylinder_three_blocks_round():
    step = tm.coarse_grain(np.random.default_rng(0).random((2,) * 4) ** 3, 3, steps=1).steps[0]
    block = step.block.tensor()
    rings = np.einsum("uvrsedml->lmuvrsde", dense_ring(step.ring.sides)).reshape(block.shape)
    before, after = (np.abs(np.linalg.eigvals(dense_row([tensor] * 3))).max() for tensor in (block, rings))
    assert step.bias == pytest.approx(np.log(before / after) / 3, rel=0.1)
