"""A chain's band as a `Dispersion`, with its states for TeNPy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..export import ExcitedMPS, plain_site, to_momentum_mps, to_uniform_mps
from ..infinite import Band
from ..support import Array
from ..vumps import State, TangentSpace
from ._excitations import Dispersion


@dataclass(frozen=True, eq=False)
class _BandStates:
    """`length` is that of one tensor, in the unit cells to which the momenta refer."""

    left: State
    right: State
    space: TangentSpace
    length: float

    def __call__(self, vector: Array, momentum: float) -> ExcitedMPS:
        sites = [plain_site(tensor.shape[1]) for tensor in self.left.left]
        left, right = (to_uniform_mps(state, sites, len(sites)) for state in (self.left, self.right))
        far = None if self.right is self.left else right
        return to_momentum_mps(self.space.tensors(vector), left, far, momentum * self.length)


def chain_dispersion(band: Band, momenta: Array, length: float, on_momentum: Callable[[], None]) -> Dispersion:
    """The `momenta` are per tensor, and those of the result per unit cell."""
    levels = []
    for momentum in momenta:
        levels.append(band.level(momentum))
        on_momentum()
    energies, residuals, vectors = (np.array(part)[:, None] for part in zip(*levels, strict=True))
    values, states = np.exp(-band.time_step * energies) + 0j, _BandStates(band.left, band.right, band.space, length)
    return Dispersion(
        momenta / length, values, residuals, band.converged, bool(band.wall), vectors, states, band.time_step
    )
