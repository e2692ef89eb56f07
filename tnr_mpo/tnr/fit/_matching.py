"""Find the gauge in which a later block looks most like an earlier one."""

from dataclasses import replace

import numpy as np

from ...core import Array, Tensors, in_parallel
from ..ansatz import Symmetry
from ..factorization import dress, overlap, product_flops
from ..network import Block, Loop

_STARTS = 12
"""Procrustes has local minima, and a fixed point's start must find the best."""
_CARRY_STARTS = 4
"""Fewer will do in a step, which can fall back on a fresh fit."""
_ANNEALING = (0.6, 0.5, 0.4, 0.3, 0.3, 0.2, 0.2, 0.1, 0.1, *[0.0] * 15)
"""Exponents of the singular values: heavy states settle first, and light ones follow."""
_SIGN_WEIGHT = 0.3
"""Enough to break a tie between gauges, and too little to outweigh a worse match."""
_MATCHED = 1e-3
"""Neighbouring blocks of a plateau differ by less, so no other gauge can be much better."""
_TIE_BREAK = 1e-6
"""Holds a state that nothing pulls on where it is."""


def _flattened(matrix: Array, exponent: float) -> Array:
    """The matrix with its singular values raised to a power; 0 gives the nearest orthogonal matrix."""
    u, s, v = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray((u * (s / (s[0] or 1.0) + 1e-30) ** exponent) @ v)


def _pull(earlier: Array, later: Array, gauges: Tensors, n: int) -> Array:
    """The gradient of the two corners' overlap with respect to the gauge on their first leg."""
    for k in (3, 2, 1):
        later = np.tensordot(later, gauges[(n + k) % len(gauges)], (1, 1))
    return np.asarray(np.tensordot(earlier, later, ((1, 2, 3), (1, 2, 3))))


def _procrustes(earlier: Block, later: Block, rng: np.random.Generator | None) -> tuple[list[Array], float]:
    """Orthogonal gauges, grown from the heavy states to the light ones, and the mismatch that is left.

    Without `rng` the search starts from the identity.
    """
    symmetry = earlier.symmetry
    period = symmetry.period

    def constrained(matrices: Tensors, exponent: float) -> list[Array]:
        for c in symmetry.mirrors:
            matrices = [matrices[n] + matrices[(c + 1 - n) % period] for n in range(period)]
        pairs = zip(matrices, symmetry.bonds, later.symmetry.bonds, strict=True)
        return [_flattened(target.equivariant(matrix, source), exponent) for matrix, target, source in pairs]

    outlines = [np.outer(*(np.abs(b.corners[n]).sum(axis=(1, 2, 3)) for b in (earlier, later))) for n in range(period)]
    if rng is None:
        gauges, annealing = constrained([np.eye(*outline.shape) for outline in outlines], 1.0), _ANNEALING[-8:]
    else:
        noises = [rng.normal(size=x.shape) if symmetry.signed else rng.random(x.shape) ** 4 for x in outlines]
        gauges, annealing = constrained(list(map(np.multiply, outlines, noises)), 1.0), _ANNEALING
    for exponent in annealing:
        # Bond n starts at the first leg of corner n, and ends at the last leg of corner n-1.
        pulls = [
            _pull(earlier.corners[n], later.corners[n], gauges, n)
            + _pull(
                earlier.corners[n - 1].T,
                later.corners[n - 1].T,
                [gauges[(n - k) % period] for k in range(4)],
                0,
            )
            for n in range(period)
        ]
        pulls = [
            pull / (np.linalg.norm(pull) or 1.0) + _TIE_BREAK * gauge for pull, gauge in zip(pulls, gauges, strict=True)
        ]
        gauges = constrained(pulls, exponent)
    overlaps = [
        np.vdot(gauges[n], _pull(x, y, gauges, n)) / np.linalg.norm(x) / np.linalg.norm(y)
        for n, (x, y) in enumerate(zip(earlier.distinct, later.distinct, strict=True))
    ]
    return gauges, float(1 - np.mean(overlaps))


def nearest_gauges(target: Block, source: Block) -> tuple[list[Array], float]:
    """For each of the four bonds, the map ``[target, source]`` of its states that makes the blocks most alike, and one
    minus their overlap then. Bonds that a quarter turn relates in both blocks may still need different maps."""
    rng, signed = np.random.default_rng(0), target.symmetry.signed or source.symmetry.signed
    found = []
    for period in {max(target.symmetry.period, source.symmetry.period), 4}:
        first, second = (
            Block(x.corners, Symmetry(period, (), x.symmetry.group, tuple(map(x.symmetry.bond, range(period))), signed))
            for x in (target, source)
        )
        found += [_procrustes(first, second, rng) for _ in range(_STARTS)]
    gauges, mismatch = min(found, key=lambda pair: pair[1])
    return gauges * (4 // len(gauges)), mismatch


def _negativity(sides: Tensors, symmetry: Symmetry) -> float:
    """A symmetry makes several gauges fit equally well; this cost picks the one that keeps the signs."""
    return _SIGN_WEIGHT * float(np.mean([np.sum((x - symmetry.clipped(x)) ** 2) / np.sum(x**2) for x in sides]))


def carry_over(ring: Loop, fitted: Block, block: Block, rng: np.random.Generator) -> tuple[Loop, float]:
    """A loop of the block `fitted`, with its outer legs turned to suit `block`, and how far the two blocks differ.

    The result may have small negative entries.
    """
    orbits, norm = ring.symmetry.side_orbits(block.symmetry), overlap(ring.distinct, ring.distinct)[0]

    def attempt(start: np.random.Generator | None) -> tuple[float, list[Array]]:
        gauges, mismatch = _procrustes(block, fitted, start)
        sides = [dress(side, gauges[(n + 2) % len(gauges)], gauges[n]) for n, side in enumerate(ring.distinct)]
        sides = orbits.symmetrize(sides)
        # Between bonds of different kinds, the gauge can lose what holds the loop together.
        positive = list(map(ring.symmetry.clipped, sides))
        kept = overlap(positive, positive)[0] / norm
        return (mismatch + _negativity(sides, ring.symmetry) if kept > 0.5 else np.inf), sides

    # A loop that was carried over itself has left the gauge nearly as it was.
    best = attempt(None)
    if not best[0] < _MATCHED:
        others = in_parallel(attempt, rng.spawn(_CARRY_STARTS), product_flops(block.corners[0]))
        best = min(best, *others, key=lambda pair: pair[0])
    return Loop.repeating(best[1], ring.symmetry), best[0]


def match_ring(ring: Loop, turn: bool, earlier: Block, rng: np.random.Generator) -> Loop:
    """The same loop in the gauge where ``ring.next_block(turn)`` is nearest to `earlier`.

    The bonds must be of the same kinds. The result may have small negative entries.
    """
    later, period = ring.next_block(turn), ring.symmetry.period
    bonds = tuple(earlier.symmetry.bond(n + turn) for n in range(period))

    def attempt() -> tuple[float, list[Array]]:
        gauges, mismatch = _procrustes(earlier, later, rng)
        sides = [
            np.tensordot(gauges[(n + turn) % period], side, 1) @ gauges[(n + 1 + turn) % period].T
            for n, side in enumerate(ring.distinct)
        ]
        return mismatch + _negativity(sides, ring.symmetry), sides

    sides = min((attempt() for _ in range(_STARTS * period)), key=lambda pair: pair[0])[1]
    return Loop.repeating(sides, replace(ring.symmetry, bonds=bonds))
