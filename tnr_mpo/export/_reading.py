"""Check what a user passes as a transfer MPO."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from tenpy.networks.mpo import MPO

from ..support import Array, Tensors
from ..vumps import Frame, Origin, make_frame
from ._boundary_mps import without_charges
from ._export import to_mpo
from ._transfer_mpo import TransferMPO, site_tensors, sites_per_tensor


def _is_hamiltonian(mpo: MPO, tensors: Tensors) -> bool:
    """A sum of local terms has two identity channels: one that nothing enters, and one that nothing leaves."""
    for n, w in enumerate(tensors):
        identity = np.eye(w.shape[1])
        ends = [mpo.get_IdL(n), mpo.get_IdL((n + 1) % mpo.L), mpo.get_IdR((n - 1) % mpo.L), mpo.get_IdR(n)]
        first, first_next, last, last_next = (0, 0, -1, -1) if None in ends else ends
        if w.shape[1] != w.shape[3] or first % len(w) == last % len(w):
            return False
        if not all(np.allclose(block, identity) for block in (w[first, :, first_next], w[last, :, last_next])):
            return False
        if w[last, :, first_next].any() and w[first, :, last_next].any():
            return False
    return any(np.count_nonzero(w.any(axis=(1, 3))) > 2 for w in tensors)


def _checked_tensors(mpo: MPO) -> list[Array]:
    if mpo.bc != "infinite":
        raise ValueError(f"the boundary engines need an infinite MPO, got bc={mpo.bc!r}")
    tensors = site_tensors(mpo)
    if not all(np.isfinite(w).all() for w in tensors):
        raise ValueError("the MPO has a NaN or infinite entry")
    if not all(w.any() for w in tensors):
        raise ValueError("a tensor of the MPO has only zeros")
    if mpo.explicit_plus_hc or _is_hamiltonian(mpo, tensors):
        raise ValueError(
            "this MPO is a Hamiltonian (a sum of local terms), not a transfer matrix; "
            "use TeNPy's own VUMPS or DMRG engine for it, or pass from_tenpy(it)"
        )
    return [w.astype(complex) if w.imag.any() else w.real.astype(float) for w in tensors]


def read_frame(source: Any, cutoff: float | None, gauge: bool) -> Frame:
    """From an MPO, a list of MPOs from the bottom row up, or anything that `to_mpo` takes."""
    several = isinstance(source, list | tuple) and len(source) > 0 and all(isinstance(x, MPO) for x in source)
    if hasattr(source, "H_MPO"):
        source = source.H_MPO
    mpos = list(source) if several else [source if isinstance(source, MPO) else to_mpo(source)]
    if cutoff is None:
        cutoff = min(getattr(mpo, "cutoff", TransferMPO.cutoff) for mpo in mpos)
    return make_frame([_checked_tensors(mpo) for mpo in mpos], cutoff, gauge, _origin(mpos))


def _origin(mpos: Sequence[MPO]) -> Origin:
    bottom, counts = mpos[0], list(map(sites_per_tensor, mpos))
    repeats = int(np.lcm.reduce([mpo.L for mpo in mpos])) // bottom.L
    symmetries = getattr(bottom, "symmetries", None)
    return Origin(
        sites=list(map(without_charges, bottom.sites)) * repeats,
        cell_width=int(bottom.unit_cell_width) * repeats,
        sites_per_tensor=sum(counts),
        log_scale=sum(count * getattr(mpo, "log_scale", 0.0) for count, mpo in zip(counts, mpos, strict=True)),
        time_step=float(np.mean([getattr(mpo, "time_step", 1.0) for mpo in mpos])),
        observables=[{name: np.array(x) for name, x in getattr(mpo, "observables", {}).items()} for mpo in mpos],
        symmetries=symmetries and list(map(np.array, symmetries)),
        precision=max(getattr(mpo, "precision", 0.0) for mpo in mpos),
    )
