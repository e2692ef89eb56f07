"""Labelled values with errors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..support import SOURCES, ConformalData, Phase, Sealed

LOG_Z, VELOCITY = "log_z_per_site", "velocity"


class Measurement(NamedTuple):
    """One number from one method. The `quantity` is ``"log_z_per_site"`` or a chain's ``"velocity"``."""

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


@dataclass(frozen=True, eq=False)
class Answer(Sealed):
    """The verdict, and the best value of each quantity. `conflicts` says where methods contradict each other."""

    phase: Phase
    cft: ConformalData | None
    values: Mapping[str, Measurement]
    conflicts: tuple[str, ...]


def by_method(
    phases: Mapping[str, Phase | None], data: Iterable[ConformalData | None], measurements: Sequence[Measurement]
) -> dict[str, Evidence]:
    """For the methods that have found anything."""
    cfts = {each.source: each for each in data if each}
    found = {
        method: (phases.get(method), cfts.get(method), tuple(x for x in measurements if x.source == method))
        for method in SOURCES
    }
    return {method: Evidence(*parts) for method, parts in found.items() if any(parts)}
