"""Starts for a flow with no plateau: its first steps, led to the levels that another method has measured.

Such a flow runs away within a few steps, and a rough start slides to a simpler theory, whose residual is smaller. So no
further step is taken, and several levels are held until the start lies in the basin of the right fixed point.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...core import FixedPointError
from ..fit import FlowSettings
from ..flow import FirstSteps, Flow, Step, rg_step
from ..network import Block
from ._cycle import Start, starts_from_block, with_signs
from ._equations import GUIDED, PIN_WEIGHT, Budget, Guidance, solve
from ._kaleidoscope import mirrored_blocks
from ._pins import Pins

_HELD = Budget(dense=120, plain=300)
_TOLERANCE = 1e-2
_STARTS = 3


def _early_step(flow: Flow, guide: FirstSteps, settings: FlowSettings) -> Step:
    if settings.bond_dim == flow.settings.bond_dim:
        return guide.early_step
    step = rg_step(flow.steps[0].block, 0, 1, 0.0, settings)
    while step.index < guide.early_step.index:
        step = rg_step(step.next_block(), step.index + 1, 1, 0.0, settings)
    return step


def _square_blocks(step: Step, guide: FirstSteps, settings: FlowSettings) -> Iterator[Block]:
    if step.block.symmetry.ansatz == "mirror":
        return iter([step.block, step.next_block()])
    return mirrored_blocks(step, guide.pin_targets(False).item(), np.random.default_rng([settings.seed, 2]))


def _led(block: Block, guide: FirstSteps, settings: FlowSettings) -> Iterator[Start]:
    pins = [Pins(guide.pin_targets(False, level), PIN_WEIGHT, PIN_WEIGHT, level) for level in guide.distinct_levels]
    start = next(starts_from_block(block, settings, settle=0))
    rings, _ = solve(start.rings, Guidance(pins, start.block.distinct, PIN_WEIGHT), GUIDED, _TOLERANCE)
    rings, _ = solve(rings, Guidance(pins), _HELD, _TOLERANCE)
    if not guide.is_marginal:
        # A start that slides does so at once, and would then take long to settle at the wrong theory.
        rings, _ = solve(rings, Guidance(), GUIDED, _TOLERANCE)
        if objection := guide.disagreement(rings[-1].next_block(turn=True), roughly=True):
            raise FixedPointError(f"the solver slides to another theory: {objection}; try a larger bond_dim")
    yield replace(start, block=rings[-1].next_block(turn=True), rings=rings, in_basin=True)


def guided_series(flow: Flow, guide: FirstSteps, settings: FlowSettings, signed: bool) -> list[Iterator[Start]]:
    """Each has one start, and serves if those before it lead to no fixed point."""
    blocks = _square_blocks(_early_step(flow, guide, settings), guide, settings)
    return [_led(with_signs(block) if signed else block, guide, settings) for block in islice(blocks, _STARTS)]
