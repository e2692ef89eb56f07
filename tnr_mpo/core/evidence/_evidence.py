"""Labelled values with errors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from .._conformal_data import SOURCES, ConformalData
from .._findings import Estimate, Phase
from .._sealed import Sealed
from ._liquid_data import LiquidData

LOG_Z, VELOCITY = "log_z_per_site", "velocity"
DENSITIES = ("density", "magnetization")


class Measurement(NamedTuple):
    """One number from one method. The `quantity` is ``"log_z_per_site"``, or a chain's ``"velocity"``, ``"density"``
    or ``"magnetization"``."""

    quantity: str
    value: float
    error: float
    source: str


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one method has found by itself. `phase` is its own verdict, if it gives one."""

    phase: Phase | None = None
    cft: ConformalData | None = None
    measurements: tuple[Measurement, ...] = ()
    source: str = ""
    liquid: LiquidData | None = None
    """If the data are those of sound modes."""

    def value(self, quantity: str) -> Estimate | None:
        return next((Estimate(x.value, x.error) for x in self.measurements if x.quantity == quantity), None)

    def measured(self, quantity: str, found: Estimate) -> "Evidence":
        """With this value, unless it has a more precise one."""
        if (known := self.value(quantity)) and known.error <= found.error:
            return self
        others = (each for each in self.measurements if each.quantity != quantity)
        value = complex(found.value) if isinstance(found.value, complex) else float(found.value)
        own = Measurement(quantity, cast(float, value), float(found.error), self.source)
        return replace(self, measurements=(*others, own))


@dataclass(frozen=True, eq=False)
class Answer(Sealed):
    """The verdict, and the best value of each quantity. `conflicts` says where methods contradict each other."""

    phase: Phase
    cft: ConformalData | None
    values: Mapping[str, Measurement]
    conflicts: tuple[str, ...]


def by_method(
    phases: Mapping[str, Phase], data: Iterable[ConformalData | None], measurements: Sequence[Measurement]
) -> dict[str, Evidence]:
    """For the methods that have found anything."""
    cfts = {each.source: each for each in data if each}
    found = {
        source: Evidence(
            phases.get(source), cfts.get(source), tuple(x for x in measurements if x.source == source), source
        )
        for source in (*SOURCES, *phases, *cfts, *(x.source for x in measurements))
    }
    return {source: each for source, each in found.items() if each.phase or each.cft or each.measurements}
