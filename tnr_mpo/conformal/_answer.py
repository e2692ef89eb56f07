"""The best conformal data that there are, with their source."""

from dataclasses import dataclass, replace

import numpy as np

from ..support import Array, Sealed, Shown, table
from ..survey import Survey
from ._linear import LinearSpectrum
from ._spectrum import Spectrum

_SOURCES = {"fixed_point": "the fixed point", "flow": "the steadiest steps of the flow", "rings": "exact rings"}


@dataclass(frozen=True, eq=False, repr=False)
class ConformalData(Sealed, Shown):
    """The central charge and the lowest scaling dimensions, of one copy where the model is several.

    Attributes
    ----------
    dimensions, errors
        Ascending, with the identity left out, and estimates of their absolute errors.
    source
        ``"fixed_point"``, ``"flow"`` or ``"rings"``, from the most accurate down.
    drifting
        The levels keep moving with the size. The model has logarithmic corrections or is weakly first order, or
        it is slightly off criticality. The errors cover the first of these.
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
                "\nDRIFTING with the size: logarithmic corrections, a weakly first-order point, or not quite critical"
            )
        rows = [(k, f"{x:.6f}", f"{e:.0e}") for k, (x, e) in enumerate(zip(self.dimensions, self.errors, strict=True))]
        return table(title, ("", "dimension", "error"), rows)


def from_rings(survey: Survey, count: int, effective: bool = False) -> ConformalData | None:
    """None unless the rings look critical."""
    if not (found := survey.conformal) or survey.trend == "moving":
        return None
    known = int(np.argmin(np.r_[np.isfinite(found.errors[:count]), False]))
    data = found.central_charge, found.central_charge_error, found.dimensions[:known], found.errors[:known]
    return ConformalData(*data, "rings", survey.trend == "drifting", effective=effective)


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
    return replace(data, central_charge_error=max(data.central_charge_error, difference - reach))
