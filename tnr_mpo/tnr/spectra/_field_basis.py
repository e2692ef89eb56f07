"""The basis of degenerate fields that the symmetry fixes, and phases that make their OPE coefficients positive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg

from ...core import Array
from ...core.symmetry import Group
from ._radial import RadialSpectrum
from ._sectors import Leg, transform
from ._spins import twist_order

_DISTINCT = 1e-3
"""Eigenvalues of a symmetry that differ by less are one."""
_RESOLVED = 0.03
"""A smaller coefficient may be the error of a zero, and so cannot fix a phase."""
_PROBE = 0.01
_TIE = 0.97
"""Of coefficients within this factor of the largest, the first counts, so that no error decides."""


@dataclass(frozen=True, eq=False)
class ChargedBasis:
    """Fields of definite charge are ``matrix @ real``. Each has a sector, and its conjugate's position."""

    matrix: Array
    sectors: tuple[str, ...]
    conjugates: tuple[int, ...]

    @classmethod
    def joined(cls, parts: Sequence["ChargedBasis"]) -> "ChargedBasis":
        matrix, sectors, conjugates = np.zeros((0, 0), complex), list[str](), list[int]()
        for part in parts:
            conjugates += [len(matrix) + n for n in part.conjugates]
            sectors += part.sectors
            matrix = scipy.linalg.block_diag(matrix, part.matrix)
        return cls(matrix, tuple(sectors), tuple(conjugates))


def real_from_charged(conjugates: Sequence[int]) -> Array:
    """The matrix that gives (φ + φ†)/√2 and (φ - φ†)/i√2 in the places of φ and φ†."""
    matrix = np.eye(len(conjugates), dtype=complex)
    for own, other in enumerate(conjugates):
        if own < other:
            matrix[np.ix_([own, other], [own, other])] = np.array([[1, 1], [-1j, 1j]]) / np.sqrt(2)
    return matrix


def transformed(coefficients: Array, matrix: Array) -> Array:
    """Those of the fields ``matrix @ fields``. The identity stays first."""
    whole = scipy.linalg.block_diag(1.0, matrix)
    return np.asarray(np.einsum("ai,bj,ck,ijk->abc", whole, whole, whole, coefficients, optimize=True))


def _by_charge(legs: Sequence[Leg], vector: Array) -> Array:
    """A rotation by an angle so small, and so different for each law, that it tells all low charges apart."""
    moduli = legs[0].moduli
    angles = np.array([2 * np.pi / n if n else 0.05 / np.pi**law for law, n in enumerate(moduli)])
    for leg in legs:
        vector = vector.reshape(len(leg.charges), -1).T * np.exp(1j * leg.charges @ angles)
    return vector.ravel()


def charged_basis(fields: Array, group: Group, spectrum: RadialSpectrum, members: Array) -> ChargedBasis:
    """For one level's real `fields`, as rows: the eigenvectors of the charges, or of the longest cycle of the group."""
    operators = spectrum._operators
    assert operators is not None
    legs = [pair.leg for pair in operators.matrix.hole]
    cycle = max(range(group.order), key=lambda element: twist_order(group, element))
    images = [_by_charge(legs, x) if legs[0].moduli else transform(legs, cycle, x) for x in fields]
    action = np.linalg.lstsq(fields.T, np.transpose(images), rcond=None)[0].real
    values, vectors = np.linalg.eig(action)
    pairs = [n for n in np.argsort(np.angle(values)) if values[n].imag > _DISTINCT]
    # Fields that the cycle keeps up to a sign are real, and the group's representations have sorted them.
    rows, conjugates = list[Array](), list[int]()
    for n in pairs:
        conjugates += [len(rows) + 1, len(rows)]
        rows += [vectors[:, n], vectors[:, n].conj()]
    if rows:
        # Several pairs of one charge come out of the eigensolver at any angle to each other.
        charged = np.array(rows)
        rows = list(scipy.linalg.fractional_matrix_power(charged @ charged.conj().T, -0.5) @ charged)
        rows += list(scipy.linalg.null_space(np.vstack([charged.real, charged.imag]), _DISTINCT).T)
    matrix = np.array(rows or np.eye(len(fields)), complex)
    conjugates += range(len(conjugates), len(fields))

    known = operators.basis @ operators.coefficients[:, members]
    shares = np.abs(np.linalg.lstsq(known, (matrix @ fields).T, rcond=None)[0])
    sectors = [spectrum.sectors[members[k]] for k in shares.argmax(axis=0)]
    if not legs[0].moduli:
        turns = np.angle(np.einsum("ni,ij,nj->n", matrix.conj(), action, matrix)) / (2 * np.pi)
        for n in range(2 * len(pairs)):
            sectors[n] += f", q={Fraction(turns[n]).limit_denominator(group.order)}"
    return ChargedBasis(matrix, tuple(sectors), tuple(conjugates))


def _phased_by_lower_fields(basis: ChargedBasis, real_coefficients: Array) -> ChargedBasis:
    """From the lowest field up, each gets the phase that makes one coefficient positive.

    That is the largest ⟨a a† φ⟩ of a real field, and failing that the largest ⟨a b φ⟩ with lower fields, or ⟨φ φ φ⟩.
    """
    matrix, conjugates = basis.matrix.copy(), basis.conjugates
    for field, conjugate in enumerate(conjugates):
        if conjugate < field:
            continue
        found = transformed(real_coefficients, matrix)[1:, 1:, 1:]
        with_pairs = [(n, m, field) for n, m in enumerate(conjugates) if conjugate == field]
        with_lower = [(*pair, field) for pair in combinations_with_replacement(range(field), 2)]
        for triples in (with_pairs, with_lower, [(field,) * 3]):
            if (largest := max((abs(found[x]) for x in triples), default=0.0)) > _RESOLVED:
                triple = next(x for x in triples if abs(found[x]) > _TIE * largest)
                phase = np.exp(-1j * np.angle(found[triple]) / triple.count(field))
                matrix[field] *= phase if conjugate != field else -1 if found[triple].real < 0 else 1
                matrix[conjugate] = matrix[field].conj()
                break
    return replace(basis, matrix=matrix)


def with_positive_coefficients(basis: ChargedBasis, real_coefficients: Array) -> ChargedBasis:
    """A phase that no lower field fixes turns the higher fields along. Under Z_n it shows in their coefficients."""

    def turned(basis: ChargedBasis, field: int, angle: float) -> ChargedBasis:
        matrix = basis.matrix.copy()
        matrix[[field, basis.conjugates[field]]] *= np.exp(1j * angle * np.array([[1], [-1]]))
        return _phased_by_lower_fields(replace(basis, matrix=matrix), real_coefficients)

    basis = _phased_by_lower_fields(basis, real_coefficients)
    for field in (n for n, conjugate in enumerate(basis.conjugates) if n < conjugate):
        before, after = (
            transformed(real_coefficients, x.matrix).ravel() for x in (basis, turned(basis, field, _PROBE))
        )
        slopes = np.rint(np.angle(after * before.conj()) / _PROBE)
        if len(moved := np.flatnonzero((np.abs(before) > _RESOLVED) & (slopes != 0))):
            basis = turned(basis, field, -np.angle(before[moved[0]]) / slopes[moved[0]])
    return basis
