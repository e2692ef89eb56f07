"""OPE coefficients: matrix elements of radial eigenvectors between the states of a cylinder."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...core import Array, ConvergenceError, TooLargeError, leading_subspace, require_integer, row_matrix
from ..fixed_point import FixedPoint
from ..network import Block, measure_geometry, site_tensors
from ._radial import Operators, RadialSpectrum, radial_spectrum, rank_for_eigenvectors
from ._towers import LEVEL_TOLERANCE

_SEARCHES = (9, 20, 40)
"""Numbers of levels to search for primaries; the cost grows with each."""
_DEGENERATE = 1e-3
"""Levels this close may be mixed by the fixed point's errors, so they get one basis."""
_HIGHEST = 2.9
"""From dimension three on, towers cannot be told by counting."""
_TOLERANCE = 1e-7
_SPARE_STATES = 12
"""The cylinder orders its levels a little differently, and its last one may be cut."""


@dataclass(frozen=True, eq=False)
class _States:
    """Biorthogonal eigenvectors of the 4×2 matrix, as rows, each divided by the root of its eigenvalue."""

    dimensions: Array
    bras: Array
    kets: Array


def _cylinder_states(block: Block, count: int) -> _States:
    even, odd = site_tensors(block)
    rows = [[even, odd] * 2, [odd, even] * 2]
    top, bottom = (row_matrix(row) for row in rows)
    top_back, bottom_back = (row_matrix([t.transpose(0, 3, 2, 1) for t in row]) for row in rows)
    size = (even.shape[1] * odd.shape[1]) ** 2
    sides = []
    # With mirrors the matrix is symmetric.
    for apply in (lambda v: top(bottom(v)), lambda v: bottom_back(top_back(v)))[
        : 1 if block.symmetry.ansatz == "mirror" else 2
    ]:
        space = leading_subspace(apply, size, count, _TOLERANCE)
        values, vectors = np.linalg.eig(space.matrix)
        order = np.argsort(-np.abs(values))
        sides.append((values[order], (space.basis @ vectors[:, order]).T))
    (values, kets), bras = sides[0], sides[-1][1]
    dimensions = np.log(np.abs(values[0] / values[:count])) / (np.pi * measure_geometry(block).aspect_ratio)
    # The last level may be incomplete, and differently so on the two sides.
    whole = int(np.flatnonzero(np.diff(dimensions) > _DEGENERATE)[-1]) + 1
    kets, bras, root = kets[:whole], bras[:whole], np.sqrt(values[:whole, None] + 0j)
    return _States(dimensions[:whole], np.linalg.solve(bras @ kets.T, bras) / root, kets / root)


def _matrix_elements(block: Block, operators: Operators, fields: Array, bras: Array, kets: Array) -> Array:
    """``[bra, field, ket]`` for a row of two blocks, with the field in place of the first.

    ::

             u     v     w     x      bra
             |     |     |     |
        l -- U0    U1 -- T0 -- T1 -- l
               field     |     |
        m -- U3    U2 -- T3 -- T2 -- m
             |     |     |     |      ket
    """
    u0, u1, u2, u3 = (pair.opening for pair in operators.matrix.hole)
    t0, t1, t2, t3 = block.corners
    shape = (u0.shape[1], u1.shape[0], t0.shape[2], t1.shape[1])
    path = ("greedy", 10**9)
    tops = np.einsum("Buvwx,lui,vrj,arwb,bxlc->Bijac", bras.reshape(-1, *shape), u0, u1, t0, t1, optimize=path)
    bottoms = np.einsum("Kuvwx,umn,rvk,dwra,cmxd->Kknac", kets.reshape(-1, *shape), u3, u2, t3, t2, optimize=path)
    cores = fields.reshape(-1, *operators.matrix.shape)
    return np.stack([np.einsum("Bijac,ijkn,Kknac->BK", tops, core, bottoms, optimize=path) for core in cores], 1)


def spinless_primaries(spectrum: RadialSpectrum) -> list[int]:
    """Without those of the last level, which may be incomplete."""
    whole = spectrum.dimensions < spectrum.dimensions[-1] - _DEGENERATE
    return [k for k in spectrum.primaries if spectrum.spins[k] == 0 and whole[k]]


