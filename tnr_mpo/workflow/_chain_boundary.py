"""A quantum chain's energy, gap and dispersion from the boundary engines."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ..boundary import Boundary, Dispersion, TransferExcitationEngine, boundary_vumps
from ..export import to_mpo
from ..flow import Flow
from ..flow.internal import quick_survey
from ..models import Chain
from ..prepare import thin_row
from ..report import ChainRecord
from ..support import Array, boundary_bytes, collected_warnings, memory_limit
from ._chain_data import with_energy
from ._infinite_row import excitation_engine

_RESIDUAL = 1e-7
"""The row itself is no better."""
_GROWTH, _LARGEST_CHI = 1.5, 64
_SETTLED = 2e-6
"""In units of one over the time step. An energy that moves less with χ is as good as the row."""
_GAP_SHARE = 3e-4
"""A gap that moves less is not worth a larger χ, whose plane waves cost three times as much."""
_TRIAL_SWEEPS = 150
"""A cell that holds the order has converged by then, at the smaller χ."""
_LARGEST_GROUP = 16
"""States on the sites that one excited tensor spans."""
_TOLERANCE = 1e-6
"""Of the excitations. A Hermitian row's eigenvalues are good to about the square of this."""


@dataclass(frozen=True, eq=False)
class ChainBoundary:
    """`boundaries` have growing χ, and their differences are the errors. The second has the χ that was asked for."""

    chain: Chain
    boundaries: list[Boundary]
    cell: int

    @classmethod
    def solve(cls, flow: Flow, chain: Chain, chi: int) -> "ChainBoundary":
        options: dict[str, Any] = {"seed": flow.settings.seed, "max_split_err": _RESIDUAL}
        # A finite χ orders a critical chain, with the period of its rings.
        period = quick_survey(flow).periods[0]
        for cell in dict.fromkeys([1 if flow.phase.kind == "gapped" else period, max(period, 2)]):
            mpo = to_mpo(chain, length=cell)
            with collected_warnings():
                fine = boundary_vumps(mpo, max(round(chi / _GROWTH), 1), max_sweeps=_TRIAL_SWEEPS, **options)
            if fine.branches == 1 and (fine.converged or flow.phase.kind != "gapped"):
                break
        boundaries, legs = [fine], max(mpo.chi) * mpo.dim[0]
        boundaries.append(boundary_vumps(mpo, chi, start=fine, **options))
        while flow.phase.kind == "gapped" and _moved(boundaries) * chain.time_step > _SETTLED:
            if (chi := round(chi * _GROWTH)) > _LARGEST_CHI or boundary_bytes(chi, legs) > memory_limit():
                break
            with collected_warnings():
                fine = boundary_vumps(mpo, chi, start=boundaries[-1], max_sweeps=_TRIAL_SWEEPS, **options)
            if not fine.converged:
                break
            boundaries.append(fine)
        return cls(chain, boundaries, cell)

    def with_energy(self, record: ChainRecord) -> ChainRecord:
        finest, error = self.boundaries[-1], _moved(self.boundaries) + thin_row(self.chain).energy_error
        return with_energy(record, finest.energy_per_site, error) if finest.converged else record

    def _richer(self) -> Iterator[tuple[Boundary, int]]:
        """Boundaries with more room for an excitation than the second, and the tensors in one of their sites."""
        if self.boundaries[0].chi < self.boundaries[1].chi:
            yield from ((boundary, 1) for boundary in self.boundaries[2:4])
            return
        # A ground state of small χ, as a ferromagnet's, leaves its excitations too narrow.
        for count in (n for n in (2, 4) if self.chain.tensor.shape[1] ** n <= _LARGEST_GROUP):
            mpo = to_mpo(self.chain, length=int(np.lcm(count, self.cell)))
            mpo.group_sites(count)
            boundary = boundary_vumps(mpo, self.boundaries[1].settings.chi_max, max_split_err=_RESIDUAL)
            if boundary.branches == 1:
                yield boundary, count

    def _gap(self, wall: bool, momentum: float, first: float) -> tuple[float, float]:
        """And its error. `first` is its value on the second boundary."""

        def at(boundary: Boundary, count: int) -> float:
            return float(_engine(boundary, wall).sweep(count * momentum).energies[0, 0])

        gaps = [first]
        with collected_warnings():
            for boundary, count in self._richer():
                gaps.append(at(boundary, count))
                if abs(gaps[-1] - gaps[-2]) < _GAP_SHARE * gaps[-1]:
                    break
            earlier = gaps[-2] if gaps[1:] else at(self.boundaries[0], 1)
        return gaps[-1], abs(gaps[-1] - earlier) + 10 * thin_row(self.chain).energy_error

    def excitations(
        self, flow: Flow, record: ChainRecord, momenta: Array, on_momentum: Callable[[], None]
    ) -> tuple[Dispersion, ChainRecord]:
        """The band with the lowest energy. The momenta are per tensor, and those of the results per unit cell."""
        engine = excitation_engine(self.boundaries[1], flow, tolerance=_TOLERANCE)
        bands = [(engine, engine.sweep(momenta, on_momentum))]
        if bands[0][1].domain_wall:
            # A ferromagnet's magnon can lie below its wall.
            bands.append((engine := _engine(self.boundaries[1], False), engine.sweep(momenta)))
        engine, found = min(bands, key=lambda band: band[1].energies.min())
        if flow.phase.kind == "gapped" and found.converged and np.isfinite(found.energies).any():
            momentum, gap = _lowest(engine, found)
            gap, error = self._gap(found.domain_wall, momentum, gap)
            record = replace(record, gap=gap, gap_error=error, gap_momentum=momentum / self.chain.length)
        return replace(found, momenta=found.momenta / self.chain.length), record


def _engine(boundary: Boundary, wall: bool) -> TransferExcitationEngine:
    return TransferExcitationEngine(boundary, {"domain_wall": wall, "tolerance": _TOLERANCE})


def _moved(boundaries: list[Boundary]) -> float:
    return abs(boundaries[-1].energy_per_site - boundaries[-2].energy_per_site)


def _lowest(engine: TransferExcitationEngine, found: Dispersion) -> tuple[float, float]:
    """A real Hamiltonian's band is even in k, so only a minimum between 0 and π can lie off the grid."""
    energies, momenta = found.energies[:, 0], found.momenta
    if (k := int(np.argmin(energies.round(7)))) in (0, len(momenta) - 1):
        return float(momenta[k]), float(energies[k])
    bounds, options = momenta[[k - 1, k + 1]], {"xatol": 3e-3}
    best = minimize_scalar(lambda x: engine.sweep(x).energies[0, 0], bounds=bounds, options=options)
    return float(best.x), float(best.fun)
