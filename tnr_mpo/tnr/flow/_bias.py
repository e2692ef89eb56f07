"""By how much a fit has lowered log Z."""

import numpy as np

from ..network import Block, Loop
from ._first_order import wide_ratio
from ._levels import LARGEST_DIAGONALIZED


def bias_and_spread(block: Block, ring: Loop, before: float, after: float, wide: bool) -> tuple[float, float]:
    """As `Step` describes them, from the largest eigenvalues of a row of two blocks and of two loops.

    `wide` asks for three blocks round as well.
    """
    if not before * after > 0:
        return 0.0, 1.0
    narrow = float(np.log(before / after) / 2)
    if not wide or max(block.bond_dim, *(len(side) for side in ring.sides)) > LARGEST_DIAGONALIZED:
        return narrow, 0.0
    ratio = wide_ratio(block, ring)
    return (float(np.log(ratio) / 3), abs(float(np.log(ratio) / 3) - narrow)) if ratio > 0 else (narrow, 1.0)
