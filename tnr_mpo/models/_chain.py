"""A quantum chain as a model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

from ..support import Array
from ._model import Model

CHAIN_PRECISION = 2e-7
"""Of a row's entries. Its thinnest slice holds H to its thickness, and to rounding over its thickness."""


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

    precision: ClassVar[float] = CHAIN_PRECISION

    def _definition(self) -> tuple[Any, ...]:
        """The tensor depends on the rounding of a long computation, and hides the unit of energy."""
        return self.hamiltonian, self.offset, self.sites_per_tensor
