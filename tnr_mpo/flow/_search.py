"""Search for a block's ring: try the bonds that could work, and keep fitting the best."""

from dataclasses import replace

import numpy as np

from ._block import Block, Ring
from ._fit import RingFit, fit_ring
from ._group import Bond
from ._metric import Metric
from ._settings import FlowSettings
from ._start import candidate_bonds, exact_ring, factorize_corners, filter_loops

_EXACT_FIT = 1e-13
_TRIAL_SHARE = 4


def best_ring(
    block: Block, settings: FlowSettings, rng: np.random.Generator, earlier: tuple[Block, Ring] | None
) -> RingFit:
    metric = Metric.of(block.distinct, settings.metric_exponent)
    corners = filter_loops(block.distinct, metric)
    first, *others = candidate_bonds(block, corners, metric, settings.bond_dim)

    def fit(start: Ring, iterations: int) -> RingFit:
        return fit_ring(
            block, start, metric, replace(settings, max_iterations=iterations), settings.look_ahead
        )

    def trial(bonds: list[Bond]) -> RingFit:
        return fit(
            factorize_corners(block, corners, bonds, rng), max(1, settings.max_iterations // _TRIAL_SHARE)
        )

    best = trial(first[0])
    for bonds, loss in others:
        if best.cost > _EXACT_FIT and loss < max(100 * best.cost, 10 * first[1]):
            best = min(best, trial(bonds), key=lambda result: result.cost)
    if best.cost > _EXACT_FIT:
        more = fit(best.ring, settings.max_iterations)
        best = replace(more, iterations=best.iterations + more.iterations)
    if best.error > _EXACT_FIT and (ring := exact_ring(block, settings.bond_dim)):
        return RingFit(ring, 0.0, True, 0, 0.0)
    return best


def ring_with_bonds(
    block: Block, bonds: list[Bond], settings: FlowSettings, rng: np.random.Generator
) -> Ring:
    metric = Metric.of(block.distinct, settings.metric_exponent)
    start = factorize_corners(block, filter_loops(block.distinct, metric), bonds, rng)
    return fit_ring(block, start, metric, settings, settings.look_ahead).ring
