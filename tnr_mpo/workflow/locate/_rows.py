"""A family on the infinite row: the phases at its ends, and its states between them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import lcm

import numpy as np

from ...core import SMALLEST_GAP, ConvergenceError, Order, OutOfTimeError, deadline
from ...infinite import (
    CHIS,
    Branches,
    InfiniteChain,
    Ladder,
    RowAt,
    Symmetries,
    hamiltonian_row,
    ladder_in,
    lattice_frame,
    lattice_ladder,
    search_chain,
    search_lattice,
)
from ...infinite.vumps import State
from ...models import Chain
from ...rings.survey import Survey
from ._family import Family

INSIDE = 0.4142
"""A place in the interval that is not special, as round numbers often are."""


@dataclass(frozen=True, eq=False)
class End:
    """The ground state at one end. It has an `order`, and for a chain a number of `ground_states`, if it is gapped."""

    state: State | None = None
    order: Order | None = None
    ground_states: int | None = None


def are_alike(ends: Sequence[End]) -> bool:
    """Whether both are known to be gapped, with nothing that tells their phases apart."""
    first, second = (end.order for end in ends)
    return bool(first and second and first.is_like(second))


def differ(ends: Sequence[End]) -> bool:
    return all(end.order for end in ends) and not are_alike(ends)


def _has_several_states(survey: Survey) -> bool:
    """In a gapped phase with one ground state, the lowest gap times the width grows."""
    if not (series := survey.best):
        return False
    return series.copies > 1 or not series.gaps[-1, 0] > max(series.gaps[-2, 0], SMALLEST_GAP)


def end_at(family: Family, point: float, seconds: float) -> End:
    """Nothing is known of it if the row has no state, or is not solved within so many seconds."""
    model = family.bare(point)
    family.progress("phases at the ends", 0, 1)
    with suppress(ConvergenceError, OutOfTimeError), deadline(seconds):
        if isinstance(model, Chain):
            states = InfiniteChain(model.native)
            phase = search_chain(states)
            return End(states.at(CHIS[1]).state, phase.order, phase.ground_states)
        if ladder := lattice_ladder(family.form((point,)).tensor, family.period):
            order = search_lattice(ladder).order
            if order and _has_several_states(family.survey((point,))):
                order = order.with_several_states()
            return End(ladder.rung(CHIS[1]).state, order)
    return End()


def symmetries_inside(family: Family, low: float, high: float) -> Symmetries:
    """An end may have more."""
    model = family.bare(point := low + INSIDE * (high - low))
    return (
        Symmetries.of_chain(model.native)
        if isinstance(model, Chain)
        else Symmetries.of_tensor(family.form((point,)).tensor)
    )


def branches_of(family: Family, low: float, high: float, ends: Sequence[End]) -> Branches | None:
    """None unless both ends have a state, on the same sites."""
    starts = [end.state for end in ends if end.state]
    if len(starts) < 2 or starts[0].left[0].shape[1] != starts[1].left[0].shape[1]:
        return None
    cell, none = lcm(*(len(state.left) for state in starts)), Symmetries((), (), False)

    def row_at(point: float) -> RowAt:
        if isinstance(model := family.bare(point), Chain):
            row, unit = hamiltonian_row(model.native, cell), np.eye(model.hamiltonian.shape[1])
            return RowAt(
                Ladder(row, starts[0], none), unit, unit, lambda x: model.native.energy(x / model.sites_per_tensor)
            )
        form = family.form((point,))
        frame = lattice_frame(form.tensor, cell)
        return RowAt(ladder_in(frame, starts[0], none), *frame.vertical[0], lambda x: -x - form.log_scale)

    return Branches(row_at, (low, high), starts)
