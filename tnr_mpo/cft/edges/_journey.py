"""An edge carried along the flow and on at the fixed point, and what it gives there.

An edge that has swallowed a depth τ of the bulk, in blocks, has swallowed τ/2 + 3/4 two steps later. Two such edges
that touch are a strip of width 2τ, which tends to three blocks.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core import TINY, Array, Estimate, Tensors, leading_eigenpairs, random_vector
from ...tnr.fixed_point import FixedPoint
from ...tnr.network import Block, Loop
from ._bulk import Bulk, Shape
from ._readings import StripLevels, agree, exponential
from ._rows import Strip, log_overlap
from ._state import Cell, Sides, asymmetries, coarser

_ROUGH, _FINE = 2, 4
"""The bond dimension of an edge, in units of the block's."""
_MOST_CYCLES, _FINE_CYCLES = 60, 4
_SETTLED = 1e-4
"""The change of log g in one cycle, in which the usual corrections halve."""
_GROWTH, _SYMMETRIC = 1.1, 1e-11
"""An asymmetry that grows by this factor in a cycle is a relevant field, unless it is as small as rounding."""
_TO_COME = 3
"""A slow correction, as of the power 0.4, has so many times its last change still to make."""
_CYLINDER = 2
"""In blocks. The next costs D⁴ times as much."""


@dataclass(frozen=True, eq=False)
class Station:
    """An edge on one block, of which it has swallowed this `depth`."""

    block: Block
    sides: Sides
    depth: float
    shape: Shape

    def logs(self, left: Cell, right: Cell, count: int = 1, tensors: int = 0) -> Array:
        """The leading log |λ| of a strip with so many tensors between its edges, in units of π over its width."""
        strip = Strip.of(self.block, left, right[::-1] if tensors % 2 else right, tensors)
        values = np.abs(leading_eigenpairs(strip.apply, random_vector(strip.size), count, 1e-10).values)
        logs = np.log(np.r_[values, np.zeros(count)][:count] + TINY)
        return np.asarray(logs * (2 * self.depth + tensors / 2) / (np.pi * self.shape.slimness))

    @property
    def has_mirror(self) -> bool:
        return self.block.symmetry.ansatz == "mirror"

    def alike(self, side: int) -> tuple[Cell, Cell]:
        """The two sides of a strip that holds the identity: one with its mirror image, or else the edge's own two."""
        own = self.sides[side]
        image = (own[1].T, own[0].T)
        return self.sides if not self.has_mirror else (image, own) if side else (own, image)

    def log_g(self, bulk: Bulk) -> float:
        """The overlap with a cylinder's vacuum, less the edge's own free energy and the Casimir term of its depth."""
        charge, slimness = bulk.cft.central_charge, self.shape.slimness
        logs = np.mean([self.logs(*self.alike(side))[0] for side in (0, 1)])
        per_block = (logs - charge / 24) * np.pi * slimness / (4 * self.depth)
        vacuum = np.pi * charge * self.depth / (6 * _CYLINDER * slimness)
        return float(log_overlap(bulk, self.block, self.sides, _CYLINDER) - _CYLINDER * per_block - vacuum)


class Stay(NamedTuple):
    """Where one method reads an edge, and on the flow the station `before`. `floor` is the bulk's error."""

    station: Station
    before: Station | None
    floor: float
    g: Estimate
    settled: bool


class Journey(NamedTuple):
    """`stays` are by method, with the longest scale first. `g` is along the flow, and then at each cycle of the fixed
    point, of which there are `cycles`."""

    stays: dict[str, Stay]
    g: list[float]
    cycles: int


def _carried(station: Station, rings: tuple[Loop, Loop], block: Block, size: int) -> Station:
    sides = coarser(station.sides, rings, size * block.bond_dim)
    return replace(station, block=block, sides=sides, depth=station.depth / 2 + 3 / 4)


def _breaks_away(before: Station, station: Station) -> bool:
    earlier, later = (asymmetries(x.sides, x.block) for x in (before, station))
    return bool(np.any((later > _GROWTH * earlier) & (later > _SYMMETRIC)))


