"""A run's boundary, and the engine for its excitations. TeNPy is loaded only here."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..boundary import Boundary, TransferExcitationEngine, boundary_vumps
from ..export import to_mpo
from ..fixed_point import FixedPoint
from ..flow import Flow
from ..report import BoundaryRecord
from ..support import NoWavesError, collected_warnings, warn

_LARGEST_CELL_BOND = 36
"""A cell of several rows multiplies the horizontal bonds, and beyond this takes minutes."""


def solve_boundary(source: Any, chi: int, seed: int) -> tuple[Boundary, int]:
    """The boundary and its cell. Order of a longer period shows as a superposition, or as a wrong eigenvector."""
    with collected_warnings() as caught:
        boundary = boundary_vumps(to_mpo(source), chi, seed=seed)
    cell = 1 if isinstance(source, FixedPoint) else boundary.branches if boundary.converged else 2
    if cell in (2, 3) and source.tensor.shape[0] ** cell <= _LARGEST_CELL_BOND:
        return boundary_vumps([to_mpo(source, length=cell)] * cell, chi, seed=seed), cell
    for note in caught:
        warn(note)
    return boundary, 1


def record_of(boundary: Boundary, source: str, cell: int) -> BoundaryRecord:
    names = ("chi", "log_z_per_site", "converged", "residual", "nonhermitian_error", "correlation_length")
    return BoundaryRecord(
        source=source,
        cell=cell,
        entanglement_entropy=boundary.entanglement_entropy(),
        tensor=boundary.psi.get_AL(0).to_ndarray(),
        **{name: getattr(boundary, name) for name in names},
    )


def record_per_block(boundary: Boundary) -> BoundaryRecord:
    """For the boundary of a row of corners, of which two make a block's site."""
    record, psi = record_of(boundary, "fixed_point", 1), boundary.psi
    tensor = np.tensordot(psi.get_AL(0).to_ndarray(), psi.get_AL(1).to_ndarray(), 1)
    return replace(
        record, correlation_length=record.correlation_length / 2, tensor=tensor.reshape(len(tensor), -1, len(tensor))
    )


def excitation_engine(boundary: Boundary, flow: Flow) -> TransferExcitationEngine:
    # Where the count is uncertain, the boundary itself shows whether it breaks a symmetry.
    walls = flow.phase.kind == "gapped" and flow.phase.ground_states != 1
    try:
        return TransferExcitationEngine(boundary, {"domain_wall": walls})
    except NoWavesError:
        # Ground states that no symmetry relates, as at a first-order transition, have no such walls.
        return TransferExcitationEngine(boundary)
