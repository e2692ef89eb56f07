"""The symmetries of a chain's sites, from its Hamiltonian on short rings."""

import numpy as np
import scipy.linalg

from ..core import Array
from ..core.symmetry import in_site_basis, keeps, visible_symmetries
from ._chain import Chain
from ._sparse_terms import as_real
from ._whole_chain import WholeChainRing

_SYMMETRY_NOISE = 1e-9
"""What the search for a real basis leaves in the entries, with room to spare."""


def hamiltonian_rings(hamiltonian: Array) -> list[Array]:
    """H on rings of two to four tensors, with legs ``[up, down, up, down, ...]`` and largest entry one."""
    size, rings = hamiltonian.shape[1], []
    for width in (2, 3, 4)[: 3 if size <= 3 else 2 if size <= 5 else 1]:
        ring = WholeChainRing(hamiltonian, width).matrix.toarray().reshape((size,) * 2 * width)
        rings.append(ring.transpose(np.arange(2 * width).reshape(2, -1).T.ravel()) / (np.abs(ring).max() or 1.0))
    return rings


def site_symmetries(chain: Chain) -> list[Array]:
    """The finite symmetries of one tensor's sites that short rings show. Longer terms may break some.

    Those that the given basis hides show in the eigenbasis of a generic operator that every symmetry keeps.
    """
    rings, size = hamiltonian_rings(chain.hamiltonian), chain.hamiltonian.shape[1]
    longest, legs = rings[-1], rings[-1].ndim
    matrix = longest.transpose(*range(0, legs, 2), *range(1, legs, 2)).reshape(size ** (legs // 2), -1)
    thermal = scipy.linalg.expm(-matrix).reshape(size, len(matrix) // size, size, -1)
    found = [
        basis @ element @ basis.conj().T
        for basis in (np.eye(size), np.linalg.eigh(np.einsum("axbx->ab", thermal))[1])
        for element in visible_symmetries([as_real(in_site_basis(basis, ring)) for ring in rings], _SYMMETRY_NOISE)
    ]
    return [x for x in found if keeps(x, longest, 100 * _SYMMETRY_NOISE)]
