"""Matrix elements of radial eigenvectors between the states of a cylinder."""

from dataclasses import dataclass

import numpy as np

from ...core import Array, leading_subspace, row_matrix
from ..network import Block, measure_geometry, row_of_blocks, site_tensors
from ._radial import Operators

DEGENERATE = 1e-3
"""Levels this close may be mixed by the fixed point's errors, so they get one basis."""
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class CylinderStates:
    """Biorthogonal eigenvectors of the 4×2 matrix, as rows, each divided by the root of its eigenvalue."""

    dimensions: Array
    bras: Array
    kets: Array


def cylinder_states(block: Block, count: int) -> CylinderStates:
    even, odd = site_tensors(block)
    top_back, bottom_back = (
        row_matrix([t.transpose(0, 3, 2, 1) for t in row * 2]) for row in ([even, odd], [odd, even])
    )
    size, products = (even.shape[1] * odd.shape[1]) ** 2, [row_of_blocks(block)]
    # With mirrors the matrix is symmetric.
    if block.symmetry.ansatz != "mirror":
        products.append(lambda vector: bottom_back(top_back(vector)))
    sides = []
    for apply in products:
        space = leading_subspace(apply, size, count, _TOLERANCE)
        values, vectors = np.linalg.eig(space.matrix)
        order = np.argsort(-np.abs(values))
        sides.append((values[order], (space.basis @ vectors[:, order]).T))
    (values, kets), bras = sides[0], sides[-1][1]
    dimensions = np.log(np.abs(values[0] / values[:count])) / (np.pi * measure_geometry(block).aspect_ratio)
    # The last level may be incomplete, and differently so on the two sides.
    whole = int(np.flatnonzero(np.diff(dimensions) > DEGENERATE)[-1]) + 1
    kets, bras, root = kets[:whole], bras[:whole], np.sqrt(values[:whole, None] + 0j)
    return CylinderStates(dimensions[:whole], np.linalg.solve(bras @ kets.T, bras) / root, kets / root)


def matrix_elements(block: Block, operators: Operators, fields: Array, bras: Array, kets: Array) -> Array:
    """``[bra, field, ket]`` for a row of two blocks, with the field in place of the first.

    ::

             u     v     w     x      bra
             |     |     |     |
        l -- U0    U1 -- T0 -- T1 -- l
               field     |     |
        m -- U3    U2 -- T3 -- T2 -- m
             |     |     |     |      ket
    """
    u0, u1, u2, u3 = (pair.opening for pair in operators.matrix.hole)
    t0, t1, t2, t3 = block.corners
    shape = (u0.shape[1], u1.shape[0], t0.shape[2], t1.shape[1])
    path = ("greedy", 10**9)
    tops = np.einsum("Buvwx,lui,vrj,arwb,bxlc->Bijac", bras.reshape(-1, *shape), u0, u1, t0, t1, optimize=path)
    bottoms = np.einsum("Kuvwx,umn,rvk,dwra,cmxd->Kknac", kets.reshape(-1, *shape), u3, u2, t3, t2, optimize=path)
    cores = fields.reshape(-1, *operators.matrix.shape)
    return np.stack([np.einsum("Bijac,ijkn,Kknac->BK", tops, core, bottoms, optimize=path) for core in cores], 1)
