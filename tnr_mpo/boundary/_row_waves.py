"""The plane waves on one boundary, sector by sector. Momenta and eigenvalues here are the user's."""

import logging
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..core import Array, NoWavesError, blas_threads_for, leading_eigenpairs, one_blas_thread
from ..infinite.vumps import Charge, State, TangentRow, WaveCharges
from ._boundary import Boundary
from ._dispersion import Wave
from ._momentum_states import MomentumStates
from .export import ExcitedMPS

logger = logging.getLogger(__name__)

_KRYLOV_SIZE = 20
"""A band of a critical row is the edge of a continuum."""
_ZERO = 1e-14
_FRESH = 0.1
"""This share of the usual start lets a level take over that the last momentum's state does not hold."""
_NORMAL = 1e-5
"""The two boundaries of a normal row differ by less per cell."""


class RowLevel(NamedTuple):
    value: complex
    wave: Wave
    residual: float
    converged: bool


@dataclass(frozen=True, eq=False)
class RowWaves:
    """`right` lies to the right of the excited tensor, and `far` is its right environment."""

    boundary: Boundary
    right: State
    far: Array
    tolerance: float

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def charges(self) -> WaveCharges:
        return WaveCharges(self.boundary._bottom.state, self.right)

    @cached_property
    def flops(self) -> float:
        return float(self.right.chi**2 * max(w.size for w in self.boundary._frame.row.tensors))

    @cached_property
    def _rows(self) -> dict[Charge, TangentRow]:
        return {}

    def row(self, charge: Charge) -> TangentRow:
        if charge not in self._rows:
            boundary, tolerance = self.boundary, max(self.tolerance / 10, 1e-14)
            states = boundary._bottom.state, self.charges.right_state(charge)
            with blas_threads_for(self.flops / 20):
                self._rows[charge] = TangentRow(boundary._frame.row, *states, boundary._own, self.far, tolerance)
        return self._rows[charge]

    def _per_tensor(self, momentum: float) -> float:
        return momentum / self.boundary._frame.origin.tensors_per_block

    def levels(self, charge: Charge, momentum: float, count: int, near: Wave | None) -> list[RowLevel]:
        """A start `near` the answer saves two thirds of the products."""
        row, nothing = self.row(charge), RowLevel(0j, Wave(charge, np.zeros(0)), 0.0, True)
        if not row.space.size:
            return [nothing] * count
        apply, levels = partial(row.apply, momentum=self._per_tensor(momentum)), []
        start = near.vector + _FRESH * row.space.start if near and near.vector.size else row.space.start
        found = leading_eigenpairs(apply, start, min(count, row.space.size), self.tolerance, krylov_size=_KRYLOV_SIZE)
        for value, vector in zip(found.values, found.vectors.T, strict=True):
            if abs(value) > _ZERO:
                residual = float(np.linalg.norm(apply(vector) - value * vector) / abs(found.values[0]))
                value = value ** (1 + self.boundary._frame.origin.shift)
                levels.append(RowLevel(value, Wave(charge, vector), residual, found.converged and row.converged))
        logger.info("excitation at k=%.4f: eigenvalue %s", momentum, found.values[0])
        return (levels + [nothing] * count)[:count]

    def energy(self, near: Wave, momentum: float, rank: int) -> float:
        with one_blas_thread():
            value = self.levels(near.charge, momentum, rank + 1, near)[-1].value
        return -float(np.log(abs(value) + _ZERO**2)) / self.boundary._frame.origin.time_step

    @cached_property
    def _states(self) -> MomentumStates:
        return MomentumStates(self.boundary, self.right)

    def state(self, wave: Wave, momentum: float) -> ExcitedMPS:
        return self._states(self.row(wave.charge).space.tensors(wave.vector), self._per_tensor(momentum))

    @cached_property
    def _is_normal(self) -> bool:
        boundary = self.boundary
        return boundary.hermitian or abs(boundary._top.state.overlap(boundary._bottom.state)) > 1 - _NORMAL

    def created(self, operator: Any, charge: Charge, momentum: float) -> tuple[Array, float]:
        if not self._is_normal:
            raise NoWavesError("this row is not normal, so its bands have no weights of one sign")
        frame, rows = self.boundary._frame, len(self.boundary._frame.rows)
        impurities, is_matrix = [], np.ndim(operator) == 2
        for n in range(len(frame.row)):
            own = operator
            if is_matrix:
                tensor = frame.rows[-1][n % len(frame.rows[-1])]
                if np.shape(operator) != (tensor.shape[1],) * 2:
                    raise ValueError(f"the operator must have shape {(tensor.shape[1],) * 2}, got {np.shape(operator)}")
                own = np.einsum("uv,lvrd->lurd", operator, tensor)
            impurities.append(frame.impurity(own, n, -1))
        # A chain's operators act above the row. An observable lies within the top row, so half a row follows it.
        power = 0.0 if is_matrix or frame.origin.precision else 1 / rows
        with one_blas_thread():
            return self.row(charge).created(impurities, self._per_tensor(momentum)) / np.sqrt(len(frame.row)), power
