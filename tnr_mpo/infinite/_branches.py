"""The leading states of a family of rows, followed from its two ends. Near a transition both kinds may exist."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core import Array, UnsuitableError
from ._ladder import RUNGS, Ladder, Rung
from ._symmetries import Symmetries, local_densities, transformed
from .vumps import State

UNBROKEN, BROKEN = 1e-3, 3e-2
"""Of the distance between a state's local density matrices and their image under a symmetry."""


_CONVERGED = 2e-5


class Move(NamedTuple):
    """A `matrix` on the sites, a `shift` by some tensors, or complex conjugation."""

    matrix: Array | None = None
    shift: int = 0
    conjugates: bool = False

    def distance(self, state: State, into: Array, out: Array) -> float:
        """An order parameter. The matrix is taken to the state's basis by `into` and `out`."""
        densities = local_densities(state)
        image = densities if self.matrix is None else transformed(densities, into @ self.matrix @ out)
        image = np.roll(image.conj() if self.conjugates else image, self.shift, axis=0)
        return float(np.linalg.norm(densities - image) / np.sqrt(len(densities)))


@dataclass(frozen=True, eq=False)
class RowAt:
    """A member's row on the family's cell, as a ladder, and the maps from the model's basis to the row's and back.

    `smooth` takes the row's log Z to log Z or the energy of the model, which change smoothly within a phase.
    """

    ladder: Ladder
    into: Array
    out: Array
    smooth: Callable[[float], float]


def _repeated(state: State, cell: int) -> State:
    return State.canonical(state.left * (cell // len(state.left))) if cell > len(state.left) else state


class Branches:
    """`row_at` gives a member's row. Branch 0 starts from the state at the first of the `ends`, and branch 1 at the
    other.

    Each state starts from the nearest that is solved on its own side, so it stays in its phase while that is stable.
    """

    def __init__(self, row_at: Callable[[float], RowAt], ends: Sequence[float], starts: Sequence[State]) -> None:
        self._row_at, self.ends = cache(row_at), tuple(ends)
        self._solved: list[dict[tuple[float, int], Rung]] = [{}, {}]
        for branch, (end, start) in enumerate(zip(ends, starts, strict=True)):
            ladder = self._row_at(end).ladder
            self._solved[branch][end, RUNGS[0]] = ladder.solved(_repeated(start, len(ladder.row)), RUNGS[0], 1.0)

    def symmetries_at(self, point: float, symmetries: Symmetries) -> Symmetries:
        """In the basis of that row."""
        return symmetries.in_basis(self._row_at(point).into, self._row_at(point).out)

    @property
    def is_hermitian(self) -> bool:
        return self._row_at(self.ends[0]).ladder.is_hermitian

    def at(self, branch: int, point: float, chi: int) -> Rung:
        solved, end = self._solved[branch], self.ends[branch]
        if (point, chi) not in solved:
            inside = [key for key in solved if abs(key[0] - end) <= abs(point - end) and key[1] <= chi]
            # A few steps in the parameter cost less than growing the bonds again.
            span = abs(self.ends[1] - self.ends[0])
            start = solved[
                min(inside or solved, key=lambda key: abs(key[0] - point) / span + np.log(chi / key[1]) ** 2 / 50)
            ]
            ladder = self._row_at(point).ladder
            if start.state.left[0].shape[1] != ladder.row.tensors[0].shape[1]:
                raise UnsuitableError(f"the model's sites change along the interval, at {point:.6g}")
            solved[point, chi] = ladder.solved(start.state, chi, start.length)
        return solved[point, chi]

    def free_energy(self, branch: int, point: float, chi: int) -> float:
        """NaN if the state has not converged."""
        found = self.at(branch, point, chi)
        return self._row_at(point).smooth(found.log_z) if found.found.residual < _CONVERGED else np.nan

    def order(self, symmetry: Move, branch: int, point: float, chi: int) -> float:
        row = self._row_at(point)
        return symmetry.distance(self.at(branch, point, chi).state, row.into, row.out)

    def broken_at_one_end(self, symmetries: Symmetries, chi: int) -> tuple[Move, int] | None:
        """The symmetry that tells the ends apart best, and the branch that breaks it."""
        size, rng = self._row_at(self.ends[0]).out.shape[0], np.random.default_rng(0)
        matrices = [*symmetries.finite, *([symmetries.random_element(size, rng)] if symmetries.conserved else [])]
        candidates = [Move(matrix) for matrix in matrices]
        candidates += [Move(shift=n) for n in range(1, len(self._row_at(self.ends[0]).ladder.row))]
        if symmetries.is_real:
            candidates.append(Move(conjugates=True))
        offers = []
        for symmetry in candidates:
            sizes = [self.order(symmetry, branch, end, chi) for branch, end in enumerate(self.ends)]
            if min(sizes) < UNBROKEN and max(sizes) > BROKEN:
                offers.append((round(max(sizes), 4), symmetry, int(np.argmax(sizes))))
        return max(offers, key=lambda offer: offer[0])[1:] if offers else None
