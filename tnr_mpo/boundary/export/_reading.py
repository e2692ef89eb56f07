"""Check what a user passes as a transfer MPO."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from tenpy.networks.mpo import MPO

from ...core import Array, Tensors
from ...core.symmetry import RowCharges, charge_keys, fused
from ...infinite.vumps import Frame, Origin, make_frame, stacked
from ._export import to_mpo
from ._legs import charges_of, moduli_of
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
    rows = list(map(_checked_tensors, mpos))
    if len(mpos) % 2 and getattr(mpos[0], "tensors_per_block", 1) == 2:
        raise ValueError("this MPO is half a row of blocks; pass both that to_mpo(..., blocked=False) has given")
    used = 1 if (shift := _is_checkerboard(mpos, rows)) else len(mpos)
    return make_frame(rows[:used], cutoff, gauge, _origin(mpos[:used], rows[:used], int(shift)))


def _is_checkerboard(mpos: Sequence[MPO], rows: Sequence[Tensors]) -> bool:
    if len(mpos) != 2 or getattr(mpos[0], "tensors_per_block", 1) != 2 or len(rows[0]) != len(rows[1]):
        return False
    return all(np.array_equal(rows[0][n - 1], tensor) for n, tensor in enumerate(rows[1]))


def _charges(mpos: Sequence[MPO], rows: Sequence[Tensors], shift: int) -> RowCharges | None:
    """Of the stacked rows, if each of their tensors conserves them."""
    if not (moduli := moduli_of(mpos[0].chinfo)) or any(mpo.chinfo != mpos[0].chinfo for mpo in mpos):
        return None
    count = int(np.lcm.reduce([mpo.L for mpo in mpos]))
    across = [[charges_of(mpo.get_W(n % mpo.L).get_leg("wL")) for mpo in reversed(mpos)] for n in range(count)]
    horizontal, vertical = (
        [fused(*x) for x in across],
        [charges_of(mpos[-1].sites[n % mpos[-1].L].leg) for n in range(count)],
    )
    for n, tensor in enumerate(stacked(rows)):
        left, up, right, down = np.nonzero(tensor)
        inflow = horizontal[n][left] + vertical[n][up]
        if charge_keys(inflow - horizontal[(n + 1) % count][right] - vertical[(n + shift) % count][down], moduli).any():
            return None
    return RowCharges(moduli, horizontal, vertical)


def _origin(mpos: Sequence[MPO], rows: Sequence[Tensors], shift: int) -> Origin:
    bottom, counts = mpos[0], list(map(sites_per_tensor, mpos))
    repeats = int(np.lcm.reduce([mpo.L for mpo in mpos])) // bottom.L
    symmetries = getattr(bottom, "symmetries", None)
    return Origin(
        sites=copy.deepcopy(list(bottom.sites)) * repeats,
        cell_width=int(bottom.unit_cell_width) * repeats,
        sites_per_tensor=sum(counts),
        log_scale=sum(count * getattr(mpo, "log_scale", 0.0) for count, mpo in zip(counts, mpos, strict=True)),
        time_step=float(np.mean([getattr(mpo, "time_step", 1.0) for mpo in mpos])),
        observables=[{name: np.array(x) for name, x in getattr(mpo, "observables", {}).items()} for mpo in mpos],
        symmetries=symmetries and list(map(np.array, symmetries)),
        precision=max(getattr(mpo, "precision", 0.0) for mpo in mpos),
        accuracy=min(getattr(mpo, "accuracy", 0.0) for mpo in mpos),
        tensors_per_block=getattr(bottom, "tensors_per_block", 1),
        is_critical=all(getattr(mpo, "is_critical", False) for mpo in mpos),
        charges=_charges(mpos, rows, shift),
        shift=shift,
    )
