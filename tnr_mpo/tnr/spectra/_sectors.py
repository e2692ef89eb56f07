"""Diagonalise a real transfer matrix by sectors of the internal symmetry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core import Array, LinearMap, QuantumNumber, Sector, Subspace, leading_subspace, require_integer
from ...core.symmetry import Group, wrapped


@dataclass(frozen=True, eq=False)
class Leg:
    """One index of a vector: an orthogonal matrix for each group element, and ``charges[state, law]``."""

    representation: Array
    charges: Array
    moduli: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Levels:
    """Eigenvalues by falling modulus; eigenvector k is ``basis @ coefficients[:, k]``."""

    values: Array
    sectors: list[Sector]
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


def transform(legs: Sequence[Leg], element: int, vector: Array) -> Array:
    for leg in legs:
        vector = vector.reshape(len(leg.charges), -1).T @ leg.representation[element].T
    return vector.ravel()


def _total_charges(legs: Sequence[Leg], reversed_too: bool) -> tuple[Array, Array]:
    """The total charges that occur, and the number among them of each entry of a vector."""
    totals, numbers = np.zeros((1, len(legs[0].moduli)), int), np.zeros(1, int)
    if not legs[0].moduli or reversed_too:
        return totals[:, :0], numbers
    for leg in legs:
        sums = wrapped(totals[:, None] + leg.charges, leg.moduli)
        totals, new = np.unique(sums.reshape(-1, sums.shape[2]), axis=0, return_inverse=True)
        numbers = new.reshape(sums.shape[:2])[numbers].ravel()
    return totals, numbers


def _eigenspaces(matrix: Array) -> list[tuple[int, Array]]:
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    values = np.rint(values).astype(int)
    return [(int(value), vectors[:, values == value]) for value in np.unique(values)]


def diagonalize(
    apply: LinearMap,
    legs: Sequence[Leg],
    group: Group,
    twist: int,
    count: int,
    tolerance: float,
    correct: Callable[[Subspace, Sequence[LinearMap]], Array] | None = None,
    spare: int = 0,
) -> Levels:
    """At least the `count` largest eigenvalues. A twist leaves only the elements that commute with it.

    `correct` gives a better matrix on the invariant subspace, from that and the symmetries. `spare` is as in
    `leading_subspace`.
    """
    unbroken, members = group.centralizer(twist)
    # A string that reverses charges does not conserve them.
    (totals, numbers), moduli = _total_charges(legs, group.charge_signs[twist] < 0), legs[0].moduli
    transforms: list[LinearMap] = [partial(transform, legs, element) for element in members[1:]]
    # Low levels have small charges. Counted from the middle, their numbers stay small, and so does the noise.
    middle = len(totals) // 2
    charge: LinearMap = partial(np.multiply, numbers - middle)
    size = int(np.prod([len(leg.charges) for leg in legs]))
    symmetries = [*transforms, charge] if len(totals) > 1 else transforms
    space = leading_subspace(apply, size, count, tolerance, symmetries, spare)
    identity, matrix = np.eye(len(space.matrix)), correct(space, symmetries) if correct else space.matrix
    images = np.array([identity, *map(space.restricted, transforms)])
    values, sectors, vectors = [], [], []
    for number, span in _eigenspaces(space.restricted(charge) if len(totals) > 1 else 0 * identity):
        total = totals[number + middle]
        # Elements that reverse charges relate two sectors, and so cannot label either.
        reversing = (unbroken.charge_signs < 0).any() and wrapped(2 * total, moduli[: len(total)]).any()
        parts = [("", span)] if reversing else _by_irrep(span, images, unbroken)
        for name, part in parts:
            found, rotation = np.linalg.eig(part.T @ matrix @ part)
            values += list(found)
            vectors += list((part @ rotation).T)
            sectors += [Sector(tuple(map(QuantumNumber, total.tolist(), moduli)), (name,) if name else ())] * len(found)
    order = np.argsort(-np.abs(values), kind="stable")
    coefficients = np.array(vectors, complex)[order].T
    ordered = np.array(values, complex)[order]
    return Levels(ordered, [sectors[k] for k in order], space.basis, coefficients, space.residual, space.converged)


def _by_irrep(span: Array, images: Array, group: Group) -> list[tuple[str, Array]]:
    label = sum(k * np.tensordot(irrep.weights, images, 1) for k, irrep in enumerate(group.irreps))
    return [(group.irreps[k].name, span @ part) for k, part in _eigenspaces(span.T @ label @ span)]
