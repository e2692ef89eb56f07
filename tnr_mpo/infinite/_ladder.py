"""The leading state of an infinite row at growing χ. Near a critical point each χ acts as a finite size."""

import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ..core import TINY, Array, ConvergenceError, Estimate, adjoint_defect, one_blas_thread
from ._entropy import CHIS, RESIDUAL, SVD_MIN, levelled_at
from ._ground_states import GroundStates
from ._symmetries import Symmetries
from .vumps import (
    Frame,
    Iterate,
    Row,
    State,
    VumpsSettings,
    first_state,
    is_affordable_cell,
    outgrown_by_rings,
    plain_frame,
    solve_boundary,
)

RUNGS = (8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128)
"""Three to a doubling, so that a fit can tell the scatter of single states from a drift."""
_SWEEPS = 100
_RESIDUALS = (RESIDUAL, 1e-5)
_SHIFT = 3e-4
"""A residual r moves a state of correlation length ξ by r ξ^(3/2). Iterations end when that is so small."""
_GROWTH = 1.5
"""Of ξ from one rung to the next, at most."""
_ADRIFT = 1e-3
"""A residual that stays above this says that the cell does not fit the order."""
_FIRST_SWEEPS = 40
_CUTOFF = 1e-12


@dataclass(frozen=True, eq=False)
class Rung:
    """The state at one χ. `log_z` is per tensor, `length` is its correlation length in tensors, and `entropy` is the
    mean over its bonds."""

    chi: int
    found: Iterate
    log_z: float
    entropy: float
    length: float
    seconds: float

    @property
    def state(self) -> State:
        return self.found.state

    @property
    def is_sound(self) -> bool:
        """A sum of ordered states, or one that is still on its way to that, has entropy which says nothing of c."""
        return self.state.branches == 1 and self.found.residual * self.length**1.5 < 20 * _SHIFT


@dataclass(eq=False)
class Ladder:
    """Each rung is solved when it is first asked for, from the one below, so that all break a symmetry the same way.

    log Z per tensor is `log_offset` and the log of the row's eigenvalue per tensor, over its number of stacked `rows`.
    """

    row: Row
    start: State
    symmetries: Symmetries
    is_hermitian: bool = True
    log_offset: float = 0.0
    rows: int = 1
    rungs: dict[int, Rung] = field(default_factory=dict)

    def solved(self, start: State, chi: int, length: float) -> Rung:
        """From a state whose correlation length is about this."""
        begun, residual = time.monotonic(), float(np.clip(_SHIFT / (_GROWTH * length) ** 1.5, *_RESIDUALS))
        with one_blas_thread():
            found = solve_boundary(self.row, start, VumpsSettings(chi, SVD_MIN, residual, _SWEEPS))
            state = found.state.consistent()
            around = self.row.around(state, RESIDUAL**1.5, found.environments)
            length = max(float(state.correlation_lengths(1)[0]), TINY)
        log_z = self.log_offset + float(np.log(abs(around.value))) / (len(self.row) * self.rows)
        entropy = float(np.mean([state.entropy(bond) for bond in range(len(self.row))]))
        found = replace(found, state=state, environments=around)
        return Rung(chi, found, log_z, entropy, length, time.monotonic() - begun)

    def rung(self, chi: int) -> Rung:
        if chi not in self.rungs:
            below = self.rung(RUNGS[RUNGS.index(chi) - 1]) if chi > RUNGS[0] else None
            if below and below.state.chi < below.chi:
                # It needs no more states.
                self.rungs[chi] = replace(below, chi=chi, seconds=0.0)
            else:
                self.rungs[chi] = (
                    self.solved(below.state, chi, below.length) if below else self.solved(self.start, chi, chi)
                )
        return self.rungs[chi]

    def log_z(self) -> Estimate | None:
        """Of the last rung that is solved, whatever the phase. Its error is from the change since half its χ."""
        if len(chis := sorted(self.rungs)) < 2:
            return None
        last, before = self.rungs[chis[-1]], self.rungs[next(chi for chi in chis if 2 * chi >= chis[-1])]
        drift = last.found.residual * (1 + last.length) + SVD_MIN
        # Only between two equal boundaries is the error of second order.
        return Estimate(
            last.log_z, 3 * abs(last.log_z - before.log_z) + (10 * drift**2 if self.is_hermitian else drift)
        )

    def levelled_at(self) -> int | None:
        # The largest χ would take minutes on legs of many states.
        return levelled_at(lambda chi: self.rung(chi).found, CHIS[:-1])


def chain_ladder(states: GroundStates) -> Ladder:
    return Ladder(states.row, states.first_state, Symmetries.of_chain(states.chain))


def lattice_frame(tensor: Array, cell: int) -> Frame:
    return plain_frame([[tensor] * cell] * cell, _CUTOFF)


def ladder_in(frame: Frame, start: State, symmetries: Symmetries) -> Ladder:
    is_hermitian = adjoint_defect(frame.row.tensors) < RESIDUAL
    return Ladder(
        frame.row, start, symmetries.in_basis(*frame.vertical[0]), is_hermitian, frame.log_offset, len(frame.rows)
    )


def lattice_ladder(tensor: Array, period: int = 1) -> Ladder | None:
    """For a real tensor in its standard form, on the first cell that holds one leading state: that of the `period`
    which the order seems to have, or else one or two tensors each way. None if none holds it."""
    sums, settings = [], VumpsSettings(RUNGS[0], SVD_MIN, RESIDUAL, _FIRST_SWEEPS)
    for cell in dict.fromkeys([period, 1, 2]):
        if not is_affordable_cell(tensor, cell):
            continue
        with suppress(ConvergenceError), one_blas_thread():
            frame = lattice_frame(tensor, cell)
            found = solve_boundary(
                frame.row, first_state(frame.row, [x for x, _ in frame.vertical], settings), settings
            )
            if (
                found.environments
                and found.residual < _ADRIFT
                and not outgrown_by_rings(frame.row, found.environments.value)
            ):
                ladder = ladder_in(frame, found.state, Symmetries.of_tensor(tensor))
                if found.state.branches == 1:
                    return ladder
                sums.append(ladder)
    return next(iter(sums), None)
