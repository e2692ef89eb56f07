"""Scaling dimensions and spins from the radial transfer matrix."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core import Array, TooLargeError, one_blas_thread, require_integer, require_memory, sectors_of
from ..fixed_point import FixedPoint
from ..flow import guide_of
from ..network import measure_geometry
from ._chain_charges import with_chain_charges
from ._correction import corrected
from ._linear import LEAST_LEVELS, SPARE_LEVELS, cylinder_levels
from ._radial_matrix import RadialMatrix
from ._sectors import Levels, checked_twist, diagonalize
from ._spectrum import Spectrum
from ._spins import borrow_spins, resolve_spins, twist_order
from ._towers import assign_towers, estimate_errors, pattern_defects

_LARGEST_RANK = 64
"""Vectors have K⁴ entries, and beyond this a product takes seconds."""
_LARGEST_SOLVED_RANK = 40
"""Beyond this the eigensolver takes minutes."""
_QUICK_RANK = 20
"""Up to here the eigensolver takes a few seconds."""
_CORRECTED_CUTOFF = 0.2
"""A corrected cut moves a dimension by about the weight it drops, which may be this share of the residual's root."""
_TOLERANCE = 1e-7
"""Of the eigensolver; single precision allows no less."""
_ERROR_FLOOR = 0.1
"""No dimension is known better than this share of the residual's root."""


@dataclass(frozen=True, eq=False)
class Operators:
    """Compressed eigenvectors: operator k is ``basis @ coefficients[:, k]``."""

    matrix: RadialMatrix
    basis: Array
    coefficients: Array


@dataclass(frozen=True, eq=False, repr=False)
class RadialSpectrum(Spectrum):
    """The result of `radial_spectrum`: a `Spectrum`, with its scaling operators as tensors.

    Attributes
    ----------
    rank
        K, where eigenvectors have K⁴ entries.
    """

    rank: int
    _operators: Operators | None

    @property
    def has_eigenvectors(self) -> bool:
        """False if this was read from a file."""
        return self._operators is not None

    def eigenvector(self, k: int) -> Array:
        """Operator k as a unit tensor that takes the place of one block, on its legs ``p0 q0 ... p3 q3``.

        Parameters
        ----------
        k
            Its position among the dimensions.

        Returns
        -------
        numpy.ndarray
        """
        if self._operators is None:
            raise ValueError("a file holds no radial eigenvectors; call radial_spectrum on the fixed point")
        if require_integer("k", k, 0) >= len(self.dimensions):
            raise ValueError(f"k must be from 0 to {len(self.dimensions) - 1}, got {k}")
        matrix, basis, weights = (
            self._operators.matrix,
            self._operators.basis,
            self._operators.coefficients[:, k],
        )
        require_memory("bond_dim", matrix.bond_dim, lambda size: 40.0 * size**8)
        vector = matrix.expand(basis @ weights.real + (1j * (basis @ weights.imag) if weights.imag.any() else 0))
        return np.asarray(vector / np.linalg.norm(vector))

    def lowest(self, count: int) -> "RadialSpectrum":
        """The same spectrum, cut after its first levels.

        Parameters
        ----------
        count
            How many to keep.

        Returns
        -------
        RadialSpectrum
        """
        count = require_integer("count", count, 1)
        kept = {name: getattr(self, name)[:count] for name in ("dimensions", "errors", "spins", "towers")}
        return replace(self, sectors=(), _sectors=sectors_of(self)[:count], **kept)

    def _title(self) -> str:
        return "Radial spectrum"


def _harmless_cutoff(fixed: FixedPoint) -> float:
    """Between the residual and its root: a cut of this weight moves dimensions less than the residual does."""
    return float(0.1 * fixed.weighted_residual**0.75)


def rank_for_eigenvectors(fixed: FixedPoint) -> int:
    """They get no correction, so they need all the states that matter."""
    return max(RadialMatrix(fixed.rings, _harmless_cutoff(fixed), _LARGEST_SOLVED_RANK).shape)


def _matrices(fixed: FixedPoint, rank: int | None) -> tuple[RadialMatrix, RadialMatrix | None]:
    """The matrix to diagonalise, and a finer one if that is to correct it."""
    if rank is not None:
        return RadialMatrix(fixed.rings, 0.0, require_integer("rank", rank, 1)), None
    fine = RadialMatrix(fixed.rings, _harmless_cutoff(fixed), _LARGEST_RANK)
    least = max(RadialMatrix(fixed.rings, _CORRECTED_CUTOFF * fixed.weighted_residual**0.5, _LARGEST_SOLVED_RANK).shape)
    # The correction costs as much as a rank that is larger by a third.
    if max(fine.shape) < 4 / 3 * (rank := max(least, _QUICK_RANK)):
        return fine, None
    return RadialMatrix(fixed.rings, 0.0, rank), fine


