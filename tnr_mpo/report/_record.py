"""What a run keeps: its settings, and the result of each stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..cft.edges import EdgeEntropy, StripSpectrum
from ..cft.theories import Exponents, Identification, exponents, identify
from ..core import (
    Array,
    ByChi,
    ConformalData,
    Estimate,
    FrozenDict,
    Phase,
    Sealed,
    require_boolean,
    require_choice,
    require_integer,
    require_real,
)
from ..core.evidence import LOG_Z, Answer, Evidence, GroundStateHints, LiquidData, Measurement, by_method, combine
from ..models import Model
from ..prepare import Preparation, is_complex
from ..rings.survey import Survey
from ..tnr.fixed_point import FixedPoint
from ..tnr.flow import Flow
from ..tnr.opening import NO_REAL_GAUGE
from ..tnr.spectra import LinearSpectrum, RadialSpectrum, of_spectra
from ._operators import OperatorRecord

if TYPE_CHECKING:
    from ..boundary import Dispersion

STAGES = ("flow", "fixed_point", "linear", "radial", "boundary")
LARGEST_EXCESS = 10
"""Of the flow's errors, by which a sound boundary's log Z may differ from it."""


@dataclass(frozen=True)
class RunSettings:
    """What a run does after its flow.

    Attributes
    ----------
    chi
        The boundary's bond dimension. A gapped chain's energy and gap go on to larger ones until they settle.
    count
        How many scaling dimensions.
    momenta
        Into how many intervals to divide 0 ≤ k ≤ π. At a fixed point k = 0 is left out, since its gap is set by χ.
    until
        The last stage: flow, fixed_point, linear, radial or boundary.
    accuracy, time_limit
        If the run chooses D, the largest error that will do for c and the dimensions, and the seconds that the
        whole run may take. With neither they are 2.5e-4 and 300, and `accuracy` alone sets no limit.
    prepare
        Whether to `prepare` the model first, and to solve for the square fixed point. By default that is done if the
        run chooses D. Shapes and dispersions are reported for the model as it was given.
    fixed_point_dims
        The bond dimensions through which to grow the fixed point. By default it is solved once, at the flow's.
    ring_width
        The widest exact ring, in tensors, if D is given. By default rings grow for some seconds at most.
    by_sector
        Whether a gapped chain's charges are used: for the gap of each sector, and for its energy from TeNPy's iDMRG.
        By default they are if the run chooses D.
    row_chi
        If D is given, the χ up to which the infinite row is solved for critical data of its own. By default it is not.
    fixed_point_accuracy
        If the run chooses D, the largest error that will do for the fixed point's own c, levels and OPE coefficients.
        It is `accuracy` if that is given, and otherwise 1e-3.
    diagonal_width
        As `ring_width`, for the rings along the diagonal of a model of spins. By default it is `ring_width`.
    """

    chi: int = 18
    count: int = 8
    momenta: int = 10
    until: str = "boundary"
    accuracy: float | None = None
    time_limit: float | None = None
    prepare: bool | None = None
    fixed_point_dims: tuple[int, ...] = ()
    ring_width: int | None = None
    by_sector: bool | None = None
    row_chi: int | None = None
    fixed_point_accuracy: float | None = None
    diagonal_width: int | None = None

    def __post_init__(self) -> None:
        for name in ("chi", "count", "momenta"):
            object.__setattr__(self, name, require_integer(name, getattr(self, name), 1))
        require_choice("stage", self.until, STAGES)
        for name in ("accuracy", "time_limit", "fixed_point_accuracy"):
            if (value := getattr(self, name)) is not None and not require_real(name, value) > 0:
                raise ValueError(f"{name} must be positive, got {value!r}")
        sizes = np.atleast_1d(np.array(self.fixed_point_dims, object))
        object.__setattr__(self, "fixed_point_dims", tuple(require_integer("fixed_point_dims", d, 2) for d in sizes))
        for name in ("ring_width", "diagonal_width"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, require_integer(name, value, 2))
        if self.row_chi is not None:
            object.__setattr__(self, "row_chi", require_integer("row_chi", self.row_chi, 32))
        for name in ("prepare", "by_sector"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, require_boolean(name, value))


@dataclass(frozen=True)
class Attempt:
    """One flow, or one larger fixed point for the last flow, that a run tried while it chose D.

    Attributes
    ----------
    bond_dim, metric_exponent, steps
        The flow's settings.
    fixed_point_dim
        The fixed point's D, or 0 if there is none.
    outcome
        The source of its conformal data, or else its verdict.
    error
        The largest of its own data.
    doubt
        A bound on how far the flow's first fits can have moved it.
    seconds
        The time that it took.
    values, errors
        Its own c and then its dimensions, if it has any, and their errors.
    """

    bond_dim: int
    metric_exponent: float
    steps: int
    fixed_point_dim: int
    outcome: str
    error: float
    doubt: float
    seconds: float
    values: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for name in ("values", "errors"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))

    @property
    def size(self) -> int:
        """The D of its data: the fixed point's, or else the flow's."""
        return self.fixed_point_dim or self.bond_dim


@dataclass(frozen=True, eq=False)
class BoundaryRecord(Sealed):
    """What a run keeps of its boundary MPS.

    Attributes
    ----------
    source
        ``"fixed_point"`` or ``"model"``: whose row it is.
    cell
        The unit cell has so many sites and as many rows. The run's dispersion is still per row, but its momenta are
        folded.
    chi, log_z_per_site, converged, residual, nonhermitian_error, correlation_length, entanglement_entropy
        As in `Boundary`.
    tensor
        The first site's ``AL[vL, p, vR]``.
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