def _along_flow(bulk: Bulk, sides: Sides, last: int) -> tuple[Stay, list[float]]:
    steps, stations = bulk.flow.steps, [Station(bulk.first_block, sides, 0.0, bulk.shape)]
    for n in range(0, last - 1, 2):
        stations.append(_carried(stations[-1], (steps[n].ring, steps[n + 1].ring), steps[n + 2].block, _FINE))
    logs = [station.log_g(bulk) for station in stations[1:]]
    # Each fit has moved the bulk a little, and what is relevant in that has grown since.
    floor = sum(step.defect * 2 ** ((last - step.index) / 2) for step in steps[:last]) + bulk.shape.error
    g = exponential(Estimate(logs[-1], _TO_COME * abs(logs[-1] - logs[-2]) + floor))
    return Stay(stations[-1], stations[-2], floor, g, not _breaks_away(*stations[-2:])), logs


def _at_fixed_point(bulk: Bulk, fixed: FixedPoint, start: Station, gauges: Tensors) -> tuple[Stay, list[float]]:
    """The fixed point has other states than the flow, but the nearest map between them puts the edge in its basin."""
    block, rings = fixed.block, (fixed.rings[0], fixed.rings[-1])
    station, logs = Station(block, start.sides.mapped(gauges), 3 / 2, Shape.of(block)), []
    for cycle in range(_MOST_CYCLES):
        before, station = station, _carried(station, rings, block, _ROUGH)
        logs.append(station.log_g(bulk))
        changes = np.abs(np.diff(logs[-3:]))
        if settled := cycle > 2 and changes.max() < _SETTLED and not _breaks_away(before, station):
            break
    for _ in range(_FINE_CYCLES):
        station = _carried(station, rings, block, _FINE)
    floor = fixed.weighted_residual**0.5 + _TO_COME * changes[-1] * (not settled) + station.shape.error
    g = exponential(Estimate(fine := station.log_g(bulk), abs(fine - logs[-1]) / 2 + floor))
    return Stay(station, None, floor, g, settled), logs


def journey_of(bulk: Bulk, sides: Sides) -> Journey:
    if not bulk.plateau:
        return Journey({}, [], 0)
    on_flow, logs = _along_flow(bulk, sides, bulk.plateau.steps[-1].index)
    stays, later = {"flow": on_flow}, list[float]()
    if bulk.fixed_point and (gauges := bulk.gauges_to_fixed_point(on_flow.station.block)):
        stay, found = _at_fixed_point(bulk, bulk.fixed_point, on_flow.station, gauges)
        # g can only fall, so a rise shows that the map has missed the basin.
        if stay.g.value < on_flow.g.value or agree(stay.g, on_flow.g):
            stays, later = {"fixed_point": stay} | stays, found
    return Journey(stays, np.exp([*logs, *later]).tolist(), len(later))


def _weights(left: Station, right: Station, count: int, tensors: int) -> Array:
    """The lowest, and then the gaps from it. The free energies of the edges cancel against the strips of equal ones."""
    logs = left.logs(left.sides.left, right.sides.right, count, tensors)
    across = (
        logs[0] if left.has_mirror else (logs[0] + left.logs(right.sides.left, left.sides.right, 1, tensors)[0]) / 2
    )
    alike = (left.logs(*left.alike(0), 1, tensors)[0] + left.logs(*right.alike(1), 1, tensors)[0]) / 2
    return np.r_[alike - across, logs[0] - logs[1:]]


def levels_between(left: Stay, right: Stay, count: int) -> StripLevels:
    """With one tensor between the edges. The strip with none, and the reading before, show the error."""
    found, narrow = (_weights(left.station, right.station, count, tensors) for tensors in (1, 0))
    errors = _TO_COME * np.abs(found - narrow)
    if left.before and right.before:
        errors += _TO_COME * np.abs(narrow - _weights(left.before, right.before, count, 0))
    errors += max(left.floor, right.floor) * (1 + 4 * np.abs(found)) / 6
    lowest, *gaps = map(Estimate, found.tolist(), errors.tolist())
    return StripLevels(lowest, (Estimate(0.0, 0.0), *gaps), converged=left.settled and right.settled)


def lowest_field(stay: Stay) -> Estimate:
    """The least weight of a field on this edge, other than the identity."""
    station = stay.station
    found, narrow = (-float(np.diff(station.logs(*station.alike(0), 2, tensors))[0]) for tensors in (1, 0))
    return Estimate(found, _TO_COME * abs(found - narrow) + stay.floor + stay.g.error)
