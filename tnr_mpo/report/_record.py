"""What a run keeps: its settings, and the result of each stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..conformal import LinearSpectrum, RadialSpectrum
from ..fixed_point import FixedPoint
from ..flow import Flow
from ..support import Array, Sealed, require_choice, require_integer

if TYPE_CHECKING:
    from ..boundary import Dispersion

STAGES = ("flow", "fixed_point", "linear", "radial", "boundary")


@dataclass(frozen=True)
class RunSettings:
    """What a run does after its flow.

    Attributes
    ----------
    chi
        The boundary's bond dimension.
    count
        How many scaling dimensions.
    momenta
        Into how many intervals to divide 0 ≤ k ≤ π. At a fixed point k = 0 is left out, since its gap is set by χ.
    until
        The last stage: flow, fixed_point, linear, radial or boundary.
    """

    chi: int = 18
    count: int = 8
    momenta: int = 10
    until: str = "boundary"

    def __post_init__(self) -> None:
        for name in ("chi", "count", "momenta"):
            object.__setattr__(self, name, require_integer(name, getattr(self, name), 1))
        require_choice("stage", self.until, STAGES)


@dataclass(frozen=True, eq=False)
class BoundaryRecord(Sealed):
    """What a run keeps of its boundary.

    `source` is "fixed_point" or "model". The unit cell has `cell` sites and as many rows; if that is more
    than one, the run's dispersion is still per row, but its momenta are folded. `tensor` is the first
    site's AL[vL, p, vR].
    """

    source: str
    cell: int
    chi: int
    log_z_per_site: float
    converged: bool
    residual: float
    nonhermitian_error: float
    correlation_length: float
    entanglement_entropy: float
    tensor: Array


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord(Sealed):
    """Everything that a run found; None where a stage does not apply, has failed, or is still to come.

    `finished` names the stages that are behind it, `failures` gives the reason for each that failed, and
    `warnings` keeps what they warned of.
    """

    settings: RunSettings
    flow: Flow
    fixed_point: FixedPoint | None = None
    linear: LinearSpectrum | None = None
    radial: RadialSpectrum | None = None
    boundary: BoundaryRecord | None = None
    dispersion: "Dispersion | None" = None
    finished: tuple[str, ...] = ()
    failures: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return self.settings.until in self.finished

    @property
    def log_z_per_site(self) -> float:
        """The flow's value, unless the model's own boundary has converged and is the more accurate."""
        flow, boundary = self.flow, self.boundary
        if boundary and boundary.source == "model" and boundary.converged and flow.phase.kind != "critical":
            # A boundary below the flow's value is stuck in a metastable phase or a cell that is too small.
            return boundary.log_z_per_site if boundary_excess(self) > -10 else flow.log_z_per_site
        return flow.log_z_per_site


def boundary_excess(record: RunRecord) -> float:
    """By how many of the flow's errors the boundary's log Z exceeds it."""
    assert record.boundary is not None
    return (record.boundary.log_z_per_site - record.flow.log_z_per_site) / (record.flow.log_z_error + 1e-12)
