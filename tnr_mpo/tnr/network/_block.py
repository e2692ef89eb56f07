"""The 2×2 block and the loop that replaces it.

Legs run clockwise. Corner ``T[n][a, p, q, b]`` has inner legs a, b and outer legs p, q. Side
``X[n][α, i, j, β]`` takes i = q of corner n and j = p of corner n+1::

         q0   p1                  i  j
         |    |                   |  |
    p0 - T0 - T1 - q1          .-- X0 --.
         |    |         ≈    = X3       X1 =
    q3 - T3 - T2 - p2          '-- X2 --'
         |    |                   |  |
         p3   q2

The lattice has four kinds of bond, and the legs a, p, q, b of corner n are of kinds n, n+3, n+2, n+1.
Legs a and q start a bond, legs p and b end one.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...core import Array, Sealed, Tensors
from ..ansatz import Symmetry
from ..factorization import as_matrix

Halves = list[tuple[Array, Array]]
"""For each distinct corner, its left half ``[a, p, k]`` and its right half ``[k, q, b]``."""


@dataclass(frozen=True, eq=False, repr=False)
class Block(Sealed):
    """Four corners, clockwise from the top left; ``T[n+2][a,p,q,b] = T[n][q,b,a,p]``."""

    corners: tuple[Array, ...]
    symmetry: Symmetry

    @classmethod
    def repeating(cls, distinct: Tensors, symmetry: Symmetry) -> "Block":
        return cls(tuple(np.ascontiguousarray(x) for x in distinct) * (4 // len(distinct)), symmetry)

    @property
    def distinct(self) -> tuple[Array, ...]:
        return self.corners[: self.symmetry.period]

    @property
    def bond_dim(self) -> int:
        return max(self.corners[0].shape)

    def scaled(self, factor: float) -> "Block":
        return Block.repeating([factor * corner for corner in self.distinct], self.symmetry)

    def turned(self) -> "Block":
        """The same block after a clockwise quarter turn."""
        return Block(self.corners[-1:] + self.corners[:-1], self.symmetry.turned())

    @property
    def views(self) -> list["Block"]:
        """The block in each direction that its symmetry tells apart."""
        return [self] if self.symmetry.period == 1 else [self, self.turned()]

    def tensor(self) -> Array:
        """The block as one site tensor ``[left, up, right, down]``, legs paired left to right, top down."""
        top = np.einsum("alub,bvrc->aluvrc", *self.corners[:2], optimize=True)
        bottom = np.einsum("csed,dfma->csefma", *self.corners[2:], optimize=True)
        whole = np.einsum("aluvrc,csefma->lmuvrsfe", top, bottom, optimize=True)
        return whole.reshape([whole.shape[k] * whole.shape[k + 1] for k in range(0, 8, 2)])

    def __repr__(self) -> str:
        return f"Block(corners of shape {self.corners[0].shape}, {self.symmetry})"


@dataclass(frozen=True, eq=False, repr=False)
class Loop(Sealed):
    """The loop of four tensors that is fitted to a block. Its `sides` run clockwise from the top."""

    sides: tuple[Array, ...]
    symmetry: Symmetry

    @classmethod
    def repeating(cls, distinct: Tensors, symmetry: Symmetry) -> "Loop":
        return cls(tuple(np.ascontiguousarray(x) for x in distinct) * (4 // len(distinct)), symmetry)

    @property
    def distinct(self) -> tuple[Array, ...]:
        return self.sides[: self.symmetry.period]

    def scaled(self, factor: float) -> "Loop":
        return replace(self, sides=tuple(factor * side for side in self.sides))

    def powered(self, change: float) -> "Loop":
        """At another temperature, with the same signs, zeros and symmetries."""
        return Loop.repeating([np.sign(x) * np.abs(x) ** (1 + change) for x in self.distinct], self.symmetry)

    def turned(self) -> "Loop":
        """The same loop after a clockwise quarter turn."""
        return Loop(self.sides[-1:] + self.sides[:-1], self.symmetry.turned())

    def next_block(self, turn: bool = False) -> Block:
        """The coarser block round this loop. Every second step turns it, back to the first orientation."""
        block = Block.repeating(join_sides(self.distinct), self.symmetry)
        return block.turned() if turn else block

    def __repr__(self) -> str:
        return f"Loop(sides of shape {self.sides[0].shape}, {self.symmetry})"


def sides_from_halves(halves: Halves) -> list[Array]:
    """Side n is the right half of corner n joined to the left half of the next."""
    return [np.tensordot(right, halves[(n + 1) % len(halves)][0], 1) for n, (_, right) in enumerate(halves)]


def facing_matrix(sides: Tensors, n: int) -> Array:
    """The neighbouring loop's side that touches side n, as the matrix ``(p' q') × (i j)``."""
    return as_matrix(sides[(n + 2) % len(sides)].T)


def join_sides(sides: Tensors) -> list[Array]:
    """
    ::

                          p -- X[n+2] -- q
        T'[n][a,p,q,b] =        |  |
                          a --- X[n] --- b
    """
    corners = []
    for n, side in enumerate(sides):
        (a, _, _, b), (q, _, _, p) = side.shape, sides[(n + 2) % len(sides)].shape
        joined = as_matrix(side) @ facing_matrix(sides, n).T
        corners.append(np.ascontiguousarray(joined.reshape(a, b, p, q).transpose(0, 2, 3, 1)))
    return corners


def pull_back(sides: Tensors, corner_gradients: Tensors) -> list[Array]:
    """Turn a gradient with respect to ``join_sides(sides)`` into one with respect to the sides."""
    gradients = []
    for n, side in enumerate(sides):
        a, i, j, b = side.shape
        both = corner_gradients[n] + corner_gradients[(n + 2) % len(sides)].transpose(2, 3, 0, 1)
        gradients.append((as_matrix(both) @ facing_matrix(sides, n)).reshape(a, b, i, j).transpose(0, 2, 3, 1))
    return gradients
