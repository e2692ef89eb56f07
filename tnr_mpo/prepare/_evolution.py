"""exp(-time_step H) as a row of tensors: a slice so thin that it is exact, doubled until it is high enough."""

import numpy as np
import scipy.linalg

from ..core import Array, bond_projectors, whole_multiplets
from ..models.internal import CHAIN_PRECISION, WholeChainRing
from ..tnr.opening import RowSymmetry, StandardForm
from ._squeeze import ring_bias

_THINNEST = 2.0**-24
"""In units of the energy's scale, where those two errors balance."""
_WORKING_SIZE = 32
"""States on the way."""
_MOST_PAIRS = 160
"""Of two rows' states. The lighter pairs weigh less than what the cut to `_WORKING_SIZE` drops."""
_SWEEPS = 40
_SETTLED = 1e-3
"""The weights only rank the states, so their environment need be no better."""
_RING_STATES = 1100
"""The ring that tells the velocity takes a few milliseconds."""
_VELOCITIES = (1 / 8, 6)
"""In units of the energy's scale. Classical and strongly gapped chains would give others."""


def _ring(hamiltonian: Array) -> WholeChainRing:
    return WholeChainRing(hamiltonian, max(2, int(np.log(_RING_STATES) / np.log(hamiltonian.shape[1])) // 2 * 2))


def energy_scale(hamiltonian: Array) -> float:
    ring = _ring(hamiltonian)
    return (ring.bounds[1] - ring.ground[0]) / (2 * ring.width)


def square_time_step(hamiltonian: Array) -> float:
    """The time in which a signal crosses one tensor, which makes that tensor square."""
    ring, scale = _ring(hamiltonian), energy_scale(hamiltonian)
    velocity = ring.velocity() / scale if ring.width > 4 else np.nan
    return 1 / (scale * float(np.clip(np.nan_to_num(velocity, nan=2.0), *_VELOCITIES)))


def _slice(hamiltonian: Array, step: float) -> Array:
    """Terms that do not overlap, each with the factor -step. The first channel takes over from the last."""
    tensor = hamiltonian[:-1, :, :-1].copy()
    tensor[0, :, 0] -= step * hamiltonian[0, :, -1]
    tensor[0, :, 1:] *= -np.sqrt(step)
    tensor[1:, :, 0] = np.sqrt(step) * hamiltonian[1:-1, :, -1]
    return tensor


def _compressed(tensor: Array, cutoff: float, limit: int) -> tuple[Array, Array]:
    """The tensor in its heaviest states, and their weights. QR keeps the digits that a Gram matrix would lose."""
    size = len(tensor)
    chains = [x.transpose(0, 1, 3, 2).reshape(size, -1) for x in (tensor, tensor.transpose(2, 1, 0, 3))]
    roots, weights = [np.eye(size)] * 2, np.ones(size)
    for _ in range(_SWEEPS):
        images = [(root @ chain).reshape(-1, size) for root, chain in zip(roots, chains, strict=True)]
        roots = [np.asarray(np.linalg.qr(image / np.linalg.norm(image), "r")) for image in images]
        before, weights = weights, scipy.linalg.svdvals(roots[0] @ roots[1].T)
        kept = min(int(np.sum(weights > cutoff * weights[0])), limit)
        if np.allclose(before[:kept], weights[:kept], rtol=_SETTLED, atol=0):
            break
    into, out = bond_projectors(roots[0], roots[1].T, kept)
    return np.einsum("al,lurd,rb->aubd", into, tensor, out, optimize=True), weights[: len(into)] / weights[0]


def _doubled(tensor: Array, weights: Array, cutoff: float) -> Array:
    products = np.outer(weights, weights).ravel()
    order = np.argsort(-products, kind="stable")
    kept = whole_multiplets(products[order], min(int(np.sum(products > cutoff / 10)), _MOST_PAIRS))
    upper, lower = (tensor.transpose(0, 2, 1, 3)[np.ix_(k, k)] for k in np.divmod(order[:kept], len(weights)))
    return np.asarray((upper @ lower).transpose(0, 2, 1, 3))


def evolution_row(
    hamiltonian: Array, time_step: float, limit: int, cutoff: float, hermitian: bool = True
) -> tuple[Array, float]:
    """The tensor, with up to `limit` states above `cutoff` on its bond, and the error of its log Z per tensor.

    What the cut does to log Z is put back. Each state has a definite charge.
    """
    scale = energy_scale(hamiltonian)
    doublings = max(round(np.log2(time_step * scale / _THINNEST)), 0)
    tensor, weights = _compressed(
        _slice(hamiltonian, time_step / 2**doublings), 0.2 * CHAIN_PRECISION * _THINNEST, _MOST_PAIRS
    )
    for n in range(1, doublings + 1):
        least = 0.2 * CHAIN_PRECISION * _THINNEST * 2**n
        tensor, weights = _compressed(_doubled(tensor, weights, least), least, _WORKING_SIZE)
    kept = whole_multiplets(weights, min(int(np.sum(weights > cutoff)), limit))
    cut = tensor[:kept, :, :kept]
    if not hermitian:
        # Its row serves only the boundary, which cuts next to nothing.
        return cut, float(np.sum(weights[kept:] ** 2))
    bias, identities = ring_bias(tensor, cut, True), (np.eye(kept), np.eye(tensor.shape[1]))
    form, found = StandardForm(cut, bias, *identities, CHAIN_PRECISION / 100), RowSymmetry.of(cut, CHAIN_PRECISION)
    form = form.rotated(
        RowSymmetry([identities], np.zeros((1, 1), int), found.laws, found.moduli).basis(0), identities[1]
    )
    # The cuts on the way are judged by one that goes a little further.
    fewer = whole_multiplets(weights, min(kept, 3 * _WORKING_SIZE // 4))
    error = bias if fewer == kept else ring_bias(tensor, tensor[:fewer, :, :fewer], True)
    return form.tensor * np.exp(form.log_scale), abs(error)
