"""A quantum chain as a model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..core import Array, Estimate
from ._model import Model

PARTICLES, SPIN = "N", "2*Sz"
CHAIN_PRECISION = 2e-7
"""Of a row's entries. Its thinnest slice holds H to its thickness, and to rounding over its thickness."""
_WHOLE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Model):
    """From `from_tenpy`. A row of its tensor is ``exp(-time_step * (H - offset * sites))``.

    Attributes
    ----------
    hamiltonian
        ``H - offset * sites`` as one tensor ``W[left, up, right, down]``. Terms start in the first channel and end
        in the last.
    length
        How many of the lattice's unit cells one tensor spans. Velocities and momenta are per such cell.
    charges, charge_names, moduli
        TeNPy's, as ``charges[state, law]``; a modulus of 0 stands for U(1).
    operators
        Those of the first site, by TeNPy's names, as matrices on the tensor's sites.
    basis
        The states of those sites in terms of TeNPy's, if another basis was needed to make H real.
    density
        The particles per site as a matrix on the tensor's sites, or None if those count no particles.
    notes
        What a reader of the results must know of this chain's sites.
    magnetization
        S^z per site as such a matrix, or None if the sites have no spin.
    species
        How many states of one particle a site has: 2 for electrons.
    filling, potentials
        The value per site of each of the `conserved` numbers that is fixed. `hamiltonian` then holds H less each
        potential times the excess over that value, which leaves the energies at this filling as they are.
    obstacle
        Why this chain has no row of tensors, so that the flow and `to_mpo` cannot take it; otherwise empty.
    parts, part_charges
        Of a cell with too many states for one tensor: that of each site, and its charges. `hamiltonian` is then empty.
    allowed
        Which states of two neighbouring tensors may stand side by side, or None for all. Exact rings hold only those.
        For the other methods, `hamiltonian` has a penalty that lifts the rest above the low levels.
    hermitian
        Whether H is.
    """

    _: KW_ONLY
    hamiltonian: Array
    time_step: float
    offset: float
    length: float
    charges: Array
    charge_names: tuple[str, ...]
    moduli: tuple[int, ...]
    operators: Mapping[str, Array] = field(default_factory=dict)
    basis: Array | None = None
    density: Array | None = None
    notes: tuple[str, ...] = ()
    magnetization: Array | None = None
    species: int = 1
    filling: Mapping[str, float] = field(default_factory=dict)
    potentials: Mapping[str, float] = field(default_factory=dict)
    obstacle: str = ""
    parts: tuple[Array, ...] = ()
    part_charges: tuple[Array, ...] = ()
    allowed: Array | None = None
    hermitian: bool = True

    precision: ClassVar[float] = CHAIN_PRECISION

    @property
    def native(self) -> "Chain":
        """The same chain in TeNPy's basis, where its charges show. That is `original`, if another made H real."""
        return self.original if isinstance(self.original, Chain) else self

    def named(self, kind: str) -> tuple[str, Array] | None:
        """The particle number, for ``"N"``, or twice S^z, for ``"2*Sz"``: under TeNPy's name if that is one of its
        charges, and for each state of a tensor's sites."""
        matrix, factor = (self.density, 1) if kind == PARTICLES else (self.magnetization, 2)
        if matrix is None or self.basis is not None:
            return None
        values = np.rint(factor * self.sites_per_tensor * matrix.diagonal().real).astype(int)
        laws = zip(self.charge_names, self.charges.T, self.moduli, strict=True)
        return next((name for name, own, modulus in laws if not modulus and np.array_equal(own, values)), kind), values

    @property
    def conserved(self) -> dict[str, Array]:
        """The integers that H may conserve, by name and for each state. Those of the `filling` come first."""
        found = dict(filter(None, map(self.named, (PARTICLES, SPIN))))
        laws = zip(self.charge_names, self.charges.T, self.moduli, strict=True)
        found |= {name: own for name, own, modulus in laws if not modulus}
        return {name: found[name] for name in sorted(found, key=lambda name: name not in self.filling)}

    def excess(self) -> Array:
        """What the `potentials` have taken from the energy of each state of a tensor's sites."""
        terms = (
            mu * (self.conserved[x] - self.filling[x] * self.sites_per_tensor) for x, mu in self.potentials.items()
        )
        return np.asarray(sum(terms, np.zeros(self.hamiltonian.shape[1])))

    def _definition(self) -> tuple[Any, ...]:
        """The tensor depends on the rounding of a long computation, and hides the unit of energy."""
        return (
            self.hamiltonian,
            self.offset,
            self.sites_per_tensor,
            sorted(self.filling.items()),
            np.zeros(0) if self.allowed is None else self.allowed,
            len(self.parts),
            *self.parts,
        )


def velocity_of(height: Estimate, chain: Chain) -> Estimate:
    """A tensor is as high as the distance that a signal covers in its time step."""
    unit = chain.length / chain.time_step
    return Estimate(height.value * unit, height.error * unit)


def log_z_from(energy: Estimate, chain: Model) -> Estimate:
    """Both per site."""
    return Estimate(chain.log_z(energy.value), energy.error * chain.time_step)


def definite_density(total: float, cell: int) -> float | None:
    """From a rough state's charge per cell, if that is close enough to a whole number."""
    return round(total) / cell if abs(total - round(total)) < _WHOLE else None
