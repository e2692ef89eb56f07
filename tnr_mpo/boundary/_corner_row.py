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

_RESIDUAL = 1e-7
"""Far below what the fixed point's own error and a finite χ do to the band."""
_TOLERANCE = 7e-4
"""Of the excitations. The eigenvalues of a normal row are good to about the square of this."""


def corner_boundary(block: Block, chi: int, seed: int) -> Boundary:
    """Its cell has two sites, and its log Z is per block."""
    size, settings = block.bond_dim, VumpsSettings(chi, max_split_err=_RESIDUAL, gauge=False, seed=seed)
    require_memory("chi", chi, lambda chi: 2 * boundary_bytes(chi, size**2))
    origin = Origin([plain_site(size)] * 2, 2, 1 / 4, 0.0, 1.0, [{}], None)
    frame = make_frame([list(site_tensors(block))], 0.0, False, origin)
    frame = replace(frame, row=Row(frame.row.tensors, frame.row.positive, shift=1))
    with blas_threads_for(0.1 * chi**3 * size**2):
        found = solve_boundary(frame.row, first_state(frame.row, [np.eye(size)] * 2, settings), settings)
    warn_of_doubts(boundary := Boundary(settings, frame, found, found))
    return boundary


def block_dispersion(boundary: Boundary, momenta: Array, on_momentum: Callable[[], None]) -> Dispersion:
    """With momenta and eigenvalues per block."""
    found = TransferExcitationEngine(boundary, {"tolerance": _TOLERANCE}).sweep(momenta / 2, on_momentum)
    return replace(found, momenta=momenta, eigenvalues=np.abs(found.eigenvalues) ** 2 + 0j)
