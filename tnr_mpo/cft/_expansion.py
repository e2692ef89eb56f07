"""A lattice operator's amplitudes on the scaling fields, from its matrix elements on exact rings.

On a ring of circumference L, a primary of dimension Δ takes the vacuum to its own state with the factor (2π/L)^Δ.
The fixed point says which fields there are, and what their dimensions are.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, LinearMap, Sealed, Shown, leading_subspace, one_blas_thread, row_matrix, spin_text, table
from ..core.extrapolation import extrapolate
from ..models import Chain, Model
from ..prepare import rings_of
from ..rings.survey import ROWS, Survey, survey_rings
from ..tnr.fixed_point import FixedPoint
from ..tnr.spectra import RadialSpectrum, radial_spectrum
from ._observables import Inserted, inserted

_BUDGET = 6e7
"""Operations in a product of the widest ring, for a few seconds in all."""
_MOST_WIDTHS, _SPARE = 5, 6
_TOLERANCE = 1e-10
_DEGENERATE = 1e-7
"""On a ring. Levels of a fixed point are degenerate within `_SAME_FIELD`, or three errors."""
_SAME_FIELD = 2e-3


@dataclass(frozen=True, eq=False, repr=False)
class OperatorExpansion(Sealed, Shown):
    """An observable as ``expectation + Σ_k amplitudes[k] φ_k``, for the fields of `spectrum`.

    The fields have two-point functions 1/r^2Δ, where a site has unit area, or for a chain a unit cell has unit length.
    Their signs are free, so amplitudes are positive. Degenerate fields of one spin have a free basis too, and the first
    of them gets the whole amplitude. A derivative of a field only moves the place at which the observable is taken to
    sit, so it gets zero with an infinite error.
    """

    amplitudes: Array
    errors: Array
    expectation: complex
    expectation_error: float
    spectrum: RadialSpectrum

    @property
    def dimensions(self) -> Array:
        return self.spectrum.dimensions

    def __repr__(self) -> str:
        columns = zip(
            self.dimensions, self.spectrum.spins, self.spectrum.sectors, self.amplitudes, self.errors, strict=True
        )
        rows = [
            (k, f"{x:.6f}", spin_text(spin), sector, *((f"{a:.6f}", f"{e:.0e}") if np.isfinite(e) else ("?", "")))
            for k, (x, spin, sector, a, e) in enumerate(columns)
        ]
        title = f"Operator expansion; expectation value {self.expectation:.6f} +/- {self.expectation_error:.0e}"
        return table(title, ("", "dimension", "spin", "sector", "amplitude", "error"), rows)


def _states(up: LinearMap, down: LinearMap, shifted: Array, count: int) -> tuple[Array, Array, Array, Array]:
    """Eigenvalues in whole multiplets, their momenta in units of 2π, and biorthogonal bras and kets as rows."""
    right, left = (leading_subspace(x, len(shifted), count, _TOLERANCE, [lambda v: v[shifted]]) for x in (up, down))
    shift = right.basis.T @ right.basis[shifted]
    vectors = np.linalg.eig(right.matrix + np.linalg.norm(right.matrix) / np.pi * shift)[1]
    values, phases = (np.sum(vectors.conj() * (matrix @ vectors), axis=0) for matrix in (right.matrix, shift))
    order = np.argsort(-np.abs(values))[:count]
    order = order[: np.flatnonzero(-np.diff(np.abs(values[order])) > _DEGENERATE * np.abs(values).max())[-1] + 1]
    others, duals = np.linalg.eig(left.matrix)
    kets, bras = (
        (right.basis @ vectors[:, order]).T,
        (left.basis @ duals[:, np.argsort(-np.abs(others))[: len(order)]]).T,
    )
    return values[order], np.angle(phases[order]) / (2 * np.pi), np.linalg.solve(bras @ kets.T, bras), kets


def _weights(
    model: Model, both: tuple[Inserted, Inserted], width: int, count: int, survey: Survey
) -> tuple[complex, Array, Array]:
    """The expectation value, and for one copy's levels above the vacuum their spins and squared matrix elements."""
    shifted = np.arange(model.tensor.shape[1] ** width).reshape(-1, model.tensor.shape[1]).T.ravel()
    if isinstance(model, Chain):
        up = down = rings_of(model)[ROWS].whole(width)[0]
    else:
        up, down = (
            row_matrix([x / np.abs(x).max()] * width) for x in (model.tensor, model.tensor.transpose(0, 3, 2, 1))
        )
    copies, period = survey.copies, survey.periods[0]
    values, momenta, bras, kets = _states(up, down, shifted, copies * count)
    # A row with the observable in it also propagates each of the two states by half a step.
    roots = np.ones(len(values)) if isinstance(model, Chain) else np.sqrt(values + 0j)
    bras, kets = bras / roots[:, None], kets / roots[:, None]
    creates = bras @ np.array(list(map(both[0](width), kets[:copies]))).T
    destroys = bras[:copies] @ np.array(list(map(both[1](width), kets))).T
    weights = np.abs(np.sum(creates * destroys.T, axis=1)[copies:]) / copies
    momenta = momenta[copies:] - momenta[0]
    spins = np.abs(np.rint((momenta - np.rint(momenta * period) / period) * width))
    return complex(np.trace(creates)) / copies, spins, weights


