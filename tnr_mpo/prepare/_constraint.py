"""A constraint on neighbours. H must keep it, and a penalty then makes every method keep it too."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.linalg import eigsh

from ..core import Array, brief
from ..models.internal import NOISE, WholeChainRing, reach_of

_RING_STATES = 20_000
"""Of the ring on which H is tried."""
_CLEARANCE = 4
"""Forbidden states lie so many times the allowed ones' range of energy per tensor above the ground state."""


def checked_constraint(allowed: Any, sizes: list[int]) -> Array:
    """The user's matrix, for sites with these numbers of states."""
    if len(set(sizes)) > 1:
        raise ValueError(f"allowed needs sites that are all alike, but these have {sorted(set(sizes))} states")
    matrix = np.array(allowed, object)
    if matrix.shape != (sizes[0],) * 2 or not all(np.isscalar(x) and x in (0, 1) for x in matrix.flat):
        raise ValueError(f"allowed must be a {sizes[0]}x{sizes[0]} matrix of zeros and ones, got {brief(allowed)}")
    matrix = matrix.astype(bool)
    if not np.linalg.matrix_power(matrix, len(matrix)).any():
        raise ValueError("allowed leaves no state of an infinite chain")
    return matrix


def between_tensors(allowed: Array, sites: int) -> Array:
    """For the joint states of so many sites. One that is forbidden in itself has no neighbour."""
    states = np.unravel_index(np.arange(len(allowed) ** sites), (len(allowed),) * sites)
    is_whole = np.all([np.ones(len(states[0]), bool), *(allowed[pair] for pair in pairwise(states))], axis=0)
    return np.asarray(allowed[np.ix_(states[-1], states[0])] & np.outer(is_whole, is_whole))


def penalty_terms(allowed: Array) -> Array:
    """The number of forbidden pairs, as a Hamiltonian's tensor. States that forbid the same share a channel."""
    rows = [row for row in np.unique(~allowed, axis=0) if row.any()]
    terms = np.zeros((len(rows) + 2, len(allowed)) * 2)
    terms[0, :, 0] = terms[-1, :, -1] = np.eye(len(allowed))
    for channel, row in enumerate(rows, 1):
        terms[0, :, channel], terms[channel, :, -1] = np.diag((row == ~allowed).all(axis=1)), np.diag(row)
    return terms


def penalty_strength(hamiltonian: Array, allowed: Array) -> float:
    """Measured on a small ring. It raises if H leads from the allowed states to others."""
    width = max(int(np.log(_RING_STATES) / np.log(len(allowed))), reach_of(hamiltonian, 4) + 1)
    for ring in (WholeChainRing(hamiltonian, width), WholeChainRing(hamiltonian, width - 1)):
        counts = replace(ring, hamiltonian=penalty_terms(allowed)).matrix.diagonal()
        if (counts == 0).any():
            break
    inside, matrix = np.flatnonzero(counts == 0), ring.matrix
    if not len(inside):
        raise ValueError(f"allowed leaves no state on rings of {width - 1} or {width} tensors")
    if abs(matrix[np.flatnonzero(counts)][:, inside]).max() > NOISE * abs(matrix).max():
        raise ValueError(
            "this Hamiltonian leads from the allowed states to others; give its terms the projectors that keep them, "
            "and check that allowed numbers the states as the site's state_labels do"
        )
    matrix = (matrix + matrix.conj().T) / 2

    def lowest(part: Any) -> float:
        if part.shape[0] < 100:
            return float(np.linalg.eigvalsh(part.toarray())[0])
        return float(eigsh(part, 1, which="SA", v0=np.cos(np.arange(part.shape[0])), tol=1e-6)[0][0])

    parts = {int(count): matrix[counts == count][:, counts == count] for count in np.unique(counts)}
    ground, spread = lowest(parts[0]), -(lowest(parts[0]) + lowest(-parts[0])) / ring.width
    gains = [(ground - lowest(part)) / count for count, part in parts.items() if count]
    # Two digits, so that the eigensolver's rounding does not change the model.
    return float(f"{max(*gains, 0.0) + _CLEARANCE * spread:.1e}")
