"""A run in progress: its results so far, its clock, and how a stage is carried out."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..evidence import LOG_Z, VELOCITY, Measurement
from ..flow.internal import infinite_chain
from ..models import Chain
from ..report import ChainRecord, Results
from ..report.internal import STAGES
from ..support import ConvergenceError, FixedPointError, OutOfTimeError, UnsuitableError, collected_warnings, deadline

EXPECTED = (FixedPointError, ConvergenceError, UnsuitableError, np.linalg.LinAlgError, MemoryError)
"""The ways in which a stage may fail. Any other error is a bug, and must not pass for a property of the model."""
HELPS = 1.3
"""A smaller gain is within the scatter of the error estimates."""
OUT_OF_TIME = "the time limit was reached"

Progress = Callable[[str, int, int], None]


class Job:
    """Each new state of `results` is handed to `checkpoint`. The clock has been running since `started`."""

    def __init__(self, results: Results, checkpoint: Callable[[Results], None], progress: Progress, started: float):
        self.results, self.checkpoint, self.progress, self.started = results, checkpoint, progress, started
        # The verdict and the boundary stage share a chain's ground states.
        self.infinite_chain = infinite_chain(results.flow.model)

    def trial(self, results: Results, label: str) -> "Job":
        """One on the same clock, whose results are not saved."""
        other = copy(self)
        other.results, other.checkpoint = results, lambda _: None
        other.progress = lambda stage, *work: self.progress(f"{stage}, {label}", *work)
        return other

    def record(self, **changes: Any) -> None:
        self.results = replace(self.results, **changes)
        self.checkpoint(self.results)

    def measure(self, source: str, values: Mapping[str, tuple[float, float]]) -> None:
        """Replace this method's measurements."""
        others = [each for each in self.results.measurements if each.source != source]
        own = [Measurement(name, float(value), float(error), source) for name, (value, error) in values.items()]
        self.results = replace(self.results, measurements=(*others, *own))
        self.record(chain=chain_record(self.results))

    def offer_energy(self, source: str, energy: float, error: float) -> None:
        """A chain's, per site. It replaces this method's if it is more precise."""
        model = self.results.flow.model
        if error * model.time_step < min(
            (x.error for x in self.results.measurements if x.source == source), default=inf
        ):
            self.measure(source, {LOG_Z: (model.log_z(energy), error * model.time_step)})

    def wants(self, stage: str) -> bool:
        return STAGES.index(stage) <= STAGES.index(self.results.settings.until)

    def time_left(self, share: float = 1.0) -> float:
        """Of this share of the time limit."""
        return share * (self.results.settings.time_limit or inf) - (time.monotonic() - self.started)

    @contextmanager
    def step(self, name: str, share: float = 1.0) -> Iterator[None]:
        """Work that may warn, or be cut when this share of the time limit is over. What it has recorded stays."""
        cut: list[str] = []
        with collected_warnings() as caught:
            try:
                with deadline(self.time_left(share)):
                    yield
            except OutOfTimeError:
                cut = [name]
        notes = (*self.results.warnings, *(f"{name}: {note}" for note in caught))
        cuts = tuple(dict.fromkeys([*self.results.cut, *cut]))
        self.results = replace(self.results, warnings=tuple(dict.fromkeys(notes)), cut=cuts)

    def finish(self, stage: str, work: Callable[["Job"], None], share: float = 1.0) -> None:
        """Carry out a stage, unless it is behind or beyond this run. If it fails, the later ones still run."""
        if stage in self.results.finished or not self.wants(stage):
            return
        failures = dict(self.results.failures)
        with self.step(stage, share):
            try:
                work(self)
            except EXPECTED as error:
                if stage == "flow":
                    raise
                failures[stage] = str(error) or type(error).__name__
        self.record(finished=(*self.results.finished, stage), failures=failures)


def chain_record(results: Results) -> ChainRecord | None:
    """With the best energy and velocity of all methods."""
    if not isinstance(chain := results.flow.model, Chain):
        return None
    log_z, velocity = results.answer.values[LOG_Z], results.answer.values.get(VELOCITY)
    energy, error = chain.energy(log_z.value), log_z.error / chain.time_step
    record = replace(results.chain or ChainRecord(energy, error), energy_per_site=energy, energy_error=error)
    if results.phase.kind == "gapped" or not (velocity or results.cft):
        return replace(record, velocity=None, velocity_error=None)
    return replace(record, velocity=velocity.value, velocity_error=velocity.error) if velocity else record


def is_liquid(results: Results) -> bool:
    """Whether the rings' answer is that of sound modes which one velocity, or the rings' plain levels, cannot give."""
    liquid, data = results._liquid, results.rings
    return bool(liquid and data and not liquid.is_plain and np.array_equal(liquid.cft.dimensions, data.dimensions))
