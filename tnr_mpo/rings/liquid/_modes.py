"""The sound modes of a ring: the levels that the longest waves of its conserved densities create."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from ...core import Array, check_deadline
from ..exact import ChainRing, RingSector

_MOST_STEPS, _STEPS_PER_CHECK = 160, 8
_TOLERANCE = 1e-6
"""Of a level's residual, as a share of H's scale. The Lanczos steps end before they could find it a second time."""
_NOTHING = 1e-7


class Modes(NamedTuple):
    """By rising velocity. ``weights[mode, law]`` is the squared amplitude with which a law's wave creates the level,
    and a mode's `strength` is the squared norm of its own wave. That of a gapped mode falls as one over the width."""

    velocities: Array
    weights: Array
    strengths: Array


def _main_level(matrix: sparse.csr_array, start: Array, waves: Array, scale: float) -> tuple[float, Array]:
    """The level that holds most of `start`: its eigenvalue, and its overlaps with the `waves`."""
    vector, before, norm = start / np.linalg.norm(start), 0 * start, 0.0
    diagonal, beside, overlaps = [], [], []
    for step in range(1, _MOST_STEPS + 1):
        check_deadline()
        overlaps.append(waves @ vector.conj())
        image = matrix @ vector - norm * before
        diagonal.append(np.vdot(vector, image).real)
        image -= diagonal[-1] * vector
        beside.append(norm := float(np.linalg.norm(image)))
        if step % _STEPS_PER_CHECK == 0 or norm < _TOLERANCE * scale or matrix.shape[0] < _MOST_STEPS:
            values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside[:-1])
            main = int(np.abs(vectors[0]).argmax())
            if norm * abs(vectors[-1, main]) < _TOLERANCE * scale:
                break
        before, vector = vector, image / norm
    return float(values[main]), vectors[:, main] @ np.array(overlaps)


def modes_of(
    ring: ChainRing, sector: RingSector, angles: Array, ground: tuple[float, Array], turns: int, count: int
) -> Modes:
    """Those with one unit of momentum more than the `ground` state, or less if `turns` is -1.

    Beyond the `count` strongest, only the strengths are found.
    """
    (energy, vector), codes, charges = ground, ring.orbits(sector).least, ring.symmetry.charges
    matrix, present = ring.matrix(sector._replace(momentum=(sector.momentum + turns) % ring.width), angles)
    waves, codes = np.zeros((charges.shape[1], present.sum()), complex), codes[present]
    for site in reversed(range(ring.width)):
        codes, states = np.divmod(codes, len(charges))
        waves += (np.exp(-2j * np.pi * turns * site / ring.width) * charges.T)[:, states]
    waves *= vector[present]
    # Each wave that is left is a mix of the laws' which misses the modes found so far.
    mixes, found = np.eye(len(waves), dtype=complex), np.zeros((len(waves), len(waves) + 2))
    for n, mode in enumerate(found):
        norms, rotation = np.linalg.eigh((left := mixes.T @ waves).conj() @ left.T)
        if norms[-1] < _NOTHING:
            mode[0] = np.inf
            continue
        if n >= count:
            mode[:2] = ring.scale * ring.width, norms[-1]
            continue
        value, amplitudes = _main_level(matrix, rotation[:, -1] @ left, waves, ring.scale)
        mode[:] = (-value - energy) * ring.width / (2 * np.pi), norms[-1], *np.abs(amplitudes) ** 2
        mixes = mixes @ scipy.linalg.null_space((amplitudes @ mixes)[None])
    found = found[np.argsort(found[:, 0])]
    return Modes(found[:, 0], found[:, 2:], found[:, 1])
