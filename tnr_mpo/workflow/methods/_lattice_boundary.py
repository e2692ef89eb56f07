"""The boundary stage of a lattice model: its boundary MPS and its lowest band."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...boundary import Boundary, Dispersion, TransferExcitationEngine, boundary_vumps
from ...boundary.export import to_mpo
from ...core import Array, NoWavesError, Phase, collected_warnings, warn
from ...infinite.vumps import is_affordable_cell
from ...models import Model
from ...report import BoundaryRecord
from ...tnr.fixed_point import FixedPoint
from ...tnr.network import measure_geometry


def _solve_boundary(source: Model, chi: int, seed: int) -> tuple[Boundary, int]:
    """The boundary and its cell. Order of a longer period shows as a superposition, or as a wrong eigenvector."""
    with collected_warnings() as caught:
        boundary = boundary_vumps(to_mpo(source), chi, seed=seed)
    cell = boundary.branches if boundary.converged else 2
    if cell in (2, 3) and is_affordable_cell(source.tensor, cell):
        return boundary_vumps([to_mpo(source, length=cell)] * cell, chi, seed=seed), cell
    for note in caught:
        warn(note)
    return boundary, 1


def _record_of(boundary: Boundary, source: str, cell: int) -> BoundaryRecord:
    names = ("chi", "converged", "residual", "nonhermitian_error", "correlation_length")
    return BoundaryRecord(
        source=source,
        cell=cell,
        log_z_per_site=boundary.log_z_per_site,
        entanglement_entropy=boundary.entanglement_entropy(),
        tensor=boundary.psi.get_AL(0).to_ndarray(),
        **{name: getattr(boundary, name) for name in names},
    )


def row_of_model(model: Model, chi: int, seed: int) -> tuple[Boundary, BoundaryRecord]:
    boundary, cell = _solve_boundary(model, chi, seed)
    return boundary, _record_of(boundary, "model", cell)


def row_of_fixed_point(fixed: FixedPoint, chi: int, seed: int) -> tuple[Boundary, BoundaryRecord]:
    """Its rows are unblocked, and two of their sites make the record's."""
    boundary = boundary_vumps(to_mpo(fixed, blocked=False, fields=False), chi, seed=seed)
    record, psi = _record_of(boundary, "fixed_point", 1), boundary.psi
    tensor = np.tensordot(psi.get_AL(0).to_ndarray(), psi.get_AL(1).to_ndarray(), 1)
    return boundary, replace(record, tensor=tensor.reshape(len(tensor), -1, len(tensor)))


def band_of_model(
    boundary: Boundary, cell: int, phase: Phase, momenta: Array, on_momentum: Callable[[], None]
) -> Dispersion:
    # Where the count is uncertain, the boundary itself shows whether it breaks a symmetry.
    walls = phase.kind == "gapped" and phase.ground_states != 1
    try:
        engine = TransferExcitationEngine(boundary, {"domain_wall": walls})
    except NoWavesError:
        # Ground states that no symmetry relates, as at a first-order transition, have no such walls.
        engine = TransferExcitationEngine(boundary)
    found = engine.sweep(momenta, on_momentum)
    return replace(found, eigenvalues=found.eigenvalues ** (1 / cell)) if cell > 1 else found


def band_of_fixed_point(
    boundary: Boundary,
    fixed: FixedPoint,
    shape: tuple[float, float] | None,
    momenta: Array,
    on_momentum: Callable[[], None],
) -> Dispersion:
    """It is (height - i shear) k, and is given for the `shape` of the user's tensor if its block has another."""
    found = TransferExcitationEngine(boundary).sweep(momenta, on_momentum)
    if not shape:
        return found
    height, shear = shape
    moduli = np.abs(found.eigenvalues) ** (height / measure_geometry(fixed.block).aspect_ratio)
    return replace(found, eigenvalues=moduli * np.exp(1j * shear * found.momenta[:, None]))
