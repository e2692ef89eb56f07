"""A critical chain's velocity and Luttinger parameter, from waves that are long, but shorter than its state's ξ."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from ..core import Array, Estimate, one_blas_thread, overlap_matrix
from ..models import Chain
from ..models.internal import PARTICLES, SPIN, hamiltonian_rings
from ._bands import Band, WaveSector
from ._entropy import RESIDUAL
from ._ground_states import GroundStates
from ._ladder import Rung
from ._scaling import SMALLEST_SHARE
from ._symmetries import Symmetries

_REACH = 12
"""Correlation lengths, beyond which a correlator adds nothing."""
_LARGEST_SHARE = 0.1
"""A gapped mode's K grows with the momentum, and so has a larger relative error."""


def _momentum(rung: Rung) -> float:
    """Per tensor. It is as far from 1/ξ as twice it is from the edge of the cell's zone."""
    return float(np.sqrt(np.pi / len(rung.state.left) / (2 * rung.length)))


def _structure_factor(rung: Rung, values: Array, momenta: Array) -> Array:
    """Per tensor, of the operator with these `values` on a tensor's states."""
    state, found = rung.state, np.zeros(len(momenta))
    cell = len(state.left)
    weights = [np.sum(np.abs(center) ** 2, axis=(0, 2)) for center in state.centers]
    changes = [(values - weight @ values)[:, None] for weight in weights]
    closings = [
        np.einsum("asb,csb->ac", x.conj(), change * x, optimize=True)
        for x, change in zip(state.centers, changes, strict=True)
    ]
    steps = [overlap_matrix([x], [x]) for x in state.left]
    for first, left in enumerate(state.left):
        found += weights[first] @ changes[first][:, 0] ** 2
        carried = overlap_matrix([left], [changes[first] * left])(np.eye(len(left)))
        for distance in range(1, int(_REACH * rung.length) + 2):
            place = (first + distance) % cell
            found += 2 * np.cos(momenta * distance) * np.sum(carried * closings[place]).real
            carried = steps[place](carried)
    return found / cell


def luttinger_parameter(rungs: Sequence[Rung], chain: Chain, symmetries: Symmetries) -> Estimate | None:
    """Of the particle number, or else of S^z, from S(k) = K k / 2π. The error includes the change with χ.

    With a non-abelian symmetry, S^z has logarithms that no χ outgrows, so it gets no K here.
    """

    def at(rung: Rung, values: Array) -> Estimate:
        momenta = _momentum(rung) * np.array([1, 1.5])
        near, far = 2 * np.pi * _structure_factor(rung, values, momenta) / momenta
        return Estimate(float(near - (far - near) / 1.25), float(abs(far - near)))

    is_abelian = all(np.allclose(x @ y, y @ x, atol=RESIDUAL) for x, y in combinations(symmetries.conserved, 2))
    for kind, unit, species in [(PARTICLES, 1, chain.species), (SPIN, 2, 1)][: 2 if is_abelian else 1]:
        if (named := chain.named(kind)) and _conserves(chain, named[1]):
            with one_blas_thread():
                (rough, _), (value, error) = (at(rung, named[1] / unit) for rung in (rungs[len(rungs) // 2], rungs[-1]))
            if (error := float(np.hypot(error, value - rough))) < _LARGEST_SHARE * value:
                return Estimate(value / species, error / species)
    return None


def _conserves(chain: Chain, values: Array) -> bool:
    ring = hamiltonian_rings(chain.hamiltonian)[-1]
    changes = reduce(np.add.outer, [values, -values] * (ring.ndim // 2))
    return bool(np.abs(ring * changes).max() < RESIDUAL)


def velocity(rung: Rung, states: GroundStates) -> Estimate:
    """That of the slowest mode, from E² = m² + v² k² + b k⁴ on the lowest band, where a finite χ gives the mass.

    The two directions may differ if H is complex, so the mean of both is taken.
    """
    chain = states.chain
    band, momenta = Band(states, rung.found, 0, WaveSector()), _momentum(rung) * np.array([2 / 3, 1, 3 / 2])
    signs = (1,) if np.isrealobj(chain.hamiltonian) else (1, -1)
    energies = np.mean([[band.level(sign * k).energy for k in momenta] for sign in signs], axis=0)
    with_mass = np.sqrt(abs(np.polyfit(momenta**2, energies**2, 2)[1]))
    without = np.polyfit(momenta[1:] ** 2, (energies / momenta)[1:], 1)[1]
    error = np.hypot(with_mass - without, SMALLEST_SHARE / 3 * with_mass) if band.converged else np.inf
    return Estimate(float(with_mass * chain.length), float(error * chain.length))
