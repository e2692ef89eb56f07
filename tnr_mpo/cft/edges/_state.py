"""An edge as a uniform MPS on the outer legs of a column of blocks, and the layers that carry it to a coarser step.

Tensors next to an edge lack a neighbour, and take no part in the next step. Two steps leave four layers of them, which
the edge swallows. With the lattice turned so that the edge lies on top::

    ---M-----M-----M-----M---       the edge, with two legs for each block
      | |   | |   | |   | |
       X0    X0    X0    X0         top sides of the first loops
      |  |  |  |  |  |  |  |
          T3    T1    T3            side corners of the unfinished blocks
         |  |  |  |  |  |
             T2                     their bottom corners
         |  |  |  |
        ==X0    X3==                upper sides of the second loops
          |      |                  the two legs of a coarse block
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...core import Array, Tensors, UnsuitableError, dominant, matrix_power, overlap_matrix, whole_multiplets
from ...tnr.network import Block, Loop

LEFT, RIGHT = 1, 3
"""The clockwise quarter turns that bring each side of the lattice to the top."""
_CUTOFF = 1e-7
"""Roots of Gram matrices have half the digits."""
_TOLERANCE = 1e-13
_Tensors = TypeVar("_Tensors", Block, Loop)

Cell = tuple[Array, Array]
"""One tensor ``[bond, leg, bond]`` for each of a block's two legs. They run clockwise round the lattice."""


class Sides(NamedTuple):
    """One edge, as it lies on the left and on the right."""

    left: Cell
    right: Cell

    def mapped(self, maps: Tensors) -> "Sides":
        """With a matrix ``[new, old]`` for each of the four kinds of bond."""
        return Sides(
            (maps[1] @ self.left[0], maps[3] @ self.left[1]), (maps[3] @ self.right[0], maps[1] @ self.right[1])
        )


def turned(tensors: _Tensors, turns: int) -> _Tensors:
    for _ in range(turns):
        tensors = tensors.turned()
    return tensors


def _root(chain: Tensors) -> Array:
    gram = dominant(overlap_matrix(chain, chain), np.eye(len(chain[0])), _TOLERANCE, True)[1]
    return matrix_power(gram + gram.T, 0.5)


def _split(pairs: Tensors, chi: int) -> list[Array]:
    """Cut each tensor ``[bond, leg, leg, bond]`` of a periodic MPS in two, with its `chi` heaviest states between."""
    if not all(pair.any() for pair in pairs):
        raise UnsuitableError("this edge has no weight: no configuration of the lattice fits a long stretch of it")
    chain = [pair.reshape(len(pair), -1, pair.shape[3]) / np.linalg.norm(pair) for pair in pairs]
    lefts, rights, halves = [_root(chain)], [_root([x.T for x in chain[::-1]])], []
    for forward, backward in zip(chain[:-1], chain[:0:-1], strict=True):
        for roots, tensor in ((lefts, forward), (rights, backward.T)):
            roots.append(np.asarray(np.linalg.qr(np.tensordot(roots[-1], tensor, 1).reshape(-1, tensor.shape[2]), "r")))
    for pair, left, right in zip(pairs, lefts, rights[::-1], strict=True):
        from_left, from_right = np.tensordot(left, pair, 1), pair @ right.T
        u, s, v = np.linalg.svd((from_left @ right.T).reshape(len(left) * pair.shape[1], -1), full_matrices=False)
        kept = whole_multiplets(s, min(chi, int(np.sum(s > _CUTOFF * s[0]))))
        first = from_right.reshape(*pair.shape[:2], -1) @ v[:kept].T / np.sqrt(s[:kept])
        second = (u[:, :kept] / np.sqrt(s[:kept])).T @ from_left.reshape(len(u), -1)
        halves += [first / np.linalg.norm(first), second.reshape(kept, *pair.shape[2:]) / np.linalg.norm(second)]
    return halves


def _gate(first: Array, second: Array, gate: Array) -> Array:
    """`gate` is ``[in, in, out, out]``."""
    return np.asarray(np.tensordot(np.tensordot(first, second, 1), gate, ((1, 2), (0, 1))).transpose(0, 2, 3, 1))


def _coarser(cell: Cell, first: Loop, second: Loop, chi: int) -> Cell:
    _, right, bottom, left = first.next_block().corners
    start, end = _split([_gate(*cell, first.sides[0].transpose(1, 2, 0, 3))], chi)
    gates = left.transpose(2, 3, 1, 0), right.transpose(0, 1, 3, 2)
    p, x, y, s = _split([_gate(end, start, gate) for gate in gates], chi)
    # No gate acts on the second pair, but the canonical form needs it.
    q, r, s, p = _split([_gate(x, y, bottom.transpose(3, 0, 2, 1)), np.tensordot(s, p, 1)], chi)
    before, after = (_gate(*pair, second.sides[n].transpose(1, 2, 0, 3)) for pair, n in (((r, s), 3), ((p, q), 0)))
    last, head = _split([np.tensordot(before, after, ((2, 3), (1, 0)))], chi)
    return head, last


def coarser(sides: Sides, rings: Sequence[Loop], chi: int) -> Sides:
    """On the block two steps on. The `rings` are those of the two steps."""
    first, second = rings
    left = _coarser(sides.left, turned(first, LEFT), turned(second, LEFT), chi)
    if first.symmetry.period <= 2 and all(map(np.array_equal, *sides)):
        return Sides(left, left)
    return Sides(left, _coarser(sides.right, turned(first, RIGHT), turned(second, RIGHT), chi))


def asymmetries(sides: Sides, block: Block) -> Array:
    """For each element of the block's group: one minus the overlap per block of the left edge with its image."""

    def overlap(element: int) -> float:
        image = sides.mapped([np.eye(x.size)[x.action[element]] for x in map(block.symmetry.bond, range(4))]).left
        start = np.eye(size := len(image[0])) + np.random.default_rng(0).random((size, size))
        return abs(dominant(overlap_matrix(sides.left, image), start, _TOLERANCE, False)[0])

    overlaps = np.array([overlap(element) for element in range(block.symmetry.group.order)])
    return np.asarray(1 - overlaps / overlaps[0])


def closed(cell: Cell, blocks: int, vector: Array) -> float:
    """The edge on a cylinder of so many blocks, times a vector on its legs."""
    size = len(cell[0])
    half = np.eye(size)[:, None]
    whole = np.tensordot(*cell, 1).reshape(size, -1, size)
    for _ in range(blocks // 2):
        half = np.tensordot(half, whole, 1).reshape(size, -1, size)
    rest = np.tensordot(half, whole, 1).reshape(size, -1, size) if blocks % 2 else half
    return float(np.vdot(np.tensordot(half, vector.reshape(half.shape[1], -1), (1, 0)), rest.transpose(2, 0, 1)))
