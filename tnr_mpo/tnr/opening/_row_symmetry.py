"""The symmetries of a tensor whose horizontal basis hides them, as after an SVD.

Short periodic rows do not depend on that basis, so they show what acts on the vertical legs. The matrix on the
horizontal bond then follows, as for any two equal matrix product states. Tensors must be in the gauge of least norm.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Array, dominant, overlap_matrix, polar
from ...core.symmetry import (
    Group,
    hidden_symmetries,
    multiplication_table,
    short_rings,
    visible_laws,
    visible_permutations,
)
from ._standard_form import in_basis

_DISTINCT = 1e-2
"""Phases and characters differ by more, even on the weakest states."""
_POLISHES = 4
_LARGEST_ORDER = 48
"""As for permutations. Elements of a continuous group would never close."""

Pair = tuple[Array, Array]
"""A matrix on the horizontal bond, and one on the vertical bond."""


def horizontal_action(tensor: Array, image: Array, noise: float) -> Array | None:
    """The unitary basis of the horizontal bond that turns `tensor` into `image`, if there is one."""
    size = len(tensor)
    chains = [[x.transpose(0, 1, 3, 2).reshape(size, -1, size)] for x in (tensor, image)]
    start = np.random.default_rng(0).normal(size=(size, size)).astype(np.result_type(tensor, image))
    matrix = polar(dominant(overlap_matrix(*chains), start, 1e-15, True)[1])
    # That eigenvector holds the weak states only to rounding over their weight, and this over their amplitude.
    flat = polar(chains[1][0].reshape(size, -1)).conj().T
    for _ in range(_POLISHES):
        matrix = polar((chains[0][0] @ matrix).reshape(size, -1) @ flat)
    miss = np.abs(in_basis(tensor, matrix, np.eye(tensor.shape[1])) - image).max()
    return matrix if miss <= noise * np.abs(tensor).max() else None


def _gram(tensor: Array, leg: int) -> Array:
    matrix = np.moveaxis(tensor, leg, 0).reshape(tensor.shape[leg], -1)
    return np.asarray(matrix @ matrix.T)


def _anchored(matrix: Array, gram: Array) -> Array:
    """With the phase that keeps the heaviest states as they are."""
    anchor = np.vdot(np.linalg.matrix_power(gram / np.linalg.norm(gram, 2), 8), matrix)
    anchor = anchor if abs(anchor) > _DISTINCT else matrix.flat[np.abs(matrix).round(6).argmax()]
    return np.asarray(matrix * abs(anchor) / anchor)


def _pairs(tensor: Array, verticals: Iterable[Array], noise: float) -> list[Pair]:
    """Those that are symmetries, each with its horizontal matrix."""
    found = [
        (horizontal_action(tensor, in_basis(tensor, np.eye(len(tensor)), y.conj().T), noise), y) for y in verticals
    ]
    return [(_anchored(x, _gram(tensor, 0)), y) for x, y in found if x is not None]


@dataclass(frozen=True, eq=False)
class RowSymmetry:
    """A group of real matrices, and one generic element for each law."""

    elements: Sequence[Pair]
    table: Array
    laws: Sequence[Pair]
    moduli: tuple[int, ...]

    @classmethod
    def of(cls, tensor: Array, noise: float) -> "RowSymmetry":
        """Those that the vertical basis shows as charges and permutations."""
        rings = short_rings(tensor)
        laws = [(n, pair) for n, y in visible_laws(rings, noise) for pair in _pairs(tensor, [y], noise)]
        group = _group(_pairs(tensor, visible_permutations(rings, noise), noise), tensor)
        return cls(*group, [pair for _, pair in laws], tuple(n for n, _ in laws))

    @classmethod
    def searched(cls, tensor: Array, noise: float) -> "RowSymmetry":
        """A finite group in any basis."""
        gram = _gram(tensor, 1)
        verticals = [_anchored(y, gram) for y in hidden_symmetries(short_rings(tensor), gram, noise)]
        return cls(*_group(_pairs(tensor, verticals, noise), tensor), (), ())

    @property
    def rank(self) -> tuple[bool, int]:
        return 0 in self.moduli, len(self.elements) * int(np.prod([n for n in self.moduli if n]))

    def with_parities_as_group(self, tensor: Array) -> "RowSymmetry":
        """Z2 laws alone are real, so they can become permutations, which have twists and suit nonnegative tensors."""
        if len(self.elements) > 1 or set(self.moduli) != {2}:
            return self
        changed = RowSymmetry(*_group([(x.real, y.real) for x, y in self.laws], tensor), (), ())
        return changed if changed.rank == self.rank else self

    def basis(self, leg: int) -> Array:
        """States of definite charge that the group permutes. There may be more of them than the bond has."""
        matrices, laws = (np.array([pair[leg] for pair in pairs]) for pairs in (self.elements, self.laws))
        size, rng = len(matrices[0]), np.random.default_rng(0)
        diagonal = all(np.abs(law - np.diag(law.diagonal())).max() < _DISTINCT**4 for law in laws)
        if diagonal and np.abs(matrices - (matrices > 0.5)).max() < _DISTINCT**4:
            return np.eye(size)
        group, basis = Group(self.table, np.ones(len(self.table), int)), np.zeros((size, 0))
        for sector in _sectors(laws, size):
            while np.trace(rest := sector - basis @ basis.T @ sector) > 0.5:
                orbits = [_orbit(matrices, group, list(h), rest, rng) for h in reversed(group.subgroups)]
                orbits = [orbit for orbit in orbits if orbit.any()]
                # Each orbit's squared norm is its rank, and the rest of its states are padding.
                basis = np.hstack([basis, min(orbits, key=lambda x: round(x.shape[1] - np.sum(x**2)))])
        return basis


def _group(generators: Sequence[Pair], tensor: Array) -> tuple[list[Pair], Array]:
    """The elements and their table. A generator is left out unless its products close exactly on both bonds.

    The horizontal bond may carry it only up to a sign, and an element of a continuous group may nearly close by chance.
    """
    elements = [(np.eye(len(tensor)), np.eye(tensor.shape[1]))]

    def place(vertical: Array, among: Sequence[Pair]) -> int | None:
        return next((k for k, (_, y) in enumerate(among) if np.abs(y - vertical).max() < _DISTINCT), None)

    used: list[Pair] = []
    for generator in generators:
        grown, linear = list(elements), True
        for x, y in grown:
            if not (linear := linear and len(grown) <= _LARGEST_ORDER):
                break
            for a, b in (*used, generator):
                if (known := place(y @ b, grown)) is None:
                    grown.append((x @ a, y @ b))
                else:
                    misses = grown[known][0] - x @ a, grown[known][1] - y @ b
                    linear &= bool(max(np.abs(miss).max() for miss in misses) < _DISTINCT**2)
        if linear and len(grown) > len(elements):
            elements, used = grown, [*used, generator]
    regular = np.array([[place(y @ b, elements) for _, b in elements] for _, y in elements])
    return elements, multiplication_table(regular)


def _sectors(laws: Array, size: int) -> list[Array]:
    """The projectors onto each value of the charges."""
    generic = np.zeros((size, size))
    for law, angle in zip(laws, np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]), strict=False):
        generic += (law * np.exp(1j * angle)).real * angle
    values, vectors = np.linalg.eigh(generic + generic.T)
    parts = np.split(vectors, np.flatnonzero(np.diff(values) > _DISTINCT / 4) + 1, axis=1)
    return [part @ part.T for part in parts]


def _orbit(matrices: Array, group: Group, stabilizer: list[int], rest: Array, rng: np.random.Generator) -> Array:
    """The images of a generic vector within the projector `rest` that `stabilizer` fixes, made orthonormal."""
    vector = matrices[stabilizer].mean(axis=0) @ rest @ rng.normal(size=len(rest))
    if np.linalg.norm(vector) < _DISTINCT**2 or np.linalg.norm(rest @ vector - vector) > _DISTINCT**2:
        return np.zeros((len(rest), 0))
    u, s, v = np.linalg.svd((matrices[np.unique(group.table[:, stabilizer].min(axis=1))] @ vector).T, False)
    return np.asarray((u * (s > _DISTINCT**2 * s[0])) @ v)
