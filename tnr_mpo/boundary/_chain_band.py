"""A chain's band as a `Dispersion`, with its states for TeNPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, numeric_array, require_choice
from ..infinite import Band
from ..infinite.vumps import Charge
from ._dispersion import Dispersion, Wave
from .export import ExcitedMPS, plain_site, to_momentum_mps, to_uniform_mps


@dataclass(frozen=True, eq=False)
class _ChainWaves:
    """The user's momenta are per unit cell, and the band's per tensor."""

    band: Band

    def state(self, wave: Wave, momentum: float) -> ExcitedMPS:
        band, chain = self.band, self.band.chain
        sites = [plain_site(tensor.shape[1]) for tensor in band.left.left]
        left, right = (to_uniform_mps(state, sites, len(sites)) for state in (band.left, band.right))
        return to_momentum_mps(
            band.space.tensors(wave.vector), left, right if band.wall else None, momentum * chain.length
        )

    def energy(self, near: Wave, momentum: float, rank: int) -> float:
        return self.band.level(momentum * self.band.chain.length).energy

    def created(self, operator: Any, charge: Charge, momentum: float) -> tuple[Array, float]:
        chain = self.band.chain
        if isinstance(operator, str):
            operator = chain.operators[require_choice("operator", operator, chain.operators)]
        matrix, shape = numeric_array("the operator", operator, 2), (chain.hamiltonian.shape[1],) * 2
        if matrix.shape != shape:
            raise ValueError(f"the operator must have shape {shape}, got {matrix.shape}")
        return self.band.created(matrix, momentum * chain.length), 0.0


def chain_dispersion(band: Band, momenta: Array, on_momentum: Callable[[], None]) -> Dispersion:
    """The `momenta` are per tensor, and those of the result per unit cell."""
    levels, chain = [], band.chain
    for momentum in momenta:
        levels.append(band.level(momentum))
        on_momentum()
    energies, residuals = (np.array([[level[n]] for level in levels]) for n in (0, 1))
    return Dispersion(
        momenta / chain.length,
        np.exp(-chain.time_step * energies) + 0j,
        residuals,
        band.converged,
        bool(band.wall),
        tuple((Wave((), level.vector),) for level in levels),
        _ChainWaves(band),
        chain.time_step,
    )
