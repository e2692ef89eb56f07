"""Whether a model is gapped, from its bare row alone. No seed enters, so every flow gets the same answer."""

from contextlib import suppress
from functools import cache

from ..core import Array, ConvergenceError, Phase, one_blas_thread
from ._bands import InfiniteChain
from ._entropy import CHIS, RESIDUAL, SVD_MIN, levelled_at
from .vumps import Iterate, Origin, Row, VumpsSettings, first_state, make_frame, outgrown_by_rings, solve_boundary

_SWEEPS = 40
_ADRIFT = 1e-3
"""A residual that stays above this says that the cell does not fit the order."""
_CUTOFF = 1e-12
_LARGEST_CELL_BOND = 36
"""A cell of two rows squares the horizontal bond, and beyond this takes minutes."""


def _levels_off(row: Row, bases: list[Array]) -> bool | None:
    """None if this cell does not hold the leading state."""

    @cache
    def solve(chi: int) -> Iterate:
        settings = VumpsSettings(chi, SVD_MIN, RESIDUAL, _SWEEPS)
        start = first_state(row, bases, settings) if chi == CHIS[0] else solve(chi // 2).state
        return solve_boundary(row, start, settings)

    first = solve(CHIS[0])
    if not first.environments or first.residual > _ADRIFT or outgrown_by_rings(row, first.environments.value):
        return None
    # The largest χ would take minutes on legs of many states.
    return levelled_at(solve, CHIS[:-1]) is not None


def _lattice_is_gapped(tensor: Array) -> bool:
    """For a real tensor in its standard form, with order of period one or two."""
    for cell in (1, 2)[: 1 + (len(tensor) ** 2 <= _LARGEST_CELL_BOND)]:
        with suppress(ConvergenceError), one_blas_thread():
            frame = make_frame([[tensor] * cell] * cell, _CUTOFF, True, Origin((), cell, cell, 0.0, 1.0, (), None))
            if (found := _levels_off(frame.row, [into for into, _ in frame.vertical])) is not None:
                return found
    return False


def gap_finding(is_gapped: bool, ground_states: int | None = None) -> Phase:
    """Only a chain's boundary gives its excitations, and the number of its ground states."""
    if not is_gapped:
        return Phase("undecided", "the boundary shows no gap")
    reason = "the boundary's entropy levels off"
    if ground_states:
        states = "1 ground state" if ground_states == 1 else f"{ground_states} ground states"
        reason += f", and its excitations stay above it, with {states}"
    return Phase("gapped", reason, ground_states)


def search_lattice(tensor: Array) -> Phase:
    return gap_finding(_lattice_is_gapped(tensor))


def search_chain(states: InfiniteChain) -> Phase:
    count = states.gapped_states()
    return gap_finding(count > 0, count)


def levelled_phase(chi: int) -> Phase:
    return Phase("gapped", f"the entropy of TeNPy's iDMRG levels off by chi={chi}")
