"""The first guess for a loop: cut each corner along its diagonal, and join neighbouring halves."""

from collections.abc import Sequence

import numpy as np

from ...core import Array, Tensors, UnsuitableError, matrix_power
from ...core.symmetry import Bond
from ..network import Block, Halves, Loop, Metric, cut_matrix, sides_from_halves, square_moduli
from ._bond_choice import EXACT, Cut
from ._halves import balanced_halves

_LOOP_CUTOFF = 1e-7
"""The root of rounding: a Gram matrix resolves no smaller Schmidt value."""
_NOISE = 1e-9
"""At a trivial fixed point, a share of the weight below this is only the noise of earlier fits."""
_GROUND_STATE = 0.999
"""A level this close to the largest is a ground state, as far as fits can hold it."""


Offer = tuple[list[Bond], float]
"""Bonds for a loop, and the share of a corner's weight that they must lose."""


def filter_loops(block: Block, metric: Metric) -> list[Array]:
    """Project out inner states that only carry a loop round the block, which no outer leg can see."""
    projectors = []
    for left, right in zip(metric.left, metric.right, strict=True):
        product = matrix_power(right, 1.0) @ matrix_power(left, 1.0)
        cutoff = _LOOP_CUTOFF**2 * np.trace(product)
        values, vectors = np.linalg.eigh((half := matrix_power(left, 0.5)) @ matrix_power(right, 1.0) @ half)
        kept = vectors[:, values > cutoff]
        inverse = (kept / values[values > cutoff]) @ kept.T
        exact = kept.shape[1] == len(left)
        projectors.append(np.eye(len(left)) if exact else matrix_power(right, 1.0) @ half @ inverse @ half)
    return [
        block.symmetry.clipped(np.tensordot(projectors[n], corner, 1) @ projectors[(n + 1) % len(projectors)])
        for n, corner in enumerate(block.distinct)
    ]


def is_trivial(block: Block) -> bool:
    """Whether the block is a sum of ground states, with nothing left above them but the noise of fits."""
    spectra = [square_moduli(view) for view in block.views]
    return all(np.all((values > _GROUND_STATE * values[0]) | (values < _NOISE**0.5 * values[0])) for values in spectra)


def candidate_bonds(block: Block, corners: Tensors, metric: Metric, limit: int, trivial: bool) -> list[Offer]:
    """Sets of bonds worth trying for the loop, the one that loses least first.

    The bonds that an SVD likes best may have no good nonnegative factorisation. So the runners-up are on
    offer too, and the block's own.
    """
    symmetry, group = block.symmetry, block.symmetry.group
    cuts = {}
    for n in {symmetry.first_image(n) for n in range(4)}:
        on_rows, on_columns = metric.cut_weights(n)
        cuts[n] = Cut(
            on_rows @ cut_matrix(corners[n]) @ on_columns, group, symmetry.bond(n).paired(symmetry.bond(n + 3))
        )
    # At a trivial fixed point, extra states would keep the noise alive.
    negligible = _NOISE if trivial else EXACT
    ranked = {n: cut.best_bonds(limit, negligible) for n, cut in cuts.items()}
    offers = [dict(zip(ranked, bonds, strict=True)) for bonds in zip(*ranked.values(), strict=False)]
    offers.insert(1, {n: symmetry.bond(n) for n in cuts})
    found: dict[tuple[object, ...], Offer] = {}
    for offer in offers:
        bonds = [offer[symmetry.first_image(n)] for n in range(symmetry.period)]
        loss = max(cut.loss(bonds[n]) for n, cut in cuts.items())
        if max(bond.size for bond in bonds) <= limit and loss < 1 - _NOISE:
            found.setdefault(tuple(bond.kind for bond in bonds), (bonds, loss))
    if not found:
        raise UnsuitableError(
            f"bond_dim={limit} cannot hold one orbit of the symmetry; raise it, or turn the symmetry off"
        )
    return list(found.values())


def join_halves(halves: Halves, block: Block, bonds: Sequence[Bond]) -> Loop:
    return Loop.repeating(sides_from_halves(halves), block.symmetry.for_ring(bonds))


def exact_ring(block: Block, limit: int) -> Loop | None:
    """The loop that passes the index pair (a, p) straight through each corner, if it fits in `limit` states.

    A mirror would swap that pair with the other one, so mirrored blocks have no such loop.
    """
    symmetry = block.symmetry
    if symmetry.mirrors:
        return None
    lefts, rights, bonds = [], [], []
    for n, corner in enumerate(block.distinct):
        first, second = symmetry.bond(n), symmetry.bond(n + 3)
        used = np.asarray(corner.any(axis=(2, 3)))
        if used.sum() > limit:
            return None
        a, p = np.nonzero(used)
        number = np.cumsum(used).reshape(used.shape) - 1
        bonds.append(first.paired(second).restricted(np.flatnonzero(used)))
        lefts.append((used[:, :, None] & (number[:, :, None] == np.arange(len(a)))).astype(float))
        rights.append(corner[a, p])
    return join_halves(balanced_halves(lefts, rights), block, bonds)
