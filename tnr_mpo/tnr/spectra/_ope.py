"""OPE coefficients, for as many fields as a user asks."""

import numpy as np

from ...core import Array, ConvergenceError, TooLargeError, require_integer
from ..fixed_point import FixedPoint
from ._fields import fields_of, spinless_primaries
from ._radial import RadialSpectrum, radial_spectrum, rank_for_eigenvectors
from ._towers import LEVEL_TOLERANCE

_SEARCHES = (9, 20, 40)
"""Numbers of levels to search for primaries; the cost grows with each."""
_HIGHEST = 2.9
"""From dimension three on, towers cannot be told by counting."""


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


def ope_coefficients(fixed: FixedPoint, count: int = 2) -> Array:
    """``C[a, b, c]`` for the identity (index 0) and the lowest `count` spinless primaries.

    The fields are real and have unit two-point functions, so a complex σ appears as its real and its imaginary part.
    The signs make the largest ``C[a, a, b]`` of each b positive. The exact array is symmetric in its three
    indices, and this one is not made so: its asymmetry shows the error. `ope_table` has errors, charges and names.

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
    spectrum = _enough_primaries(fixed, count)
    found, dimensions = spinless_primaries(spectrum), spectrum.dimensions
    fields = fields_of(
        fixed, spectrum, [k for k in found if dimensions[k] < dimensions[found[count - 1]] + LEVEL_TOLERANCE]
    )
    if len(fields.positions) < count:
        dimension = dimensions[found[len(fields.positions)]]
        raise ConvergenceError(f"the field at dimension {dimension:.3f} has no positive norm")
    return np.asarray(fields.coefficients[: count + 1, : count + 1, : count + 1])
