"""A family of models, and its scaled gaps on exact rings. They stand still with the width at a critical point."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core import (
    TINY,
    Array,
    ConformalData,
    LinearMap,
    blas_threads_for,
    leading_subspace,
    require_real,
    row_matrix,
    turned,
)
from ...core.symmetry import rotations, short_rings
from ...models import Chain, Model
from ...models.internal import CHAIN_PRECISION, WholeChainRing, as_real, hamiltonian_rings
from ...prepare import rings_of, tensor_rings
from ...rings.survey import COLUMNS, ROWS, THOROUGH, Directions, Survey, survey_rings
from ...tnr.fit import FlowSettings
from ...tnr.opening import StandardForm, horizontal_action, in_basis, standard_form, working_form
from .._method import Progress
from .._point import task_of
from .._run import run, run_without_flow
from .._start import as_model
from .._tasks import Store

_WIDEST, _LARGEST_BUDGET = 32, 2e10
"""A product of so many operations takes a second."""
_TOLERANCE = 1e-11
"""Extrapolation amplifies the eigensolver's errors a thousandfold."""
_WORTH_KEEPING = 0.2
"""Seconds. A quicker solve is not worth a file."""
_ROUGH = 1e-2
"""The conformal data at a point are those of the first fixed point that is found."""

_DATA_SHARE = 0.1
"""Of the time limit, for the conformal data without a flow."""

Point = tuple[float, ...]


def checked_bond_dim(bond_dim: int | None, options: dict[str, Any]) -> int | None:
    """As a plain integer. The other options of the flows are checked too, before any work is done."""
    settings = FlowSettings.from_options(**options, **{} if bond_dim is None else {"bond_dim": bond_dim})
    return None if bond_dim is None else settings.bond_dim


def _action_across(tensor: Array, symmetry: Array) -> Array | None:
    return horizontal_action(tensor, in_basis(tensor, np.eye(len(tensor)), symmetry), 1e-6)


