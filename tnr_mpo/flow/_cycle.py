"""Starts for the fixed-point equations: one or two steps of a flow, closed into a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._block import Block, Ring
from ._flow import Flow
from ._plateau import Plateau
from ._search import RingSearch
from ._settings import FlowSettings
from ._step import Step, rg_step

_STEPS_TO_SETTLE = 2


@dataclass(frozen=True, eq=False)
class Start:
    """Rings, perhaps slightly negative, of which the last nearly makes `block` and the first fits it."""

    block: Block
    rings: Sequence[Ring]


def close_cycle(steps: Sequence[Step], settings: FlowSettings) -> Start:
    search = RingSearch(steps[-1].block, settings, np.random.default_rng([settings.seed, steps[0].index, 1]))
    last = search.leading_to(steps[-1].ring, len(steps) == 2, steps[0].block)
    return Start(steps[0].block, [*(step.ring for step in steps[:-1]), last])


def cycles_in(steps: Sequence[Step]) -> list[Sequence[Step]]:
    length = 1 if steps[0].block.symmetry.period == 1 else 2
    return [steps[s : s + length] for s in range(len(steps) - length + 1) if steps[s].index % length == 0]


def _starts_from_block(block: Block, settings: FlowSettings, count: int) -> list[Start]:
    """Flow on at another bond dimension, which needs a few steps to take effect."""
    steps: list[Step] = []
    for index in range(_STEPS_TO_SETTLE + count * min(block.symmetry.period, 2)):
        steps.append(rg_step(steps[-1].next_block() if steps else block, index, 1, 0.0, settings, None))
    return [close_cycle(cycle, settings) for cycle in cycles_in(steps[_STEPS_TO_SETTLE:])]


def starts_from_flow(flow: Flow, plateau: Plateau, settings: FlowSettings, count: int) -> list[Start]:
    if settings.bond_dim != flow.settings.bond_dim:
        return _starts_from_block(plateau.best_step.block, settings, count)
    cycles = cycles_in([flow.steps[index] for index in flow.phase.plateau])
    middle = plateau.steps[3].index
    cycles.sort(key=lambda cycle: abs(cycle[0].index - middle))
    ranked = sorted(cycles[: 2 * count], key=lambda cycle: sum(step.error for step in cycle)) + cycles[2 * count :]
    # The kind of bond decides which minimum can be reached, so every kind that the flow used gets a turn.
    kinds = [[bond.kind for bond in cycle[0].block.symmetry.bonds] for cycle in ranked]
    sizes = [cycle[0].block.bond_dim for cycle in ranked]
    order = sorted(range(len(ranked)), key=lambda k: (sizes[k] < sizes[0], kinds[k] in kinds[:k]))
    return [close_cycle(ranked[k], settings) for k in order[:count]]


def starts_from_cycle(rings: Sequence[Ring], settings: FlowSettings, count: int) -> list[Start]:
    block = rings[-1].next_block(turn=True)
    return [Start(block, rings)] if block.bond_dim == settings.bond_dim else _starts_from_block(block, settings, count)
