"""What edges and seams need to know of a run."""

from dataclasses import dataclass, field
from functools import cached_property
from math import lcm
from typing import Any, NamedTuple

from ...core import Array, ConformalData, UnsuitableError
from ...models import Model
from ...prepare import Preparation
from ...rings.survey import ROWS, Survey
from ...tnr.fit import nearest_gauges
from ...tnr.fixed_point import FixedPoint
from ...tnr.flow import Flow, Plateau, opening_of
from ...tnr.network import Block, measure_geometry

_SHAPE_OF_FLOW, _SHAPE_OF_STACK = 3e-3, 1e-5
"""The relative error of a block's shape, and what the compression of stacked rows adds to that of a tensor."""
_UNLIKE = 0.2
"""Blocks of one theory differ by less in the nearest gauge, whatever their shapes."""


class Shape(NamedTuple):
    """Of a tensor or block, in units of its width. `error` is relative."""

    height: float
    shear: float
    error: float

    @classmethod
    def of(cls, block: Block) -> "Shape":
        if block.symmetry.period == 1:
            return cls(1.0, 0.0, 0.0)
        geometry = measure_geometry(block)
        return cls(geometry.aspect_ratio, geometry.shear, _SHAPE_OF_FLOW)

    def stretched(self, factor: float) -> "Shape":
        return Shape(factor * self.height, factor * self.shear, self.error)

    @property
    def slimness(self) -> float:
        """Its length along a vertical edge, over its width at right angles to that edge."""
        return (self.height**2 + self.shear**2) / self.height


@dataclass(frozen=True, eq=False)
class Bulk:
    """All edges share `vacua`, the leading vectors of cylinders, and the Hamiltonians of `open_chains` by length."""

    flow: Flow
    fixed_point: FixedPoint | None
    cft: ConformalData
    survey: Survey
    preparation: Preparation | None
    vacua: dict[tuple[Block, int], tuple[Array, Array, float]] = field(default_factory=dict)
    open_chains: dict[int, Any] = field(default_factory=dict)
    _gauges: dict[Block, list[Array] | None] = field(default_factory=dict)

    @property
    def model(self) -> Model:
        return self.preparation.original if self.preparation else self.flow.model

    @property
    def first_block(self) -> Block:
        return opening_of(self.flow).block

    @cached_property
    def plateau(self) -> Plateau | None:
        """None where the flow has no say."""
        return Plateau.of(self.flow) if self.flow.phase.kind == "critical" and not self.cft.has_no_fixed_point else None

    def gauges_to_fixed_point(self, block: Block) -> list[Array] | None:
        """None if the fixed point is too unlike this block of the flow."""
        if self.fixed_point and block not in self._gauges:
            gauges, mismatch = nearest_gauges(self.fixed_point.block, block)
            self._gauges[block] = gauges if mismatch < _UNLIKE else None
        return self._gauges.get(block)

    @property
    def period(self) -> int:
        """Of the widths at which levels are smooth."""
        return lcm(*self.survey.periods)

    @property
    def has_marginal_fields(self) -> bool:
        """From c = 1 up, an edge can have a continuous parameter."""
        return self.cft.central_charge + 3 * self.cft.central_charge_error > 0.99

    @cached_property
    def own_shape(self) -> Shape:
        """Of one of the user's tensors."""
        if found := self.survey.conformal:
            (height, error), shear = found.height, found.shear
            scale = 1.0 if self.survey.direction == ROWS else height**2 + shear**2
            return Shape(height / scale, shear / scale, error / height)
        if self.plateau:
            return Shape.of(self.plateau.early_step.block).stretched(1 / self._stacking)
        raise UnsuitableError("this needs the levels of exact rings or a critical flow, and this run has neither")

    @property
    def _stacking(self) -> float:
        columns, rows = self.preparation.cell if self.preparation else (1, 1)
        return rows / columns

    @property
    def shape(self) -> Shape:
        """Of a tensor of the flow's model, and so of its blocks."""
        found = self.own_shape.stretched(self._stacking)
        return found._replace(error=found.error + _SHAPE_OF_STACK * (self._stacking != 1))
