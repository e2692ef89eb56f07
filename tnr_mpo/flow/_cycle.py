"""Close one or two steps of a flow into a cycle, as a start for the fixed-point equations."""

from collections.abc import Sequence

import numpy as np

from ._block import Ring
from ._matching import match_ring
from ._search import ring_with_bonds
from ._settings import FlowSettings
from ._step import Step


def close_cycle(steps: Sequence[Step], settings: FlowSettings, rng: np.random.Generator) -> list[Ring]:
    """The rings of `steps`, the last one changed so that it makes the first one's block again."""
    first, last, turn = steps[0].block, steps[-1].ring, len(steps) == 2
    bonds = [first.symmetry.bond(n + turn) for n in range(first.symmetry.period)]
    if [bond.kind for bond in bonds] != [bond.kind for bond in last.symmetry.bonds]:
        last = ring_with_bonds(steps[-1].block, bonds, settings, rng)
    return [*(step.ring for step in steps[:-1]), match_ring(last, turn, first, rng)]
