"""The interface of a method.

A method is given a `Task`. Asked with the `Hints` of the moment, it offers a `Plan` for its next step, which the job
may carry out. What it has found it gives back as a `Record`. It sees neither the job nor another method.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto
from functools import cached_property, lru_cache
from math import inf
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ..core import ConformalData, ConvergenceError, Estimate, FixedPointError, Phase, UnsuitableError
from ..core.evidence import Answer, Evidence, GroundStateHints, LiquidData, RingHints, is_finer, sound_modes_answer
from ..models import Model
from ..prepare import is_complex
from ..report import RunSettings
from ..report.internal import STAGES
from ..rings.survey import ACCURACY
from ..tnr.fit import FlowSettings
from ..tnr.fixed_point import FixedPoint

Progress = Callable[[str, int, int], None]

EXPECTED = (FixedPointError, ConvergenceError, UnsuitableError, np.linalg.LinAlgError, MemoryError)
"""The ways in which a stage may fail. Any other error is a bug, and must not pass for a property of the model."""
HELPS = 1.3
"""A smaller gain is within the scatter of the error estimates."""
_SEARCH_SHARE, _SEARCH_SHARE_BEFORE_BOUNDARY = 0.9, 0.8


@dataclass(frozen=True, eq=False)
class Task:
    """What is asked.

    Attributes
    ----------
    model, original, cell
        The model as it was prepared and as it was given, and the columns and rows of the latter in one tensor.
    settings, flow_settings, chosen
        The user's, and the names of those that are left to the methods.
    effective
        Nothing shows that the model's theory is unitary.
    first_ring_work, ring_accuracy
        Exact rings grow first of all, up to this work and until they have this accuracy.
    """

    model: Model
    original: Model
    cell: tuple[int, int]
    settings: RunSettings
    flow_settings: FlowSettings
    chosen: tuple[str, ...]
    effective: bool
    first_ring_work: float
    ring_accuracy: float = ACCURACY

    @cached_property
    def is_complex(self) -> bool:
        """Methods that assume real weights or a Hermitian Hamiltonian decline then."""
        return is_complex(self.model)

    def wants(self, stage: str) -> bool:
        return STAGES.index(stage) <= STAGES.index(self.settings.until)

    @property
    def wants_rings(self) -> bool:
        """Beyond the narrow ones that a flow's verdict needs."""
        return bool(
            self.chosen
            or self.settings.ring_width
            or self.wants("fixed_point")
            or self.model.obstacle
            or self.is_complex
        )

    @property
    def search_share(self) -> float:
        """Of the time limit. The rest is kept for the operators and the boundary."""
        return _SEARCH_SHARE_BEFORE_BOUNDARY if self.wants("boundary") else _SEARCH_SHARE


@lru_cache(4)
def _with_limits_of(rings: RingHints, other: RingHints) -> RingHints:
    """Always the same object, since a flow tells new hints from old ones by that."""
    limits = {name: getattr(other, name) for name in ("trend", "central_charge", "dimensions", "is_inconsistent")}
    return replace(rings, sharpen=None, **limits)


@dataclass(frozen=True, eq=False)
class Hints:
    """All that a method may know of the others' work.

    Attributes
    ----------
    answer, evidence, search_has_ended
        The best so far, each source's own, and whether refinements are over.
    axis_rings, ring_levels, liquid
        What exact rings along the axes show, the conformal data of their levels, and those of their sound modes.
    diagonal_rings, diagonal_levels
        The same along the diagonal.
    gap_search, ground_state
        What the infinite row has found, if it has been solved.
    awaits_gap_search
        A verdict hangs on the infinite row.
    fixed_point, shape
        The best fixed point, and the height and shear of the user's tensor if its block has another shape.
    irrelevant
        The dimension of the lowest irrelevant scalar that keeps the symmetry, if the fixed point's levels reach it.
    """

    answer: Answer
    evidence: Mapping[str, Evidence]
    search_has_ended: bool = False
    axis_rings: RingHints = RingHints()
    diagonal_rings: RingHints = RingHints()
    diagonal_levels: ConformalData | None = None
    ring_levels: ConformalData | None = None
    liquid: LiquidData | None = None
    gap_search: Phase | None = None
    ground_state: GroundStateHints | None = None
    awaits_gap_search: bool = False
    fixed_point: FixedPoint | None = None
    shape: tuple[float, float] | None = None
    irrelevant: Estimate | None = None

    @property
    def rings(self) -> RingHints:
        """The lattice's own periods and gaps, with the limits of the finer cut."""
        is_diagonal = is_finer(self.diagonal_levels, self.ring_levels)
        return _with_limits_of(self.axis_rings, self.diagonal_rings) if is_diagonal else self.axis_rings

    @property
    def is_gapped(self) -> bool:
        return self.answer.phase.kind == "gapped"

    @property
    def is_critical(self) -> bool:
        return self.answer.phase.kind == "critical"

    @property
    def ring_data(self) -> ConformalData | None:
        """Of levels and sound modes together."""
        return self.evidence["rings"].cft if "rings" in self.evidence else None

    @property
    def needs_sound_modes(self) -> bool:
        """Whether the model is a liquid that one velocity, or the rings' plain levels, cannot describe."""
        return bool(self.liquid and not self.liquid.is_plain and sound_modes_answer(self.ring_levels, self.liquid))


