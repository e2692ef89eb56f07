"""What one method finds of a transition."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...core import Array, ConformalData, Estimate


@dataclass(frozen=True, eq=False)
class Located:
    """`kind` may also be ``"falling"``, which leaves the order open, ``"crossover"`` or ``"none"``.

    A method that measures them on the way gives the `cft` and the `exponents`.
    """

    value: float
    error: float
    kind: str
    curves: Mapping[str, Array]
    source: str = "rings"
    bond_dim: int | None = None
    consistent: bool = True
    cft: ConformalData | None = None
    exponents: Mapping[str, Estimate] = field(default_factory=dict)