def radial_spectrum(fixed: FixedPoint, count: int = 8, *, twist: int = 0, rank: int | None = None) -> RadialSpectrum:
    """The lowest `count` scaling operators of a fixed point, by ``scipy.sparse.linalg.eigs``.

    Parameters
    ----------
    fixed
        From `find_fixed_point`, or the ``fixed_point`` of a run.
    count
        How many levels, without the identity.
    twist
        The number of a symmetry element to put on a string from the operator outwards; 0 is the identity.
    rank
        The states kept on each pair of legs; D² keeps all. By default what is dropped is smaller than the fixed
        point's own error. Where that takes many states, fewer are kept, and the others correct the dimensions to
        first order; a larger `rank` then gives better eigenvectors.

    Returns
    -------
    RadialSpectrum
        With ``dimensions``, ``errors``, ``spins``, ``sectors`` and ``towers``.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), 4, steps=12))
    >>> tm.radial_spectrum(fixed, 2).dimensions.round(1).tolist()
    [0.1, 1.0]
    """
    if not isinstance(fixed, FixedPoint):
        raise ValueError(f"expected a FixedPoint from find_fixed_point, got a {type(fixed).__name__}")
    count, group = require_integer("count", count, 1), fixed.block.symmetry.group
    twist, wanted = checked_twist(twist, group), max(count + 1, LEAST_LEVELS)
    matrix, finer = _matrices(fixed, rank)
    rank = max(matrix.shape)
    # A correction needs the left eigenvectors too, and each thread some vectors of the finer rank.
    vectors = 8 * wanted + 40
    correction = rank**4 * vectors + 14 * max(finer.shape) ** 4 if finer else 0
    require_memory("rank", rank, lambda size: 8.0 * (size**4 * vectors + correction * (size == rank)))

    def solve(twist: int, count: int) -> Levels:
        # A correction can change the order of the last levels.
        spare = SPARE_LEVELS if finer else 0
        correct = partial(corrected, matrices=(matrix, finer), twist=twist, counts=(count, spare)) if finer else None
        legs = [pair.leg for pair in matrix.hole]
        return diagonalize(partial(matrix.apply, twist=twist), legs, group, twist, count, _TOLERANCE, correct, spare)

    with one_blas_thread():
        levels = solve(twist, wanted)
        identity = float(abs((solve(0, 1) if twist else levels).values[0]))
    kept = np.flatnonzero(np.abs(levels.values) > 10 * _TOLERANCE * identity)[0 if twist else 1 :][:wanted]
    if len(kept) < count:
        raise TooLargeError(f"count={count} is too large: this radial matrix has only {len(kept)} nonzero levels")
    values, sectors = levels.values[kept], [levels.sectors[k] for k in kept]
    per_doubling, vacuum = 2 / len(fixed.rings), None if twist else levels.sectors[0]
    dimensions = per_doubling * np.log2(identity / np.abs(values))

    if len(fixed.rings) == 1:
        spins = resolve_spins(np.angle(values) * 4 / np.pi, 8, dimensions, sectors, vacuum, twist_order(group, twist))
    else:
        # Two steps and the turn back rotate nothing, so the spins come from a cylinder.
        known = cylinder_levels(fixed.block, measure_geometry(fixed.block), 4, twist, wanted + SPARE_LEVELS)
        spins = borrow_spins(dimensions, sectors, (known.dimensions, known.sectors, known.spins))
    towers = assign_towers(dimensions, spins, sectors, vacuum)
    floor = float(np.hypot(per_doubling * np.log2(identity), _ERROR_FLOOR * np.sqrt(fixed.weighted_residual)))
    spread = guide_of(fixed.flow).coupling(fixed.pinned_level)[1] if "coupling" in fixed.pinned else 0.0
    return RadialSpectrum(
        dimensions=dimensions[:count],
        errors=estimate_errors(dimensions, pattern_defects(dimensions, spins, towers), floor, spread)[:count],
        spins=spins[:count],
        sectors=(),
        _sectors=with_chain_charges(sectors[:count], vacuum, fixed.flow, twist),
        towers=tuple(towers[:count]),
        converged=levels.converged and fixed.converged,
        eigen_residual=levels.residual,
        pinned=tuple(name for name in fixed.pinned if name != "shape"),
        twist=twist,
        rank=rank,
        _operators=Operators(matrix, levels.basis, levels.coefficients[:, kept[:count]]),
    )