@dataclass(eq=False)
class Family:
    """`direction`, `period` and `copies` say which rings to use; `adapt` sets them."""

    build: Callable[..., Any]
    time_limit: float
    folder: Path | None
    progress: Progress
    direction: str = ROWS
    period: int = 1
    copies: int = 1
    _started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if not callable(self.build):
            raise ValueError(f"family must be a function that gives a model, got a {type(self.build).__name__}")
        if not require_real("time_limit", self.time_limit) > 0:
            raise ValueError(f"time_limit must be positive, got {self.time_limit!r}")
        self.model: Callable[..., Model] = lru_cache(64)(self._model)
        self.bare: Callable[..., Model] = lru_cache(256)(self._bare)
        self._built: Callable[..., Any] = lru_cache(64)(self._checked)
        self.store = Store(self.folder)
        self._known: dict[tuple[object, ...], Array] = {}

    def time_left(self, share: float = 1.0) -> float:
        return share * self.time_limit - (time.monotonic() - self._started)

    def form(self, point: Point) -> StandardForm:
        tensor = self.bare(*point).tensor
        return working_form(tensor) if np.iscomplexobj(tensor) else standard_form(tensor)

    def _checked(self, *point: float) -> Any:
        if isinstance(model := self.build(*map(float, point)), Chain) and not model.hermitian:
            raise ValueError("the search for a transition needs a Hermitian Hamiltonian; run and scan take any")
        return model

    def _model(self, *point: float) -> Model:
        return as_model(self._built(*point))

    def _bare(self, *point: float) -> Model:
        """A chain may lack its row of tensors, which rings and the infinite row do not need."""
        if (
            (model := as_model(self._built(*point), with_row=False)).obstacle
            and isinstance(model, Chain)
            and (model.parts or model.filling)
        ):
            model.require_row()
        return model

    def tensor(self, point: Point) -> Array:
        """With its rows in the direction of the rings."""
        return self.form(point).tensor if self.direction == ROWS else turned(self.form(point).tensor)

    def rings(self, point: Point) -> Directions:
        return (
            rings_of(model) if isinstance(model := self.bare(*point), Chain) else tensor_rings(self.form(point).tensor)
        )

    def survey(self, point: Point) -> Survey:
        return survey_rings(self.rings(point), 4)

    def adapt(self, points: Sequence[Point]) -> None:
        """The longest period at any of these points, and the direction of the smaller gaps, where rings are longer."""
        surveys = list(map(self.survey, points))

        def largest_gap(direction: str) -> float:
            found = [survey.along(direction) for survey in surveys]
            return max(
                np.nanmax([0, *each.gaps[-6:][:1, 0]]) if each and len(each.widths) > 2 else np.inf for each in found
            )

        self.direction = COLUMNS if largest_gap(COLUMNS) < 0.9 * largest_gap(ROWS) else ROWS
        found = [series for survey in surveys if (series := survey.along(self.direction))]
        self.period = max((series.order for series in found), default=1)
        self.copies = min((series.copies for series in found), default=1)

    def _twisted_row(self, point: Point, width: int, twist: int) -> tuple[LinearMap, int]:
        symmetry = self.twists(point)[twist - 1][0]
        if isinstance(model := self.bare(*point), Chain):
            row = WholeChainRing(model.hamiltonian, width, symmetry).row(model.time_step)
            return row, model.hamiltonian.shape[1] ** width
        action = _action_across(tensor := self.tensor(point), symmetry)
        assert action is not None
        return row_matrix([np.tensordot(action, tensor, 1)] + [tensor] * (width - 1)), tensor.shape[1] ** width

    def _solve(self, point: Point, width: int, count: int, twist: int) -> Array:
        """log |λ| of the largest levels."""
        rings = self.rings(point)[self.direction]
        if not (rings.fits_whole(width, 10 * _LARGEST_BUDGET) and rings.states(width)):
            raise ValueError(f"at {point} the model has no ring of {width} tensors, though it has nearby")
        if not twist:
            return np.asarray(rings.at(width).lowest(count).logs.real)
        row, size = self._twisted_row(point, width, twist)
        with blas_threads_for(size * 100):
            matrix = leading_subspace(row, size, count, _TOLERANCE).matrix
        return np.log(np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1] + TINY)

    def twists(self, point: Point) -> list[tuple[Array, bool]]:
        """Those of the rings' symmetries that a seam can carry."""
        if isinstance(model := self.bare(*point), Chain):
            return rotations(list(map(as_real, hamiltonian_rings(model.hamiltonian))), CHAIN_PRECISION)
        tensor = self.tensor(point)
        return [
            twist
            for twist in rotations(short_rings(tensor), CHAIN_PRECISION)
            if _action_across(tensor, twist[0]) is not None
        ]

    def widths(self, point: Point, budget: float = _LARGEST_BUDGET) -> Iterator[int]:
        """Those whose products cost up to `budget`, or more for the first three."""
        rings = self.rings(point)[self.direction]
        for n, width in enumerate(range(max(self.period, 2), _WIDEST + 1, self.period)):
            if not rings.fits_whole(width, max(budget, [_LARGEST_BUDGET, _LARGEST_BUDGET, THOROUGH, 0][min(n, 3)])):
                return
            if width >= rings.narrowest:
                yield width

    def logs(self, point: Point, width: int, count: int, twist: int = 0) -> Array:
        """log |λ| of the `count` largest levels of one copy."""
        if (key := (point, width, count, twist)) not in self._known:
            options = {"ring": [width, count, twist, self.copies, *((1, 0) if self.direction == ROWS else (0, 1))]}
            task = task_of(self.bare(*point), options) if self.folder else {}
            if not (result := self.store.get(task)):
                begun, wanted = time.monotonic(), count * self.copies
                logs = np.r_[self._solve(point, width, wanted, twist), np.full(wanted, np.log(TINY))]
                result = {"status": "done", "logs": logs[:: self.copies][:count].tolist()}
                if time.monotonic() - begun > _WORTH_KEEPING:
                    self.store.put(task, {"parameters": point}, result)
            self._known[key] = np.array(result["logs"])
        return self._known[key]

    def gaps(self, point: Point, width: int, count: int) -> Array:
        """Times the width over 2π, so that on a square tensor they approach the dimensions."""
        logs = self.logs(point, width, count + 1)
        return np.asarray((logs[0] - logs[1:]) * width / (2 * np.pi))

    def in_time(self, widths: Iterator[int], share: float, least: int = 0) -> Iterator[int]:
        """Until the next would not end within this share of the time limit, but three or more, and up to `least`."""
        seconds = [0.0, 0.0]
        for n, width in enumerate(widths):
            expected = seconds[-1] * np.clip(seconds[-1] / (seconds[-2] + TINY), 2, 12)
            if n > 2 and width > least and expected > self.time_left(share):
                return
            begun = time.monotonic()
            self.progress(f"rings of {width} tensors", 0, 1)
            yield width
            seconds.append(time.monotonic() - begun)

    def conformal_data(
        self, point: Point, bond_dim: int | None, options: dict[str, Any], is_transition: bool = False
    ) -> ConformalData | None:
        """Where the point `is_transition` beyond doubt, no flow need look for a small gap, and the others may do."""
        if is_transition and not bond_dim:
            seconds = max(min(self.time_left(), _DATA_SHARE * self.time_limit), 1e-3)
            found = run_without_flow(self.model(*point), self.progress, accuracy=_ROUGH, time_limit=seconds)
            if found.phase.kind == "critical":
                return found.cft
        choice: dict[str, Any] = {} if bond_dim else {"accuracy": _ROUGH, "time_limit": max(self.time_left(), 1e-3)}
        return run(self.model(*point), bond_dim, until="radial", progress=self.progress, **choice, **options).cft