class Urgency(IntEnum):
    """The order in which steps are taken: the cheap ones first, and those that may spare dearer ones."""

    AT_ONCE = auto()
    FIRST_LOOK = auto()
    SOUND_MODES = auto()
    CRITICAL_RINGS = auto()
    GAP_SEARCH = auto()
    BANDS_OF_GAPPED_CHAIN = auto()
    SCALING = auto()
    WIDER_SOUND_MODES = auto()
    FLOW = auto()
    GAP_SEARCH_AFTER_FLOW = auto()
    OTHER_RINGS = auto()
    ENERGY = auto()
    FIXED_POINT = auto()
    ASKED_WIDTH = auto()
    REFINEMENT = auto()
    """These go on while the answer falls short, the quickest first."""
    LAST = auto()


@dataclass(frozen=True)
class Forecast:
    """Of a refinement: how long it would take, or the `obstacle` that rules it out.

    It is taken if it could improve a value that its `source` gives, or if it `is_needed` whatever the accuracy.
    """

    source: str
    seconds: float = 0.0
    obstacle: str = ""
    is_needed: bool = False


@dataclass(frozen=True)
class Plan:
    """A step. Its `stage` names it in warnings, failures and cuts; one with no name is too short to be cut.

    It must end within this `share` of the time limit, by default that of the search, but gets `least_seconds`.
    """

    stage: str
    urgency: Urgency
    work: Callable[[], None]
    forecast: Forecast | None = None
    share: float | None = None
    least_seconds: float = -inf


@dataclass(frozen=True)
class Log:
    """The stages that are `done`, among them those that the time limit `cut` and those that failed."""

    done: tuple[str, ...] = ()
    cut: tuple[str, ...] = ()
    failures: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def has_stopped(self, stage: str) -> bool:
        return stage in self.cut or stage in self.failures

    def of_stages(self, stages: Collection[str]) -> "Log":
        return Log(
            tuple(stage for stage in self.done if stage in stages),
            tuple(stage for stage in self.cut if stage in stages),
            {stage: reason for stage, reason in self.failures.items() if stage in stages},
            tuple(note for note in self.warnings if note.partition(":")[0] in stages),
        )

    def __or__(self, other: "Log") -> "Log":
        return Log(
            tuple(dict.fromkeys(self.done + other.done)),
            tuple(dict.fromkeys(self.cut + other.cut)),
            {**self.failures, **other.failures},
            tuple(dict.fromkeys(self.warnings + other.warnings)),
        )


@dataclass(frozen=True)
class NoState:
    pass


StateT = TypeVar("StateT")


@dataclass(frozen=True, eq=False)
class Record(Generic[StateT]):
    """All that a method needs to go on in another process.

    Its `state` is a dataclass whose fields are named as those of `Results` that keep them. `chain` has further fields
    of the `ChainRecord`.
    """

    state: StateT
    log: Log
    evidence: Evidence
    chain: Mapping[str, Any] = field(default_factory=dict)


class Method(ABC, Generic[StateT]):
    """`source` names its evidence, `stages` has the names of its steps in their order, and `state_class` is that of its
    state. Each call of `progress` also saves the state."""

    source: ClassVar[str]
    stages: ClassVar[tuple[str, ...]]
    state_class: ClassVar[type] = NoState

    def __init__(self, task: Task, record: Record[StateT], progress: Progress) -> None:
        self.task, self.progress = task, progress
        self.state, self.log, self.evidence = record.state, record.log, record.evidence
        self.chain: dict[str, Any] = {}

    @staticmethod
    def applies(task: Task) -> bool:
        return True

    @abstractmethod
    def plan(self, hints: Hints) -> Plan | None:
        """Its next step, if it has one. This solves nothing."""

    def hints(self) -> Mapping[str, Any]:
        """The fields of `Hints` that it gives."""
        return {}

    def record(self) -> Record[StateT]:
        return Record(self.state, self.log, self.evidence, self.chain)
