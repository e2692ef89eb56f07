"""The dense Hessian of the fixed-point equations, against blocks and rings that are written out in full."""

import numpy as np
import pytest
from truth import dense_block, dense_ring

import tnr_mpo as tm
from tnr_mpo.core.symmetry._group import Bond, Group
from tnr_mpo.tnr.ansatz._symmetry import Symmetry
from tnr_mpo.tnr.fixed_point._cycle import close_cycle
from tnr_mpo.tnr.fixed_point._equations import Equations, Guidance, blocks_of
from tnr_mpo.tnr.fixed_point._pins import Pins, log_gaps
from tnr_mpo.tnr.network._block import Loop
from tnr_mpo.tnr.network._metric import Metric

FLOWS = {
    "mirror": (tm.models.ising(), {}),
    "rotation": (tm.models.ising(), {"ansatz": "rotation"}),
    "two mirrors": (tm.models.ising(jx=0.8), {}),
    "non-Abelian": (tm.models.potts(), {}),
    "charged": (tm.models.six_vertex(c=0.8), {}),
}
RANDOM_RINGS = {
    # period, mirrors, and the bonds' sizes in each ring
    "general": (4, (), [(2, 3, 3, 4), (3, 2, 4, 2)]),
    "half turn": (2, (), [(2, 3), (4, 3)]),
    "one mirror": (4, (0,), [(2, 2, 3, 3), (2, 3, 4, 3)]),
}


def random_rings(period, mirrors, sizes):
    bonds = [tuple(Bond.plain(size) for size in ring) for ring in sizes]
    first = Symmetry(period, mirrors, Group.trivial(), bonds[0])
    second, rng = first.for_ring(bonds[1]), np.random.default_rng(0)
    pairs = [(own, own.side_orbits(block)) for own, block in ((first, second.turned()), (second, first))]
    return [Loop.repeating(orbits.expand(rng.random(orbits.size) ** 3), own) for own, orbits in pairs]


def rings_of_flow(model, options):
    flow = tm.coarse_grain(model, 4, steps=4, max_iterations=15, **options)
    return close_cycle(flow.steps[2 : 2 + flow.steps[0].block.symmetry.steps_per_cycle], flow.settings).rings


@pytest.fixture(scope="module", params=[*FLOWS, *RANDOM_RINGS])
def problem(request):
    """Rings far from any solution, a point near them, its metrics, and three directions."""
    name = request.param
    rings = rings_of_flow(*FLOWS[name]) if name in FLOWS else random_rings(*RANDOM_RINGS[name])
    equations, rng = Equations(rings, Guidance()), np.random.default_rng(0)
    point = equations.start + 0.05 * rng.random(equations.start.size)
    return rings, equations, point, equations.weights_at(point)[0], rng.normal(size=(3, point.size))


def slopes(function, point, directions):
    return np.array([(function(point + 1e-6 * d) - function(point - 1e-6 * d)) / 2e-6 for d in directions])


def whole(distinct):
    return distinct * (4 // len(distinct))


def test_the_mismatch(problem):
    _, equations, point, metrics, directions = problem
    expected = np.zeros((3, 3))
    for k, metric in enumerate(metrics):

        def both(x, k=k, metric=metric):
            cycle = equations.expand(x)
            block = dense_block(whole(metric.dress_corners(blocks_of(cycle)[k])))
            return np.array([block.ravel(), dense_ring(whole(metric.dress_sides(cycle[k]))).ravel()])

        norms = np.linalg.norm(both(point), axis=1)
        changes, unit = np.array([1, -1]) / norms @ slopes(both, point, directions), both(point)[0] / norms[0]
        changes -= np.outer(changes @ unit, unit)
        expected += 2 * changes @ changes.T
    found = directions @ equations.hessian(point, metrics, 0.0, np.float64) @ directions.T
    assert np.abs(found - expected).max() < 1e-7 * expected.max()


def test_the_pins_and_the_anchor(problem):
    """Where these terms vanish, nothing is left out of their Hessian."""
    rings, plain, point, metrics, directions = problem
    blocks = blocks_of(plain.expand(point))
    pins = Pins(np.array([log_gaps(corners)[0] for corners in blocks]), 0.3, 0.2)
    guided = Equations(rings, Guidance([pins], blocks[0], 0.5))
    expected = slopes(lambda x: guided.cost(x, metrics, 0.0)[1] - plain.cost(x, metrics, 0.0)[1], point, directions)
    found = directions @ (guided.hessian(point, metrics, 0.0, float) - plain.hessian(point, metrics, 0.0, float))
    assert np.abs(found - expected).max() < 1e-5 * np.abs(expected).max()


def test_the_imbalance(problem):
    _, equations, point, metrics, directions = problem
    expected = np.zeros((3, 3))
    for k, metric in enumerate(metrics):

        def gaps(x, k=k, metric=metric):
            sides = metric.dress_sides(equations.expand(x)[k])
            pairs = zip(sides, sides[-1:] + sides[:-1], strict=True)
            return np.concatenate([np.einsum("aijb,cijb", x, x) - np.einsum("bija,bijc", y, y) for x, y in pairs], None)

        sides = metric.dress_sides(equations.expand(point)[k])
        changes = slopes(gaps, point, directions) / sum(np.vdot(x, x) for x in sides)
        expected += 2 * len(sides) * changes @ changes.T
    term = equations.hessian(point, metrics, 1.0, float) - equations.hessian(point, metrics, 0.0, float)
    assert np.allclose(directions @ term @ directions.T, expected, atol=1e-7 * (1 + expected.max()), rtol=0)


def test_single_precision(problem):
    _, equations, point, metrics, _ = problem
    single, double = (equations.hessian(point, metrics, 0.01, dtype) for dtype in (np.float32, np.float64))
    assert single.dtype == np.float32
    assert np.linalg.norm(single - double, 2) < 1e-5 * np.linalg.norm(double, 2)


def test_the_metric_is_made_exactly_symmetric(problem):
    """The Hessian is built from one entry of each orbit, and is indefinite by as much as the metric lacks symmetry."""
    _, equations, point, metrics, _ = problem
    rng, cycle = np.random.default_rng(1), equations.expand(point)
    for metric, block, orbits, sides in zip(metrics, equations._outer, equations.orbits, cycle, strict=True):
        noisy = ([x + 1e-3 * rng.random(x.shape) for x in roots] for roots in (metric.starting, metric.ending))
        dressed = Metric(*noisy, metric.left, metric.right).symmetrized(block).dress_sides(sides)
        # A metric mixes charges, so only the entries that conserve them are compared.
        for before, after in zip(dressed, orbits.symmetrize(dressed), strict=True):
            assert np.allclose(before[after != 0], after[after != 0], atol=1e-13, rtol=0)
