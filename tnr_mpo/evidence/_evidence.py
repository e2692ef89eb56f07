"""Labelled values with errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..conformal import ConformalData
from ..flow import Phase
from ..support import Sealed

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
