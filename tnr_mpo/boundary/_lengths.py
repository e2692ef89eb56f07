"""Correlation lengths at infinite χ.

A finite χ turns the continuum of the transfer matrix into levels. The lowest approaches the continuum's edge as the
spacing of the next ones closes (Rams, Czarnik and Cincio, arXiv:1801.08554).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from tenpy.networks.mpo import MPO

from ..core import Array, Estimate, Sealed, Shown, flagged, table
from ._boundary import Boundary
from ._scaling import growing_boundaries
from .export import kept_laws, to_mpo

_SPACINGS = 3
_SAME = 1e-6
"""Levels that differ by a smaller share are one multiplet."""
_CURVATURE = 0.15
"""The share of its way by which a straight line was seen to miss."""
_MOST_SECTORS = 5
"""Of a U(1) law, whose lengths fall with the charge."""


@dataclass(frozen=True, eq=False, repr=False)
class CorrelationLengths(Sealed, Shown):
    """The result of `correlation_lengths`, with one entry for each sector and the longest first.

    Attributes
    ----------
    lengths, errors
        Along the row, in tensors or blocks. They are infinite where 1/ξ cannot be told from zero.
    charges, charge_names
        ``charges[sector, law]``: those of the operators that have each length. Without charges there is one sector.
    at_largest_chi
        The lengths before the extrapolation, which are too short.
    chis
        Those that the boundaries reached.
    converged
        Whether all boundaries did.
    """

    lengths: Array
    errors: Array
    charges: Array
    charge_names: tuple[str, ...]
    at_largest_chi: Array
    chis: tuple[int, ...]
    converged: bool

    def __repr__(self) -> str:
        parts = zip(self.charges.tolist(), self.lengths, self.errors, self.at_largest_chi, strict=True)
        rows = [(*charge, f"{length:.7g}", f"{error:.0e}", f"{last:.5g}") for charge, length, error, last in parts]
        title = flagged("Correlation lengths", self.converged)
        return table(title, (*self.charge_names, "length", "error", f"at chi={self.chis[-1]}"), rows)


def distinct_levels(boundary: Boundary, charge: Array) -> Array:
    levels = boundary.transfer_spectrum(2 * _SPACINGS + 2, charge if len(charge) else None)
    levels = levels[np.r_[True, levels[1:] > levels[:-1] * (1 + _SAME)]]
    return np.r_[levels, np.full(_SPACINGS, np.inf)][: _SPACINGS + 1]


def _fit(chis: Array, levels: Array, spacings: int) -> Estimate:
    """The lowest level as a linear function of so many spacings. The error is from leaving out each χ in turn."""
    used = np.isfinite(levels[:, : spacings + 1]).all(axis=1)
    if (count := int(used.sum())) < spacings + 3:
        return Estimate(0.0, np.inf)
    weights, lowest = chis[used] ** 3.0, levels[used, 0]
    design = np.column_stack([np.ones(count), levels[used, 1 : spacings + 1] - lowest[:, None]])
    whole, *others = (
        np.linalg.lstsq(design * w[:, None], lowest * w, rcond=None)[0][0]
        for w in (weights, *(weights * (1 - np.eye(count))))
    )
    return Estimate(float(whole), 3 * float(np.sqrt((count - 1) * np.var(others))))


def continuum_edge(chis: Array, levels: Array) -> Estimate:
    """`levels` are ``[χ, level]``."""
    last = float(levels[-1, 0])
    if np.isinf(levels[-1, 1]):
        # Only an exact state has no further level.
        return Estimate(last, last * _SAME)
    line, late = _fit(chis, levels, 1), len(chis) // 3
    offers = [_fit(chis[first:], levels[first:], _SPACINGS) for first in (0, late)]
    offers += [
        Estimate(line.value, line.error + _CURVATURE * abs(last - line.value)),
        Estimate(last, levels[-1, 1] - last),
    ]
    return min(offers, key=lambda offer: offer.error)


def correlation_lengths(source: Any, chis: Sequence[int] = range(8, 33, 2), **options: Any) -> CorrelationLengths:
    """The correlation lengths of an infinite row by sector, extrapolated in χ.

    Parameters
    ----------
    source
        What `boundary_vumps` takes. A model or an array is exported with its charges.
    chis
        At least three bond dimensions, and better nine or more. Each boundary grows from the one before.
    **options
        Those of `boundary_vumps`.

    Returns
    -------
    CorrelationLengths

    References
    ----------
    Rams, Czarnik and Cincio, arXiv:1801.08554.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.correlation_lengths(tm.models.ising(0.4))
    >>> round(float(found.lengths[0]), 2), found.charges[0].tolist()
    (5.96, [1])
    """
    is_exported = isinstance(source, MPO) or (
        isinstance(source, list | tuple) and any(isinstance(x, MPO) for x in source)
    )
    boundaries = growing_boundaries(
        source if is_exported else to_mpo(source, conserve="best", blocked=False, fields=False), chis, options
    )
    last, state = boundaries[-1], boundaries[-1]._bottom.state
    # Where the state needs no more, a larger χ is no new point.
    used = {each.chi: each for each in boundaries if each.charge_names == last.charge_names}
    charges = np.array(state.transfer_charges()[: _MOST_SECTORS if 0 in state.sectors.moduli else None])
    charges = charges[:, kept_laws(state.sectors.moduli)]
    levels = np.array([[distinct_levels(each, charge) for each in used.values()] for charge in charges])
    values, errors = np.array([continuum_edge(np.array(list(used)), own) for own in levels]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        unresolved = values < errors
        lengths, errors = np.where(unresolved, np.inf, 1 / values), np.where(unresolved, np.inf, errors / values**2)
    order = np.argsort(levels[:, -1, 0].round(8), kind="stable")
    found = lengths[order], np.nan_to_num(errors, nan=0.0, posinf=np.inf)[order], charges[order], last.charge_names
    return CorrelationLengths(*found, 1 / levels[order, -1, 0], tuple(used), all(x.converged for x in boundaries))
