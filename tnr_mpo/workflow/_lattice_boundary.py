"""The boundary stage of a lattice model: its boundary MPS and its lowest band."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..boundary import Boundary, Dispersion, TransferExcitationEngine, boundary_vumps
from ..export import to_mpo
from ..flow import Flow
from ..models import Model
from ..network import measure_geometry
from ..report import BoundaryRecord, Results
from ..report.internal import boundary_excess
from ..support import Array, NoWavesError, collected_warnings, warn
from ._job import Job

_LARGEST_CELL_BOND = 36
"""A cell of several rows multiplies the horizontal bonds, and beyond this takes minutes."""


def _solve_boundary(source: Model, chi: int, seed: int) -> tuple[Boundary, int]:
    """The boundary and its cell. Order of a longer period shows as a superposition, or as a wrong eigenvector."""
    with collected_warnings() as caught:
        boundary = boundary_vumps(to_mpo(source), chi, seed=seed)
    cell = boundary.branches if boundary.converged else 2
    if cell in (2, 3) and source.tensor.shape[0] ** cell <= _LARGEST_CELL_BOND:
        return boundary_vumps([to_mpo(source, length=cell)] * cell, chi, seed=seed), cell
    for note in caught:
        warn(note)
    return boundary, 1


def _record_of(boundary: Boundary, source: str, cell: int) -> BoundaryRecord:
    names = ("chi", "converged", "residual", "nonhermitian_error", "correlation_length")
    return BoundaryRecord(
        source=source,
        cell=cell,
        log_z_per_site=boundary.log_z_per_site.real,
        entanglement_entropy=boundary.entanglement_entropy(),
        tensor=boundary.psi.get_AL(0).to_ndarray(),
        **{name: getattr(boundary, name) for name in names},
    )


def _record_per_block(boundary: Boundary) -> BoundaryRecord:
    """For the boundary of unblocked rows, whose two sites make a block's site."""
    record, psi = _record_of(boundary, "fixed_point", 1), boundary.psi
    tensor = np.tensordot(psi.get_AL(0).to_ndarray(), psi.get_AL(1).to_ndarray(), 1)
    return replace(record, tensor=tensor.reshape(len(tensor), -1, len(tensor)))


def _excitation_engine(boundary: Boundary, flow: Flow) -> TransferExcitationEngine:
    # Where the count is uncertain, the boundary itself shows whether it breaks a symmetry.
    walls = flow.phase.kind == "gapped" and flow.phase.ground_states != 1
    try:
        return TransferExcitationEngine(boundary, {"domain_wall": walls})
    except NoWavesError:
        # Ground states that no symmetry relates, as at a first-order transition, have no such walls.
        return TransferExcitationEngine(boundary)


def _in_users_rows(found: Dispersion, results: Results) -> Dispersion:
    """A fixed point's band is (height - i shear) k, and its block may have another shape than the user's tensor."""
    fixed, linear = results.fixed_point, results.linear
    if not (fixed and linear and (fixed.square or results.preparation)):
        return found
    moduli = np.abs(found.eigenvalues) ** (linear.aspect_ratio / measure_geometry(fixed.block).aspect_ratio)
    return replace(found, eigenvalues=moduli * np.exp(1j * linear.shear * found.momenta[:, None]))


def solve_lattice(job: Job, momenta: Callable[[], tuple[Array, Callable[[], None]]]) -> None:
    """The row of the fixed point if there is one, and else the model's own."""
    fixed, flow, settings = job.results.fixed_point, job.results.flow, job.results.settings
    if fixed:
        boundary = boundary_vumps(to_mpo(fixed, blocked=False), settings.chi, seed=flow.settings.seed)
        job.record(boundary=_record_per_block(boundary))
        job.record(dispersion=_in_users_rows(TransferExcitationEngine(boundary).sweep(*momenta()), job.results))
        return
    boundary, cell = _solve_boundary(job.results.model, settings.chi, flow.settings.seed)
    job.record(boundary=_record_of(boundary, "model", cell))
    if flow.phase.kind == "gapped" and abs(boundary_excess(job.results)) > 10:
        warn("the flow and the boundary disagree on log Z, so do not trust the verdict; raise D and chi")
    found = _excitation_engine(boundary, flow).sweep(*momenta())
    job.record(dispersion=replace(found, eigenvalues=found.eigenvalues ** (1 / cell)) if cell > 1 else found)
