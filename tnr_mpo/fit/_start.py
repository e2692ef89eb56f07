"""The first guess for a ring: cut each corner along its diagonal with NMF, and join neighbouring halves."""

from collections.abc import Sequence

import numpy as np

from ..factorization.internal import matrix_power
from ..network import Block, Metric, Ring, cut_matrix, square_moduli
from ..support import SMALLEST_WEIGHT, TINY, Array, Tensors
from ..symmetry import Bond, tie_entries
from ._bond_choice import EXACT, Cut

_NMF_ITERATIONS = 300
"""The weak states need this many to come out right, and the fit hardly moves them."""
_LOOP_CUTOFF = 1e-7
"""The root of rounding: a Gram matrix resolves no smaller Schmidt value."""
_NOISE = 1e-9
"""At a trivial fixed point, a share of the weight below this is only the noise of earlier fits."""
_GROUND_STATE = 0.999
"""A level this close to the largest is a ground state, as far as fits can hold it."""


Offer = tuple[list[Bond], float]
"""Bonds for a ring, and the share of a corner's weight that they must lose."""
Halves = list[tuple[Array, Array]]
"""For each distinct corner, its left half ``[a, p, k]`` and its right half ``[k, q, b]``."""


def filter_loops(corners: Tensors, metric: Metric) -> list[Array]:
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
        np.maximum(np.tensordot(projectors[n], corner, 1) @ projectors[(n + 1) % len(corners)], 0.0)
        for n, corner in enumerate(corners)
    ]


def is_trivial(block: Block) -> bool:
    """Whether the block is a sum of ground states, with nothing left above them but the noise of fits."""
    spectra = [square_moduli(view) for view in block.views]
    return all(np.all((values > _GROUND_STATE * values[0]) | (values < _NOISE**0.5 * values[0])) for values in spectra)


def candidate_bonds(block: Block, corners: Tensors, metric: Metric, limit: int, trivial: bool) -> list[Offer]:
    """Sets of bonds worth trying for the ring, the one that loses least first.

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
        raise ValueError(f"bond_dim={limit} cannot hold one orbit of the symmetry; raise it, or turn the symmetry off")
    return list(found.values())


def cut_corners(
    block: Block, corners: Tensors, bonds: Sequence[Bond], rng: np.random.Generator, effort: int = 1
) -> Halves:
    """Nonnegative TRG. Multiplicative updates keep the symmetry and its zeros, and no state dies."""
    old, period = block.symmetry, block.symmetry.period
    legs = [[old.bond(n), old.bond(n + 3), bonds[n]] for n in range(period)]
    legs += [[bonds[n], old.bond(n + 2), old.bond(n + 1)] for n in range(period)]
    images = [[(c - n) % period + period * (n < period) for n in range(2 * period)] for c in old.mirrors]
    orbits = tie_entries(legs, [(1, -1, -1)] * period + [(1, 1, -1)] * period, images)
    # The plain norm is used on purpose: the fit hardly moves weak states, so they must start out right.
    targets = [cut_matrix(corner) / np.linalg.norm(corner) for corner in corners]

    parameters = 0.1 + rng.random(orbits.size)
    for _ in range(effort * _NMF_ITERATIONS):
        halves = orbits.expand(parameters)
        lefts = [half.reshape(-1, half.shape[2]) for half in halves[:period]]
        rights = [half.reshape(len(half), -1) for half in halves[period:]]
        trios = list(zip(targets, lefts, rights, strict=True))
        pull = orbits.reduce([m @ h.T for m, _, h in trios] + [w.T @ m for m, w, _ in trios])
        push = orbits.reduce([w @ (h @ h.T) for _, w, h in trios] + [(w.T @ w) @ h for _, w, h in trios])
        # Both factors move at once, so each takes half the step. The floor keeps out denormal numbers.
        parameters = np.maximum(parameters * np.sqrt(pull / np.maximum(push, TINY)), SMALLEST_WEIGHT**0.5)
    halves = orbits.expand(parameters)
    return _balanced(halves[:period], halves[period:])


def _balanced(lefts: Tensors, rights: Tensors) -> Halves:
    halves = []
    for left, right in zip(lefts, rights, strict=True):
        norms = np.linalg.norm(left, axis=(0, 1)), np.linalg.norm(right, axis=(1, 2))
        scale = np.sqrt(np.divide(*norms, out=np.ones(len(right)), where=norms[0] * norms[1] > 0))
        halves.append((left / scale, right * scale[:, None, None]))
    return halves


def join_halves(halves: Halves, block: Block, bonds: Sequence[Bond]) -> Ring:
    """Side n is the right half of corner n joined to the left half of the next."""
    sides = [np.tensordot(right, halves[(n + 1) % len(halves)][0], 1) for n, (_, right) in enumerate(halves)]
    return Ring.repeating(sides, block.symmetry.for_ring(bonds))


def exact_ring(block: Block, limit: int) -> Ring | None:
    """The ring that passes the index pair (a, p) straight through each corner, if it fits in `limit` states.

    A mirror would swap that pair with the other one, so mirrored blocks have no such ring.
    """
    symmetry = block.symmetry
    if symmetry.mirrors:
        return None
    lefts, rights, bonds = [], [], []
    for n, corner in enumerate(block.distinct):
        first, second = symmetry.bond(n), symmetry.bond(n + 3)
        used = corner.sum(axis=(2, 3)) > 0
        if used.sum() > limit:
            return None
        a, p = np.nonzero(used)
        number = np.cumsum(used).reshape(used.shape) - 1
        bonds.append(first.paired(second).restricted(np.flatnonzero(used)))
        lefts.append((used[:, :, None] & (number[:, :, None] == np.arange(len(a)))).astype(float))
        rights.append(corner[a, p])
    return join_halves(_balanced(lefts, rights), block, bonds)
