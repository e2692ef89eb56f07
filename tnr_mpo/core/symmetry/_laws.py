"""Find the conservation laws that the zeros of a tensor imply."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import lcm, prod

import numpy as np
import scipy.linalg

from .._numbers import Array, Tensors
from ._group import wrapped

_CORNER_SIGNS = (1, -1, 1, -1)
_LARGEST_CHARGE = 64
"""A bond has at most so many states, so its smallest charges are no larger."""


@dataclass(frozen=True, eq=False)
class Laws:
    """``charges[bond][state, law]``, each conserved modulo its entry of `moduli`; 0 stands for U(1)."""

    charges: list[Array]
    moduli: tuple[int, ...]

    @classmethod
    def none(cls, sizes: Sequence[int]) -> "Laws":
        return cls([np.zeros((size, 0), int) for size in sizes], ())

    def __add__(self, other: "Laws") -> "Laws":
        return Laws(list(map(np.hstack, zip(self.charges, other.charges, strict=True))), self.moduli + other.moduli)

    def signs(self, actions: Tensors) -> Array:
        """For each permutation, 1 if it keeps all charges, -1 if it reverses them, and 0 if it does neither."""

        def multiplies_by(sign: int) -> Array:
            misses = [wrapped(q[g] - sign * q, self.moduli) for q, g in zip(self.charges, actions, strict=True)]
            return np.asarray(~np.concatenate(misses, axis=1).any(axis=(1, 2)))

        return np.where(multiplies_by(1), 1, -multiplies_by(-1).astype(int))


@dataclass(frozen=True, eq=False)
class Support:
    """The nonzero entries of some tensors. All bonds' states are numbered in one run, and for each entry
    the charges of the four `states`, times `signs`, must add up to zero."""

    sizes: tuple[int, ...]
    states: Array
    signs: Array

    @classmethod
    def of(cls, tensors: Tensors, bonds: Sequence[Sequence[int]], signs: Sequence[int]) -> "Support":
        """`bonds` numbers the bond on each leg of each tensor."""
        size = dict(zip(np.ravel(bonds).tolist(), np.ravel([t.shape for t in tensors]).tolist(), strict=True))
        sizes = tuple(size[bond] for bond in range(len(size)))
        starts = np.cumsum([0, *sizes])
        states = [np.argwhere(tensor) + starts[list(legs)] for tensor, legs in zip(tensors, bonds, strict=True)]
        return cls(sizes, np.concatenate(states), np.array(signs))

    @classmethod
    def of_corners(cls, corners: Tensors, kinds: Sequence[int] = range(4)) -> "Support":
        """Bonds of one kind get the same charges. The other two corners repeat the first two."""
        return cls.of(corners[:2], [[kinds[(n + k) % 4] for k in (0, 3, 2, 1)] for n in (0, 1)], _CORNER_SIGNS)

    @classmethod
    def of_site(cls, tensor: Array) -> "Support":
        """Charges flow in from the left and from below; bond 0 is horizontal."""
        return cls.of([tensor], [(0, 1, 0, 1)], (1, -1, -1, 1))

    def split(self, charges: Array) -> list[Array]:
        return np.split(charges, np.cumsum(self.sizes)[:-1])

    def violations(self, charges: Array, moduli: Sequence[int]) -> Array:
        """The entries that break one of these laws."""
        broken = np.zeros(len(self.states), bool)
        for column, modulus in zip(charges.T, moduli, strict=True):
            broken |= wrapped((column[self.states] @ self.signs)[:, None], [modulus])[:, 0] != 0
        return np.flatnonzero(broken)

    def equations(self, entries: Array) -> Array:
        rows = np.zeros((len(entries), sum(self.sizes)), int)
        np.add.at(rows, (np.arange(len(entries))[:, None], self.states[entries]), self.signs)
        return rows


def continuous_law(support: Support) -> tuple[Laws, int]:
    """The smallest integer U(1) charges if there is exactly one such law, and how many there are."""
    size, none = sum(support.sizes), Laws.none(support.sizes)
    normal = np.zeros((size, size))
    legs = list(zip(support.states.T, support.signs, strict=True))
    for (rows, row_sign), (columns, column_sign) in product(legs, legs):
        np.add.at(normal, (rows, columns), row_sign * column_sign)
    # Shifting all charges of a bond is always allowed, and means nothing.
    solutions = scipy.linalg.null_space(normal, rcond=1e-11)
    centred = np.vstack([part - part.mean(axis=0) for part in support.split(solutions)])
    if (count := int(np.linalg.matrix_rank(centred, tol=1e-8))) != 1:
        return none, count
    direction = solutions @ np.linalg.svd(centred)[2][0]
    direction /= direction[np.argmax(np.abs(direction).round(9))]
    scale = lcm(*(Fraction(value).limit_denominator(_LARGEST_CHARGE).denominator for value in direction))
    charges = np.rint(direction * scale).astype(int)[:, None]
    return none if len(support.violations(charges, [0])) else Laws(support.split(charges), (0,)), 1


def _solutions(equations: Array) -> tuple[Array, list[int]]:
    """Columns that solve integer equations, each modulo its own number, from a diagonal form as Smith's."""
    matrix, basis = equations.copy(), np.eye(equations.shape[1], dtype=int)
    moduli = [0] * len(basis)
    while matrix.any():
        row, column = np.unravel_index(np.where(matrix, np.abs(matrix), np.inf).argmin(), matrix.shape)
        pivot = matrix[row, column]
        factors = np.where(np.arange(len(matrix)) == row, 0, matrix[:, column] // pivot)
        matrix -= np.outer(factors, matrix[row])
        factors = np.where(np.arange(len(basis)) == column, 0, matrix[row] // pivot)
        matrix -= np.outer(matrix[:, column], factors)
        basis -= np.outer(basis[:, column], factors)
        if np.count_nonzero(matrix[row]) == np.count_nonzero(matrix[:, column]) == 1:
            moduli[column], matrix[row, column] = abs(int(pivot)), 0
    kept = [k for k, modulus in enumerate(moduli) if modulus != 1]
    return wrapped(basis[:, kept], [moduli[k] for k in kept]), [moduli[k] for k in kept]


def all_laws(support: Support, neutral: Sequence[int]) -> Laws:
    """Those under which state ``neutral[b]`` of bond b has no charge; later bonds may be left open."""
    size = sum(support.sizes)
    equations = np.eye(size, dtype=int)[np.cumsum([0, *support.sizes])[: len(neutral)] + neutral]
    broken = np.arange(len(support.states))
    # A sample of the entries decides nearly everything, and the rest need only be checked.
    while len(broken):
        sample = np.random.default_rng(0).permutation(broken)[: 4 * size]
        equations = np.vstack([equations, support.equations(sample)])
        charges, moduli = _solutions(equations)
        broken = support.violations(charges, moduli)
    return Laws(support.split(charges), tuple(moduli))


def finite_laws(support: Support, neutral: Sequence[int]) -> Laws:
    """The Z_n laws among `all_laws`."""
    laws = all_laws(support, neutral)
    return Laws([charges[:, np.flatnonzero(laws.moduli)] for charges in laws.charges], tuple(filter(None, laws.moduli)))


def centred(laws: Laws, support: Support, element: Tensors) -> Laws | None:
    """If this permutation sends each charge q to c - q, the laws for 2q - c, which it simply reverses."""
    sums = [wrapped(q + q[g], laws.moduli) for q, g in zip(laws.charges, element, strict=True)]
    moduli = tuple(2 * modulus for modulus in laws.moduli)
    charges = [wrapped(2 * q - c, moduli) for q, c in zip(laws.charges, sums, strict=True)]
    if any((c != c[0]).any() for c in sums) or len(support.violations(np.vstack(charges), moduli)):
        return None
    return Laws(charges, moduli)


def order_of(laws: Laws) -> int:
    return prod(laws.moduli)


def heaviest_state(tensor: Array, axis: int = 0) -> int:
    """The first of them, whatever the rounding."""
    weights = np.linalg.norm(np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1), axis=1)
    return int(np.argmax(weights >= weights.max() * (1 - 1e-6)))


def site_laws(tensor: Array) -> Laws:
    """The Z_n laws of a site tensor that are the same on every site, for its horizontal and its vertical bond."""
    return finite_laws(Support.of_site(tensor), [heaviest_state(tensor, axis) for axis in (0, 1)])
