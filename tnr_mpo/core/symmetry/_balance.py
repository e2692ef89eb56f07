"""Bring a row to its gauge of least norm, and compress its large legs.

VUMPS is variational only for a normal row. A change of basis on the bonds can hide normality, and then it
converges to a wrong state without complaint. The gauge of least norm is unique up to unitaries, so it
undoes every such change.
"""

import numpy as np

from .._deadline import check_deadline
from .._matrices import on_leg
from .._numbers import Array, Tensors
from ._blocks import Blocks, RowCharges, charge_keys

_SMALL_LEG = 12
_GAUGE_ITERATIONS = 400
_LARGEST_CONDITION = 1e7
_ROUNDING = 1e-15
"""Of a Gram matrix with trace one. A state of less weight is noise, which the next gauges would amplify."""

Gauge = tuple[Array, Array]


def _gram(tensor: Array, axis: int) -> Array:
    matrix = np.moveaxis(tensor, axis, 0).reshape(tensor.shape[axis], -1)
    return np.asarray(matrix @ matrix.conj().T)


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 1e-300) ** exponent) @ vectors.conj().T)


class Balancer:
    """Each bond has a pair (into, out): `into` acts on the leg that starts it, `out` on the leg that ends it."""

    def __init__(self, tensors: Tensors, shift: int = 0, charges: RowCharges | None = None) -> None:
        self.tensors, self.discarded = list(tensors), 0.0
        count = len(tensors)
        self.bonds = [((n, 0), ((n - 1) % count, 2)) for n in range(count)]
        self.bonds += [((n, 1), ((n - shift) % count, 3)) for n in range(count)]
        self.gauges: list[Gauge] = [(np.eye(tensors[n].shape[axis]),) * 2 for (n, axis), _ in self.bonds]
        self._moduli = charges.moduli if charges else ()
        none = [np.zeros((len(into), 0), int) for into, _ in self.gauges]
        self._charges = [*charges.horizontal, *charges.vertical] if charges else none

    @property
    def charges(self) -> RowCharges | None:
        count = len(self.tensors)
        return RowCharges(self._moduli, self._charges[:count], self._charges[count:]) if self._moduli else None

    def grams(self, k: int) -> tuple[Array, Array]:
        (n, first), (m, second) = self.bonds[k]
        starting, ending = _gram(self.tensors[n], first), _gram(self.tensors[m], second).conj()
        return starting / np.trace(starting).real, ending / np.trace(ending).real

    def change(self, k: int, into: Array, out: Array) -> None:
        for (n, axis), matrix in zip(self.bonds[k], (into, out.T), strict=True):
            self.tensors[n] = on_leg(matrix, self.tensors[n], axis)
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
            check_deadline()
            imbalance = 0.0
            for k in range(len(self.bonds)):
                starting, ending = self.grams(k)
                if (miss := float(np.linalg.norm(starting - ending))) > 1e-13:
                    floor = 1e-3 * miss * np.eye(len(starting))
                    root, inverse = _power(starting + floor, 0.5), _power(starting + floor, -0.5)
                    mean = inverse @ _power(root @ (ending + floor) @ root, 0.5) @ inverse
                    # Both ends of a bond can lie on one tensor, so take only part of the step.
                    keys = charge_keys(self._charges[k], self._moduli)
                    into = _power(mean, 0.35) * (keys[:, None] == keys)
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
        """With a cutoff of zero all states stay, so that the gauges can be inverted."""
        for k in range(len(self.bonds)):
            large = self.gauges[k][0].shape[1] > _SMALL_LEG
            if large or not large_only:
                found = Blocks(self._charges[k], self._charges[k], self._moduli).svd(np.add(*self.grams(k)) / 2)
                weights = found.s[::-1]
                is_faint = (np.cumsum(np.abs(weights)) < cutoff) | (weights < _ROUNDING)
                dropped = int(is_faint.sum()) if large and cutoff else 0
                while dropped and weights[dropped - 1] > max(weights[dropped] * (1 - 1e-6), _ROUNDING):
                    dropped -= 1  # Cutting through a multiplet would break the symmetry.
                if dropped:
                    self.discarded += float(np.abs(weights[:dropped]).sum())
                    kept, self._charges[k] = found.u[:, :-dropped], found.charges[:-dropped]
                    self.change(k, kept.conj().T, kept)
