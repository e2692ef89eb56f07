"""One step of TNR+."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import SMALLEST_WEIGHT
from ..fit import FlowSettings, LoopFit, LoopSearch
from ..network import Block, Loop, torus_trace
from ._gap import restore_gap
from ._levels import bias_and_spread, defect, lost_level, rows_round

_HARMLESS_CHANGE = 3e-5
"""A change this small is not worth a second fit, whatever its cause."""
_NEGLIGIBLE_CHANGE = 1e-8
"""The same for the first blocks, whose fits are quick and weigh most."""
EARLY_STEPS = 5
"""These weigh most in log Z, and their blocks still change too much for one loop to lead to the next."""
_EXPLAINED_CHANGE = 20
"""A fit of error ε moves a level by about √ε, and rarely by this many times that."""


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """A block of the flow and the loop fitted to it.

    Attributes
    ----------
    index, sites
        The step's number from 0, and how many of the model's sites its block stands for.
    log_scale
        The true block is ``exp(sites * log_scale)`` times `block`, whose corners have unit norm.
    error, converged, iterations
        One minus the squared overlap of loop and block, and whether the fit had stopped improving.
    bias
        By how much the fit lowered log Z per block, measured on a cylinder two blocks round. The first five
        steps weigh most, so they use three blocks if bonds have at most twelve states.
    bias_spread
        The difference between the two cylinders where both were measured, and otherwise zero.
    defect
        How much the fit changed the ratio of the narrower cylinder's two largest eigenvalues, before the step
        restored it. If a lower level changed grossly, it is that change.
    copies
        The model is so many decoupled copies of what the block holds.
    """

    index: int
    sites: int
    log_scale: float
    block: Block
    ring: Loop
    error: float
    converged: bool
    iterations: int
    bias: float
    bias_spread: float
    defect: float
    copies: int = 1

    @property
    def torus_log_z_per_site(self) -> float:
        """log Z per site on the torus that this step's block covers."""
        with np.errstate(divide="ignore"):
            return self.log_scale + float(np.log(self.copies * abs(torus_trace(self.block)))) / self.sites

    @property
    def change(self) -> float:
        """All that the fit was seen to change."""
        return abs(self.bias) + self.bias_spread + self.defect

    def next_block(self) -> Block:
        return self.ring.next_block(turn=self.index % 2 == 1)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "still improving"
        return f"Step({self.index}: {self.sites} sites, D={self.block.bond_dim}, fit error {self.error:.1e}, {state})"


def normalized(block: Block) -> tuple[Block, float]:
    """The block with corners of unit norm, and the logarithm of the factor taken out of the whole block."""
    norms = np.array([np.linalg.norm(corner) for corner in block.distinct])
    if not norms.all():
        raise ValueError("no configuration of these weights fits on a large torus, so log Z is not defined")
    corners = [corner / norm for corner, norm in zip(block.distinct, norms, strict=True)]
    corners = [np.where(np.abs(corner) < SMALLEST_WEIGHT, 0.0, corner) for corner in corners]
    return Block.repeating(corners, block.symmetry), 4 * float(np.log(norms).mean())


@dataclass(frozen=True)
class _Attempt:
    """A fit, the largest levels of a row of blocks and of loops, and what the fit changed."""

    fit: LoopFit
    block_value: float
    ring_value: float
    defect: float
    change: float


def _attempt(search: LoopSearch, earlier: Sequence[Step], turn: bool) -> _Attempt:
    block, settings, fit = search.block, search.settings, search.best()
    if settings.penalty and len(earlier) >= 2:
        fit = search.tied_to(fit, earlier[-2].ring, turn)
    rows = rows_round(fit.ring, block, fit.error)
    found, wanted = rows.own, rows.of_block(block, search.metric)
    moved = max(defect(wanted, found), lost_level(block, fit.ring))
    change = moved + (abs(np.log(wanted[0, 0] / found[0, 0])) / 2 if moved < 1 else 1.0)
    restored = restore_gap(fit, search.target, wanted, rows) if settings.solver == "lbfgs" else fit
    return _Attempt(
        restored, wanted[0, 0], found[0, 0] if restored is fit else rows.largest(restored.ring), moved, change
    )


def rg_step(
    block: Block,
    index: int,
    sites: int,
    log_scale: float,
    settings: FlowSettings,
    earlier: Sequence[Step] = (),
    wide: bool = False,
) -> Step:
    """Coarse-grain by a factor √2.

    `earlier` are the steps that led here, and `wide` asks for the bias on the wider cylinder too.
    """
    block, log_norm = normalized(block)
    rng, turn, exponent = np.random.default_rng([settings.seed, index]), index % 2 == 1, settings.metric_exponent
    # The penalty is its own way to lead from one loop to the next.
    carried = len(earlier) >= EARLY_STEPS and not settings.penalty
    precedent = earlier[-block.symmetry.steps_per_cycle] if carried else None

    def refit(best: _Attempt, milder: float) -> _Attempt:
        search = LoopSearch(block, replace(settings, metric_exponent=milder), rng, precedent)
        return min(best, _attempt(search, earlier, turn), key=lambda attempt: attempt.change)

    best = _attempt(search := LoopSearch(block, settings, rng, precedent), earlier, turn)
    # A change far beyond the fit error means that the metric hid states that matter, as in frustrated cells.
    if exponent and best.change > max(_EXPLAINED_CHANGE * np.sqrt(best.fit.error), _HARMLESS_CHANGE):
        best = refit(best, exponent / 4)
    # A small block leaves the loop room to fit its weak states too.
    elif exponent and search.is_small and not precedent and best.change > _NEGLIGIBLE_CHANGE:
        best = refit(best, exponent / 2)
    fit = best.fit
    bias = bias_and_spread(block, fit.ring, fit.error, best.block_value, best.ring_value, wide)
    report = fit.error, fit.converged, fit.iterations, *bias, best.defect
    return Step(index, sites, log_scale + log_norm / sites, block, fit.ring, *report)
