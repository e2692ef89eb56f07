"""The frame in which the engines work: one balanced row, and the maps to and from the user's bases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ...core import Array, Tensors, numeric_array, on_leg
from ...core.symmetry import Balancer, Gauge, RowCharges
from ._channel import Row
from ._sectors import Sectors

_LARGEST_CELL_BOND = 36
"""A cell of several rows multiplies the horizontal bonds, and beyond this takes minutes."""


def stacked(rows: Sequence[Tensors]) -> list[Array]:
    """One row that does what these rows do, the first of them lowest."""

    def on_top(lower: Array, upper: Array) -> Array:
        if upper.shape[3] != lower.shape[1]:
            raise ValueError(f"a row with {upper.shape[3]} states on p* lies on one with {lower.shape[1]} on p")
        both = np.einsum("luxk,mkyd->lmuxyd", upper, lower, optimize=True)
        return both.reshape(len(upper) * len(lower), upper.shape[1], -1, lower.shape[3])

    length = int(np.lcm.reduce([len(row) for row in rows]))
    return [reduce(on_top, [row[n % len(row)] for row in rows]) for n in range(length)]


@dataclass(frozen=True, eq=False)
class Origin:
    """What the user's MPOs know besides their tensors: TeNPy's sites, and as `TransferMPO` describes the rest.

    The counts and scales of all rows are added up, and `observables` has one mapping for each row.
    """

    sites: Sequence[Any]
    cell_width: int
    sites_per_tensor: float
    log_scale: float
    time_step: float
    observables: Sequence[Mapping[str, Array]]
    symmetries: Sequence[Array] | None
    precision: float = 0.0
    accuracy: float = 0.0
    tensors_per_block: float = 1
    is_critical: bool = False
    charges: RowCharges | None = None
    """Of the stacked rows, in the user's bases."""
    shift: int = 0
    """1 if one row stands for the two of a block, which are the same but for a shift by one tensor."""


@dataclass(frozen=True, eq=False)
class Frame:
    """A balanced, compressed and scaled row, with the maps between its bases and the user's.

    If λ is the row's eigenvalue per tensor, log Z per site is ``log_offset + log(λ) / sites_per_tensor``.
    """

    row: Row
    rows: list[list[Array]]
    horizontal: list[Gauge]
    vertical: list[Gauge]
    scales: list[float]
    discarded_weight: float
    log_offset: float
    origin: Origin

    def log_z_per_site(self, cell_value: complex) -> float:
        return self.log_offset + float(np.log(abs(cell_value))) / (len(self.row) * self.origin.sites_per_tensor)

    def with_row(self, row: Row) -> "Frame":
        """One with other charges, whose cell may be several of this one's."""
        repeats, origin = len(row) // len(self.row), self.origin
        origin = replace(origin, sites=list(origin.sites) * repeats, cell_width=origin.cell_width * repeats)
        parts = self.horizontal * repeats, self.vertical * repeats, self.scales * repeats
        return Frame(row, self.rows, *parts, self.discarded_weight, self.log_offset, origin)

    def in_users_basis(self, sectors: Sectors) -> Sectors:
        if (charges := self.origin.charges) and sectors.moduli:
            return replace(sectors, sites=list(charges.vertical) * (len(sectors.sites) // len(charges.vertical)))
        return replace(sectors, sites=[np.zeros((len(out), 0), int) for _, out in self.vertical])

    def impurity(self, impurity: Any, site: int, row: int) -> Array:
        """An impurity tensor or a model's observable, in this frame."""
        site, row = site % len(self.row), row % len(self.rows)
        if isinstance(impurity, str):
            if impurity not in (observables := self.origin.observables[row]):
                known = ", ".join(observables) or "none"
                raise ValueError(f"unknown observable {impurity!r}; this MPO has: {known}; or pass an impurity tensor")
            impurity = observables[impurity]
        column = [[tensors[site % len(tensors)]] for tensors in self.rows]
        tensor = numeric_array("the impurity tensor", impurity, 4)
        if tensor.shape != column[row][0].shape:
            raise ValueError(f"the impurity tensor must have shape {column[row][0].shape}, got {tensor.shape}")
        column[row] = [tensor]
        tensor = stacked(column)[0] / self.scales[site]
        after, below = (
            self.horizontal[(site + 1) % len(self.row)],
            self.vertical[(site + self.row.shift) % len(self.row)],
        )
        for axis, matrix in enumerate((self.horizontal[site][0], self.vertical[site][0], after[1].T, below[1].T)):
            tensor = on_leg(matrix, tensor, axis)
        return tensor


def make_frame(rows: list[list[Array]], cutoff: float, gauge: bool, origin: Origin) -> Frame:
    peaks = [[float(np.abs(w).max()) for w in row] for row in rows]
    tensors = stacked([[w / peak for w, peak in zip(*pair, strict=True)] for pair in zip(rows, peaks, strict=True)])
    if any(w.shape[1] != w.shape[3] for w in tensors):
        raise ValueError("the top row's p legs and the bottom row's p* legs differ in size")
    balancer = Balancer(tensors, origin.shift, origin.charges)
    if gauge:
        balancer.balance_diagonally()
        balancer.balance(cutoff)
    balancer.compress(cutoff, large_only=False)
    norms = [float(np.linalg.norm(w)) for w in balancer.tensors]
    positive = all(np.isrealobj(w) and w.min() >= 0 for w in tensors)
    log_scales = [np.log(norm) + sum(np.log(row[n % len(row)]) for row in peaks) for n, norm in enumerate(norms)]
    return Frame(
        row=Row(
            [w / norm for w, norm in zip(balancer.tensors, norms, strict=True)],
            positive,
            origin.shift,
            balancer.charges,
        ),
        rows=rows,
        horizontal=balancer.gauges[: len(tensors)],
        vertical=balancer.gauges[len(tensors) :],
        scales=[float(np.exp(min(value, 700))) for value in log_scales],
        discarded_weight=balancer.discarded,
        log_offset=float(origin.log_scale + np.mean(log_scales)) / origin.sites_per_tensor,
        origin=origin,
    )


def plain_frame(cell: Sequence[Tensors], cutoff: float) -> Frame:
    """Of bare arrays ``cell[row][site]``, from the bottom row up."""
    origin = Origin((), len(cell[0]), len(cell), 0.0, 1.0, (), None)
    return make_frame([list(row) for row in cell], cutoff, True, origin)


def is_affordable_cell(tensor: Array, size: int) -> bool:
    return size == 1 or len(tensor) ** size <= _LARGEST_CELL_BOND
