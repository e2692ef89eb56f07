"""Read a user's MPO, and bring it to the frame in which the engines work.

VUMPS is variational only for a normal row. A change of basis on the bonds can hide normality, and then it
converges to a wrong state without complaint. The gauge of least norm is unique up to unitaries, so it
undoes every such change (Acuaviva et al., arXiv:2209.14358).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .._types import Array, Tensors
from ..models._model import numeric_array
from ._channel import Row
from ._state import dominant, overlap_matrix

_SMALL_LEG = 12
_GAUGE_ITERATIONS = 400
_LARGEST_CONDITION = 1e7

_Gauge = tuple[Array, Array]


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


def _gram(tensor: Array, axis: int) -> Array:
    matrix = np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1)
    return np.asarray(matrix @ matrix.conj().T)


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 1e-300) ** exponent) @ vectors.conj().T)


def _on_leg(matrix: Array, tensor: Array, axis: int) -> Array:
    return np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)


class _Balancer:
    """Each bond has a pair (into, out): `into` acts on the leg that starts it, `out` on the leg that ends it."""

    def __init__(self, tensors: Tensors) -> None:
        self.tensors, self.discarded = list(tensors), 0.0
        count = len(tensors)
        self.bonds = [((n, 0), ((n - 1) % count, 2)) for n in range(count)] + [((n, 1), (n, 3)) for n in range(count)]
        self.gauges: list[_Gauge] = [(np.eye(tensors[n].shape[axis]),) * 2 for (n, axis), _ in self.bonds]

    def grams(self, k: int) -> tuple[Array, Array]:
        (n, first), (m, second) = self.bonds[k]
        starting, ending = _gram(self.tensors[n], first), _gram(self.tensors[m], second).conj()
        return starting / np.trace(starting).real, ending / np.trace(ending).real

    def change(self, k: int, into: Array, out: Array) -> None:
        for (n, axis), matrix in zip(self.bonds[k], (into, out.T), strict=True):
            self.tensors[n] = _on_leg(matrix, self.tensors[n], axis)
        self.gauges[k] = into @ self.gauges[k][0], self.gauges[k][1] @ out

    def balance_diagonally(self) -> None:
        """Cheap, and safe for gauges that span more decades than a Gram matrix can hold."""
        squares = [np.abs(w) ** 2 for w in self.tensors]
        factors = [np.ones(len(into)) for into, _ in self.gauges]
        for _ in range(30):
            change = 0.0
            for k, ends in enumerate(self.bonds):
                sums = [squares[n].sum(axis=tuple({0, 1, 2, 3} - {axis})) for n, axis in ends]
                sums = [part / part.sum() for part in sums]
                factor = np.divide(sums[1], sums[0], out=np.ones(len(sums[0])), where=sums[0] * sums[1] > 0) ** 0.125
                for (n, axis), scale in zip(ends, (factor**2, factor**-2), strict=True):
                    squares[n] *= scale.reshape([-1 if a == axis else 1 for a in range(4)])
                factors[k] *= factor
                change = max(change, np.abs(np.log(factor)).max())
            if change < 1e-2:
                break
        for k, factor in enumerate(factors):
            if np.abs(np.log(factor)).max() > 0.1:
                self.change(k, np.diag(factor), np.diag(1 / factor))

    def balance(self, cutoff: float) -> None:
        for iteration in range(_GAUGE_ITERATIONS):
            imbalance = 0.0
            for k in range(len(self.bonds)):
                starting, ending = self.grams(k)
                if (miss := float(np.linalg.norm(starting - ending))) > 1e-13:
                    floor = 1e-3 * miss * np.eye(len(starting))
                    root, inverse = _power(starting + floor, 0.5), _power(starting + floor, -0.5)
                    mean = inverse @ _power(root @ (ending + floor) @ root, 0.5) @ inverse
                    # Both ends of a bond can lie on one tensor, so take only part of the step.
                    into = _power(mean, 0.35)
                    if np.linalg.cond(into @ self.gauges[k][0]) < _LARGEST_CONDITION * self._diagonal_range(k):
                        self.change(k, into, np.linalg.inv(into))
                        imbalance = max(imbalance, miss)
            if iteration % 5 == 0 and imbalance < 1e-2:
                self.compress(cutoff * 1e-2, large_only=True)
            if imbalance < 1e-12:
                break

    def _diagonal_range(self, k: int) -> float:
        norms = np.linalg.norm(self.gauges[k][0], axis=0)
        return float(norms.max() / max(norms.min(), 1e-300)) if len(norms) == len(self.gauges[k][0]) else np.inf

    def compress(self, cutoff: float, large_only: bool) -> None:
        for k in range(len(self.bonds)):
            large = self.gauges[k][0].shape[1] > _SMALL_LEG
            if large or not large_only:
                weights, vectors = np.linalg.eigh(sum(self.grams(k)) / 2)
                dropped = int(np.sum(np.cumsum(np.abs(weights)) < (cutoff if large else 0.0)))
                while dropped and weights[dropped - 1] > max(weights[dropped] * (1 - 1e-6), 1e-15):
                    dropped -= 1  # Cutting through a multiplet would break the symmetry.
                if dropped:
                    self.discarded += float(np.abs(weights[:dropped]).sum())
                    self.change(k, vectors[:, dropped:].conj().T, vectors[:, dropped:])


@dataclass(frozen=True, eq=False)
class Frame:
    """A balanced, compressed and scaled row, with the maps between its bases and the user's.

    If λ is the row's eigenvalue per tensor, log Z per site is ``log_offset + log(λ) / sites_per_tensor``.
    """

    row: Row
    rows: list[list[Array]]
    horizontal: list[_Gauge]
    vertical: list[_Gauge]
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
            tensor = _on_leg(matrix, tensor, axis)
        return tensor


def make_frame(rows: list[list[Array]], cutoff: float, gauge: bool, details: Sequence[Any]) -> Frame:
    """`details` are the MPOs that `rows` came from, which may know their scale, observables and symmetries."""
    peaks = [[float(np.abs(w).max()) for w in row] for row in rows]
    tensors = stacked([[w / peak for w, peak in zip(*pair, strict=True)] for pair in zip(rows, peaks, strict=True)])
    if any(w.shape[1] != w.shape[3] for w in tensors):
        raise ValueError("the top row's p legs and the bottom row's p* legs differ in size")
    balancer = _Balancer(tensors)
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
