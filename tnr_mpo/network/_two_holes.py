"""Overlaps with one tensor taken out of each layer, as matrices between free parameters.

Such an overlap has D⁸ entries and is never formed. It commutes with the symmetry, so one row of each orbit is
enough. Those rows are made a few at a time, at a cost of D⁶ each, and their columns are reduced at once.
All results have the precision of the tensors.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import isqrt

import numpy as np

from ..factorization.internal import Members, Orbits, as_gram, dress, environments, transfer_matrix
from ..support import Array, Tensors
from ._cross import apply_layer

_BATCH = 48
"""So many rows at a time stay in the cache."""

Legs = Sequence[Sequence[Array]]
"""For each tensor, the metric on its two outer legs."""


def own_holes(ring: Tensors, legs: Legs, rows: Orbits, columns: Orbits) -> Array:
    """The overlaps among the changes of a ring, or of a block.

    With the row's hole ``[a, p, q, b]`` at n and the column's hole ``[a', p', q', b']`` at m::

        a  (n)  b --|        |-- e - X[m] - f --|       |-- a
                    | before |       |  |       | after |
        c - X[n] - d|        |-- a'  (m)   b' --|       |-- c
    """
    period, dtype = len(ring), ring[0].dtype
    dressed = [dress(x, *pair) for x, pair in zip(ring, legs, strict=True)]
    transfer = list(map(transfer_matrix, ring, dressed))
    grams = list(map(as_gram, environments(transfer), ring, dressed))
    result = np.zeros((rows.size, columns.size), dtype)
    for n, span, entries, factors in rows.leaders:
        own, (a, p, q, b) = dressed[n], np.unravel_index(entries, ring[n].shape)
        gram = grams[n].reshape((len(own), own.shape[3]) * 2).transpose(0, 3, 2, 1).copy()
        on_legs = (legs[n][0].take(p, axis=1)[:, None] * legs[n][1].take(q, axis=1)).reshape(-1, 1, len(p))
        sliced = own.transpose(0, 3, 1, 2).reshape(len(own), own.shape[3], -1)
        picks = (b * own.shape[1] + p) * own.shape[2] + q
        for k, (other, members) in enumerate(zip(dressed, columns.members, strict=True)):
            if places := [m for m in range(n + 1, n + 4) if m % period == k]:
                before = np.array([_chain(transfer, n + 1, m) for m in places]).transpose(0, 3, 4, 1, 2)
                after = np.concatenate([_chain(transfer, m + 1, n + 4) for m in places], axis=3).transpose(2, 1, 0, 3)
                opened = (before.reshape(len(places), 1, -1, own.shape[3]) @ sliced).reshape(-1, own[0].size)
                closing = other.transpose(1, 2, 3, 0).reshape(other[0, ..., 0].size, -1)
            order, sums = _entries_with_ends_swapped(members, other.shape), []
            for start, batch in _batches(a):
                # Each term is [b', (p' q'), a', row].
                terms = [gram[start, :, None].take(b[batch], axis=3) * on_legs[..., batch]] if k == n else []
                if places:
                    chosen = opened.take(picks[batch], axis=1, mode="clip").reshape(after.shape[3], -1)
                    inner = after[start].reshape(-1, len(chosen)) @ chosen
                    terms.append(closing @ inner.reshape(other.shape[3], closing.shape[1], -1))
                block = terms[0].reshape(other.size, -1)
                for term in terms[1:]:
                    block += term.reshape(block.shape)
                sums.append(block.take(order, axis=0, mode="clip").sum(axis=0))
            result[span, members.span] += np.concatenate(sums, axis=1).T * members.weights.astype(dtype)
        result[span] *= (4 / period * factors[:, None]).astype(dtype)
    return result


def cross_holes(sides: Tensors, corners: Tensors, legs: Legs, rows: Orbits, columns: Orbits) -> Array:
    """The overlaps between the changes ``[α, i, j, β]`` of a ring and ``[a, p, q, b]`` of a block.

    `legs` is the sides' metric. Side n touches corners n and n+1. To either of the other two, a chain of layers
    leads from each hand.
    """
    period, dtype = len(sides), sides[0].dtype
    dressed = [dress(x, *pair) for x, pair in zip(sides, legs, strict=True)]
    result = np.zeros((rows.size, columns.size), dtype)
    for n, span, entries, factors in rows.leaders:
        (on_i, on_j), (alpha, i, j, beta) = legs[n], np.unravel_index(entries, sides[n].shape)
        after = _open_chains([(dressed[(n + s) % period], corners[(n + s + 1) % period]) for s in (1, 2, 3)], on_i)
        before = _open_chains([(dressed[(n + s) % period].T, corners[(n + s) % period].T) for s in (3, 2, 1)], on_j)
        for k, (corner, members) in enumerate(zip(corners, columns.members, strict=True)):
            steps = [s for s in range(4) if (n + s) % period == k]
            a, p, q, b = np.unravel_index(members.entries, corner.shape)
            sums = np.zeros((len(entries), len(members.weights)), dtype)
            if 0 in steps:
                sums += _touching(before[2].transpose(2, 1, 5, 0, 4, 3), on_i, (a, p, b, q), (alpha, j, beta, i))
            if 1 in steps:
                sums += _touching(after[2].transpose(5, 1, 2, 3, 4, 0), on_j, (a, q, b, p), (alpha, i, beta, j))
            if far := [s for s in steps if s > 1]:
                # As [j, β, (a p), bonds] and [(α i), bonds, (q b)].
                left = np.concatenate([before[s - 2].transpose(4, 3, 2, 1, 0, 5) for s in far], axis=4).copy()
                right = np.concatenate([after[3 - s].transpose(3, 4, 0, 5, 1, 2) for s in far], axis=2)
                right = right.reshape(sides[n][..., 0, 0].size, -1, corner[0, 0].size)
                for start, batch in _batches(alpha * len(on_i) + i):
                    block = left[j[batch], beta[batch]].reshape(-1, right.shape[1]) @ right[start]
                    sums[batch] += block.reshape(-1, corner.size).take(members.entries, axis=1, mode="clip").sum(axis=1)
            result[span, members.span] += sums * members.weights.astype(dtype)
        result[span] *= (4 / period * factors[:, None]).astype(dtype)
    return result


def _batches(keys: Array) -> Iterator[tuple[int, slice]]:
    """Runs of equal keys, cut short enough to stay in the cache."""
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]):
        pieces = -((first - last) // _BATCH)
        for start, stop in pairwise(first + (last - first) * k // pieces for k in range(pieces + 1)):
            yield keys[first], slice(start, stop)


def _entries_with_ends_swapped(members: Members, shape: Sequence[int]) -> Array:
    a, middle, b = np.unravel_index(members.entries, (shape[0], shape[1] * shape[2], shape[3]))
    return np.asarray((b * shape[1] * shape[2] + middle) * shape[0] + a)


def _chain(transfer: Tensors, start: int, stop: int) -> Array:
    """The product of the matrices from `start` up to `stop`, round the ring, with a leg for each layer and end."""
    first = transfer[start % len(transfer)]
    product = first if stop > start else np.eye(len(first), dtype=first.dtype)
    for n in range(start + 1, stop):
        product = product @ transfer[n % len(transfer)]
    return product.reshape([isqrt(size) for size in product.shape for _ in range(2)])


def _open_chains(layers: Sequence[tuple[Array, Array]], metric: Array) -> list[Array]:
    """The last one, two and three layers of a chain, as ``[α, i, a, α', i', a']``, with the metric on i'."""
    side, corner = layers[-1]
    chains = [np.tensordot(side, metric @ corner, (2, 1)).transpose(0, 1, 3, 2, 4, 5)]
    for side, corner in layers[-2::-1]:
        chain = apply_layer(side, corner, chains[-1])
        chains.append(chain.reshape(*side.shape[:2], len(corner), *chains[0].shape[3:]))
    return chains


def _touching(chain: Array, metric: Array, columns: Sequence[Array], rows: Sequence[Array]) -> Array:
    """Two holes that share a leg: the chain joins three legs of each, and the metric the fourth.

    The columns' indices are those of `Members.entries`, and the result is summed over each orbit.
    """
    by_row = chain.reshape(chain[..., 0, 0, 0].size, -1).take(np.ravel_multi_index(rows[:3], chain.shape[3:]), axis=1)
    on_leg, total = metric.take(rows[3], axis=1), np.zeros((columns[3].shape[1], len(rows[3])), chain.dtype)
    for three, fourth in zip(np.ravel_multi_index(columns[:3], chain.shape[:3]), columns[3], strict=True):
        term = by_row.take(three, axis=0)
        term *= on_leg.take(fourth, axis=0)
        total += term
    return total.T
