"""A gapped chain's lowest excitation of each charge."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from ..support import ConvergenceError, one_blas_thread
from ..vumps import (
    Charge,
    HamiltonianRow,
    Progress,
    RowCharges,
    State,
    VumpsSettings,
    WaveCharges,
    charged_start,
    unbroken_moduli,
)
from ._bands import Dips, Gap, InfiniteChain, Sector
from ._entropy import CHIS, RESIDUAL, SVD_MIN
from ._ground_states import GroundStates, solved

_CHIS = CHIS[:-1]
"""The last would take longer for each sector than all the rest of a run."""


class _ChargedStates(GroundStates):
    """The same phase as the `plain` states have, with those of the chain's charges that it does not break."""

    def __init__(self, plain: InfiniteChain) -> None:
        super().__init__(plain.chain)
        self._plain = plain

    @cached_property
    def _shortest_cell(self) -> tuple[HamiltonianRow, Progress]:
        plain, chain = self._plain.at(_CHIS[-1]).state, self.chain
        charges = RowCharges(chain.moduli, (), [chain.charges] * len(plain.left))
        charges = RowCharges(unbroken_moduli(plain, charges), (), charges.vertical)
        if not (found := charged_start(self._plain.row, charges, plain, VumpsSettings(svd_min=SVD_MIN))):
            raise ConvergenceError("no short cell holds the ground state's charges")
        assert isinstance(found[0], HamiltonianRow)
        return found[0], Progress(found[1])

    def _grown(self, start: State, chi: int) -> Progress:
        return solved(self.row, start, chi, RESIDUAL)


def _text(charge: Charge, names: tuple[str, ...], moduli: tuple[int, ...]) -> str:
    laws = zip(names, charge, moduli, strict=True)
    return " ".join(
        f"{name}={q:{'+' * bool(q and not n)}g}" for name, q, n in ((x, q + 0, n) for x, q, n in laws) if n != 1
    )


def sector_gaps(plain: InfiniteChain) -> dict[str, Gap]:
    """By the names and values of the unbroken charges. Walls count among the excitations."""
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
        sectors: dict[Charge, list[Sector]] = defaultdict(list)
        # On a product state, the excited tensor must span several sites to reach every sector.
        wide = state.widened().mirrored().widened().mirrored() if state.chi < CHIS[0] // 2 else state
        for wall in plain.walls:
            if (right := wall.of(wide) if wall else wide).sectors.moduli:
                shells = WaveCharges(wide, right).shells
                # The smallest U(1) charges hold single particles, and larger ones only their continuum.
                for charge in sum(shells[: 1 if np.any(np.equal(moduli, 0) * shells[0]) else 2], []):
                    sectors[charge].append(Sector(wall, charge))
        return {
            _text(q, plain.chain.charge_names, moduli): Dips(states, own).lowest(chis=_CHIS)
            for q, own in sectors.items()
        }
