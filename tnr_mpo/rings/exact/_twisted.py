"""Rings with a twist: each unit of a conserved charge gains a phase as it crosses the closing bond."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np
from scipy import sparse

from ...core import NEAR_ROUNDING, TINY, Array, LinearMap, leading_eigenpairs, random_vector, require_memory, row_matrix
from ...core.symmetry import Support, all_laws
from ...models.internal import WholeChainRing
from ._codes import Codes
from ._ring import SectorLevels
from ._rings import ChainRings, Rings, RowRings

_SPARE = 4
"""Levels beyond those asked for, so that no multiplet is cut before its momenta are known."""


def _chain_map(rings: ChainRings, width: int, phases: Array) -> tuple[LinearMap, Callable[[Array], Array]]:
    """A positive map with the lowest levels on top, and what takes its eigenvalues to log λ."""
    matrix = WholeChainRing(rings.hamiltonian, width, np.diag(np.exp(1j * phases))).matrix
    ceiling = float(abs(matrix).sum(axis=1).max())
    return lambda x: ceiling * x - matrix @ x, lambda values: (values.real - ceiling) * rings.time_step + 0j


def _row_map(rings: RowRings, width: int, angles: Array) -> tuple[LinearMap, Callable[[Array], Array]]:
    laws = all_laws(Support.of_site(rings.tensor), [0, 0])
    across = laws.charges[0][:, laws.charges[1].any(axis=0)] @ (angles / rings.symmetry.steps)
    first = np.exp(1j * across)[:, None, None, None] * rings.tensor
    return row_matrix([first, *[rings.tensor] * (width - 1)]), lambda values: np.log(values + 0j + TINY)


def _of_whole_ring(
    rings: Rings, width: int, angles: Array, totals: Sequence[tuple[int, ...]], count: int
) -> SectorLevels:
    """A shift commutes with the twist if it gives the phase to the site that crosses the closing bond."""
    symmetry, phases = rings.symmetry, rings.symmetry.phases(angles)
    apply, logs_of = (
        _chain_map(rings, width, phases)
        if isinstance(rings, ChainRings)
        else _row_map(cast(RowRings, rings), width, angles)
    )
    size = symmetry.size**width
    own, shifted = (
        Codes(symmetry.size, width).totals(np.arange(size), symmetry),
        np.arange(size).reshape(-1, symmetry.size).T.ravel(),
    )
    levels, converged = [], True
    for total in totals:
        if not len(states := np.flatnonzero((own == total).all(axis=1))):
            continue
        into = sparse.csr_array((np.ones(len(states)), (states, np.arange(len(states)))), (size, len(states)))
        start, wanted = random_vector(len(states), 0, np.dtype(complex)), min(count + _SPARE, len(states))
        found = leading_eigenpairs(partial(_within, apply, into), start, wanted)
        kept = np.abs(found.values) > NEAR_ROUNDING * np.abs(found.values[0])
        vectors, converged = into @ found.vectors[:, kept], converged and found.converged
        moved = np.repeat(np.exp(1j * phases), size // symmetry.size)[:, None] * vectors[shifted]
        shift = np.linalg.lstsq(vectors, moved, rcond=None)[0]
        # A generic sum of the two has the common eigenvectors.
        basis = np.linalg.eig(np.diag(found.values[kept] / found.values[0]) + shift / np.pi)[1]
        values, turns = (np.diag(np.linalg.solve(basis, x @ basis)) for x in (np.diag(found.values[kept]), shift))
        gained = phases[list(np.unravel_index(states[0], (symmetry.size,) * width))].sum()
        momenta = np.rint((gained - np.angle(turns) * width) / (2 * np.pi)).astype(int) % width
        levels += [
            (log, total, momentum) for log, momentum in zip(logs_of(values).tolist(), momenta.tolist(), strict=True)
        ]
    levels.sort(key=lambda level: (-round(level[0].real, 9), *level[1:]))
    logs, charges, momenta = (np.array([level[n] for level in levels]) for n in range(3))
    return SectorLevels(
        width, logs, charges, momenta, np.zeros((len(logs), 0), int), count, 0.0 if converged else np.inf, converged
    )


def _within(apply: LinearMap, into: sparse.csr_array, vector: Array) -> Array:
    return np.asarray(into.T @ apply(into @ vector))


def twisted_levels(
    rings: Rings, width: int, angles: Array, totals: Sequence[tuple[int, ...]], momentum: int | None, count: int
) -> SectorLevels:
    """With one of the `angles` for each law. Momenta are those of the ring whose twist is spread over all bonds.

    A chain's U(1) twist is solved that way, by sector. Any other needs all states of a charge at once.
    """
    if isinstance(rings, ChainRings) and not np.any(angles * rings.symmetry.moduli):
        ring = rings.at(width, rings.symmetry.phases(angles))
        sectors = [x for total in totals for x in ring.table.of_charge(total) if momentum in (None, x.momentum)]
        return ring.lowest(count, dict.fromkeys(sectors, count))
    if isinstance(rings, ChainRings) and not (rings.hermitian and rings.allowed is None):
        raise ValueError(
            "a chain with a constraint, or one that is not Hermitian, takes only the twist of a U(1) charge"
        )
    require_memory("length", width, lambda n: 48.0 * (count + _SPARE + n) * rings.symmetry.size**n)
    if momentum is not None:
        raise ValueError("with this twist a momentum cannot be chosen; leave it out, and read it off the levels")
    return _of_whole_ring(rings, width, angles, totals, count)
