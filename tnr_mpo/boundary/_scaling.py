"""Critical data from how the boundary changes with χ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import Array, Sealed, Shown, flagged, require_integer, table
from ._boundary import Boundary
from ._engine import BoundaryVUMPSEngine, engine_options
from ._excitations import dispersion

_LEVELS = 6


@dataclass(frozen=True, eq=False, repr=False)
class EntanglementScaling(Sealed, Shown):
    """Boundaries at several χ, and the fit ``S = (c/6) log ξ + constant``.

    Attributes
    ----------
    central_charge, central_charge_error
        The error joins the scatter of the points with the drift between small and large χ. Both are NaN
        unless the model looks `critical`.
    critical
        Whether ξ grows with χ at least as fast as χ to the power 0.7. In a gapped model it levels off.
    transfer_ratios
        The boundary's inverse correlation lengths over the smallest one, as ``[χ, level]``. They settle as χ
        grows, but in general not to ratios of scaling dimensions; see `dimension_of`.
    """

    boundaries: tuple[Boundary, ...]
    chis: Array
    entropies: Array
    correlation_lengths: Array
    central_charge: float
    central_charge_error: float
    critical: bool
    transfer_ratios: Array

    @property
    def converged(self) -> bool:
        return all(boundary.converged for boundary in self.boundaries)

    def gaps(self, momentum: float = 0.0, domain_wall: Any = False) -> Array:
        """The lowest excitation at each χ. At a critical point it falls like 1/ξ.

        Parameters
        ----------
        momentum, domain_wall
            As for `dispersion`.

        Returns
        -------
        numpy.ndarray
        """
        return np.array([dispersion(b, momentum, domain_wall=domain_wall).energies[0, 0] for b in self.boundaries])

    def dimension_of(self, observable: Any) -> tuple[float, float]:
        """The scaling dimension of an order parameter, with its error, from its decay as ξ to the power -Δ.

        Parameters
        ----------
        observable
            As for `Boundary.expectation_value`.

        Returns
        -------
        tuple of float
        """
        values = np.abs([boundary.expectation_value(observable) for boundary in self.boundaries])
        if not self.critical or values.min() < 1e-4:
            raise ValueError("this needs a critical model, and an observable of a symmetry that finite χ breaks")
        return _slope(np.log(self.correlation_lengths), -np.log(values))

    def __repr__(self) -> str:
        fit = f"c = {self.central_charge:.4f} +/- {self.central_charge_error:.0e}"
        title = flagged((fit if self.critical else "xi levels off, so there is no c"), self.converged)
        rows = [
            (chi, f"{s:.6f}", f"{xi:.5g}")
            for chi, s, xi in zip(self.chis, self.entropies, self.correlation_lengths, strict=True)
        ]
        return table(f"Entanglement scaling: {title}", ("chi", "S", "xi"), rows)


def _slope(logs: Array, values: Array) -> tuple[float, float]:
    (slope, offset), half = np.polyfit(logs, values, 1), (len(logs) + 1) // 2
    misses = values - slope * logs - offset
    scatter = np.sqrt(misses @ misses / (len(logs) - 2) / np.sum((logs - logs.mean()) ** 2))
    late = np.polyfit(logs[-half:], values[-half:], 1)[0]
    return float(slope), float(np.hypot(scatter, late - slope))


def growing_boundaries(mpo: Any, chis: Sequence[int], options: dict[str, Any]) -> list[Boundary]:
    sizes = sorted({require_integer("each chi", chi, 2) for chi in chis})
    if len(sizes) < 3:
        raise ValueError(f"a fit with an error needs at least three different chis, got {sizes}")
    engine = BoundaryVUMPSEngine(None, mpo, engine_options(sizes[0], options))
    boundaries = []
    for chi in sizes:
        engine.options.subconfig("trunc_params")["chi_max"] = chi
        engine.run()
        assert engine.boundary is not None
        boundaries.append(engine.boundary)
    return boundaries


def entanglement_scaling(
    mpo: Any, chis: Sequence[int] = (8, 12, 16, 20, 24, 28, 32), **options: Any
) -> EntanglementScaling:
    """The central charge from the boundary's entropy against its correlation length.

    Parameters
    ----------
    mpo
        What `boundary_vumps` takes.
    chis
        The bond dimensions. Each boundary grows from the one before.
    **options
        Those of `boundary_vumps`.

    Returns
    -------
    EntanglementScaling
        With ``central_charge``, its error and the ``boundaries``.

    References
    ----------
    F. Pollmann et al., Phys. Rev. Lett. 102, 255701 (2009).

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.entanglement_scaling(tm.to_mpo(tm.models.ising()), chis=(4, 6, 8))
    >>> round(found.central_charge, 1)
    0.5
    """
    boundaries = growing_boundaries(mpo, chis, options)
    sizes = [boundary.settings.chi_max for boundary in boundaries]
    reached = np.array([boundary.chi for boundary in boundaries])
    # A superposition of n ordered states has log n of entropy that says nothing of c.
    entropies = np.array([b.entanglement_entropy() - np.log(b.branches) for b in boundaries])
    lengths = np.array([b.correlation_length for b in boundaries])
    spectra = np.array([b.transfer_spectrum(_LEVELS) for b in boundaries])
    critical = bool(reached[-1] == sizes[-1] and lengths[-1] > lengths[0] * (sizes[-1] / sizes[0]) ** 0.7 > 0)
    fit = _slope(np.log(lengths), 6 * entropies) if critical else (np.nan, np.nan)
    ratios = np.divide(spectra, spectra[:, :1], out=np.ones_like(spectra), where=np.isfinite(spectra[:, :1]))
    return EntanglementScaling(tuple(boundaries), reached, entropies, lengths, *fit, critical, ratios)