def _fields(spectrum: RadialSpectrum) -> list[tuple[list[int], bool]]:
    """The positions of the levels that make one field, and whether it is a primary or the stress tensor."""
    spins, dimensions, fields = np.abs(spectrum.spins), spectrum.dimensions, []
    for k in range(len(spins)):
        near = np.abs(dimensions - dimensions[k]) < max(_SAME_FIELD, 3 * spectrum.errors[k])
        members = np.flatnonzero(near & (spins == spins[k])).tolist()
        if members and members[0] == k:
            fields.append((members, all(spectrum.towers[n] in (n, -1) for n in members)))
    return fields


def _widths(model: Model, period: int) -> list[int]:
    across, size = model.tensor.shape[:2]

    def affordable(width: int) -> bool:
        if isinstance(model, Chain):
            return rings_of(model)[ROWS].fits_whole(width, _BUDGET)
        return 2 * width * across**3 * float(size) ** (width + 1) <= _BUDGET

    widths = list(range(period * -(-3 // period), 33, period))
    return [width for n, width in enumerate(widths) if affordable(width) or (n < 2 and size**width < 1e6)][
        -_MOST_WIDTHS:
    ]


def operator_expansion(fixed: FixedPoint, observable: Any, count: int = 8) -> OperatorExpansion:
    """The amplitudes of a lattice operator on the fields of ``radial_spectrum(fixed, count)``.

    Parameters
    ----------
    fixed
        From `find_fixed_point`, or the ``fixed_point`` of a run.
    observable
        The name of one of the model's, an impurity tensor, or a tuple of two of these for neighbours in a row. For a
        model built from spins, also a value for each state, or a matrix of values for the two spins of a horizontal
        bond; for a bare tensor a matrix is put on that bond. For a chain, a TeNPy operator or its name, on one site
        or on two.
    count
        How many levels, without the identity.

    Returns
    -------
    OperatorExpansion
        With ``amplitudes``, their ``errors`` and the ``expectation`` value.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), 4, steps=12))
    >>> round(float(tm.operator_expansion(fixed, "spin", count=2).amplitudes[0]), 1)
    0.8
    """
    if not isinstance(fixed, FixedPoint):
        raise ValueError(f"expected a FixedPoint from find_fixed_point, got a {type(fixed).__name__}")
    model = original if (original := fixed.flow.model.original) and not original.obstacle else fixed.flow.model
    both, spectrum = inserted(model, observable), radial_spectrum(fixed, count)
    survey = survey_rings(rings_of(model))
    if isinstance(model, Chain):
        unit, unit_error = model.length, 0.0
    elif np.iscomplexobj(model.tensor) or survey.gram is None or not survey.conformal:
        raise ValueError("amplitudes come from exact rings, which need a real tensor and a shape that they can measure")
    else:
        unit, height = float(np.sqrt(survey.gram[0] * model.sites_per_tensor)), survey.conformal.height
        unit_error = height.error / height.value
    widths = np.array(_widths(model, survey.periods[0]))
    with one_blas_thread():
        found = [_weights(model, both, width, count + 1 + _SPARE, survey) for width in widths]
    amplitudes, errors, spins = np.zeros(count), np.full(count, np.inf), np.abs(spectrum.spins)
    for members, measurable in _fields(spectrum):
        # Levels of one spin come in the same order on a ring.
        first, k = int(np.sum(spins[: members[0]] == spins[members[0]])), members[0]
        ranks = np.arange(first * survey.copies, (first + len(members)) * survey.copies)
        own = [weights[labels == spins[k]] for _, labels, weights in found]
        elements = np.sqrt([each[ranks].sum() if ranks[-1] < len(each) else np.nan for each in own])
        value, error = extrapolate(widths, elements * (radii := unit * widths / (2 * np.pi)) ** spectrum.dimensions[k])
        if elements[-1] < _TOLERANCE**0.5 * max(np.sqrt(found[-1][2].max()), abs(found[-1][0])):
            errors[members] = elements[-1] * radii[-1] ** spectrum.dimensions[k]
        elif measurable and np.isfinite(value):
            # A wrong dimension leaves a logarithm of the width, which the extrapolation takes for a slow tail.
            shares = spectrum.errors[k] * (1 + abs(np.log(radii[-1]))), unit_error * spectrum.dimensions[k]
            amplitudes[k], errors[members] = abs(value), np.linalg.norm([error, *(value * np.array(shares))])
    means = np.array([mean for mean, _, _ in found])
    real, mean_error = extrapolate(widths, means.real)
    mean = real if abs(means[-1].imag) < _TOLERANCE**0.5 else complex(real, means[-1].imag)
    return OperatorExpansion(amplitudes, errors, mean, mean_error, spectrum)
