"""The low spinless primaries of a fixed point, with unit two-point functions and in the basis of its symmetry."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import scipy.linalg

from ...core import Array
from ..fixed_point import FixedPoint
from ._field_basis import ChargedBasis, charged_basis, real_from_charged, transformed, with_positive_coefficients
from ._matrix_elements import DEGENERATE, cylinder_states, matrix_elements
from ._radial import Operators, RadialSpectrum, radial_spectrum
from ._towers import LEVEL_TOLERANCE

_NEUTRAL = 3e-4
"""A field whose two-point function with itself is a smaller share is charged."""
_SPARE_STATES = 8
"""The cylinder orders its levels a little differently, and its last one may be cut."""
_ERROR_FLOOR = 0.6
"""Of the residual's root. A coefficient that only a duality forbids comes out at up to twice that root."""
_LEAST_ERROR = 6e-6
"""The radial eigenvectors get no correction for their rank, which leaves up to three times this."""
_LEVELS, _MOST_FIELDS, _HIGHEST = 10, 6, 1.9
"""By default, the relevant fields among so many levels. Those of three-state Potts end with the ninth."""


@dataclass(frozen=True, eq=False)
class Fields:
    """Real fields, at these `positions` of a radial spectrum. The `coefficients` begin with the identity.

    The fields of definite charge are ``to_charged @ real``, and have the `sectors` and `conjugates`. The `vectors` are
    the real fields as radial eigenvectors.
    """

    positions: tuple[int, ...]
    dimensions: Array
    dimension_errors: Array
    least_error: float
    coefficients: Array
    vectors: Array
    sectors: tuple[str, ...]
    conjugates: tuple[int, ...]

    @property
    def to_charged(self) -> Array:
        return np.asarray(real_from_charged(self.conjugates).conj().T)

    @property
    def charged_coefficients(self) -> Array:
        """They are real if a symmetry conjugates all charges."""
        found = transformed(self.coefficients, self.to_charged)
        return found.real if np.all(np.abs(found.imag) <= 3 * self.errors_of(found)) else found

    def errors_of(self, coefficients: Array) -> Array:
        """The exact array is symmetric. What all orders of the indices miss alike goes with the levels' errors."""
        orders = np.array([coefficients.transpose(order) for order in permutations(range(3))])
        asymmetry = np.abs(orders - orders.mean(axis=0)).max(axis=0)
        squares = np.r_[0, self.dimension_errors**2]
        shared = np.sqrt(sum(np.ix_(squares, squares, squares)) / 3)
        return np.asarray(
            np.sqrt(asymmetry**2 + (shared * (1 + np.abs(orders).mean(axis=0))) ** 2 + self.least_error**2)
        )


def spinless_primaries(spectrum: RadialSpectrum) -> list[int]:
    """Without those of the last level, which may be incomplete."""
    whole = spectrum.dimensions < spectrum.dimensions[-1] - DEGENERATE
    return [k for k in spectrum.primaries if spectrum.spins[k] == 0 and whole[k]]


def _real_fields(operators: Operators, members: list[int]) -> Array:
    coefficients = operators.coefficients[:, members]
    if coefficients.imag.any():
        coefficients = scipy.linalg.svd(np.hstack([coefficients.real, coefficients.imag]))[0][:, : len(members)]
    return np.asarray((operators.basis @ coefficients.real).T)


def _to_unit_norm(two_point: Array, sizes: Array) -> Array | None:
    """The combinations of a multiplet's fields that are real and have unit two-point functions, if there are any.

    A charged field φ is paired with its conjugate alone. The real ones are φ + φ† and i (φ - φ†), once the
    states that the two create have equal `sizes`.
    """
    is_charged = bool(np.abs(two_point.diagonal()).max() < _NEUTRAL * np.abs(two_point).max())
    sizes = sizes**is_charged
    two_point = two_point / np.outer(sizes, sizes)
    weights, rotation = np.linalg.eigh(two_point + two_point.T)
    if weights[0] > 0:
        return np.asarray((rotation / np.sqrt(weights / 2)) @ rotation.T / sizes)
    paired = is_charged and np.all(weights * weights[::-1] < 0)
    return np.asarray((rotation / np.sqrt(weights / 2 + 0j)).T / sizes) if paired else None


def fields_of(fixed: FixedPoint, spectrum: RadialSpectrum, primaries: list[int]) -> Fields:
    """Whole multiplets of these, up to the first that the cylinder does not bear out."""
    operators = spectrum._operators
    assert operators is not None
    states = cylinder_states(fixed.block, max(primaries, default=0) + _SPARE_STATES)
    gaps = np.flatnonzero(np.diff(spectrum.dimensions[primaries]) > DEGENERATE) + 1
    fields, bras, kets, bases = [], [states.bras[:1]], [states.kets[:1]], list[ChargedBasis]()
    for members in np.split(np.array(primaries), gaps) if primaries else ():
        reach = max(LEVEL_TOLERANCE, 3 * spectrum.errors[members[0]])
        level = 1 + np.flatnonzero(np.abs(states.dimensions[1:] - spectrum.dimensions[members[0]]) < reach)
        if len(level) < len(members):
            break
        real, near = _real_fields(operators, list(members)), np.r_[0, level]
        elements = matrix_elements(fixed.block, operators, real, states.bras[near], states.kets[near])
        creates, annihilates = elements[1:, :, 0].T, elements[0, :, 1:]
        sizes = np.linalg.norm(creates @ states.kets[level], axis=1)
        if (normalize := _to_unit_norm((annihilates @ creates.T).real, sizes)) is None:
            break
        fields.append(normalize @ real)
        bases.append(charged_basis(fields[-1], fixed.block.symmetry.group, spectrum, members))
        # Each field defines its own state, which fixes the bases of degenerate levels.
        kets.append(normalize @ creates @ states.kets[level])
        bras.append(normalize @ annihilates @ states.bras[level])

    kept, vectors = primaries[: sum(map(len, fields))], np.vstack([operators.basis.T[:0], *fields])
    raw = np.zeros((len(kept) + 1,) * 3)
    raw[:, 0, :] = np.eye(len(raw))
    if kept:
        raw[:, 1:, :] = matrix_elements(fixed.block, operators, vectors, np.vstack(bras), np.vstack(kets)).real
    basis = with_positive_coefficients(ChargedBasis.joined(bases), raw)
    rotation = (real_from_charged(basis.conjugates) @ basis.matrix).real
    levels = (
        tuple(kept),
        spectrum.dimensions[kept],
        spectrum.errors[kept],
        max(_ERROR_FLOOR * fixed.weighted_residual**0.5, _LEAST_ERROR),
    )
    return Fields(*levels, transformed(raw, rotation), rotation @ vectors, basis.sectors, basis.conjugates)


def spectrum_for_fields(fixed: FixedPoint, count: int = 0) -> RadialSpectrum:
    """With at least `count` levels, and with those that `low_fields` searches."""
    return radial_spectrum(fixed, max(count, _LEVELS))


def low_fields(fixed: FixedPoint, spectrum: RadialSpectrum) -> Fields:
    """The few lowest relevant ones of this spectrum."""
    dimensions = spectrum.dimensions
    found = [k for k in spinless_primaries(spectrum) if dimensions[k] < _HIGHEST]
    top = dimensions[found[_MOST_FIELDS]] - DEGENERATE if len(found) > _MOST_FIELDS else np.inf
    return fields_of(fixed, spectrum, [k for k in found if dimensions[k] < top])
