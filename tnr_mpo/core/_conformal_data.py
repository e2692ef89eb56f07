"""Conformal data with their sources, as every method gives them."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ._by_size import ByChi, ByWidth
from ._identity import identity_among
from ._numbers import Array
from ._sector import WithSectors, sectors_of
from ._tables import Shown, table

SOURCES = {"boundary": "the boundary", "flow": "the flow", "fixed_point": "the fixed point", "rings": "exact rings"}
"""The methods. Of two that are equally precise, the earlier one answers."""
_SIGNIFICANT = 3


def source_text(source: str) -> str:
    return SOURCES.get(source, source)


def spin_text(spin: float) -> str:
    return "?" if np.isnan(spin) else f"{spin:+.3g}" if spin else "0"


@dataclass(frozen=True, eq=False, repr=False)
class ConformalData(WithSectors, Shown):
    """The central charge and the lowest scaling dimensions, of one copy where the model is several.

    Attributes
    ----------
    central_charge, central_charge_error
        c, and an estimate of its absolute error. It is complex where the theory is, and so are the dimensions and
        the velocity. They then ascend by their real parts.
    dimensions, errors
        Ascending, with the identity left out, and estimates of their absolute errors. They end before the first level
        that is smaller than its error.
    source
        ``"fixed_point"``, ``"flow"`` or ``"rings"``: the method behind most values.
    drifting
        The levels keep moving with the size. The model has corrections that are logarithmic or die very slowly, or it
        is weakly first order or slightly off criticality. The errors cover the corrections only.
    nearby
        The model is gapped, and these are the data of a critical point close to it. They hold below its
        `correlation_length`, which is along the row and in tensors, or for a chain in unit cells.
    velocity, velocity_error
        Of a quantum chain, in its Hamiltonian's units times the lattice's unit cell. It is None for a lattice model,
        and where the modes' velocities differ.
    effective
        The tensor has signs and nothing shows that its theory is unitary. These are then the effective central
        charge c - 12 Δ_min and the dimensions Δ - Δ_min, which for a unitary theory are c and Δ.
    spins, sectors
        As in a `Spectrum`. Exact rings name a sector by abelian charges, and add ``k=1/3`` for a level whose
        momentum is near that share of 2π.
    sources, central_charge_source
        The method behind each dimension, and behind c.
    pinned
        For each level, whether it was put in and not measured: the one that holds a fixed point's marginal coupling,
        or the stress tensor where its dimension, 2, gave the rings their unit of energy.
    velocities, velocity_errors
        Ascending, one for each gapless mode that a conserved density shows, or else just the one.
    luttinger_parameter, luttinger_parameter_error
        K of the particle number, or else of S^z; None if neither has a gapless mode. It is 1 for free fermions, with or
        without spin, and 1/2 for the Heisenberg chain.
    marginal_coupling
        If a marginal coupling was measured and taken out: the splitting of the lowest multiplet on the widest ring.
    derived
        For each level, whether it was computed from a liquid's K, and not measured itself.
    cut
        ``"diagonal"`` if exact rings along the diagonal gave these data; otherwise empty.
    by_width
        If the levels of exact rings gave them, the sequences that were extrapolated.
    by_chi
        If the infinite row gave them, the states that were fitted.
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
    spins: Array = field(default_factory=partial(np.zeros, 0))
    sectors: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    pinned: tuple[bool, ...] = ()
    central_charge_source: str = ""
    velocities: tuple[float, ...] = ()
    velocity_errors: tuple[float, ...] = ()
    luttinger_parameter: float | None = None
    luttinger_parameter_error: float | None = None
    marginal_coupling: float | None = None
    derived: tuple[bool, ...] = field(default=(), kw_only=True)
    cut: str = field(default="", kw_only=True)
    by_width: ByWidth | None = field(default=None, kw_only=True)
    by_chi: ByChi | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        """Labels that are not given are unknown."""
        count, own = len(self.dimensions), vars(self)
        own["spins"] = np.r_[self.spins, np.full(count, np.nan)][:count]
        for name, default in (("sources", self.source), ("pinned", False), ("derived", False)):
            own[name] = (*own[name], *[default] * count)[:count]
        self._list_sectors(count)
        for name, kind in (("by_width", ByWidth), ("by_chi", ByChi)):
            if isinstance(own[name], dict):
                # Files hold it as a mapping of lists.
                saved: dict[str, Any] = {key: np.array(x) if np.ndim(x) else x for key, x in own[name].items()}
                own[name] = kind(**saved)
        if found := own["by_width"]:
            own["by_width"] = replace(found, dimensions=found.dimensions[:, :count])
        own["central_charge_source"] = self.central_charge_source or self.source
        if self.velocity is not None:
            modes = max(len(self.velocities), 1)
            own["velocities"], own["velocity_errors"] = (self.velocity,) * modes, (self.velocity_error,) * modes
        super().__post_init__()

    @property
    def largest_error(self) -> float:
        return float(np.max(self.errors, initial=self.central_charge_error))

    @property
    def is_complex(self) -> bool:
        return isinstance(self.central_charge, complex)

    @cached_property
    def _identity(self) -> tuple[int, float, float] | None:
        """Its place among the ground state and the levels, its effective dimension, and the error of that."""
        levels, errors = np.r_[0, self.dimensions], np.r_[0, self.errors]
        place = identity_among(levels, errors, np.r_[0, self.spins], sectors_of(self)) if self.effective else 0
        return None if place is None else (place, levels[place].item(), float(errors[place]))

    @property
    def true_central_charge(self) -> float | None:
        """Counted from the identity, which in a theory that is not unitary lies above the ground state.

        It is None where the levels do not show which of them is the identity.
        """
        return self.central_charge - 12 * self._identity[1] if self._identity else None

    @property
    def true_central_charge_error(self) -> float | None:
        return self.central_charge_error + 12 * self._identity[2] if self._identity else None

    @property
    def true_dimensions(self) -> Array | None:
        """Counted from the identity, which is left out. They ascend from the ground state's."""
        if not self._identity:
            return None
        return np.asarray(np.delete(np.r_[0, self.dimensions], self._identity[0]) - self._identity[1])

    @property
    def true_errors(self) -> Array | None:
        return np.delete(np.r_[0, self.errors], self._identity[0]) + self._identity[2] if self._identity else None

    @property
    def has_no_fixed_point(self) -> bool:
        """The flow's errors assume one, so it has no say then."""
        return self.drifting or self.marginal_coupling is not None

    def is_better_than(self, other: "ConformalData") -> bool:
        """Whether these data have all the levels of `other`, and the smaller error in most of them and c."""
        errors = [np.r_[each.central_charge_error, each.errors] for each in (self, other)]
        return len(errors[0]) >= len(errors[1]) and bool(np.median(errors[0][: len(errors[1])] / errors[1]) < 1)

    def resolved(self) -> "ConformalData | None":
        """Up to the first level that its error cannot tell from zero. None if even c is no measurement."""
        if not self.central_charge.real > _SIGNIFICANT * self.central_charge_error:
            return None
        count = int(np.argmin(np.r_[self.dimensions.real > self.errors, False]))
        return replace(self, dimensions=self.dimensions[:count], errors=self.errors[:count])

    def _origin(self, level: int) -> str:
        if self.derived[level]:
            return "derived from K"
        source = self.sources[level].replace("_", " ")
        return f"{source}, pinned" if self.pinned[level] else source

    def _true_values(self) -> str:
        if not self._identity:
            return "If the theory is not unitary, all is counted from its lowest dimension; could not tell the identity"
        place, dimension, error = self._identity
        if not place:
            return "The ground state is the identity, so these are the true values too"
        return (
            f"NOT UNITARY: level {place - 1} is the identity. The true c = {self.true_central_charge:.6f} +/- "
            f"{self.true_central_charge_error:.0e}, and the lowest true dimension is {-dimension:.6f} +/- {error:.0e}"
        )

    def __repr__(self) -> str:
        source = source_text(self.central_charge_source)
        title = f"c = {self.central_charge:.6f} +/- {self.central_charge_error:.0e}, from {source}"
        if self.cut and self.central_charge_source == "rings":
            title += f" along the {self.cut}"
        if self.effective:
            title = f"effective {title}\n{self._true_values()}"
        if self.nearby:
            length, error = self.correlation_length, self.correlation_length_error
            gapped = "NOT CRITICAL: the model is gapped" + (
                f", with correlation length {length:.4g} +/- {error:.0e}" if length else ""
            )
            title = f"{gapped}.\nOn shorter lengths it resembles a nearby critical point, which has\n{title}"
        if self.velocity is not None:
            title += f"\nvelocity = {self.velocity:.7g} +/- {self.velocity_error:.0e}"
        elif self.velocities:
            pairs = zip(self.velocities, self.velocity_errors, strict=True)
            title += "\nvelocities = " + ", ".join(f"{value:.7g} +/- {error:.0e}" for value, error in pairs)
        if self.luttinger_parameter is not None:
            title += (
                f"\nLuttinger parameter K = {self.luttinger_parameter:.6f} +/- {self.luttinger_parameter_error:.0e}"
            )
        if self.marginal_coupling is not None:
            title += (
                f"\nA marginal coupling was taken out; it splits the lowest multiplet by {self.marginal_coupling:.3f}"
            )
        if self.drifting:
            title += (
                "\nDRIFTING with the size: slow or logarithmic corrections, weakly first order, or not quite critical"
            )
        rows = [
            (k, f"{self.dimensions[k]:.6f}", f"{self.errors[k]:.0e}", spin_text(self.spins[k]), self.sectors[k])
            + (self._origin(k),)
            for k in range(len(self.dimensions))
        ]
        return table(title, ("", "dimension", "error", "spin", "sector", "source"), rows) if rows else title
