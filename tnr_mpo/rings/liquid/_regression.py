"""Values at a density that no ring has and at infinite width, from rings of many widths and densities.

A value is a power series in the density's offset, in 1/L², and in one slower coupling. Its factors are taken to be
random numbers of one size, which makes it a Gaussian process. Results are averaged over the series' scales and the
coupling's power, each weighted by how well it predicts the data, and their spread is the error.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.special import softmax

from ...core import Array

_DEGREES = (0, 8, 4, 3)
"""Of the series in the offsets, by their number."""
_REACHES = (0.15, 0.35, 0.8)
"""Of that series, in particles per tensor."""
_LENGTHS = (1.2, 2.4, 4.8)
_COUPLINGS = ((2.0, 0.0), (0.5, 0.1), (1.0, 1.0), (1.6, 0.1), (2.8, 0.1), (-1.5, 0.1), (-4.0, 0.1))
"""The power of 1/L and the strength. A negative power -l stands for 1 / (1 + log(L/2) / l)."""
_PLAIN_ODDS = 3.0
"""Of the first, which is none, against each other."""
_NOISES = ((1e-7, 0.0), (1e-3, 4.0), (3e-2, 8.0), (1e-2, 2.0))
"""What no smooth series holds: its size on four tensors, and the power with which it falls."""
_FREE = 10.0
"""The size of the limit itself, beside that of the other factors."""
_SIZE = 0.1
"""Of the factors. It counts as one observation, and the data give the rest."""
_TRUST = 0.8
"""The power of the evidence by which shapes are weighted. None is exactly right, so the best must not take all."""


class _Shape(NamedTuple):
    reach: float
    length: float
    coupling: tuple[float, float]
    first_order: int

    def terms(self, offsets: Array, widths: Array, bulk: Array, rest: Array) -> Array:
        """``[point, term]``, with these factors for the part that grows as L² and for the rest."""
        count, (power, strength) = offsets.shape[1], self.coupling
        orders = np.array([x for x in product(range(_DEGREES[count] + 1), repeat=count) if sum(x) <= _DEGREES[count]])
        series = np.prod((offsets[:, None] / self.reach) ** orders.reshape(len(orders), count), axis=2)
        small = (self.length / widths)[:, None]
        slow = small**power if power > 0 else 1 / (1 - np.log(widths / 2)[:, None] / power)
        even = small ** np.arange(0, 12, 2)
        parts = [
            even,
            *(strength * slow**order * even[:, :3] for order in range(self.first_order, self.first_order + 3)),
        ]
        sizes = np.column_stack([bulk, np.hstack(parts) * rest[:, None]])
        found = sizes[:, :, None] * series[:, None]
        found[:, :2, 0] *= _FREE
        return np.asarray(found.reshape(len(offsets), -1))


class Regression:
    """Of ``values[point, quantity]``. Points that lie `beyond` a special density may belong to another series.

    With `has_bulk`, the values also have a part that grows as L², as a ring's energy times its width has. The slow
    coupling begins at one of the `orders`.
    """

    def __init__(
        self, offsets: Array, widths: Array, beyond: Array, values: Array, orders: Sequence[int], has_bulk: bool
    ) -> None:
        # Each quantity is taken in units of its own size.
        self._units = np.ones(1) if has_bulk else np.abs(values[-1]) + _SIZE**3
        self._fits, evidence, values = [], [], values / self._units
        reaches = _REACHES if offsets.shape[1] else _REACHES[:1]
        for shape in map(_Shape._make, product(reaches, _LENGTHS, _COUPLINGS, orders)):
            terms = shape.terms(offsets, widths, has_bulk * widths**2.0, np.ones(len(widths)))
            basis, root = scipy.linalg.qr(terms.T, mode="economic", check_finite=False)
            for (size, power), stray in product(_NOISES, np.unique([0.0, beyond.any()])):
                noise = size * (4 / widths) ** power + 1e-7 + stray * beyond * (1 + has_bulk * widths**2.0)
                inner, triangle = scipy.linalg.qr(
                    np.vstack([root, np.diag(noise)]), mode="economic", check_finite=False
                )
                white = scipy.linalg.solve_triangular(triangle, values, "T", check_finite=False)
                misfit = np.sum(white**2, axis=0) + _SIZE**2
                likelihood = -np.log(np.abs(triangle.diagonal())).sum() - (len(widths) + 1) / 2 * np.log(misfit)
                evidence.append(_TRUST * likelihood + np.log(1 if shape.coupling[1] else _PLAIN_ODDS))
                self._fits.append((shape, basis, inner[: len(root)], white, misfit / max(len(widths) - 1, 1)))
        self._weights = softmax(np.array(evidence), axis=0)

    def sum_of(self, factors: Sequence[float], offsets: Array, width: float = np.inf) -> tuple[Array, Array]:
        """For each quantity, the sum of its values at these offsets times the factors, and its error."""
        return self._linear(offsets, width, np.zeros(len(factors)), np.array(factors, float))

    def bulk_sum_of(self, factors: Sequence[float], offsets: Array) -> tuple[Array, Array]:
        """The same for the factor of L²."""
        return self._linear(offsets, np.inf, np.array(factors, float), np.zeros(len(factors)))

    def _linear(self, offsets: Array, width: float, bulk: Array, rest: Array) -> tuple[Array, Array]:
        likely, means, variances = np.flatnonzero(self._weights.max(axis=1) > 1e-6), [], []
        rows: dict[_Shape, Array] = {}
        for shape, basis, inner, white, scale in (self._fits[n] for n in likely):
            if shape not in rows:
                rows[shape] = shape.terms(offsets, np.full(len(bulk), width), bulk, rest).sum(axis=0)
            seen = rows[shape] @ basis @ inner
            means.append(seen @ white)
            variances.append(scale * max(rows[shape] @ rows[shape] - seen @ seen, 0.0))
        weights = self._weights[likely] / self._weights[likely].sum(axis=0)
        mean = np.sum(weights * means, axis=0)
        return self._units * mean, self._units * np.sqrt(np.sum(weights * (variances + (means - mean) ** 2), axis=0))
