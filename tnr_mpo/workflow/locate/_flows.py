"""Match a level between the steps of flows, which reach sizes that rings cannot."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import SMALLEST_GAP, TINY, ConvergenceError, OutOfTimeError, collected_warnings, deadline
from ...prepare import prepare, with_ring_hints, with_verdict
from ...tnr.fit import FlowSettings
from ...tnr.flow import Flow, check_start, first_bond_dim, is_spent, next_step, stride
from ...tnr.network import brick_wall
from .._point import model_of, task_of
from .._tasks import Row, Workers
from ._crossings import Track
from ._family import Family

_STEPS = 15
"""By then a shift of the parameter has grown far beyond the scatter of the levels."""
_FIRST_MATCHED = 3
"""Earlier blocks are narrower than the rings."""
_LINEAR = 0.2
"""A level whose logarithm changes by less in one doubling still answers the parameter linearly."""
_ROUNDS = 6


def _log_gap(flow: Flow, level: int) -> float:
    moduli = [brick_wall(view).moduli(level + 2) + TINY for view in flow.steps[-1].block.views]
    return float(np.mean([np.log(max(np.log(x[0] / x[-1]), SMALLEST_GAP)) for x in moduli]))


def _has_left(logs: Sequence[float]) -> bool:
    return len(logs) > _FIRST_MATCHED + 2 and abs(logs[-1] - logs[-3]) > _LINEAR


def compute_flow(task: Row) -> Row:
    """Up to a verdict, or with a `level` until that has left the critical point."""
    options, prepared = dict(task["options"]), prepare(model_of(task), task["options"].get("precision"))
    level, logs, status = options.pop("level"), list[float](), "done"
    options["precision"] = prepared.precision or options.get("precision")
    flow = Flow(prepared.model, FlowSettings.from_options(**options), ())
    try:
        with collected_warnings(), deadline(task.get("seconds", np.inf)):
            check_start(flow)
            flow = with_ring_hints(flow) if level is None else flow
            while len(flow.steps) < flow.settings.steps and not (is_spent(flow) if level is None else _has_left(logs)):
                flow = next_step(flow)
                if level is not None:
                    logs.append(_log_gap(flow, level))
    except OutOfTimeError:
        status = "cut short"
    count = with_verdict(flow).phase.ground_states if flow.steps and level is None else None
    return {"status": status, "logs": logs, "defects": [step.defect for step in flow.steps], "ground_states": count}


@dataclass(frozen=True, eq=False)
class Match:
    """`unsettled` is the part of the error that flows nearer the point would remove, and `truncation` that of D."""

    track: Track
    unsettled: float
    truncation: float
    bond_dim: int

    @property
    def value(self) -> float:
        return float(self.track.places[-1])

    @property
    def error(self) -> float:
        return float(np.hypot(self.unsettled, self.truncation))


def _match(points: Sequence[float], results: Sequence[Row], bond_dim: int) -> Match | None:
    length = min(len(result["logs"]) for result in results)
    logs = np.array([result["logs"][:length] for result in results])
    changes, span = logs[:, 2:] - logs[:, :-2], points[1] - points[0]
    steps = np.arange(2, length)
    usable = (
        (steps >= _FIRST_MATCHED) & (np.abs(changes).max(axis=0, initial=0) < 2 * _LINEAR) & (changes[0] != changes[1])
    )
    if len(steps := steps[usable]) < 1:
        return None
    changes = changes[:, usable]
    shares, slopes = changes[0] / (changes[0] - changes[1]), np.abs(changes[0] - changes[1]) / span
    places, levels = points[0] + shares * span, np.exp(logs[0, steps] + shares * (logs[1, steps] - logs[0, steps]))
    # The second term is the curvature that a line between the two points leaves out.
    unsettled = abs(places[-1] - places[max(len(places) - 3, 0)]) + abs(changes[:, -1].prod()) / slopes[-1]
    unsettled = unsettled if len(places) > 1 else abs(span)
    # Each fit moves the level as a shift of the parameter would, and the level answers more with each step.
    gaps, answers = np.exp(logs.mean(axis=0)), np.maximum.accumulate(np.abs(logs[1] - logs[0])) / span + TINY
    defects = np.mean([result["defects"][:length] for result in results], axis=0)
    shifts = (defects[:-1] * np.exp(2 * gaps[1:].clip(None, 2)) / (2 * gaps[1:]) / answers[1:])[: steps[-1]]
    same = steps % 2 == steps[-1] % 2
    track = Track(2 ** (steps[same] / 2 + 1), places[same], levels[same])
    return Match(track, float(unsettled), float(np.linalg.norm(shifts)), bond_dim)


@dataclass(eq=False)
class Flows:
    """Flows of a family, those that do not depend on each other at once. `count` says how many there were."""

    family: Family
    workers: Workers
    options: dict[str, Any]
    count: int = 0

    def _start(self, point: float) -> Flow:
        return Flow(self.family.model(point), FlowSettings.from_options(**self.options), ())

    def first_bond_dim(self, point: float) -> int:
        return first_bond_dim(with_ring_hints(self._start(point)))

    def _run(self, points: Sequence[float], options: Row, seconds: float) -> list[Row]:
        store, stage = self.family.store, f"flows at D={options['bond_dim']}"
        tasks = [task_of(self.family.model(x), options) for x in points]
        results = {n: known for n, task in enumerate(tasks) if (known := store.get(task))}

        def on_result(n: int, result: Row) -> None:
            if result["status"] == "failed":
                raise ConvergenceError(f"the flow at {points[n]:.10g} failed: {result['message']}")
            results[n] = result
            store.put(tasks[n], {"parameters": [points[n]]}, result)
            self.family.progress(stage, len(results), len(tasks))

        self.family.progress(stage, len(results), len(tasks))
        self.workers.compute(
            compute_flow, {n: t | {"seconds": seconds} for n, t in enumerate(tasks) if n not in results}, on_result
        )
        self.count += len(tasks)
        return [results[n] for n in range(len(tasks))]

    def ground_states(self, ends: Sequence[float], bond_dim: int, seconds: float) -> tuple[int | None, int | None]:
        first, second = self._run(ends, self.options | {"bond_dim": bond_dim, "level": None}, seconds)
        return first["ground_states"], second["ground_states"]

    def matched(self, level: int, start: float, reach: float, bond_dim: int, goal: float, share: float) -> Match | None:
        """From pairs of flows that close in on the point, within this share of the time limit."""
        options, best, seconds = {"steps": _STEPS} | self.options | {"bond_dim": bond_dim, "level": level}, None, 0.0
        for _ in range(_ROUNDS):
            if (left := self.family.time_left(share)) < seconds:
                break
            begun, points = time.monotonic(), [start - reach, start + reach]
            found = _match(points, self._run(points, options, left / 2), bond_dim)
            seconds = time.monotonic() - begun
            if found is None:
                reach /= 4
                continue
            best = found if best is None or found.error < best.error else best
            if found.unsettled < max(found.truncation, goal):
                break
            # The nearer two flows are to the point, the larger the size up to which they can be matched.
            start, reach = found.value, max(min(reach / 4, 2 * found.error), abs(found.value - start) / 4)
        return best

    def refined(self, first: Match, level: int, goal: float, share: float) -> Match:
        """With larger D while that helps. The change with D then checks the error."""
        best = first
        while best.error > goal and best.truncation > best.unsettled / 2:
            size = best.bond_dim + stride(self._start(best.value))
            if not (found := self.matched(level, best.value, 2 * best.error, size, goal, share)):
                break
            found = replace(found, truncation=max(found.truncation, abs(found.value - best.value) / 3))
            if not found.error < best.error:
                return replace(best, truncation=max(best.truncation, abs(found.value - best.value) / 2))
            best = found
        return best
