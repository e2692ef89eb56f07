"""Overlaps with one tensor taken out of each layer, as matrices between free parameters.

Such an overlap has D⁸ entries and is never formed. It commutes with the symmetry, so one row of each orbit is
enough. Those rows are made a few at a time, at a cost of D⁶ each, and their columns are reduced at once.
All results have the precision of the tensors.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from math import isqrt
from operator import iadd

import numpy as np
from numpy.typing import DTypeLike

from ...core import Array, Tensors, in_parallel
from ..factorization import Members, Orbits, as_gram, dress, environments, transfer_matrix
from ._cross import apply_layer

_BATCH = 48
"""So many rows at a time stay in the cache."""

Legs = Sequence[Sequence[Array]]
"""For each tensor, the metric on its two outer legs."""


def own_holes(ring: Tensors, legs: Legs, rows: Orbits, columns: Orbits) -> Array:
    """A matrix whose symmetric part holds the overlaps among the changes of a loop, or of a block.

    Each pair of holes is needed once. So they are ranked by their inner legs, and the lower of two is the row.
    """
    period, dtype = len(ring), ring[0].dtype
    dressed = [dress(x, *pair) for x, pair in zip(ring, legs, strict=True)]
    transfer = list(map(transfer_matrix, ring, dressed))
    grams = list(map(as_gram, environments(transfer), ring, dressed))
    result, ranks = np.zeros((rows.size, columns.size), dtype), np.full(rows.size, -1)
    for n, span, entries, _ in rows.leaders:
        ranks[span] = span.start + entries // ring[n][0].size
    for n, span, entries, factors in rows.leaders:
        a, *others = np.unravel_index(entries, ring[n].shape)
        for k, members in enumerate(columns.members):
            overlaps = _TwoOfAKind(dressed, transfer, n, k, grams[n], legs[n])
            of_slices = ranks[rows.numbers[k]].max(axis=(1, 2))
            for start in np.unique(a[ranks[span] <= of_slices.max()]):
                box = _Box(members, ring[k].shape, 1 + np.sign(of_slices - span.start - start), dtype)
                batches = [batch for key, batch in _batches(a) if key == start]
                work = partial(overlaps.summed, box, start, others)
                sums = np.concatenate(in_parallel(work, batches, _BATCH * ring[k].size * len(grams[k])), axis=1)
                result[span][batches[0].start : batches[-1].stop, box.columns] += sums.T
        result[span] *= (4 / period * factors[:, None]).astype(dtype)
    return result


class _Box:
    """The inner legs `first` and `last` of the holes that count, and where the members of `columns` lie among them."""

    def __init__(self, members: Members, shape: Sequence[int], counts: Array, dtype: DTypeLike) -> None:
        self.first, self.last = np.flatnonzero(counts.any(axis=1)), np.flatnonzero(counts.any(axis=0))
        a, outer, b = np.unravel_index(members.entries, (shape[0], middle := shape[1] * shape[2], shape[3]))
        kept = np.flatnonzero(counts[a, b].any(axis=0))
        places = (np.searchsorted(self.last, b) * middle + outer) * len(self.first) + np.searchsorted(self.first, a)
        self.columns, self.places = members.span.start + kept, places[:, kept]
        self.weights = (counts[a, b] * members.weights)[:, kept].astype(dtype)


class _TwoOfAKind:
    """The overlaps of the holes ``[a, p, q, b]`` at n with those ``[a', p', q', b']`` at each copy m of tensor k::

    a  (n)  b --|        |-- e - X[m] - f --|       |-- a
                | before |       |  |       | after |
    c - X[n] - d|        |-- a'  (m)   b' --|       |-- c
    """

    def __init__(self, dressed: Tensors, transfer: Tensors, n: int, k: int, gram: Array, metric: Tensors) -> None:
        own, other, self._metric = dressed[n], dressed[k], metric
        self._gram = gram.reshape((len(own), own.shape[3]) * 2).transpose(0, 3, 2, 1) if k == n else None
        self._after = None
        if places := [m for m in range(n + 1, n + 4) if m % len(dressed) == k]:
            before = np.array([_chain(transfer, n + 1, m) for m in places]).transpose(0, 3, 4, 1, 2)
            after = np.concatenate([_chain(transfer, m + 1, n + 4) for m in places], axis=3)
            sliced = own.transpose(0, 3, 1, 2).reshape(len(own), own.shape[3], -1)
            opened = before.reshape(len(places), 1, -1, own.shape[3]) @ sliced
            # As [(m c e), a', (b p q)], [a, b', f, (m c)] and [(p' q'), (f e)].
            self._opened, self._after = opened.reshape(-1, len(other), own[0].size), after.transpose(2, 1, 0, 3)
            self._closing = other.transpose(1, 2, 3, 0).reshape(other[0, ..., 0].size, -1)

    def summed(self, box: _Box, a: int, others: Sequence[Array], batch: slice) -> Array:
        """As ``[column, row]``. Before the sum, each term is ``[b', (p' q'), a', row]``."""
        (p, q, b), (on_p, on_q), terms = (leg[batch] for leg in others), self._metric, []
        if self._gram is not None:
            on_legs = (on_p.take(p, axis=1)[:, None] * on_q.take(q, axis=1)).reshape(-1, 1, len(p))
            terms.append(self._gram[a][np.ix_(box.last, box.first, b)][:, None] * on_legs)
        if self._after is not None:
            chosen = self._opened.take((b * len(on_p) + p) * len(on_q) + q, axis=2, mode="clip").take(box.first, axis=1)
            after = self._after[a, box.last].reshape(-1, self._after.shape[3])
            inner = after @ chosen.reshape(after.shape[1], -1)
            terms.append(self._closing @ inner.reshape(len(box.last), self._closing.shape[1], -1))
        block = reduce(iadd, (term.reshape(-1, len(p)) for term in terms))
        return np.asarray(np.einsum("mcr,mc->cr", block.take(box.places, axis=0, mode="clip"), box.weights))


def cross_holes(sides: Tensors, corners: Tensors, legs: Legs, rows: Orbits, columns: Orbits) -> Array:
    """The overlaps between the changes ``[α, i, j, β]`` of a loop and ``[a, p, q, b]`` of a block.

    `legs` is the sides' metric. Side n touches corners n and n+1. To either of the other two, a chain of layers
    leads from each hand.
    """
    period, dtype = len(sides), sides[0].dtype
    dressed = [dress(x, *pair) for x, pair in zip(sides, legs, strict=True)]
    result = np.zeros((rows.size, columns.size), dtype)
    for n, span, entries, factors in rows.leaders:
        (on_i, on_j), indices = legs[n], np.unravel_index(entries, sides[n].shape)
        onward = [(dressed[(n + s) % period], corners[(n + s + 1) % period]) for s in (1, 2, 3)]
        back = [(dressed[(n + s) % period].T, corners[(n + s) % period].T) for s in (3, 2, 1)]
        after, before = in_parallel(lambda way: _open_chains(*way), [(onward, on_i), (back, on_j)], sides[n].size ** 2)
        batches = [batch for _, batch in _batches(indices[0] * len(on_i) + indices[1])]
        for k, members in enumerate(columns.members):
            steps = [s for s in range(4) if (n + s) % period == k]
            overlaps = _SideAndCorner(before, after, legs[n], steps, corners[k].shape)
            work = partial(overlaps.add_to, result[span, members.span], indices, members)
            in_parallel(work, batches, _BATCH * corners[k].size * len(on_i) ** 2)
        result[span] *= (4 / period * factors[:, None]).astype(dtype)
    return result


class _SideAndCorner:
    """The overlaps of one side's holes with those of the corners that lie `steps` further on, as one product.

    Of the two corners that touch the side, the first shares its leg q and the second its leg p.
    """

    def __init__(
        self, before: Tensors, after: Tensors, metric: Tensors, steps: list[int], shape: Sequence[int]
    ) -> None:
        (on_i, self._on_j), (a, p, q, b) = metric, shape
        alpha, beta, far = after[2].shape[3], before[2].shape[3], [s for s in steps if s > 1]
        self._first = before[2].transpose(0, 4, 3, 2, 1, 5) if 0 in steps else None
        self._second = after[2].transpose(3, 4, 0, 5, 1, 2) if 1 in steps else None
        # As [j, β, a, p, bonds] and [α, i, bonds, q, b]. The first corner's leg b counts as one more bond.
        left = [before[s - 2].transpose(4, 3, 2, 1, 0, 5).reshape(len(self._on_j), beta, a, p, -1) for s in far]
        right = [after[3 - s].transpose(3, 4, 0, 5, 1, 2).reshape(alpha, len(on_i), -1, q, b) for s in far]
        shared = np.zeros((alpha, len(on_i), b * (0 in steps), q, b), on_i.dtype)
        if 0 in steps:
            shared += np.eye(b)[:, None] * on_i.T[:, None, :, None]
        room = np.zeros((len(self._on_j), beta, a, p, shared.shape[2]), on_i.dtype)
        self._left, self._right = np.concatenate([*left, room], axis=4), np.concatenate([*right, shared], axis=2)

    def add_to(self, total: Array, indices: Sequence[Array], members: Members, batch: slice) -> None:
        """For rows with the same α and i, summed over each orbit of the columns."""
        alpha, i, j, beta = indices[0][batch.start], indices[1][batch.start], indices[2][batch], indices[3][batch]
        left, right = self._left[j, beta], self._right[alpha, i]
        if self._first is not None:
            left[..., -right.shape[2] :] = self._first[alpha, j, beta]
        block = np.tensordot(left, right, 1)
        if self._second is not None:
            block += self._second[alpha, i, beta][:, :, None] * self._on_j.T[j, None, :, None, None]
        sums = block.reshape(len(j), -1).take(members.entries, axis=1, mode="clip").sum(axis=1)
        total[batch] += sums * members.weights.astype(sums.dtype)


def _batches(keys: Array) -> Iterator[tuple[int, slice]]:
    """Runs of equal keys, cut short enough to stay in the cache."""
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(keys)) + 1).tolist(), len(keys)]):
        pieces = -((first - last) // _BATCH)
        for start, stop in pairwise(first + (last - first) * k // pieces for k in range(pieces + 1)):
            yield keys[first], slice(start, stop)


def _chain(transfer: Tensors, start: int, stop: int) -> Array:
    """The product of the matrices from `start` up to `stop`, round the loop, with a leg for each layer and end."""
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
