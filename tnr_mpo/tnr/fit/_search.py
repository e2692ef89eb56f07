"""Search for a block's loop: go on from an earlier step's, or try the bonds that could work and keep the best."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...core import EXACT_FIT
from ...core.symmetry import Bond
from ..network import Block, Loop, Metric
from ._bond_choice import EXACT
from ._fit import SMALLEST_FINE, LoopFit, fit_ring, is_fine
from ._gauge import least_negative
from ._halves import cut_corners, cut_in_metric
from ._matching import carry_over, match_ring
from ._settings import FlowSettings
from ._start import Offer, candidate_bonds, exact_ring, filter_loops, is_trivial, join_halves
from ._target import Target

_UNRIVALLED = 3e-9
"""A carried loop below this cost needs no fresh rival."""
_GOOD_FIT = 3e-8
"""Below this cost, trying other bonds takes more time than the flow gains."""
_FAILED_FIT = 0.1
"""An error this large means that a whole ordered state was lost."""
_RESTARTS = 10
"""Such a loss befalls a start by chance, so this many make it rare."""
_TRIAL_SHARE = 4
"""A quarter of the iterations is enough to rank the offers."""
_HOPE = 10
"""The loss of a cut foretells the error of its fit only to this factor."""
_ALIKE = 0.03
"""Blocks that differ by more give a carried loop no head start."""
_STEADY = 1.5
"""A carried loop whose error has grown by more may be in a poor minimum."""


class Precedent(Protocol):
    """An earlier step whose block has the same orientation."""

    @property
    def block(self) -> Block: ...
    @property
    def ring(self) -> Loop: ...
    @property
    def error(self) -> float: ...


def _kinds(bonds: Sequence[Bond]) -> list[object]:
    return [bond.kind for bond in bonds]


def _size(bonds: Sequence[Bond]) -> int:
    return max(bond.size for bond in bonds)


def _first_side(bonds: Sequence[Bond]) -> int:
    return bonds[0].size * bonds[1 % len(bonds)].size


class LoopSearch:
    def __init__(
        self, block: Block, settings: FlowSettings, rng: np.random.Generator, precedent: Precedent | None = None
    ) -> None:
        self.block, self.settings, self.rng, self.precedent = block, settings, rng, precedent
        self.metric = Metric.of(block.distinct, settings.metric_exponent)
        self.target = Target(block, self.metric, settings.bond_dim, precedent.error if precedent else 0.0)
        self.filtered, self.trivial = filter_loops(block, self.metric), is_trivial(block)

    @property
    def is_small(self) -> bool:
        """Such a block is quickly fitted, and belongs to the first steps, which weigh most."""
        return 2 * self.block.bond_dim <= self.settings.bond_dim

    def _start(self, bonds: list[Bond]) -> Loop:
        """From the NMF, unless a signed cut is exact and a gauge makes it so nearly nonnegative that it is better.

        A signed cut keeps short-range correlations. Only large loops remove them later, and only the first steps'.
        After one that loses weight, the error grows about fivefold with each step.
        """
        # With no fit to follow, the NMF is the result and gets the fit's effort.
        effort = 10 if self.settings.solver == "none" else 1
        start = join_halves(cut_corners(self.block, self.filtered, bonds, self.rng, effort), self.block, bonds)
        suitable = self.settings.solver == "lbfgs" and self.settings.bond_dim >= SMALLEST_FINE
        if not suitable or self.block.symmetry.signed or self.target.loss_at(bonds) > EXACT_FIT:
            return start
        cut = least_negative(join_halves(cut_in_metric(self.block, self.metric, bonds, self.rng), self.block, bonds))
        return min(start, cut, key=lambda ring: self.target.compare([np.maximum(x, 0.0) for x in ring.distinct]))

    def _trial(self, bonds: list[Bond], share: int = _TRIAL_SHARE) -> LoopFit:
        settings = replace(self.settings, max_iterations=max(1, self.settings.max_iterations // share))
        return fit_ring(self.target, self._start(bonds), settings)

    def _fresh(self, offers: list[Offer]) -> LoopFit:
        ((bonds, least), *others), good = offers, EXACT_FIT if self.is_small else _GOOD_FIT
        # A fine fit stops by itself about as soon as a trial would.
        fine = is_fine(self.target, bonds)
        best = self._trial(bonds, 1 if fine else _TRIAL_SHARE)
        if fine and best.cost < good:
            return best
        # NMF can pair the states of an orbit wrongly, which no fit undoes. That loses whole ordered phases.
        for _ in range(_RESTARTS):
            if best.error > max(_FAILED_FIT, _HOPE * least):
                best = min(best, self._trial(bonds), key=lambda fit: fit.cost)
        for bonds, loss in others:
            if best.cost > good and loss < max(_HOPE * best.cost, 2 * least, EXACT):
                best = min(best, self._trial(bonds), key=lambda fit: fit.cost)
        if best.cost <= EXACT_FIT:
            return best
        more = fit_ring(self.target, best.ring, self.settings)
        return replace(more, iterations=best.iterations + more.iterations)

    def _carried(self, earlier: Precedent, best_offer: Offer) -> LoopFit | None:
        """Near a fixed point the earlier loop nearly fits, so the work on its weak states adds up over the steps."""
        bonds, loss = best_offer
        # Bonds that can shrink must do so, or a gapped flow would never reach its trivial fixed point.
        shrinks = self.trivial or (loss <= EXACT and _size(bonds) < _size(earlier.ring.symmetry.bonds))
        # A fine fit is quick from any start, and one with too few states would never get more.
        grows = is_fine(self.target, bonds) and _size(bonds) > _size(earlier.ring.symmetry.bonds)
        same_mirrors = earlier.block.symmetry.mirrors == self.block.symmetry.mirrors
        if shrinks or grows or self.settings.solver != "lbfgs" or not same_mirrors:
            return None
        start, mismatch = carry_over(earlier.ring, earlier.block, self.block, self.rng)
        return fit_ring(self.target, start, self.settings) if mismatch < _ALIKE else None

    def _fitted(self, offers: list[Offer]) -> LoopFit:
        if not (self.precedent and (carried := self._carried(self.precedent, offers[0]))):
            return self._fresh(offers)
        kinds = _kinds(carried.ring.symmetry.bonds)
        well_chosen = any(_kinds(bonds) == kinds and loss < 2 * offers[0][1] for bonds, loss in offers)
        if carried.cost < _UNRIVALLED or (well_chosen and carried.error < _STEADY * self.precedent.error):
            return carried
        return min(self._fresh(offers), carried, key=lambda fit: fit.cost)

    def best(self) -> LoopFit:
        """An exact ring gives way only to a smaller one that is exact too."""
        offers = candidate_bonds(self.block, self.filtered, self.metric, self.settings.bond_dim, self.trivial)
        if not (ring := exact_ring(self.block, self.settings.bond_dim)):
            return self._fitted(offers)
        size = _first_side(ring.symmetry.bonds)
        if any(_first_side(bonds) < size and loss < _HOPE * EXACT for bonds, loss in offers) or self.trivial:
            best = self._fitted(offers)
            if best.error <= EXACT_FIT and _first_side(best.ring.symmetry.bonds) < size:
                return best
        return LoopFit(ring, 0.0, True, 0, 0.0)

    def leading_to(self, ring: Loop, turn: bool, wanted: Block) -> Loop:
        """`ring`, refitted if its bonds are of other kinds, in the gauge where it nearly makes `wanted`."""
        bonds = [wanted.symmetry.bond(n + turn) for n in range(wanted.symmetry.period)]
        if _kinds(bonds) != _kinds(ring.symmetry.bonds):
            ring = self._trial(bonds, 1).ring
        return match_ring(ring, turn, wanted, self.rng)

    def tied_to(self, fit: LoopFit, earlier: Loop, turn: bool) -> LoopFit:
        """Refit with the penalty towards the loop two steps earlier, once the two have the same shape."""
        if [side.shape for side in fit.ring.sides] != [side.shape for side in earlier.sides]:
            return fit
        start = self.leading_to(fit.ring, turn, earlier.next_block(turn))
        tied = fit_ring(self.target, start, self.settings, earlier)
        return replace(tied, iterations=fit.iterations + tied.iterations)
