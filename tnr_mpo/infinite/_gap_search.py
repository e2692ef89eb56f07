"""Whether a model is gapped, from its bare row alone. No seed enters, so every flow gets the same answer."""

from contextlib import suppress
from dataclasses import replace

from ..core import ConvergenceError, Phase
from ._bands import InfiniteChain
from ._ladder import Ladder
from ._order import chain_order, lattice_order


def gap_finding(is_gapped: bool, ground_states: int | None = None) -> Phase:
    """Only a chain's boundary gives its excitations, and the number of its ground states."""
    if not is_gapped:
        return Phase("undecided", "the boundary shows no gap")
    reason = "the boundary's entropy levels off"
    if ground_states:
        states = "1 ground state" if ground_states == 1 else f"{ground_states} ground states"
        reason += f", and its excitations stay above it, with {states}"
    return Phase("gapped", reason, ground_states)


def levelled_phase(chi: int) -> Phase:
    return Phase("gapped", f"the entropy of TeNPy's iDMRG levels off by chi={chi}")


def search_lattice(ladder: Ladder | None) -> Phase:
    """It has no ladder if no small cell holds its order."""
    with suppress(ConvergenceError):
        if ladder and (chi := ladder.levelled_at()):
            return replace(gap_finding(True), order=lattice_order(ladder.rung(chi), ladder))
    return gap_finding(False)


def search_chain(states: InfiniteChain) -> Phase:
    if not (count := states.gapped_states()):
        return gap_finding(False)
    return replace(gap_finding(True, count), order=chain_order(states))
