"""The terms of a Hamiltonian ``W[left, up, right, down]``, in a form that does not depend on how they were written."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..core import DOUBLE_NOISE, Array, bond_projectors

_LONGEST_RANGE = 10_000
"""Tensors, for a coupling that decays exponentially."""


class Terms(NamedTuple):
    """`weights` are the descending strengths of the independent couplings across a bond, one for each inner channel."""

    hamiltonian: Array
    weights: Array


def traceless(hamiltonian: Array) -> Array:
    """The same sum, with no trace in the first or last operator of any term of several sites."""
    traces = np.einsum("luru->lr", hamiltonian) / hamiltonian.shape[1]
    rest, gauge = np.eye(len(traces) - 2) - traces[1:-1, 1:-1], np.eye(len(traces), dtype=traces.dtype)
    gauge[0, 1:-1], gauge[1:-1, -1] = np.linalg.solve(rest.T, traces[0, 1:-1]), -np.linalg.solve(rest, traces[1:-1, -1])
    return np.asarray(np.einsum("al,lurd,rb->aubd", gauge, hamiltonian, np.linalg.inv(gauge), optimize=True))


def _roots_by_length(hamiltonian: Array) -> list[Array]:
    """Entry n is the root of the inner channels' Gram matrix, for the beginnings of terms that hold n + 1 sites."""
    count, size = len(hamiltonian) - 2, hamiltonian.shape[1]
    entries = hamiltonian[:-1, :, 1:-1].transpose(0, 1, 3, 2).reshape(count + 1, -1) / np.sqrt(size)
    roots = [np.asarray(np.linalg.qr(entries[0].reshape(size**2, count), "r"))]
    while len(roots) < _LONGEST_RANGE and np.linalg.norm(roots[-1]) > DOUBLE_NOISE * np.linalg.norm(roots[0]):
        roots.append(np.asarray(np.linalg.qr((roots[-1] @ entries[1:]).reshape(-1, count), "r")))
    return roots


def fewest_channels(hamiltonian: Array) -> Terms:
    """The `traceless` form, without the channels that others can stand in for."""
    if len(hamiltonian) == 2:
        return Terms(hamiltonian, np.zeros(0))
    hamiltonian = traceless(hamiltonian)
    backwards = hamiltonian.transpose(2, 1, 0, 3)[::-1, :, ::-1]
    left, right = (np.asarray(np.linalg.qr(np.vstack(_roots_by_length(w)), "r")) for w in (hamiltonian, backwards))
    weights = scipy.linalg.svdvals(left @ right[:, ::-1].T)
    kept = int(np.sum(weights > DOUBLE_NOISE * np.linalg.norm(left) * np.linalg.norm(right)))
    into, out = (scipy.linalg.block_diag(1, x, 1) for x in bond_projectors(left, right[:, ::-1].T, kept))
    return Terms(np.einsum("al,lurd,rb->aubd", into, hamiltonian, out, optimize=True), weights[:kept])


def strength_beyond(hamiltonian: Array, width: int) -> float:
    """The root mean square of the terms per tensor that span more than `width` tensors."""
    if len(hamiltonian) == 2:
        return 0.0
    hamiltonian = traceless(hamiltonian)
    ends = hamiltonian[1:-1, :, -1].reshape(len(hamiltonian) - 2, -1) / np.sqrt(hamiltonian.shape[1])
    return float(np.linalg.norm([np.linalg.norm(root @ ends) for root in _roots_by_length(hamiltonian)[width - 1 :]]))
