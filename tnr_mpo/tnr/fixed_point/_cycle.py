"""Starts for the fixed-point equations: one or two steps of a flow, closed into a cycle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeVar

import numpy as np

from ..fit import FlowSettings, LoopSearch
from ..flow import Flow, Plateau, Step, rg_step
from ..network import Block, Loop
from ._growth import is_cramped, split_ring
from ._kaleidoscope import mirrored_blocks

_REACH = 5
"""Steps further past the steadiest one have begun to run away."""
_MILDER = 1 / 3
"""A steep metric passes over orbits whose states are rarely visited, such as those of a conserved current."""
_Tensors = TypeVar("_Tensors", Block, Loop)


@dataclass(frozen=True, eq=False)
class Start:
    """Loops, perhaps slightly negative, of which the last nearly makes `block` and the first fits it."""

    block: Block
    rings: Sequence[Loop]
    in_basin: bool = False
    """They nearly solve the equations already."""


def milder(settings: FlowSettings) -> FlowSettings:
    return replace(settings, metric_exponent=_MILDER * settings.metric_exponent)


def close_cycle(steps: Sequence[Step], settings: FlowSettings) -> Start:
    search = LoopSearch(steps[-1].block, settings, np.random.default_rng([settings.seed, steps[0].index, 1]))
    last = search.leading_to(steps[-1].ring, len(steps) == 2, steps[0].block)
    return Start(steps[0].block, [*(step.ring for step in steps[:-1]), last])


def cycles_in(steps: Sequence[Step]) -> list[Sequence[Step]]:
    length = steps[0].block.symmetry.steps_per_cycle
    return [steps[s : s + length] for s in range(len(steps) - length + 1) if steps[s].index % length == 0]


def starts_from_block(block: Block, settings: FlowSettings, first: int = 0, settle: int = 2) -> Iterator[Start]:
    """Flow on from step `first` with fresh fits. Another bond dimension needs `settle` steps to take effect."""
    steps: list[Step] = []
    length = block.symmetry.steps_per_cycle
    for index in count(first):
        steps.append(rg_step(steps[-1].next_block() if steps else block, index, 1, 0.0, settings))
        if len(steps) >= settle + length and len(steps) % length == 0:
            yield close_cycle(steps[-length:], settings)


def starts_from_flow(flow: Flow, plateau: Plateau, settings: FlowSettings) -> Iterator[Start]:
    """The steadiest step first, and then always the one least like those tried.

    Steps that went on from each other's loops share their minima, so all starts but the first are fitted afresh.
    """
    if settings.bond_dim != flow.settings.bond_dim:
        yield from starts_from_block(plateau.best_step.block, settings)
        return
    middle = plateau.steps[3]
    cycles = cycles_in([flow.steps[index] for index in flow.phase.plateau if index <= middle.index + _REACH])
    left = [cycle for cycle in cycles if cycle[0].block.bond_dim >= middle.block.bond_dim - 1] or cycles
    tried: list[Step] = []

    def novelty(cycle: Sequence[Step]) -> tuple[bool, int, int]:
        step = cycle[0]
        distance = min((abs(step.index - other.index) for other in tried), default=0)
        return bool(tried) and _kinds(step) not in map(_kinds, tried), distance, -abs(step.index - middle.index)

    while left:
        left.remove(cycle := max(left, key=novelty))
        tried.append(cycle[0])
        if len(tried) == 1:
            yield close_cycle(cycle, settings)
        else:
            yield next(starts_from_block(cycle[0].block, settings, cycle[0].index, 2 - len(cycle)))


def _kinds(step: Step) -> list[object]:
    return [bond.kind for bond in step.block.symmetry.bonds]


def starts_from_cycle(rings: Sequence[Loop], settings: FlowSettings) -> Iterator[Start]:
    block = rings[-1].next_block(turn=True)
    if block.bond_dim == settings.bond_dim:
        yield Start(block, rings)
        return
    if is_cramped(rings):
        settings = milder(settings)
    elif len(rings) == 1 and (
        ring := split_ring(rings[0], settings.bond_dim, np.random.default_rng([settings.seed, 3]))
    ):
        yield Start(ring.next_block(turn=True), [ring], in_basin=True)
    yield from starts_from_block(block, settings)


def starts_from_mirrors(plateau: Plateau, settings: FlowSettings, signed: bool) -> Iterator[Start]:
    """From blocks with all symmetries of the square."""
    log_gap = plateau.pin_targets(plateau.is_marginal, square=True).item()
    for block in mirrored_blocks(plateau.early_step, log_gap, np.random.default_rng([settings.seed, 2])):
        yield next(starts_from_block(with_signs(block) if signed else block, settings))


def with_signs(tensors: _Tensors) -> _Tensors:
    return replace(tensors, symmetry=replace(tensors.symmetry, signed=True))


def series_of_starts(flow: Flow, settings: FlowSettings, square: bool, signed: bool) -> Iterator[Iterator[Start]]:
    """The second serves if the first leads to no fixed point."""
    plateau = Plateau.of(flow)
    if square and plateau.best_step.block.symmetry.ansatz != "mirror":
        yield starts_from_mirrors(plateau, settings, signed)
    if signed and not flow.signed:
        yield starts_from_block(with_signs(plateau.early_step.block), settings)
    else:
        yield starts_from_flow(flow, plateau, settings)
