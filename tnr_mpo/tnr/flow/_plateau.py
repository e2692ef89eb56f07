"""What a critical flow says about its fixed point, read where its spectrum is steadiest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ...core import SMALLEST_GAP, TINY, Array, Estimate, FixedPointError, NoShapeError
from ...core.evidence import RingHints
from ..network import Block, brick_wall, measure_geometry, square_moduli, staircase
from ._flow import Flow
from ._step import Step

LEVELS = 4
"""Enough to tell theories apart whose lowest level is alike."""
_TOLERANCE = 1e-6
"""Of the eigensolver for those levels, which are only compared and pinned."""
_WINDOW = 6
"""Three doublings of length, the least that the verdict calls a plateau."""
MARGINAL_FROM = 0.95
"""Between c = 1 and the minimal models that a flow can resolve."""
ALLOWED_MISMATCH = 0.05
"""A flow's levels are good to a few percent, and other theories differ by more."""
LARGEST_MISMATCH = 0.2
"""However much a flow scatters, this is another theory."""


def low_gaps(block: Block) -> Array:
    """The lowest gaps of the 2×2 matrix, across and along the block."""
    spectra = [np.r_[square_moduli(view), np.zeros(LEVELS)] + TINY for view in (block, block.turned())]
    return np.array([np.log(spectrum[0] / spectrum[1 : LEVELS + 1]) for spectrum in spectra]).clip(SMALLEST_GAP)


def low_dimensions(block: Block, count: int = LEVELS) -> Array:
    """The lowest dimensions of a critical block, from its 4×2 matrix, which weak states disturb less than the 2×2."""
    spectra = [staircase(view, 4).moduli(count + 1, _TOLERANCE) + TINY for view in block.views]
    logs = np.log(np.array([np.log(x[0] / x[1:]) for x in spectra]).clip(SMALLEST_GAP)).mean(axis=0)
    if block.symmetry.period == 1:
        # The block is square, so no other cylinder is needed.
        return np.asarray(2 / np.pi * np.exp(logs))
    return np.asarray(measure_geometry(block).lowest_dimension * np.exp(logs - logs[0]))


def diagonal_dimensions(block: Block) -> Array:
    """The same from the diagonal cylinder, which costs D² less. At a fixed point it is nearly as good."""
    cylinder = brick_wall(block)
    moduli = cylinder.moduli(LEVELS + 1, _TOLERANCE) + TINY
    gaps = np.log(moduli[0] / moduli[1:]).clip(SMALLEST_GAP)
    height = 1 / 2 if block.symmetry.period == 1 else measure_geometry(block).modulus(cylinder).imag
    return np.asarray(gaps / (2 * np.pi * height))


def _dimensions_of(step: Step) -> Array:
    """A row of two loops is the diagonal cylinder of the next block, and stands for the 4×2 matrix of this one."""
    return diagonal_dimensions(step.next_block()) if step.block.symmetry.period == 1 else low_dimensions(step.block)


def _steadiest_window(gaps: Array, drifts: Array) -> int:
    changes = np.abs(np.log(gaps[2:] / gaps[:-2])).mean(axis=(1, 2))
    return int(np.argmin([changes[s : s + _WINDOW - 2].mean() + drifts[s + 2] for s in range(len(gaps) - _WINDOW + 1)]))


def _middle(window: Sequence[Step]) -> Step:
    return next(step for step in window[2:] if step.index % 2 == 0)


