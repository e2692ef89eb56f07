"""Search for a block's ring: try the bonds that could work, and keep fitting the best."""

from dataclasses import replace

import numpy as np

from ._block import Block, Ring
from ._bond_choice import EXACT
from ._fit import RingFit, Target, fit_ring
from ._group import Bond
from ._matching import match_ring
from ._metric import Metric
from ._settings import FlowSettings
from ._start import candidate_bonds, exact_ring, factorize_corners, filter_loops

_EXACT_FIT = 1e-13
_GOOD_FIT = 3e-8
_TRIAL_SHARE = 4
_HOPE = 10


class RingSearch:
    def __init__(self, block: Block, settings: FlowSettings, rng: np.random.Generator) -> None:
        self.block, self.settings, self.rng = block, settings, rng
        self.metric = Metric.of(block.distinct, settings.metric_exponent)
        self.target = Target(block, self.metric, settings.bond_dim)
        self.filtered = filter_loops(block.distinct, self.metric)

    def _trial(self, bonds: list[Bond], share: int) -> RingFit:
        # With no fit to follow, the NMF is the result and gets the fit's effort.
        effort = 10 if self.settings.solver == "none" else 1
        start = factorize_corners(self.block, self.filtered, bonds, self.rng, effort)
        settings = replace(self.settings, max_iterations=max(1, self.settings.max_iterations // share))
        return fit_ring(self.target, start, settings)

    def best(self) -> RingFit:
        (bonds, least), *others = candidate_bonds(self.block, self.filtered, self.metric, self.settings.bond_dim)
        best = self._trial(bonds, _TRIAL_SHARE)
        for bonds, loss in others:
            if best.cost > _GOOD_FIT and loss < max(_HOPE * best.cost, 2 * least, EXACT):
                best = min(best, self._trial(bonds, _TRIAL_SHARE), key=lambda fit: fit.cost)
        if best.cost > _EXACT_FIT:
            more = fit_ring(self.target, best.ring, self.settings)
            best = replace(more, iterations=best.iterations + more.iterations)
        ring = exact_ring(self.block, self.settings.bond_dim)
        if ring and (best.error > _EXACT_FIT or ring.sides[0].size <= best.ring.sides[0].size):
            return RingFit(ring, 0.0, True, 0, 0.0)
        return best

    def leading_to(self, ring: Ring, turn: bool, wanted: Block) -> Ring:
        """`ring`, refitted if its bonds are of other kinds, in the gauge where it nearly makes `wanted`."""
        bonds = [wanted.symmetry.bond(n + turn) for n in range(wanted.symmetry.period)]
        if [bond.kind for bond in bonds] != [bond.kind for bond in ring.symmetry.bonds]:
            ring = self._trial(bonds, 1).ring
        return match_ring(ring, turn, wanted, self.rng)

    def tied_to(self, fit: RingFit, earlier: Ring, turn: bool) -> RingFit:
        """Refit with the penalty towards the ring two steps earlier, once the two have the same shape."""
        if [side.shape for side in fit.ring.sides] != [side.shape for side in earlier.sides]:
            return fit
        start = self.leading_to(fit.ring, turn, earlier.next_block(turn))
        tied = fit_ring(self.target, start, self.settings, earlier)
        return replace(tied, iterations=fit.iterations + tied.iterations)
