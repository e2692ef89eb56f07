"""What one method may know of another's work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

import numpy as np

from .._findings import Estimate
from .._numbers import Array
from .._sealed import Sealed


@dataclass(frozen=True)
class KnownLevels:
    """The central charge and the lowest dimensions, with multiplicity, as some method has measured them."""

    central_charge: Estimate
    dimensions: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class RingHints(Sealed):
    """What exact rings show of a model. The defaults are those of no rings, which agree with everything.

    Attributes
    ----------
    trend
        Of the lowest level: "steady", slowly "drifting", "moving" as off criticality, or "unknown".
    copies, periods
        How many decoupled copies the model is, and the period of its order along rows and along columns.
    is_inconsistent
        The levels stand still, and yet cannot be those of one theory.
    width, gaps, drifts
        The widest ring, rough limits of its lowest gaps times the width, and d log gap / d log L as ``[ring, level]``.
    multiplet
        How many of the lowest levels a continuous symmetry holds together.
    central_charge, dimensions
        Those that the model has if it is critical.
    sharpen
        Solves the wider rings that some seconds allow, and gives their hints. It is None if these are those.
    work
        That of the widest ring, if a run has solved it.
    """

    trend: str = "unknown"
    copies: int = 1
    periods: tuple[int, ...] = (1, 1)
    is_inconsistent: bool = False
    width: int = 0
    gaps: tuple[Estimate, ...] = ()
    drifts: Array = field(default_factory=partial(np.zeros, (0, 0)))
    multiplet: int = 1
    central_charge: Estimate | None = None
    dimensions: tuple[Estimate, ...] = ()
    sharpen: Callable[[], "RingHints"] | None = None
    work: float = 0.0

    @property
    def known_levels(self) -> KnownLevels | None:
        """If the rings stand still, or drift slowly."""
        resolved = tuple(takewhile(lambda level: level.error < level.value, self.dimensions))
        may_be_critical = self.trend in ("steady", "drifting") and not self.is_inconsistent
        return (
            KnownLevels(self.central_charge, resolved) if may_be_critical and self.central_charge and resolved else None
        )


@dataclass(frozen=True)
class GroundStateHints:
    """A chain's state repeats after `cell` tensors, and has this `energy` per site.

    `densities` has, for each U(1) law, its charge per tensor if that is definite, and None if not.
    """

    cell: int
    energy: Estimate
    densities: tuple[float | None, ...]
