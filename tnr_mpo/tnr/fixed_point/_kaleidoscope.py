"""A block with all symmetries of the square, made from any critical block.

Half a corner is a triangle, and its mirror images tile the plane. Whatever its angles, that surface is conformally
flat, so it holds the same theory. The seams shift the temperature a little, which is then tuned back. The fixed point
of such a block has one loop in place of two, with up to sixteen times fewer free entries.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from ...core import Array
from ..ansatz import Symmetry
from ..fit import cut_corners
from ..flow import Step
from ..network import Block, Loop
from ._pins import log_gaps

_LARGEST_CHANGE = 0.2
"""Of the power that tunes the temperature. Seams need a few percent."""
_EFFORT = 3
"""No fit follows the cut, so it gets more iterations."""


def _reflected(half: Array, symmetry: Symmetry, change: float) -> Block:
    side = np.tensordot(half, half.T, 1)
    return Loop.repeating([side / np.linalg.norm(side)], symmetry).powered(change).next_block()


def _tuned(half: Array, symmetry: Symmetry, log_gap: float) -> tuple[float, Block]:
    """How far the block's lowest gap was from the one wanted, and the block with that gap."""

    def miss(change: float) -> float:
        return float(log_gaps(_reflected(half, symmetry, change).distinct)[0][0] - log_gap) ** 2

    found = minimize_scalar(miss, bounds=(-_LARGEST_CHANGE, _LARGEST_CHANGE), options={"xatol": 1e-5})
    return miss(0.0), _reflected(half, symmetry, found.x)


def mirrored_blocks(step: Step, log_gap: float, rng: np.random.Generator) -> Iterator[Block]:
    """One from each half of a corner, the least disturbed first. `log_gap` is that of the square fixed point."""
    block, bonds, found = step.block, step.ring.symmetry.bonds, []
    for n, (left, right) in enumerate(cut_corners(block, block.distinct, bonds, rng, _EFFORT)):
        # Halves that a mirror relates give the same block.
        count = 1 if block.symmetry.is_own_image(n) else 2 * (block.symmetry.first_image(n) == n)
        symmetry = replace(block.symmetry, period=1, mirrors=(0,), bonds=(bonds[n],))
        found += [_tuned(half, symmetry, log_gap) for half in (left.T, right)[:count]]
    return (block for _, block in sorted(found, key=lambda pair: pair[0]))
