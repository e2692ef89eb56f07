"""What users get of exact rings: the levels of one, and the limits of many."""

from dataclasses import dataclass

from ..core import Array, ConformalData, Sealed, Shown, flagged, table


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


@dataclass(frozen=True, eq=False, repr=False)
class ExactSpectrum(Sealed, Shown):
    """The result of `exact_spectrum`, by ascending energy.

    Attributes
    ----------
    energies
        A chain's eigenvalues of H, by their real parts if it is not Hermitian. For a lattice model,
        ``-log |λ|`` of the row-to-row transfer matrix.
    phases
        The arguments of those λ; zero for a chain.
    momenta
        Integers from 0 up, in units of 2π over the length. Those that differ by the number of tensors are one.
    charges, charge_names
        ``charges[level, law]``, and the laws' names.
    converged, residual
        Whether the eigensolver converged in every sector, and its largest relative residual.
    """

    energies: Array
    phases: Array
    momenta: Array
    charges: Array
    charge_names: tuple[str, ...]
    length: int
    converged: bool
    residual: float

    def __repr__(self) -> str:
        rows = [(n, f"{e:.10f}", self.momenta[n], *self.charges[n].tolist()) for n, e in enumerate(self.energies)]
        title = flagged(f"Exact levels of a ring of {self.length}", self.converged)
        return table(title, ("", "energy", "momentum", *self.charge_names), rows)
