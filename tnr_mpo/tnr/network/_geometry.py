"""The shape of a critical block in isotropic coordinates, and its central charge, from its cylinders.

On a cylinder of circumference w, each block of area adds ``bulk + 2π (c/12 - Δ) / |w|²`` to log λ. So the
lowest gap in four directions gives the lengths, and then the largest eigenvalues give c.
"""

from dataclasses import dataclass

import numpy as np

from ...core import SMALLEST_GAP, TINY, Array, NoShapeError
from ._block import Block
from ._cylinder import Cylinder, brick_wall, square_moduli, staircase
from ._remembered import once_per_block


@dataclass(frozen=True, eq=False)
class Geometry:
    """`gram` holds the scalar products of the block's (right, up) edges, at unit area.

    `central_charge` comes from the 4×2 and diagonal cylinders, `narrow_central_charge` from 2×2 and diagonal.
    """

    gram: Array
    central_charge: float
    narrow_central_charge: float
    lowest_dimension: float

    @property
    def aspect_ratio(self) -> float:
        """Height over width."""
        return float(1 / self.gram[0, 0])

    @property
    def shear(self) -> float:
        """How far the top edge lies to the right of the bottom edge, in widths."""
        return float(self.gram[0, 1] / self.gram[0, 0])

    def modulus(self, cylinder: Cylinder) -> complex:
        """The modular parameter τ of one product."""
        around = np.array(cylinder.circumference)
        return complex(around @ self.gram @ cylinder.advance, cylinder.area) / float(around @ self.gram @ around)


@once_per_block
def measure_geometry(block: Block) -> Geometry:
    """A product on its cylinders costs D⁸."""
    views = block.views

    def logs(moduli: list[Array]) -> Array:
        return np.log(np.array([pair[:2] for pair in moduli] * (2 // len(views))) + TINY)

    wide = logs([staircase(view, 4).two_largest() for view in views])
    diagonal = logs([brick_wall(view).two_largest() for view in views])
    narrow = logs([np.r_[square_moduli(view), 0.0] for view in views])
    across, along = 1 / np.maximum(wide[:, 0] - wide[:, 1], SMALLEST_GAP)
    rising, falling = 1 / np.maximum(diagonal[:, 0] - diagonal[:, 1], SMALLEST_GAP)
    mixed = (across + along) * (rising - falling) / (2 * (rising + falling))
    if not across * along > mixed**2:
        raise NoShapeError("the gaps of this block fit no shape of the plane, so it is not critical")
    area = np.sqrt(across * along - mixed**2)
    gram = np.array([[across, mixed], [mixed, along]]) / area
    diagonals = np.trace(gram) + 2 * gram[0, 1] * np.array([1, -1])

    def central_charge(straight: Array, width: float) -> float:
        inverse_squares = 1 / np.r_[width**2 * gram.diagonal(), diagonals]
        return float(6 / np.pi * np.polyfit(inverse_squares, np.r_[straight[:, 0], diagonal[:, 0]], 1)[0])

    return Geometry(gram, central_charge(wide, 2), central_charge(narrow, 1), float(2 / (np.pi * area)))
