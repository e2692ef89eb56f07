"""Diagonalise a real transfer matrix by sectors of the internal symmetry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._eigensolver import leading_subspace
from .._errors import require_integer
from .._types import Array, LinearMap
from ..flow._group import Group


@dataclass(frozen=True, eq=False)
class Leg:
    """One index of a vector: an orthogonal matrix for each group element, and the charge operator."""

    representation: Array
    charge: Array


@dataclass(frozen=True, eq=False)
class Levels:
    """Eigenvalues by falling modulus; eigenvector k is ``basis @ coefficients[:, k]``."""

    values: Array
    sectors: list[str]
    basis: Array
    coefficients: Array
    residual: float
    converged: bool


def checked_twist(twist: int, group: Group) -> int:
    twist = require_integer("twist", int(twist) if isinstance(twist, bool) else twist, 0)
    if twist >= group.order:
        known = "there is no permutation symmetry" if group.order == 1 else f"the group is {group.name}"
        raise ValueError(f"twist must number a symmetry element, 0 to {group.order - 1} ({known}), got {twist}")
    return twist


def _transform(legs: Sequence[Leg], element: int, vector: Array) -> Array:
    for leg in legs:
        vector = vector.reshape(len(leg.charge), -1).T @ leg.representation[element].T
    return vector.ravel()


def _total_charge(legs: Sequence[Leg], vector: Array) -> Array:
    total, before = np.zeros_like(vector), 1
    for leg in legs:
        total += (leg.charge @ vector.reshape(before, len(leg.charge), -1)).ravel()
        before *= len(leg.charge)
    return total


def _eigenspaces(matrix: Array) -> list[tuple[int, Array]]:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    values = np.rint(values).astype(int)
    return [(int(value), vectors[:, values == value]) for value in np.unique(values)]


def diagonalize(
    apply: LinearMap, legs: Sequence[Leg], group: Group, twist: int, count: int, tolerance: float
) -> Levels:
    """At least the `count` largest eigenvalues. A twist leaves only the elements that commute with it."""
    unbroken, members = group.centralizer(twist)
    charged = group.charge_signs[twist] > 0 and any(leg.charge.any() for leg in legs)
    transforms: list[LinearMap] = [partial(_transform, legs, element) for element in members[1:]]
    charge = partial(_total_charge, legs)
    size = int(np.prod([len(leg.charge) for leg in legs]))
    space = leading_subspace(apply, size, count, tolerance, transforms + [charge] * int(charged))

    def restricted(operator: LinearMap) -> Array:
        return np.array([operator(column) @ space.basis for column in space.basis.T]).T

    identity = np.eye(len(space.matrix))
    images = np.array([identity, *map(restricted, transforms)])
    values, sectors, vectors = [], [], []
    for total, span in _eigenspaces(restricted(charge) if charged else 0 * identity):
        # Elements that reverse charges relate two sectors, and so cannot label either.
        reversing = total != 0 and (unbroken.charge_signs < 0).any()
        parts = [("", span)] if reversing else _by_irrep(span, images, unbroken)
        for name, part in parts:
            found, rotation = np.linalg.eig(part.T @ space.matrix @ part)
            values += list(found)
            vectors += list((part @ rotation).T)
            sectors += [" ".join(filter(None, [f"Q={total:+d}".replace("+0", "0") * int(charged), name]))] * len(found)
    order = np.argsort(-np.abs(values), kind="stable")
    coefficients = np.array(vectors, complex)[order].T
    ordered = np.array(values, complex)[order]
    return Levels(ordered, [sectors[k] for k in order], space.basis, coefficients, space.residual, space.converged)


def _by_irrep(span: Array, images: Array, group: Group) -> list[tuple[str, Array]]:
    label = sum(k * np.tensordot(irrep.weights, images, 1) for k, irrep in enumerate(group.irreps))
    return [(group.irreps[k].name, span @ part) for k, part in _eigenspaces(span.T @ label @ span)]
