"""The OPE coefficients and the crosscap of a run's fixed point."""

from itertools import permutations

import numpy as np

from ...report import OperatorRecord
from ...tnr.fixed_point import FixedPoint
from ...tnr.spectra import RadialSpectrum, coefficients_from, crosscap, radial_spectrum, spinless_primaries

_MOST_FIELDS = 4


def operators_of(fixed: FixedPoint, radial: RadialSpectrum) -> OperatorRecord:
    """The run's own eigenvectors serve, unless its spectrum came from a file."""
    fields, array = spinless_primaries(radial)[:_MOST_FIELDS], np.ones((1, 1, 1))
    if fields:
        radial = radial if radial.has_eigenvectors else radial_spectrum(fixed, len(radial.dimensions))
        array = coefficients_from(fixed, radial, len(fields))
    asymmetry = max(np.abs(array - array.transpose(order)).max() for order in permutations(range(3)))
    error = float(np.hypot(asymmetry, radial.errors[fields].max(initial=0)))
    found = crosscap(fixed) if fixed.block.symmetry.ansatz == "mirror" else None
    return OperatorRecord(tuple(fields), array, error, *((found.g, found.error) if found else (None, None)))
