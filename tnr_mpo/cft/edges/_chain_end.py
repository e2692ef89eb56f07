"""The open end of a chain, perhaps with a term on its last sites."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

from ...core import Array, UnsuitableError, brief, random_vector, require_choice, require_real, side_by_side
from ...models import Chain
from ...prepare import new_basis
from ...tnr.flow import opening_of
from ._bulk import Bulk
from ._edge import ROUNDING, Edge, real_weights
from ._state import Sides

_LARGEST_END = 16
"""States of the sites on which an end term may act."""
_FITTED_STATES = 40
"""Of the sites behind the end, on which its tensor is fitted."""
_SWEEPS = 20
_STRONGEST = 1000
"""Times the scale of H. A stronger end term would drown the low levels of a strip in its own."""


def open_hamiltonian(chain: Chain, length: int) -> sparse.csr_array:
    """On so many tensors."""
    blocks = chain.hamiltonian.transpose(2, 0, 1, 3)
    channels = [sparse.csr_array([[float(n == 0)]]) for n in range(len(blocks))]
    for site in range(length):
        empty = sparse.csr_array((channels[0].shape[0] * blocks.shape[2],) * 2)
        channels = [
            sum((sparse.kron(x, w, "csr") for x, w in zip(channels, column, strict=True) if w.any()), empty)
            for column in blocks[-1 if site == length - 1 else 0 :]
        ]
    return channels[-1]


def with_ends(hamiltonian: sparse.csr_array, terms: tuple[Array, Array]) -> sparse.csr_array:
    """With these matrices added on its first and its last tensors."""
    first, last = (sparse.identity(hamiltonian.shape[0] // len(term)) for term in terms)
    return sparse.csr_array(hamiltonian + sparse.kron(terms[0], first, "csr") + sparse.kron(last, terms[1], "csr"))


def _products(chain: Chain, edge: Any) -> dict[tuple[str, ...], float]:
    """A tuple of names counts the sites from the end inwards."""
    if edge is None or (isinstance(edge, str) and edge.strip().lower() in ("free", "open")):
        return {}
    if not isinstance(edge, Mapping):
        name = next((name for name in ("Sigmax", "Sx", "Sz", "N") if name in chain.operators), "name")
        raise ValueError(f"a chain's edge is 'free', or a term on its end such as {{{name!r}: -1}}, got {brief(edge)}")
    if any(not np.size(key) for key in edge):
        raise ValueError("each term of a chain's end must name an operator, but one has the empty key ()")
    return {
        tuple(require_choice("operator", name, chain.operators) for name in np.atleast_1d(key).tolist()): require_real(
            f"the strength of {key}", strength
        )
        for key, strength in edge.items()
    }


def end_terms(chain: Chain, edge: Any) -> tuple[Array, Array]:
    size, products = chain.hamiltonian.shape[1], _products(chain, edge)
    if products and chain.sites_per_tensor > 1:
        raise UnsuitableError("an end term needs a chain that repeats after one site; join its sites with group_sites")
    if size ** (reach := max(map(len, products), default=1)) > _LARGEST_END:
        raise ValueError(f"an end term may act on sites with {_LARGEST_END} states together, got {size**reach}")
    terms = np.zeros((2, size**reach, size**reach), complex)
    for names, strength in products.items():
        matrices = [chain.operators[name] for name in names] + [np.eye(size)] * (reach - len(names))
        terms += strength * np.array([reduce(np.kron, matrices), reduce(np.kron, matrices[::-1])])
    if np.abs(terms - terms.conj().transpose(0, 2, 1)).max() > ROUNDING:
        raise ValueError("this end term is not Hermitian")
    if np.abs(terms.imag).max() > ROUNDING:
        raise UnsuitableError("this end term is complex in the basis that makes the chain real")
    if (strength := np.linalg.norm(terms[0], 2) * chain.time_step) > _STRONGEST:
        raise ValueError(
            f"this end term is about {strength:.0e} times as strong as the chain's own, and the limit is {_STRONGEST}; "
            "one of ten times their strength already holds the end as firmly on long scales"
        )
    return terms[0].real, terms[1].real


def _fitted_end(tensor: Array, evolution: Array, size: int, behind: int) -> Array:
    """The tensor ``[up, right, down]`` of `size` states that best gives this `evolution` of an open chain, with so
    many of the bulk's tensors `behind` it. The far end is fitted with it, as a vector on the bond."""
    rows = reduce(side_by_side, [tensor] * behind).transpose(1, 3, 0, 2).reshape(-1, bond := len(tensor), bond)
    wanted = evolution.reshape((size, len(evolution) // size) * 2).transpose(1, 3, 0, 2).reshape(len(rows), -1)
    far = np.linalg.svd(np.einsum("na,nlr->ral", wanted, rows).reshape(bond, -1), full_matrices=False)[0][:, 0]
    for _ in range(_SWEEPS):
        near = np.linalg.lstsq(rows @ far, wanted, rcond=ROUNDING)[0]
        far = np.linalg.lstsq(np.einsum("nlr,la->nar", rows, near).reshape(-1, bond), wanted.ravel(), rcond=None)[0]
    return np.asarray(near.reshape(-1, size, size).transpose(1, 0, 2))


def _evolution(matrix: Array) -> Array:
    """exp(-matrix), up to a factor that keeps a strong end term from overflowing."""
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.exp(values[0] - values)) @ vectors.conj().T)


