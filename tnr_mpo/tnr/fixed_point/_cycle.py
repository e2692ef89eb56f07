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


def _cycles_of_each_kind(flow: Flow, plateau: Plateau) -> list[Sequence[Step]]:
    """For each kind of bond that the flow has tried at full size, the cycle nearest to its steadiest step."""
    middle = plateau.steps[3]
    cycles = cycles_in(flow.steps[: min(middle.index + _REACH, flow.phase.plateau[-1]) + 1])
    cycles.sort(key=lambda cycle: abs(cycle[0].index - middle.index))
    full = [cycle for cycle in cycles if cycle[0].block.bond_dim >= middle.block.bond_dim] or cycles
    firsts: dict[tuple[object, ...], Sequence[Step]] = {}
    for cycle in full:
        firsts.setdefault(_kinds(cycle[0]), cycle)
    return list(firsts.values())


def starts_from_flow(flow: Flow, plateau: Plateau, settings: FlowSettings) -> Iterator[Start]:
    """The flow's own loops for each kind of bond. Steps that went on from each other's loops share their minima, so
    further starts are fitted afresh, always at the step furthest from those tried."""
    if settings.bond_dim != flow.settings.bond_dim:
        yield from starts_from_block(plateau.best_step.block, settings)
        return
    own = _cycles_of_each_kind(flow, plateau)
    for cycle in own:
        yield close_cycle(cycle, settings)
    tried, last = [cycle[0].index for cycle in own], plateau.steps[3].index + _REACH
    left = cycles_in([flow.steps[index] for index in flow.phase.plateau if index <= last])
    while left := [cycle for cycle in left if cycle[0].index not in tried]:
        step = (cycle := max(left, key=lambda cycle: min(abs(cycle[0].index - index) for index in tried)))[0]
        tried.append(step.index)
        yield next(starts_from_block(step.block, settings, step.index, 2 - len(cycle)))


def enough_starts(flow: Flow, bond_dim: int, square: bool, signed: bool) -> int:
    """One loop has one good minimum for each kind of bond, which the flow's own loops lead to."""
    plateau, symmetry = Plateau.of(flow), flow.steps[0].block.symmetry
    is_own = bond_dim == flow.settings.bond_dim and (flow.signed or not signed)
    has_one_loop = symmetry.ansatz == "mirror" or (symmetry.period == 1 and not square)
    return len(_cycles_of_each_kind(flow, plateau)) if is_own and has_one_loop else 0


def _kinds(step: Step) -> tuple[object, ...]:
    return tuple(bond.kind for bond in step.block.symmetry.bonds)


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
    block = plateau.early_step.block
    if square and block.symmetry.ansatz != "mirror":
        yield starts_from_mirrors(plateau, settings, signed)
    if flow.signed or not signed:
        yield starts_from_flow(flow, plateau, settings)
    else:
        yield starts_from_block(with_signs(block), settings)
