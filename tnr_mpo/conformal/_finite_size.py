"""The conformal data of exact rings, with their bulk."""

from dataclasses import dataclass

from ..support import ConformalData


@dataclass(frozen=True, eq=False, repr=False)
class FiniteSizeScaling(ConformalData):
    """The result of `finite_size_scaling`: `ConformalData`, and the following.

    Attributes
    ----------
    log_z_per_site, log_z_error
        Of the infinite lattice.
    energy_per_site, energy_error
        Of a quantum chain; otherwise None.
    widths
        Those of the rings that were extrapolated, in tensors.
    power
        That of 1/L with which the slowest correction falls, as measured. It is near 0 for a logarithm, and means little
        where the corrections are even powers, since those are always allowed for.
    converged
        Whether all levels that were asked for have the accuracy that was asked for.
    """

    log_z_per_site: float = 0.0
    log_z_error: float = 0.0
    energy_per_site: float | None = None
    energy_error: float | None = None
    widths: tuple[int, ...] = ()
    power: float = 0.0
    converged: bool = False

    def __repr__(self) -> str:
        name, value, error = "log Z", self.log_z_per_site, self.log_z_error
        if self.energy_per_site is not None:
            name, value, error = "energy", self.energy_per_site, self.energy_error or 0.0
        state = "met" if self.converged else "NOT MET"
        rings = f"Rings of up to {max(self.widths, default=0)} tensors; the accuracy asked for was {state}"
        return f"{rings}\n{name} per site = {value:.12g} +/- {error:.0e}\n{super().__repr__()}"