def _one_part(hamiltonian: Array, size: int) -> tuple[Array, int]:
    """Where H conserves an operator on the `size` states of its first sites, the end is several that nothing mixes.

    Returns the states of the lowest, and how many have its spectrum. A truncation would keep one of them by chance.
    """
    rest, unit = len(hamiltonian) // size, np.eye(size)
    blocks = hamiltonian.reshape(size, rest, size, rest)
    operators = scipy.linalg.orth(blocks.transpose(0, 2, 1, 3).reshape(size**2, -1), ROUNDING).T.reshape(-1, size, size)
    commutators = np.vstack([np.kron(x, unit) - np.kron(unit, x.T) for x in operators])
    _, strengths, directions = np.linalg.svd(commutators, full_matrices=False)
    kept = directions[strengths < ROUNDING]
    conserved = (random_vector(size**2) @ kept.T @ kept).reshape(size, size)
    values, states = np.linalg.eigh(conserved + conserved.T)
    parts = np.split(states, np.flatnonzero(np.diff(values) > ROUNDING**0.5) + 1, axis=1)
    spectra = [np.linalg.eigvalsh(np.kron(x, np.eye(rest)).T @ hamiltonian @ np.kron(x, np.eye(rest))) for x in parts]
    lowest = min(spectra, key=lambda spectrum: spectrum[0])
    alike = [x for x, own in zip(parts, spectra, strict=True) if len(own) == len(lowest) and np.allclose(own, lowest)]
    return (alike[0], len(alike)) if len(alike) > 1 else (unit, 1)


def chain_end(bulk: Bulk, chain: Chain, edge: Any) -> Edge:
    """The end's sites become a column of tensors, which is an MPS on the horizontal bonds."""
    terms, opening, states = end_terms(chain, edge), opening_of(bulk.flow), chain.hamiltonian.shape[1]
    size, none, behind = len(terms[0]), np.zeros((1, 1)), max(int(np.log(_FITTED_STATES) / np.log(states)), 2)
    length = round(np.log(size) / np.log(states)) + behind
    bare = open_hamiltonian(chain, length)
    first, last = (chain.time_step * with_ends(bare, x).toarray() for x in ((terms[0], none), (none, terms[1])))
    # Seen from its right end, the chain has its sites in the other order.
    order = np.arange(len(last)).reshape((states,) * length).T.ravel()
    columns, copies = [], []
    for tensor, matrix in ((chain.tensor, first), (chain.tensor.transpose(2, 1, 0, 3), last[np.ix_(order, order)])):
        part, count = _one_part(matrix, size)
        columns.append(np.einsum("ua,urd,db->arb", part, _fitted_end(tensor, _evolution(matrix), size, behind), part))
        copies.append(count)
    left, right = columns
    into, out = new_basis(opening.form.horizontal).maps[:, 0]
    left, right = into.T @ left.T, out.T @ right

    def on(kind: int, column: Array) -> Array:
        return real_weights(opening.states[kind].T @ column)

    label = ",".join(f"{'*'.join(names)}={x:g}" for names, x in _products(chain, edge).items()) or "free"
    return Edge(
        label,
        Sides((on(1, left), on(3, left)), (on(3, right), on(1, right))),
        None,
        terms,
        math.sqrt(math.prod(copies)),
    )
