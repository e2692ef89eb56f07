"""The terms of a Hamiltonian ``W[left, up, right, down]``. They start in its first channel and end in its last."""

import numpy as np
from scipy import sparse

from ..core import DOUBLE_NOISE, Array

NOISE = 1e3 * DOUBLE_NOISE
"""A smaller share of the largest entry is what is left of terms that cancel."""


def reach_of(hamiltonian: Array, most: int) -> int:
    """The sites that the longest term spans, or `most` if that is less."""
    links = np.asarray(hamiltonian[:-1, :, 1:-1].any(axis=(1, 3)))
    open_channels, reach = links[0], 1
    while open_channels.any() and reach < most:
        open_channels, reach = open_channels @ links[1:], reach + 1
    return reach


def first_terms(hamiltonian: Array, width: int) -> sparse.csc_array:
    """Those that start on the first of `width` sites, and end within them."""
    size, last = hamiltonian.shape[1], len(hamiltonian) - 1
    links = np.argwhere(hamiltonian[:last, :, 1:].any(axis=(1, 3))) + [0, 1]
    begun, total = {0: sparse.identity(1)}, sparse.csr_array((size**width,) * 2)
    for n in range(width):
        grown: dict[int, sparse.csr_array] = {}
        for left, right in links[np.isin(links[:, 0], list(begun))]:
            grown[right] = grown.get(right, 0) + sparse.kron(begun[left], hamiltonian[left, :, right], "csr")
        if last in grown:
            total = total + sparse.kron(grown.pop(last), sparse.identity(size ** (width - n - 1)), "csr")
        begun = grown
    total.data[np.abs(total.data) < NOISE * np.abs(total.data).max(initial=0)] = 0
    total.eliminate_zeros()
    return sparse.csc_array(total)


def as_real(entries: Array) -> Array:
    """For searches among equal entries. The imaginary parts get a factor of their own, so others stay unequal."""
    return np.asarray(entries.real + np.e * entries.imag)
