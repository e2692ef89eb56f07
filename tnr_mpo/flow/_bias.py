"""What a fit has changed, measured on cylinders before and after it."""

import numpy as np

from .._eigensolver import leading_eigenpairs
from .._types import Array, Tensors
from ._block import Block, Ring
from ._cylinder import brick_wall, row_matrix, site_tensors, staircase

_WIDE_STEPS = 5
_WIDE_BOND_DIM = 12


def cylinder_changes(block: Block, ring: Ring, index: int) -> tuple[float, float, float]:
    """The bias, its spread and the defect, as `Step` describes them."""
    # A row of two blocks and a diagonal of the next block cover the same cylinder.
    coarser = ring.next_block()
    before, after = staircase(block, 4).two_largest() ** 2, brick_wall(coarser).two_largest()
    if not before[0] * after[0] > 0:
        return 0.0, 1.0, 1.0
    narrow, defect = float(np.log(before[0] / after[0]) / 2), float(abs(before[1] / before[0] - after[1] / after[0]))
    if index >= _WIDE_STEPS or max(block.bond_dim, coarser.bond_dim) > _WIDE_BOND_DIM:
        return narrow, 0.0, defect
    wide = _wide_bias(block, ring, coarser)
    return (narrow, 1.0, defect) if wide is None else (wide, abs(wide - narrow), defect)


def _three_layers(gates: Tensors, vector: Array) -> Array:
    """Gates ``[out, out, in, in]`` on six legs; the middle layer is shifted by one leg."""
    for gate, shift in zip(gates, (0, 1, -1), strict=True):
        vector = np.moveaxis(vector, *{1: (0, -1), 0: (0, 0), -1: (-1, 0)}[shift])
        for _ in range(3):
            vector = np.tensordot(vector, gate, ((0, 1), (2, 3)))
    return vector


def _wide_bias(block: Block, ring: Ring, coarser: Block) -> float | None:
    """Three blocks round. A row of rings costs D⁸ and a row of blocks D¹⁰, so the latter is applied only once,
    between the eigenvectors of the former. That leaves an error of the order of the bias squared.
    """
    upwards = (
        ring.sides[2].transpose(3, 0, 2, 1),
        coarser.corners[1].transpose(0, 1, 3, 2),
        ring.sides[0].transpose(1, 2, 0, 3),
    )
    downwards = [gate.transpose(2, 3, 0, 1) for gate in reversed(upwards)]
    start = np.ones(ring.sides[0].shape[1:3] * 3)

    def leading(gates: Tensors) -> tuple[float, Array]:
        found = leading_eigenpairs(lambda vector: _three_layers(gates, vector), start, 1, 1e-9, rightmost=True)
        return float(found.values[0].real), np.abs(found.vectors[:, 0])

    (value, ket), (_, bra) = leading(upwards), leading(downwards)
    even, odd = site_tensors(block)
    exact = bra @ row_matrix([even, odd] * 3)(row_matrix([odd, even] * 3)(ket))
    return float(np.log(exact / (value * (bra @ ket))) / 3) if exact > 0 and value * (bra @ ket) > 0 else None
