"""Solve for the explicit fixed point. The flow says which one it is; the solver only sharpens it."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ...core import (
    TINY,
    FixedPointError,
    NoShapeError,
    OutOfTimeError,
    in_parallel,
    keep_freed_memory,
    one_blas_thread,
    require_integer,
    require_memory,
    require_real,
    warn,
)
from ..factorization import Descent
from ..fit import FlowSettings
from ..flow import FirstSteps, Flow, Guide, guide_of, low_dimensions
from ..network import Block, Loop
from ._cycle import Start, enough_starts, series_of_starts, starts_from_cycle, with_signs
from ._equations import GUIDED, METRIC_EXPONENT, PIN_WEIGHT, Budget, Guidance, blocks_of, rescaled, residual, solve
from ._guided import guided_series
from ._pins import Pins, log_gaps

logger = logging.getLogger("tnr_mpo.fixed_point")

LARGEST_DEFAULT_BOND_DIM = 10
"""An iteration costs D⁸, which above this takes many minutes in all."""
_MOST_ITERATIONS = 3000
_STARTS = 4
_SAME_MINIMUM = 1.05
"""Trials of one minimum end this close, and other minima further apart."""
_PUSH = Budget(dense=15, plain=45)
"""A free level follows within a few steps."""
_TRIAL = Budget(dense=60, plain=150)
"""Two rounds, enough to rank the starts."""
_LARGEST_RESIDUAL = 2e-4
"""For each loop. Dimensions are off by a third of its root, which beyond this is no better than the flow."""
_NEGLIGIBLE_RESIDUAL = 1e-8
"""Going on from here gains little for the time that it takes."""
_FREE = 0.75
"""A level that follows this share of a push is free. One that a relevant coupling must move follows up to half."""
_LARGEST_OFFSET = 0.05
"""Two cylinders of one fixed point differ by less; more means that this is not one yet."""
_SPRING_PER_RESIDUAL = 1e4
"""The pull along a line of fixed points grows with the residual, so the spring must too."""


class Tries(NamedTuple):
    """At `least` so many starts are tried, and up to `most` until two reach the same cost."""

    least: int
    most: int


@dataclass(frozen=True, eq=False, repr=False)
class FixedPoint:
    """Tensors that one or two steps of TNR+ reproduce.

    Attributes
    ----------
    rings
        One loop if the model has quarter-turn symmetry, else the two that alternate.
    residual
        One minus the squared overlap of each loop with its block, summed over the loops.
    weighted_residual
        The same in the solver's usual metric, where rarely visited states count less.
    converged, iterations
        Whether the weighted residual is below 1e-8 or had stopped falling, and the iterations of the last stage.
    pinned
        Which of ``"shape"`` and ``"coupling"`` were held at the flow's values. Results that depend on them
        are no more accurate than the flow, or for the coupling than exact rings.
    pinned_level
        The position among the dimensions of the one that holds the coupling.
    square
        Whether the block was made square in physical units, in place of the flow's shape.
    """

    flow: Flow
    rings: tuple[Loop, ...]
    residual: float
    weighted_residual: float
    converged: bool
    iterations: int
    pinned: tuple[str, ...]
    pinned_level: int = 0
    square: bool = False

    @cached_property
    def block(self) -> Block:
        """The fixed-point block, oriented like the lattice and scaled so that its log Z per block is zero."""
        return self.rings[-1].next_block(turn=True)

    @property
    def bond_dim(self) -> int:
        return self.block.bond_dim

    @property
    def symmetry(self) -> str:
        return str(self.block.symmetry)

    @property
    def signed(self) -> bool:
        """Whether entries may be negative."""
        return self.block.symmetry.signed

    def __repr__(self) -> str:
        state = "converged" if self.converged else "still improving"
        held = [name for name in self.pinned if not (self.square and name == "shape")]
        pins = "; with signs" if self.signed else ""
        if self.square:
            pins += "; made square"
        if held:
            pins += f"; {' and '.join(held)} pinned"
        return (
            f"Fixed point of {self.flow.model}: D={self.bond_dim}, {self.symmetry}\n"
            f"residual {self.residual:.1e} ({state} after {self.iterations} iterations){pins}"
        )


def find_fixed_point(
    source: Flow | FixedPoint,
    bond_dim: int | None = None,
    *,
    starts: int = _STARTS,
    max_iterations: int = _MOST_ITERATIONS,
    tolerance: float = 1e-3,
    square: bool = False,
    signed: bool = False,
) -> FixedPoint:
    """Solve the fixed-point equations near a critical flow.

    Parameters
    ----------
    source
        A flow, or a fixed point to refine or to grow to a larger `bond_dim`. A flow that never stands still will do if
        its exact rings look critical. Their levels then guide the solver, and the fixed point is square.
    bond_dim
        By default that of the source, but at most 10, since an iteration costs D⁸.
    starts
        How many starts to try briefly, and up to as many again until two reach the same least cost. The best is
        then solved in full. With quarter-turn symmetry, one for each kind of bond that the flow has tried is
        enough, unless more than four are asked for.
    max_iterations, tolerance
        The solve stops after so many iterations, or once thirty of them gain less than this share of the cost.
    square
        Fixed points of all shapes have the same conformal data, and the square one is the most accurate. This asks
        for it; the block's aspect ratio and shear are then not the model's. It is sought first with all
        symmetries of the square, whatever the model has.
    signed
        Allow negative entries although the flow has none. Some theories then need far fewer states.

    Returns
    -------
    FixedPoint
        With its ``residual``, and the ``block`` that `to_mpo` exports.

    Raises
    ------
    FixedPointError
        If neither the flow nor its rings look critical, or if every solution disagrees with their spectrum.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), 4, steps=12))
    >>> fixed.bond_dim, fixed.residual < 1e-3
    (4, True)
    """
    if not isinstance(source, Flow | FixedPoint):
        raise ValueError(f"expected a Flow from coarse_grain or a FixedPoint, got a {type(source).__name__}")
    flow = source if isinstance(source, Flow) else source.flow
    if bond_dim is None:
        capped = min(flow.settings.bond_dim, LARGEST_DEFAULT_BOND_DIM)
        bond_dim = source.bond_dim if isinstance(source, FixedPoint) else max(capped, 2)
    bond_dim = require_integer("bond_dim", bond_dim, 2)
    tries = Tries(require_integer("starts", starts, 1), 2 * starts)
    require_integer("max_iterations", max_iterations, 1)
    require_real("tolerance", tolerance, 0)
    require_memory("bond_dim", bond_dim, lambda size: 8.0 * (600 * size**4 + 12 * size**5))

    keep_freed_memory()
    with one_blas_thread():
        settings = _start_settings(flow, bond_dim)
        if isinstance(source, FixedPoint):
            rings = [with_signs(ring) if signed else ring for ring in source.rings]
            series, level = [starts_from_cycle(rings, settings)], source.pinned_level
            square = square or source.square
        elif isinstance(guide := guide_of(flow), FirstSteps):
            series, level, square = guided_series(flow, guide, settings, signed), None, True
            tries = Tries(1, 1)
        else:
            series, level = list(series_of_starts(flow, settings, square, signed)), None
            if starts <= _STARTS and (count := enough_starts(flow, bond_dim, square, signed)):
                tries = Tries(min(tries.least, count), min(tries.most, count))
        for candidates in series:
            try:
                fixed = solve_from(candidates, flow, tries, max_iterations, tolerance, bool(square), level)
                break
            except FixedPointError:
                if candidates is series[-1]:
                    raise
    if not fixed.converged:
        message = f"the fixed-point residual, {fixed.residual:.1e}, was still falling; raise max_iterations"
        warn(message)
    return fixed


def _start_settings(flow: Flow, bond_dim: int) -> FlowSettings:
    return replace(flow.settings, bond_dim=bond_dim, solver="lbfgs", penalty=0.0)


def solve_from(
    starts: Iterable[Start],
    flow: Flow,
    tries: Tries,
    max_iterations: int,
    tolerance: float,
    square: bool = False,
    level: int | None = None,
) -> FixedPoint:
    """Approach the equations gently from each start, then finish the best one that the flow agrees with."""
    guide, least = guide_of(flow), tries.least
    remaining: Iterator[Start] = islice(starts, tries.most)
    remaining = chain([opening := next(remaining)], remaining)
    # Quarter turns fix the shape.
    marginal, has_shape = guide.is_marginal, opening.block.symmetry.period > 1
    square = square and guide.early_step.block.symmetry.period > 1

    def pins_of(level: int) -> Pins:
        return Pins(guide.pin_targets(marginal, level, square), PIN_WEIGHT, PIN_WEIGHT, level)

    if level is None:
        level = _varying_level(opening, list(map(pins_of, guide.distinct_levels)), tolerance) if marginal else 0
    held = pins_of(level)
    pinned = ("shape",) * has_shape + ("coupling",) * marginal

    def released(rings: Sequence[Loop], budget: Budget) -> tuple[list[Loop], Descent]:
        allowed = Budget(*(min(iterations, max_iterations) for iterations in budget))
        return solve(rings, _guidance(held, rings, guide, pinned), allowed, tolerance)

    def trial(start: Start) -> tuple[list[Loop], Descent]:
        rings = start.rings
        if not start.in_basin:
            rings, _ = solve(rings, Guidance([held], start.block.distinct, PIN_WEIGHT), GUIDED, tolerance)
            rings, _ = solve(rings, Guidance([held]), GUIDED, tolerance)
        rings, minimum = released(rings, _TRIAL)
        logger.info("fixed point: a start reaches cost %.1e", minimum.value)
        return rings, minimum

    # A trial also brings a coupling's pin on target.
    needs_trial = least > 1 or marginal or not opening.in_basin
    reasons = []
    for rings in _ranked(trial, remaining, least) if needs_trial else [opening.rings]:
        try:
            rings, minimum = released(rings, Budget(max_iterations, max_iterations))
        except OutOfTimeError as error:
            error.reached = FixedPoint(flow, tuple(error.reached or rings), 1, 1, False, 0, pinned, level, square)
            raise
        errors = residual(rings, 0.0), residual(rings, METRIC_EXPONENT)
        converged = minimum.converged or errors[1] < _NEGLIGIBLE_RESIDUAL
        fixed = FixedPoint(flow, rescaled(rings), *errors, converged, minimum.iterations, pinned, level, square)
        logger.info("%r", fixed)
        if not (reason := _objection(fixed, guide)):
            return fixed
        reasons.append(reason)
    raise FixedPointError(f"the solver's fixed point is not trustworthy: {reasons[0]}; try a larger bond_dim")


def _ranked(
    trial: Callable[[Start], tuple[list[Loop], Descent]], starts: Iterator[Start], least: int
) -> list[Sequence[Loop]]:
    """Try `least` starts, and then more until two reach the same least cost."""
    trials: list[tuple[list[Loop], Descent]] = []
    for first in starts:
        # The later starts of a batch are made while the earlier ones are being solved.
        batch = chain([first], islice(starts, (2 if trials else least) - 1))
        trials += in_parallel(trial, batch, 2 * first.block.bond_dim**8 * (least > 1))
        costs = sorted(minimum.value for _, minimum in trials)
        if costs[min(1, len(costs) - 1)] < _SAME_MINIMUM * costs[0]:
            break
    return [rings for rings, _ in sorted(trials, key=lambda each: each[1].value)]


def _mean_log_gap(rings: Sequence[Loop], level: int) -> float:
    return float(np.mean([log_gaps(corners, level)[0] for corners in blocks_of([ring.distinct for ring in rings])]))


def _varying_level(start: Start, candidates: Sequence[Pins], tolerance: float) -> int:
    """The low level that moves most along the line of fixed points: pushed by a weak spring, it gives way.

    One that hardly varies can give way too, by a long slide along the line. The other levels then move far more.
    """
    shares: dict[int, float] = {}
    for n, held in enumerate(candidates):
        level = held.level
        rings, _ = solve(start.rings, Guidance([held], start.block.distinct, PIN_WEIGHT), GUIDED, tolerance)
        pushed = (replace(held, targets=held.targets + push) for push in (-_LARGEST_OFFSET, _LARGEST_OFFSET))
        solutions = rings, *(solve(rings, Guidance([pins]), _PUSH, tolerance)[0] for pins in pushed)
        gaps = np.array([[_mean_log_gap(each, pins.level) for each in solutions] for pins in candidates])
        (_, lower, upper), ranges = gaps[n], np.ptp(gaps, axis=1) + TINY
        shares[level] = (upper - lower) / (2 * _LARGEST_OFFSET) * min(2 * ranges[n] / ranges.max(), 1.0)
        logger.info("fixed point: level %d gives way by %.2f", level, shares[level])
        if shares[level] > _FREE:
            break
    return max(shares, key=shares.__getitem__)


def _guidance(held: Pins, rings: Sequence[Loop], guide: Guide, pinned: tuple[str, ...]) -> Guidance:
    if "coupling" not in pinned:
        return Guidance([replace(held, coupling_weight=0.0)] if pinned else [])
    # The pins see the 2×2 matrix, so they are offset until the more accurate 4×2 matrix is on target.
    with suppress(NoShapeError):
        level = low_dimensions(rings[-1].next_block(turn=True), held.level + 1)[-1]
        miss = np.log(guide.coupling(held.level)[0] / level)
        present = _mean_log_gap(rings, held.level)
        held = replace(
            held,
            targets=held.targets + np.clip(present + miss - held.targets.mean(), -_LARGEST_OFFSET, _LARGEST_OFFSET),
        )
    spring = max(PIN_WEIGHT, _SPRING_PER_RESIDUAL * residual(rings, METRIC_EXPONENT))
    return Guidance([replace(held, coupling_weight=spring)])


def _objection(fixed: FixedPoint, guide: Guide) -> str | None:
    largest = _LARGEST_RESIDUAL * len(fixed.rings)
    if not np.isfinite(fixed.residual) or fixed.weighted_residual > largest:
        return f"its weighted residual stays at {fixed.weighted_residual:.1e}, above {largest:.0e}"
    return guide.disagreement(fixed.block)
