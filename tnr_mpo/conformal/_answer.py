"""The best conformal data that there are, with their source."""

from dataclasses import dataclass, replace

import numpy as np

from ..support import Array, Sealed, Shown, table
from ..survey import Survey
from ._linear import LinearSpectrum
from ._spectrum import Spectrum

_SOURCES = {"fixed_point": "the fixed point", "flow": "the steadiest steps of the flow", "rings": "exact rings"}
_SIGNIFICANT = 3


@dataclass(frozen=True, eq=False, repr=False)
class ConformalData(Sealed, Shown):
    """The central charge and the lowest scaling dimensions, of one copy where the model is several.

    Attributes
    ----------
    dimensions, errors
        Ascending, with the identity left out, and estimates of their absolute errors. They end before the first level
        that is smaller than its error.
    source
        ``"fixed_point"``, ``"flow"`` or ``"rings"``, from the most accurate down.
    drifting
        The levels keep moving with the size. The model has corrections that are logarithmic or die very slowly, or it
        is weakly first order or slightly off criticality. The errors cover the corrections only.
    nearby
        The model is gapped, and these are the data of a critical point close to it. They hold below its
        `correlation_length`, which is along the row and in tensors, or for a chain in unit cells.
    velocity, velocity_error
        Of a quantum chain, in its Hamiltonian's units times the lattice's unit cell; otherwise None.
    effective
        The tensor has signs and nothing shows that its theory is unitary. These are then the effective central
        charge c - 12 Δ_min and the dimensions Δ - Δ_min, which for a unitary theory are c and Δ.
    """

    central_charge: float
    central_charge_error: float
    dimensions: Array
    errors: Array
    source: str
    drifting: bool = False
    nearby: bool = False
    velocity: float | None = None
    velocity_error: float | None = None
    effective: bool = False
    correlation_length: float | None = None
    correlation_length_error: float | None = None

    @property
    def largest_error(self) -> float:
        return float(np.max(self.errors, initial=self.central_charge_error))

    def resolved(self) -> "ConformalData | None":
        """Up to the first level that its error cannot tell from zero. None if even c is no measurement."""
        if not self.central_charge > _SIGNIFICANT * self.central_charge_error:
            return None
        count = int(np.argmin(np.r_[self.dimensions > self.errors, False]))
        return replace(self, dimensions=self.dimensions[:count], errors=self.errors[:count])

    def is_better_than(self, other: "ConformalData") -> bool:
        """In most of the numbers that the other has."""
        errors = [np.r_[each.central_charge_error, each.errors] for each in (self, other)]
        return len(errors[0]) >= len(errors[1]) and bool(np.median(errors[0][: len(errors[1])] / errors[1]) < 1)

    def __repr__(self) -> str:
        title = f"c = {self.central_charge:.6f} +/- {self.central_charge_error:.0e}, from {_SOURCES[self.source]}"
        if self.effective:
            title = f"effective {title}\nIf the theory is not unitary, all is counted from its lowest dimension"
        if self.nearby:
            length, error = self.correlation_length, self.correlation_length_error
            gapped = "NOT CRITICAL: the model is gapped" + (
                f", with correlation length {length:.4g} +/- {error:.0e}" if length else ""
            )
            title = f"{gapped}.\nOn shorter lengths it resembles a nearby critical point, which has\n{title}"
        if self.velocity is not None:
            title += f"\nvelocity = {self.velocity:.7g} +/- {self.velocity_error:.0e}"
        if self.drifting:
            title += (
                "\nDRIFTING with the size: slow or logarithmic corrections, weakly first order, or not quite critical"
            )
        rows = [(k, f"{x:.6f}", f"{e:.0e}") for k, (x, e) in enumerate(zip(self.dimensions, self.errors, strict=True))]
        return table(title, ("", "dimension", "error"), rows)


def from_rings(survey: Survey, count: int, effective: bool = False) -> ConformalData | None:
    """None unless the rings look critical."""
    if not (found := survey.conformal) or survey.trend == "moving":
        return None
    data = found.central_charge, found.central_charge_error, found.dimensions[:count], found.errors[:count]
    return ConformalData(*data, "rings", survey.trend == "drifting", effective=effective).resolved()


def from_spectra(linear: LinearSpectrum, levels: Spectrum, rings: ConformalData | None) -> ConformalData:
    """Where the cylinder or the rings are sure of another value, the error is at least what is left of the difference.

    A spectrum's own errors come from its descendants, and miss a shift of a whole tower. The cylinder is narrow, so c
    is that of the rings where they agree with it and are far more precise.
    """
    source = "fixed_point" if linear.step is None else "flow"
    errors = np.maximum(levels.errors, np.abs(levels.dimensions - linear.dimensions) - linear.errors)
    data = ConformalData(linear.central_charge, linear.central_charge_error, levels.dimensions, errors, source)
    data = replace(data, effective=linear.effective)
    if rings is None:
        return data
    shared = min(len(data.dimensions), len(rings.dimensions))
    unexplained = np.abs(data.dimensions[:shared] - rings.dimensions[:shared]) - 3 * rings.errors[:shared]
    data = replace(data, errors=np.r_[np.maximum(data.errors[:shared], unexplained), data.errors[shared:]])
    difference, reach = abs(data.central_charge - rings.central_charge), 3 * rings.central_charge_error
    if reach < data.central_charge_error and difference < 3 * data.central_charge_error:
        return replace(data, central_charge=rings.central_charge, central_charge_error=reach)
    # A solver that has not finished gives its own error no weight against the rings'.
    unexplained = difference - reach * linear.converged
    return replace(data, central_charge_error=max(data.central_charge_error, unexplained))


def best_data(
    linear: LinearSpectrum | None, radial: Spectrum | None, rings: ConformalData | None
) -> ConformalData | None:
    """From a fixed point if it resolves all its levels, and otherwise from whatever is most precise."""
    rings = rings and rings.resolved()
    if not (linear and (linear.step is None or linear.converged)) or (rings and rings.drifting):
        return rings
    offers = [
        data for levels in (radial, linear) if levels and (data := from_spectra(linear, levels, rings).resolved())
    ]
    if not (found := max(offers, key=lambda data: len(data.dimensions), default=None)):
        return rings
    whole = linear.step is None and len(found.dimensions) == len(linear.dimensions)
    return rings if rings and not whole and rings.is_better_than(found) else found
