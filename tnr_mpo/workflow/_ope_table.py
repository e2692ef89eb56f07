"""The OPE table of a fixed point by itself."""

from ..core import require_integer
from ..report import OperatorRecord
from ..tnr.fixed_point import FixedPoint
from ..tnr.spectra import linear_spectrum, of_spectra, spectrum_for_fields
from .methods import operators_of, with_names


def ope_table(fixed: FixedPoint, count: int = 10) -> OperatorRecord:
    """The OPE coefficients of the lowest relevant spinless primaries, with errors, charges and names.

    A run has the same as ``results.operators``.

    Parameters
    ----------
    fixed
        From `find_fixed_point`.
    count
        Among how many levels to seek those primaries; at least ten are searched.

    Returns
    -------
    OperatorRecord
        It prints as a table, and ``coefficient`` gives one entry.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), 4, steps=12))
    >>> round(tm.ope_table(fixed).coefficient("sigma", "sigma", "epsilon").value, 2)
    0.5
    """
    spectrum = spectrum_for_fields(fixed, require_integer("count", count, 1))
    cft = of_spectra(linear_spectrum(fixed, len(spectrum.dimensions)), spectrum, fixed.pinned_level)
    return with_names(operators_of(fixed, spectrum), cft)
