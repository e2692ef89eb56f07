"""A gapped chain's lowest excitation of each charge."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ..core import ConvergenceError, Estimate, one_blas_thread
from ..core.symmetry import RowCharges
from ._bands import Dips, Gap, InfiniteChain, WaveSector
from ._entropy import CHIS, RESIDUAL, SVD_MIN
from ._ground_states import GroundStates, solved
from .vumps import Charge, HamiltonianRow, Iterate, State, VumpsSettings, WaveCharges, charged_start, unbroken_moduli

_CHIS = CHIS[:-1]
"""The last would take longer for each sector than all the rest of a run."""


class _ChargedStates(GroundStates):
    """The same phase as the `plain` states have, with those of the chain's charges that it does not break."""

    def __init__(self, plain: InfiniteChain) -> None:
        super().__init__(plain.chain)
        self._plain = plain

    @cached_property
    def _shortest_cell(self) -> tuple[HamiltonianRow, Iterate]:
        plain, chain = self._plain.at(_CHIS[-1]).state, self.chain
        charges = RowCharges(chain.moduli, (), [chain.charges] * len(plain.left))
        charges = RowCharges(unbroken_moduli(plain, charges), (), charges.vertical)
        if not (found := charged_start(self._plain.row, charges, plain, VumpsSettings(svd_min=SVD_MIN))):
            raise ConvergenceError("no short cell holds the ground state's charges")
        assert isinstance(found[0], HamiltonianRow)
        return found[0], Iterate(found[1])

    def _grown(self, start: State, chi: int) -> Iterate:
        return solved(self.row, start, chi, RESIDUAL)


def _text(charge: Charge, names: tuple[str, ...], moduli: tuple[int, ...]) -> str:
    laws = zip(names, charge, moduli, strict=True)
    return " ".join(f"{name}={q:+g}" if q and not n else f"{name}={q + 0:g}" for name, q, n in laws if n != 1)


def _with_continua(gaps: dict[Charge, Gap], moduli: tuple[int, ...]) -> dict[Charge, Estimate]:
    """The resolved ones. Two excitations far apart cost their sum, and one plane wave reaches that only from above."""
    found = {charge: Estimate(gap.value, gap.error) for charge, gap in gaps.items() if gap.is_resolved}
    for charge in sorted(found, key=found.__getitem__):
        for first, second in combinations_with_replacement(found, 2):
            rests = (a + b - q for a, b, q in zip(first, second, charge, strict=True))
            fits = all(abs(math.remainder(x, n) if n else x) < 1e-6 for x, n in zip(rests, moduli, strict=True))
            pair = Estimate(found[first].value + found[second].value, found[first].error + found[second].error)
            if fits and pair.value < found[charge].value:
                # A pair that is bound over more sites than the wave can span would lie lower by about its error.
                found[charge] = Estimate(pair.value, max(pair.error, found[charge].error))
    return found


def sector_gaps(plain: InfiniteChain) -> dict[str, Estimate]:
    """Those that are resolved, by the names and values of the unbroken charges. Walls count among the excitations."""
    with one_blas_thread():
        states = _ChargedStates(plain)
        state, chi = states.at(CHIS[0]).state, _CHIS[-1]
        if set(moduli := state.sectors.moduli) == {1}:
            return {}
        (own, error), other = states.energy(chi), plain.energy(chi)
        if (
            own - other.value > error + other.error
            or error > 100 * other.error + RESIDUAL
            or states.at(chi).state.branches > 1
        ):
            raise ConvergenceError("no state with definite charges is as low as the ground state")
        sectors: dict[Charge, list[WaveSector]] = defaultdict(list)
        # On a product state, the excited tensor must span several sites to reach every sector.
        wide = state.widened().mirrored().widened().mirrored() if state.chi < CHIS[0] // 2 else state
        for wall in plain.walls:
            if (right := wall.of(wide) if wall else wide).sectors.moduli:
                shells = WaveCharges(wide, right).shells
                # The smallest U(1) charges hold single particles, and larger ones only their continuum.
                for charge in sum(shells[: 1 if np.any(np.equal(moduli, 0) * shells[0]) else 2], []):
                    sectors[charge].append(WaveSector(wall, charge))
        gaps = {charge: Dips(states, own).lowest(chis=_CHIS) for charge, own in sectors.items()}
    return {_text(q, plain.chain.charge_names, moduli): gap for q, gap in _with_continua(gaps, moduli).items()}