@dataclass(frozen=True, eq=False)
class Plateau:
    """The steadiest steps of a flow. `gaps[step, direction, level]` are their `low_gaps`.

    `history` holds all steps up to their middle, and the spectrum first stood still at step `first_steady`.
    `early_step` is steady too, but comes before a marginal coupling has moved far.
    """

    steps: tuple[Step, ...]
    gaps: Array
    central_charge: float
    history: tuple[Step, ...]
    first_steady: int
    early_step: Step
    hints: RingHints

    @classmethod
    def of(cls, flow: Flow) -> "Plateau":
        """It is measured once for each flow, since that takes several cylinders."""
        if "_plateau" not in vars(flow):
            vars(flow)["_plateau"] = cls._measure(flow)
        return cast(Plateau, vars(flow)["_plateau"])

    @classmethod
    def _measure(cls, flow: Flow) -> "Plateau":
        if flow.phase.kind != "critical":
            raise FixedPointError(f"there is no critical fixed point, because the model is {flow.phase}")
        steps = [flow.steps[index] for index in flow.phase.plateau]
        gaps = np.array([low_gaps(step.block) for step in steps])
        # Late steps can be steady and yet have drifted, by as much as the fits so far have changed a gap.
        drifts = np.sqrt(np.cumsum([step.defect**2 for step in steps]))
        window = slice(first := _steadiest_window(gaps, drifts), first + _WINDOW)
        charges = [measure_geometry(step.block).central_charge for step in steps[first + 2 : first + 4]]
        history = flow.steps[: steps[first + 3].index + 1]
        # A marginal coupling moves the same way at every step, so there the changes add up in full.
        early = min(first, _steadiest_window(gaps, np.cumsum([step.defect for step in steps])))
        charge = float(np.mean(charges))
        parts = tuple(steps[window]), gaps[window], charge, history, steps[0].index, _middle(steps[early:])
        return cls(*parts, flow._rings)

    @cached_property
    def exact_dimensions(self) -> tuple[Estimate, ...]:
        """Those of exact rings. They take some seconds, unless a run has settled them already."""
        return (self.hints.sharpen() if self.hints.sharpen else self.hints).dimensions

    @property
    def is_marginal(self) -> bool:
        """Below c = 1 a unitary theory has no marginal coupling."""
        return self.central_charge > MARGINAL_FROM

    @property
    def best_step(self) -> Step:
        """A step in the middle that is oriented like the lattice."""
        return _middle(self.steps)

    def reading(self) -> tuple[Step, float]:
        """The step whose spectrum is nearest the model's, and the share by which its dimensions may have drifted."""
        if not self.is_marginal:
            return self.best_step, self.drift
        lowest, error = self.coupling()
        moved = measure_geometry(self.early_step.block).lowest_dimension / lowest - 1
        return self.early_step, float(np.linalg.norm([self.drift, moved, error]))

    def typical_gaps(self) -> Array:
        """The medians over even and over odd steps, as ``[parity, direction, level]``."""
        odd = self.steps[0].index % 2
        return np.array([np.median(self.gaps[(odd + parity) % 2 :: 2], axis=0) for parity in (0, 1)])

    @property
    def drift(self) -> float:
        """By what share the lowest gap moves over these steps."""
        logs = np.log(self.gaps[:, :, 0]).mean(axis=1)
        return float(np.ptp(logs[1:] + logs[:-1]) / 2)

    @cached_property
    def _early_dimensions(self) -> Array:
        return np.array([_dimensions_of(step) for step in self.history[max(self.first_steady - 1, 1) :]])

    def coupling(self, level: int = 0) -> tuple[float, float]:
        """A low dimension and its relative error, for a theory with a marginal coupling.

        Each fit moves that coupling for good, so it is read as early as the lattice corrections allow, or from
        exact rings if those are more precise. The largest correction has spin 4 and dimension 4, so it changes by
        -1/2 per step and can be cancelled.
        """
        found = self._early_dimensions[:, level]
        estimates = (found[:-1] + 2 * found[1:]) / 3
        gap = np.pi * self._early_dimensions[-1, 0]
        moved = np.cumsum([step.defect for step in self.history]) * np.exp(gap) / gap
        errors = np.abs(np.diff(np.log(estimates))) + moved[-len(found) : -2] / 2
        best = int(np.argmin(errors))
        choices = [(float(estimates[best : best + 2].mean()), float(errors[best]))]
        if level < len(self.exact_dimensions):
            value, error = self.exact_dimensions[level]
            choices.append((value, error / value))
        return min(choices, key=lambda choice: choice[1])

    @property
    def distinct_levels(self) -> list[int]:
        """The first of each multiplet among the low levels."""
        logs = np.log(self.gaps).mean(axis=(0, 1))
        return [0, *(np.flatnonzero(np.diff(logs) > ALLOWED_MISMATCH) + 1).tolist()]

    def pin_targets(self, marginal: bool, level: int = 0, square: bool = False) -> Array:
        """What `log_gaps` of this level should give on the fixed point's one or two blocks."""
        logs = np.log(self.typical_gaps()[:, :, level])
        if marginal or square:
            stretch = np.mean(np.log([measure_geometry(step.block).gram.diagonal() for step in self.steps[2:4]]))
            upright = np.log(2 * np.pi * self.coupling(level)[0]) if marginal else logs.mean() + stretch
            logs = np.full_like(logs, upright) if square else logs - logs.mean() + upright - stretch
        return logs.mean(keepdims=True) if square or self.steps[0].block.symmetry.period == 1 else logs

    @cached_property
    def _own_dimensions(self) -> Array:
        return np.array([_dimensions_of(step) for step in self.steps if step.index % 2 == 0])

    def disagreement(self, block: Block) -> str | None:
        """Why `block` is not this flow's fixed point; None if it may be. Where the flow has drifted, rings decide."""
        try:
            found, charge = diagonal_dimensions(block), measure_geometry(block).central_charge
        except NoShapeError as error:
            return str(error)
        expected, scatter = np.median(self._own_dimensions, axis=0), np.ptp(np.log(self._own_dimensions), axis=0)
        if np.any(np.abs(np.log(found / expected)) > np.clip(2 * scatter, ALLOWED_MISMATCH, LARGEST_MISMATCH)):
            exact = [value for value, _ in self.exact_dimensions[:LEVELS]]
            if not (len(exact) == LEVELS and np.allclose(found, exact, rtol=ALLOWED_MISMATCH, atol=0)):
                own, flows = found.round(4).tolist(), expected.round(4).tolist()
                return f"its lowest dimensions are {own}, but the flow's are {flows}"
        if abs(charge - self.central_charge) > ALLOWED_MISMATCH * max(self.central_charge, 0.5):
            return f"its central charge is {charge:.3f}, but the flow's is {self.central_charge:.3f}"
        return None
