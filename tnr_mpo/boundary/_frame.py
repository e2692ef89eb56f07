"""The frame in which the engines work: one balanced row, and the maps to and from the user's bases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .._types import Array, Tensors
from ..models._model import numeric_array
from ._balance import Balancer, Gauge, on_leg
from ._channel import Row
from ._state import dominant, overlap_matrix


def stacked(rows: Sequence[Tensors]) -> list[Array]:
    """One row that does what these rows do, the first of them lowest."""

    def on_top(lower: Array, upper: Array) -> Array:
        if upper.shape[3] != lower.shape[1]:
            raise ValueError(f"a row with {upper.shape[3]} states on p* lies on one with {lower.shape[1]} on p")
        both = np.einsum("luxk,mkyd->lmuxyd", upper, lower, optimize=True)
        return both.reshape(len(upper) * len(lower), upper.shape[1], -1, lower.shape[3])

    length = int(np.lcm.reduce([len(row) for row in rows]))
    return [reduce(on_top, [row[n % len(row)] for row in rows]) for n in range(length)]


def adjoint_defect(tensors: Tensors) -> float:
    """Zero if an infinite row equals its adjoint: minus the logarithm of their overlap per cell."""
    scaled = [w / np.abs(w).max() for w in tensors]
    plain = [w.transpose(0, 1, 3, 2).reshape(len(w), -1, w.shape[2]) for w in scaled]
    adjoint = [w.transpose(0, 3, 1, 2).conj().reshape(len(w), -1, w.shape[2]) for w in scaled]
    start = (1 + np.random.default_rng(0).random((len(plain[0]),) * 2)).astype(np.result_type(*plain))
    own, mixed = (dominant(overlap_matrix(other, plain), start, 1e-13, True)[0] for other in (plain, adjoint))
    return float(abs(1 - mixed / own)) if own else 0.0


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
    sites_per_tensor: int
    log_offset: float
    observables: Mapping[str, Array]
    symmetries: Sequence[Array] | None

    def log_z_per_site(self, cell_value: complex) -> float:
        return self.log_offset + float(np.log(abs(cell_value))) / (len(self.row) * self.sites_per_tensor)

    def impurity(self, impurity: Any, site: int, row: int) -> Array:
        """An impurity tensor or a model's observable, in this frame."""
        if isinstance(impurity, str):
            if impurity not in self.observables:
                known = ", ".join(self.observables) or "none"
                raise ValueError(f"unknown observable {impurity!r}; this MPO has: {known}; or pass an impurity tensor")
            impurity = self.observables[impurity]
        site, row = site % len(self.row), row % len(self.rows)
        column = [[tensors[site % len(tensors)]] for tensors in self.rows]
        tensor = numeric_array("the impurity tensor", impurity, 4)
        if tensor.shape != column[row][0].shape:
            raise ValueError(f"the impurity tensor must have shape {column[row][0].shape}, got {tensor.shape}")
        column[row] = [tensor]
        tensor = stacked(column)[0] / self.scales[site]
        after = self.horizontal[(site + 1) % len(self.row)]
        for axis, matrix in enumerate(
            (self.horizontal[site][0], self.vertical[site][0], after[1].T, self.vertical[site][1].T)
        ):
            tensor = on_leg(matrix, tensor, axis)
        return tensor


def make_frame(rows: list[list[Array]], cutoff: float, gauge: bool, details: Sequence[Any]) -> Frame:
    """`details` are the MPOs that `rows` came from, which may know their scale, observables and symmetries."""
    peaks = [[float(np.abs(w).max()) for w in row] for row in rows]
    tensors = stacked([[w / peak for w, peak in zip(*pair, strict=True)] for pair in zip(rows, peaks, strict=True)])
    if any(w.shape[1] != w.shape[3] for w in tensors):
        raise ValueError("the top row's p legs and the bottom row's p* legs differ in size")
    balancer = Balancer(tensors)
    if gauge:
        balancer.balance_diagonally()
        balancer.balance(cutoff)
    balancer.compress(cutoff, large_only=False)
    norms = [float(np.linalg.norm(w)) for w in balancer.tensors]
    positive = all(np.isrealobj(w) and w.min() >= 0 for w in tensors)
    log_scales = [np.log(norm) + sum(np.log(row[n % len(row)]) for row in peaks) for n, norm in enumerate(norms)]
    counts = [getattr(mpo, "sites_per_tensor", 1) for mpo in details]
    own_scale = sum(count * getattr(mpo, "log_scale", 0.0) for count, mpo in zip(counts, details, strict=True))
    return Frame(
        row=Row([w / norm for w, norm in zip(balancer.tensors, norms, strict=True)], positive),
        rows=rows,
        horizontal=balancer.gauges[: len(tensors)],
        vertical=balancer.gauges[len(tensors) :],
        scales=[float(np.exp(min(value, 700))) for value in log_scales],
        discarded_weight=balancer.discarded,
        sites_per_tensor=sum(counts),
        log_offset=float(own_scale + np.mean(log_scales)) / sum(counts),
        observables=getattr(details[0], "observables", {}),
        symmetries=getattr(details[0], "symmetries", None),
    )
