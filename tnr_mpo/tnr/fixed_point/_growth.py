"""A start at a larger bond dimension that keeps what the smaller solution has reached.

A state that is split into several, with the same weights on each, changes nothing. So the start is nonnegative and
as good as the solution, and the solver need only find a use for the differences between the parts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core import Array
from ...core.symmetry import Bond, Group
from ..factorization import on_each_leg
from ..fit import Cut
from ..network import Loop, Metric, cut_matrix
from ._equations import METRIC_EXPONENT, residual

_NUDGE = 0.1
"""The parts differ by this share. Equal ones are a saddle of the cost."""
_NEARLY_AS_GOOD = 2.0
"""A cut's loss foretells the residual to no better than this factor."""


@dataclass(frozen=True, eq=False)
class _Split:
    """State k of `bond` is a part of the old state ``parents[k]``."""

    bond: Bond
    parents: Array

    @property
    def isometry(self) -> Array:
        incidence = np.eye(self.parents.max() + 1)[self.parents]
        return np.asarray(incidence / np.sqrt(incidence.sum(axis=0)))

    def further(self, group: Group, state: int) -> Iterator["_Split"]:
        """A state's orbit gets a twin, or gives way to a larger orbit."""
        bond, images = self.bond, self.bond.action[:, state]
        orbit = np.unique(images)
        yield _Split(bond + bond.restricted(orbit), np.r_[self.parents, self.parents[orbit]])
        others = np.setdiff1d(np.arange(bond.size), orbit)
        for subgroup in group.subgroups:
            for member in orbit[(bond.action[list(subgroup)][:, orbit] == orbit).all(axis=0)][:1]:
                finer = group.orbit(subgroup, tuple(bond.charges[member].tolist()), bond.moduli)
                if finer.size > len(orbit):
                    parents = np.zeros(finer.size, int)
                    parents[finer.action[:, 0]] = self.parents[bond.action[:, member]]
                    yield _Split(bond.restricted(others) + finer, np.r_[self.parents[others], parents])


def _cut_of(ring: Loop) -> Cut:
    (corner,), bond = ring.next_block().distinct, ring.symmetry.bond(0)
    on_rows, on_columns = Metric.of([corner], METRIC_EXPONENT, passes=1).cut_weights(0)
    return Cut(on_rows @ cut_matrix(corner) @ on_columns, ring.symmetry.group, bond.paired(bond))


def is_cramped(rings: Sequence[Loop]) -> bool:
    """Whether a plain cut at the same bond loses less than the solution. Its signs then hold it back, not its size."""
    return len(rings) == 1 and residual(rings, METRIC_EXPONENT) > _cut_of(rings[0]).loss(rings[0].symmetry.bond(0))


def _best_split(ring: Loop, bond_dim: int) -> _Split | None:
    """None if bonds with other charges or orbits promise much more."""
    cut, symmetry, split = _cut_of(ring), ring.symmetry, None
    bond, weights = symmetry.bond(0), np.sum(ring.sides[0] ** 2, axis=(1, 2, 3))
    while True:
        now = split or _Split(bond, np.arange(bond.size))
        # Of orbits of one kind, the lightest stands for the widest range of configurations.
        states = sorted(np.flatnonzero(now.bond.orbit_counts).tolist(), key=lambda k: weights[now.parents[k]])
        offers = [each for k in states for each in now.further(symmetry.group, k) if each.bond.size <= bond_dim]
        if not offers:
            break
        split = min(offers, key=lambda offer: cut.loss(offer.bond))
    least = cut.loss(cut.best_bonds(bond_dim, 0.0)[0])
    return split if split and cut.loss(split.bond) <= _NEARLY_AS_GOOD * least else None


def split_ring(ring: Loop, bond_dim: int, rng: np.random.Generator) -> Loop | None:
    """The one loop of a fixed point with quarter-turn symmetry, on up to `bond_dim` states."""
    if not (split := _best_split(ring, bond_dim)):
        return None
    side, isometry = ring.sides[0], split.isometry
    for _ in range(4):
        side = np.tensordot(side, isometry, (0, 1))
    noise = side * rng.normal(size=side.shape)
    side = side + _NUDGE * (noise - on_each_leg(noise, [isometry @ isometry.T] * 4))
    symmetry = replace(ring.symmetry, bonds=(split.bond,))
    return Loop.repeating(symmetry.side_orbits(symmetry).symmetrize([side]), symmetry)
