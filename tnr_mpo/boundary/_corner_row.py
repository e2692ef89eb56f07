"""A fixed point's boundary from one row of its corners, whose legs have D states where the block's have D².

A row of blocks is that row applied twice, each time after a shift by one corner. With the mirror ansatz it is a
normal operator, so it needs no change of gauge and no second boundary.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..export import plain_site
from ..network import Block, site_tensors
from ..support import Array, blas_threads_for, boundary_bytes, require_memory
from ..vumps import Origin, Row, VumpsSettings, first_state, make_frame, solve_boundary
from ._boundary import Boundary
from ._engine import warn_of_doubts
from ._excitations import Dispersion, TransferExcitationEngine

_RESIDUAL = 1e-6
"""Far below what the fixed point's own error and a finite χ do to the band."""
_TOLERANCE = 3e-4
"""Of the excitations. At the edge of a continuum, an eigenvalue can be off by about as much."""
_FRESH = 0.1
"""This share of the usual start lets a level take over that the last momentum's state does not hold."""


class _BandFollower(TransferExcitationEngine):
    """Starts each momentum from the state of the one before, which saves two thirds of the products."""

    _momenta_are_independent = False

    def __init__(self, boundary: Boundary) -> None:
        super().__init__(boundary, {"tolerance": _TOLERANCE})
        self._latest = np.zeros_like(super()._start())

    def _start(self) -> Array:
        return self._latest + _FRESH * super()._start()

    def _solve(self, momentum: float) -> tuple[Array, Array, Array, bool]:
        found = super()._solve(momentum)
        self._latest = found[1][0]
        return found


def corner_boundary(block: Block, chi: int, seed: int) -> Boundary:
    """Its cell has two sites, and its log Z is per block."""
    size, settings = block.bond_dim, VumpsSettings(chi, max_split_err=_RESIDUAL, gauge=False, seed=seed)
    require_memory("chi", chi, lambda chi: 2 * boundary_bytes(chi, size**2))
    origin = Origin([plain_site(size)] * 2, 2, 1 / 4, 0.0, 1.0, [{}], None)
    frame = make_frame([list(site_tensors(block))], 0.0, False, origin)
    frame = replace(frame, row=Row(frame.row.tensors, frame.row.positive, shift=1))
    with blas_threads_for(0.1 * chi**3 * size**2):
        # A critical row has one phase, so one start will do.
        start = first_state(frame.row, [np.eye(size)] * 2, settings, most=1)
        found = solve_boundary(frame.row, start, settings)
    warn_of_doubts(boundary := Boundary(settings, frame, found, found))
    return boundary


def block_dispersion(boundary: Boundary, momenta: Array, on_momentum: Callable[[], None]) -> Dispersion:
    """With momenta and eigenvalues per block."""
    found = _BandFollower(boundary).sweep(momenta / 2, on_momentum)
    return replace(found, momenta=momenta, eigenvalues=np.abs(found.eigenvalues) ** 2 + 0j)