def _enough_primaries(fixed: FixedPoint, count: int) -> RadialSpectrum:
    for searched in _SEARCHES:
        spectrum = radial_spectrum(fixed, searched, rank=rank_for_eigenvectors(fixed))
        if (found := len(spinless_primaries(spectrum))) >= count:
            return spectrum
        if spectrum.dimensions[-1] > _HIGHEST:
            break
    raise TooLargeError(
        f"count={count} is too large: {found} spinless primaries lie below {spectrum.dimensions[-1]:.2f}"
    )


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
    is_charged = bool(np.abs(two_point.diagonal()).max() < _TOLERANCE**0.5 * np.abs(two_point).max())
    sizes = sizes**is_charged
    two_point = two_point / np.outer(sizes, sizes)
    weights, rotation = np.linalg.eigh(two_point + two_point.T)
    if weights[0] > 0:
        return np.asarray((rotation / np.sqrt(weights / 2)) @ rotation.T / sizes)
    paired = is_charged and np.all(weights * weights[::-1] < 0)
    return np.asarray((rotation / np.sqrt(weights / 2 + 0j)).T / sizes) if paired else None


def ope_coefficients(fixed: FixedPoint, count: int = 2) -> Array:
    """``C[a, b, c]`` for the identity (index 0) and the lowest `count` spinless primaries.

    The fields are real and have unit two-point functions, so a complex σ appears as its two real parts.
    The signs make the largest ``C[a, a, b]`` of each b positive. The exact array is symmetric in its three
    indices, and this one is not made so: its asymmetry shows the error.

    Parameters
    ----------
    fixed
        From `find_fixed_point`, or the ``fixed_point`` of a run.
    count
        How many primaries, without the identity.

    Returns
    -------
    numpy.ndarray
        Of shape ``(count + 1,) * 3``.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), 4, steps=12))
    >>> round(float(tm.ope_coefficients(fixed)[1, 1, 2]), 1)
    0.5
    """
    count = require_integer("count", count, 1)
    return coefficients_from(fixed, _enough_primaries(fixed, count), count)


def coefficients_from(fixed: FixedPoint, spectrum: RadialSpectrum, count: int) -> Array:
    """With the eigenvectors of a spectrum that has at least `count` spinless primaries."""
    found = spinless_primaries(spectrum)
    primaries = [k for k in found if spectrum.dimensions[k] < spectrum.dimensions[found[count - 1]] + LEVEL_TOLERANCE]
    operators = spectrum._operators
    assert operators is not None
    states = _cylinder_states(fixed.block, primaries[-1] + _SPARE_STATES)
    gaps = np.flatnonzero(np.diff(spectrum.dimensions[primaries]) > _DEGENERATE) + 1
    fields, bras, kets = [], [states.bras[:1]], [states.kets[:1]]
    for members in np.split(np.array(primaries), gaps):
        level = 1 + np.flatnonzero(np.abs(states.dimensions[1:] - spectrum.dimensions[members[0]]) < LEVEL_TOLERANCE)
        real, near = _real_fields(operators, list(members)), np.r_[0, level]
        elements = _matrix_elements(fixed.block, operators, real, states.bras[near], states.kets[near])
        creates, annihilates = elements[1:, :, 0].T, elements[0, :, 1:]
        sizes = np.linalg.norm(creates @ states.kets[level], axis=1)
        if (normalize := _to_unit_norm((annihilates @ creates.T).real, sizes)) is None:
            raise ConvergenceError(f"the field at dimension {spectrum.dimensions[members[0]]:.3f} has no positive norm")
        fields.append(normalize @ real)
        # Each field defines its own state, which fixes the bases of degenerate levels.
        kets.append(normalize @ creates @ states.kets[level])
        bras.append(normalize @ annihilates @ states.bras[level])

    result = np.zeros((len(primaries) + 1,) * 3)
    result[:, 0, :] = np.eye(len(result))
    result[:, 1:, :] = _matrix_elements(fixed.block, operators, *map(np.vstack, (fields, bras, kets))).real
    diagonal = np.einsum("aab->ab", result)
    signs = np.where(diagonal[np.abs(diagonal).argmax(axis=0), np.arange(len(result))] < 0, -1.0, 1.0)
    return np.asarray(np.einsum("abc,a,b,c->abc", result, signs, signs, signs)[: count + 1, : count + 1, : count + 1])