@dataclass(frozen=True)
class ChainRecord(Sealed):
    """What a run has found of a quantum chain, in its Hamiltonian's units, each from its most precise source.

    Attributes
    ----------
    energy_per_site
        That of the ground state. It and each value below has an error, under a name such as ``energy_error``.
    velocity
        Of a critical chain whose modes all have the same.
    gap, gap_momentum
        Of a gapped chain, once the boundary is solved.
    density, magnetization
        The particles and S^z per site, if the sites have them and a method has found them.
    gaps
        A gapped chain's lowest excitation in each sector of small charge, by names such as ``"2*Sz=+2"``.
    mode_gaps
        Of a critical chain with gapped modes too: E(Q + 1) + E(Q - 1) - 2 E(Q) for the charge of each, by its name.
    levelled_at
        For a cell that only iDMRG takes, the χ at which its entropy stopped growing, if it did.
    """

    energy_per_site: float
    energy_error: float
    velocity: float | None = None
    velocity_error: float | None = None
    gap: float | None = None
    gap_error: float | None = None
    gap_momentum: float | None = None
    density: float | None = None
    density_error: float | None = None
    magnetization: float | None = None
    magnetization_error: float | None = None
    gaps: Mapping[str, float] = field(default_factory=dict)
    gap_errors: Mapping[str, float] = field(default_factory=dict)
    mode_gaps: Mapping[str, float] = field(default_factory=dict)
    mode_gap_errors: Mapping[str, float] = field(default_factory=dict)
    levelled_at: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class RunRecord(Sealed):
    """The result of `run`. An attribute is None where its stage does not apply, has failed, or is still to come.

    `phase`, `cft` and `log_z_per_site` are the best answer of all methods, and `evidence` has each method's own.

    Attributes
    ----------
    settings
        The `RunSettings`.
    flow
        The TNR+ flow, of the prepared model if there is a `preparation`.
    fixed_point, linear, radial, operators
        The fixed point, its two spectra and its OPE coefficients. A gapped model has none.
    boundary, dispersion
        The boundary MPS of the infinite row, and its lowest band.
    finished, failures, warnings, cut
        The stages that are done, the reason for each that failed, what they warned of, and those that the time limit
        ended early.
    preparation
        The equivalent model on which the flow ran, if it differs from the one given.
    rings
        The conformal data of exact rings, if those look critical.
    chosen, attempts, ended
        The settings that the run chose, what it tried, and why it tried no more.
    chain
        A chain's energy, gaps and densities.
    nearby
        For a gapped model close to a critical point, the data of that point.
    measurements
        Each method's log Z and velocity.
    edges, strip
        Those of the edges that the run was given.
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
    preparation: Preparation | None = None
    rings: ConformalData | None = None
    chosen: tuple[str, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    ended: str = ""
    chain: ChainRecord | None = None
    nearby: ConformalData | None = None
    operators: OperatorRecord | None = None
    measurements: tuple[Measurement, ...] = ()
    cut: tuple[str, ...] = ()
    edges: tuple[EdgeEntropy, ...] = ()
    strip: StripSpectrum | None = None
    _survey: Survey | None = None
    _diagonal: Survey | None = None
    _liquid: LiquidData | None = None
    _unfinished_flow: Flow | None = None
    _unfinished_solve: FixedPoint | None = None
    _ground_state: GroundStateHints | None = None
    _row_chi: int = 0
    _done: tuple[str, ...] = ()
    _verdicts: Mapping[str, Phase] = field(default_factory=dict)
    _other_data: tuple[ConformalData, ...] = ()

    @cached_property
    def evidence(self) -> Mapping[str, Evidence]:
        """By method: "rings", "flow", "fixed_point" or "boundary"."""
        flow, phases, measurements = self.flow, dict(self._verdicts), list(self.measurements)
        if flow.steps:
            phases["flow"] = flow.phase
        if flow.steps or not (
            flow.settings.steps or self.chosen or flow.model.obstacle or self.rings or is_complex(flow.model)
        ):
            own = Estimate(flow.log_z_per_site, flow.log_z_error)
            last = self._boundary_log_z(own)
            others = [x for x in measurements if not (last and (x.quantity, x.source) == (LOG_Z, "boundary"))]
            measurements = [Measurement(LOG_Z, *own, "flow"), *last, *others]
        spectra = of_spectra(self.linear, self.radial, self.fixed_point.pinned_level if self.fixed_point else 0)
        return FrozenDict(by_method(phases, (self.rings, spectra, *self._other_data), measurements))

    def _boundary_log_z(self, of_flow: Estimate) -> list[Measurement]:
        """A lattice model's has no error of its own, but away from criticality it is no worse than the flow's,
        nor than that of the search for a gap."""
        boundary, critical = self.boundary, self.flow.phase.kind == "critical" or self.rings
        if not (boundary and boundary.source == "model" and boundary.converged) or critical or self.chain:
            return []
        if boundary_excess(boundary, of_flow) < -LARGEST_EXCESS:
            # It is stuck in a metastable phase, or in a cell that is too small.
            return []
        searched = (x for x in self.measurements if (x.quantity, x.source) == (LOG_Z, "boundary"))
        error = min([of_flow.error, *(x.error + abs(x.value - boundary.log_z_per_site) for x in searched)])
        return [Measurement(LOG_Z, boundary.log_z_per_site, error, "boundary")]

    @cached_property
    def answer(self) -> Answer:
        found = combine(list(self.evidence.values()))
        found = replace(found, values={LOG_Z: Measurement(LOG_Z, np.nan, np.inf, ""), **found.values})
        if found.phase.kind != "undecided" or not self.chosen:
            return found
        if self.cut or "time limit" in self.ended:
            return replace(
                found, phase=Phase("undecided", "the time was up before any method could tell; raise time_limit")
            )
        # A flow's advice is on its own settings, which here are not the user's.
        return replace(found, phase=Phase("undecided", found.phase.reason.partition("; raise ")[0]))

    @property
    def phase(self) -> Phase:
        """The verdict of all methods."""
        return self.answer.phase

    @property
    def model(self) -> Model:
        """As the user gave it."""
        return self.preparation.original if self.preparation else self.flow.model

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the model."""
        notes = list(self.model.notes)
        if self.flow.model.obstacle:
            notes.append(f"the flow was not run, since {self.flow.model.obstacle}")
        elif not self.flow.steps and is_complex(self.flow.model):
            notes.append(f"the flow was not run, since {NO_REAL_GAUGE}")
        if self.preparation:
            notes += self.preparation.notes
        if self.flow.steps:
            notes += self.flow.notes
        if self.fixed_point and self.fixed_point.signed and not self.flow.signed:
            was_sought = self.flow.phase.kind == "critical"
            cause = "no nonnegative fixed point was found" if was_sought else "the flow has no plateau to start from"
            notes.append(f"{cause}, so this fixed point has negative entries")
        return tuple(notes)

    @property
    def energy_per_site(self) -> float | None:
        return self.chain.energy_per_site if self.chain else None

    @property
    def correlation_length(self) -> float | None:
        """Of a gapped model. Close to a critical point it is the flow's, since a finite χ cuts off the boundary's."""
        if self.nearby:
            return self.nearby.correlation_length
        gapped = self.phase.kind == "gapped"
        return self.model.length * self.boundary.correlation_length if self.boundary and gapped else None

    @property
    def gap(self) -> float | None:
        return self.chain.gap if self.chain else None

    @property
    def cft(self) -> ConformalData | None:
        """Each value from the method that has it most precisely.

        It is None unless the model is critical, or close to a critical point; then its `nearby` is true.
        """
        if self.nearby:
            return self.nearby
        if (found := self.answer.cft) and (chain := self.chain):
            return replace(found, velocity=chain.velocity, velocity_error=chain.velocity_error)
        return found

    @property
    def by_chi(self) -> ByChi | None:
        """The states of the infinite row, if it has given critical data of its own."""
        return next((data.by_chi for data in self._other_data if data.by_chi), None)

    @cached_property
    def theories(self) -> Identification | None:
        """Those that fit `cft`, as from `identify`."""
        return identify(self) if self.cft else None

    @cached_property
    def exponents(self) -> Exponents | None:
        return exponents(self) if self.cft else None

    @property
    def choices(self) -> dict[str, Any]:
        """With these in place of `accuracy` and `time_limit`, `run` repeats this run exactly."""
        chosen = {name: getattr(self.flow.settings, name) for name in self.chosen}
        chosen |= {"steps": len(self.flow.steps)} if "steps" in chosen else {}
        chosen |= {"prepare": bool(self.settings.prepare), "fixed_point_dims": self.settings.fixed_point_dims}
        chosen |= {"by_sector": bool(self.settings.by_sector)} if self.chain else {}
        # A run with a given D that ends with its flow takes only the narrow rings that its verdict needs.
        if self._survey and (self.chosen or self.settings.ring_width or self.settings.until != "flow"):
            chosen["ring_width"] = max(self._survey.width, 2)
            chosen |= {"diagonal_width": max(self._diagonal.width, 2)} if self._diagonal else {}
        return chosen | {"row_chi": self._row_chi} if self._row_chi >= 32 else chosen

    @property
    def complete(self) -> bool:
        return self.settings.until in self.finished and bool(self.ended or not self.chosen)

    @property
    def log_z_per_site(self) -> float:
        """From the most precise method, which ``answer.values["log_z_per_site"]`` names."""
        if self.chain:
            return self.flow.model.log_z(self.chain.energy_per_site)
        return self.answer.values[LOG_Z].value


def boundary_excess(boundary: BoundaryRecord, of_flow: Estimate) -> float:
    """By how many of the flow's errors the boundary's log Z exceeds it."""
    return float(boundary.log_z_per_site.real - of_flow.value) / float(of_flow.error + 1e-12)
