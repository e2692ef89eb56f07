"""The symmetries of a Hamiltonian that are visible in the basis of its sites."""

import numpy as np

from ...core import Array
from ...core.symmetry import Support, all_laws, permutation_symmetries
from ...models.internal import NOISE, WholeChainRing, as_real, first_terms, reach_of
from ._sectors import SiteSymmetry, commuting_generators

_TERM_STATES = 5000
"""Symmetries are guessed from the terms on sites with so many states in all, and then tested on every term."""
_PROBE_WIDTH = 40


def _element(hamiltonian: Array, bras: Array, kets: Array) -> tuple[complex, float]:
    """<bras|H|kets> / <bras|kets> for product states on a ring, and the sum of its terms' moduli."""
    matrices = np.einsum("nu,lurd,nd->nlr", bras, hamiltonian, kets) / np.sum(bras * kets, axis=1)[:, None, None]
    begun, terms = matrices[:, 0], []
    for distance in range(1, len(bras)):
        terms.append(begun[:, -1])
        begun = np.einsum("nl,nlr->nr", begun[:, 1:-1], np.roll(matrices, -distance, axis=0)[:, 1:-1])
    return complex(np.sum(terms)), float(np.abs(terms).sum())


def chain_symmetry(hamiltonian: Array, declared: SiteSymmetry) -> SiteSymmetry:
    """The `declared` charges, and whatever else is visible in this basis of the sites."""
    size, rng = hamiltonian.shape[1], np.random.default_rng(0)
    bras, kets = 1 + rng.random((2, _PROBE_WIDTH, size))
    value, scale = _element(hamiltonian, bras, kets)

    def keeps(other_bras: Array, other_kets: Array) -> bool:
        return abs(_element(hamiltonian, other_bras, other_kets)[0] - value) <= NOISE * scale

    reach = reach_of(hamiltonian, max(int(np.log(_TERM_STATES) / np.log(size)), 2))
    states = np.column_stack(
        [x for code in first_terms(hamiltonian, reach).nonzero() for x in np.unravel_index(code, (size,) * reach)]
    )
    laws = all_laws(Support((size,), states, np.repeat([1, -1], reach)), [0])
    phases = np.exp(2j * np.pi * laws.charges[0] / [modulus or np.pi for modulus in laws.moduli])
    true = [n for n, phase in enumerate(phases.T) if keeps(bras / phase, kets * phase)]
    charges = np.hstack([declared.charges, laws.charges[0][:, true]])
    moduli = declared.moduli + tuple(laws.moduli[n] for n in true)
    pair = as_real(WholeChainRing(hamiltonian, 2).matrix.toarray().reshape((size,) * 4))
    guesses = [g for g, h in permutation_symmetries(pair, NOISE * np.abs(pair).max()) if np.array_equal(g, h)]
    permutations = commuting_generators([g for g in guesses if keeps(bras[:, g], kets[:, g])], charges, moduli)
    return SiteSymmetry(
        charges, moduli, declared.names, permutations, keeps(bras[::-1], kets[::-1]), np.isrealobj(hamiltonian)
    )
