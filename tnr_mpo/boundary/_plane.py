"""The infinite lattice of a cell of tensors, between two boundaries that can be carried over to a similar lattice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core import Array, Estimate, adjoint_defect, polar
from ..infinite.vumps import Frame, Iterate, State, VumpsSettings, plain_frame, solve_boundary, solve_top, trial
from ._boundary import Boundary
from ._lengths import continuum_edge, distinct_levels

Cell = Sequence[Sequence[Array]]
"""``cell[row][site]``, from the bottom row up."""

_CUTOFF = 1e-15
_HERMITIAN = 1e-13
_SMALLEST_SCHMIDT_VALUE = 1e-8
"""Its square is what rounding leaves of log Z."""
_SWEEPS = 300
_FIRST_CHI = 4
_CUTS = 6
_CUT_SHARE = 0.3
"""Cuts of one state scatter less than solved states do, so this share of the extrapolation counts as an error too."""


def cell_frame(cell: Cell) -> Frame:
    return plain_frame(cell, _CUTOFF)


@dataclass(frozen=True, eq=False)
class Plane:
    """`top` is `bottom` if the row is Hermitian."""

    frame: Frame
    bottom: Iterate
    top: Iterate
    settings: VumpsSettings

    @cached_property
    def boundary(self) -> Boundary:
        return Boundary(self.settings, self.frame, self.bottom, self.top)

    @property
    def log_z(self) -> float:
        """Per tensor."""
        return float(self.boundary.log_z_per_site.real)

    def expectations(self, impurity: Array) -> Array:
        """``[row, site]``."""
        rows, sites = range(len(self.frame.rows)), range(len(self.frame.row))
        return np.real([[self.boundary.expectation_value(impurity, site, row) for site in sites] for row in rows])

    def solved(self, frame: Frame, chi: int, residual: float) -> "Plane":
        """Another lattice, or this one at another χ, starting from here."""
        settings = VumpsSettings(chi, _SMALLEST_SCHMIDT_VALUE, residual, _SWEEPS)
        bottom = top = solve_boundary(frame.row, self._carried(self.bottom.state, frame), settings)
        if adjoint_defect(frame.row.tensors) > _HERMITIAN:
            # Starting from the bottom state keeps both in the same phase.
            start = bottom.state if self.top is self.bottom else self._carried(self.top.state, frame)
            top = solve_top(frame.row, start, bottom.state, settings)
        return Plane(frame, bottom, top, settings)

    def _carried(self, state: State, frame: Frame) -> State:
        """A builder may keep more states on a bond at one temperature than at the next, with the faintest last."""
        if frame is self.frame:
            return state
        pairs = zip(frame.vertical, self.frame.vertical, strict=True)
        matrices = [into @ np.eye(into.shape[1], len(out)) @ out for (into, _), (_, out) in pairs]
        if all(len(matrix) >= matrix.shape[1] for matrix in matrices):
            return state.transformed(list(map(polar, matrices)))
        return State.canonical([matrix @ tensor for matrix, tensor in zip(matrices, state.left, strict=True)])

    def inverse_length(self) -> Estimate:
        """1/ξ along the row, in tensors, extrapolated from this state cut to smaller χ."""
        levels, chi = {}, self.bottom.state.chi
        for size in np.unique(np.linspace((chi + 1) // 2, chi, _CUTS).round().astype(int)).tolist():
            cut = replace(self.bottom, state=self.bottom.state.trimmed(size, 0.0))
            levels[size] = distinct_levels(Boundary(self.settings, self.frame, cut, cut), np.zeros(0))
        edge = continuum_edge(np.array(list(levels)), np.array(list(levels.values())))
        return Estimate(edge.value, float(np.hypot(edge.error, _CUT_SHARE * (levels[chi][0] - edge.value))))


def first_plane(frame: Frame, vectors: Sequence[Array]) -> Plane:
    """A small, rough state, from a product of one vector for each site of the cell."""
    settings, sites = VumpsSettings(_FIRST_CHI), zip(frame.vertical, vectors, strict=True)
    start = State.canonical([(into @ vector).reshape(1, -1, 1) for (into, _), vector in sites])
    found = Iterate(trial(frame.row, start, [_FIRST_CHI], settings)[1])
    return Plane(frame, found, found, settings)
