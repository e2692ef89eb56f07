"""What small exact rings say of a model. It shares no error with the flow."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from ..support import TINY, Array, one_blas_thread
from ._chain_rows import ChainRing, fits
from ._extrapolation import SLOWEST_POWER, Limit, extrapolate
from ._rows import DIRECTIONS, along
from ._series import QUICK, Series, measure_series, series_of

_STEADY = 0.01
"""A smaller d log Δ / d log L is what slow irrelevant corrections leave at these widths."""
_MOVING = 0.057
"""That is 4% for each doubling, a little more than a flow's plateau may move."""
_LOGARITHM = 0.2
"""1 / log(L/L₀) falls like the power 1 / log(L/L₀). This allows for an L₀ down to a twentieth of a site."""
_LARGEST_SHEARED = 12
"""The tensor of a diagonal row has the sixth power of this many entries."""
_SAME = 1e-8
"""Rows that a lattice symmetry relates agree to the eigensolver's tolerance."""


@dataclass(frozen=True, eq=False)
class Conformal:
    """c and the dimensions if the model is critical, with errors, and the scalar products of a cell of unit area."""

    central_charge: float
    central_charge_error: float
    dimensions: Array
    errors: Array
    gram: Array


@dataclass(frozen=True, eq=False)
class Survey:
    """`series` has the rows in each direction that was measured. The diagonals are left out unless it is `sheared`.

    A quantum chain has rows alone, and `aspect`, the height of a row in tensors, from its velocity.
    """

    series: dict[tuple[int, int], Series]
    sheared: bool
    aspect: Limit | None = None

    @cached_property
    def best(self) -> Series | None:
        """Of rows and columns, those that have settled best."""
        straight = [self.series[direction] for direction in DIRECTIONS[:2] if direction in self.series]
        return min(straight, key=lambda series: _shares(series)[:3].sum(), default=None)

    @property
    def copies(self) -> int:
        return self.best.copies if self.best else 1

    @property
    def periods(self) -> tuple[int, ...]:
        return tuple(self.series[direction].period if direction in self.series else 1 for direction in DIRECTIONS[:2])

    @property
    def trend(self) -> str:
        """Of the lowest level: ``"steady"``, slowly ``"drifting"``, or ``"moving"`` as off criticality."""
        if not self.best or len(drifts := np.abs(self.best.drifts[:, 0])) < 2 or not drifts[-1] < _MOVING:
            return "moving"
        logs = np.log(self.best.widths[-len(drifts) :])
        growth = np.log(drifts[-1] / (drifts[-2] + TINY) + TINY) / (logs[-1] - logs[-2])
        # A correction dies, a relevant coupling grows at least as L, and a marginal one does neither. Where there can
        # be one, only a correction that dies as 1/L or faster can be told from it.
        unmarginal = self._measured and self._measured.central_charge + 3 * self._measured.central_charge_error < 1
        if drifts[-1] < _STEADY or growth < (-SLOWEST_POWER if unmarginal else -1):
            return "steady"
        return "moving" if growth > 1 and drifts[-1] > 2 * _STEADY else "drifting"

    @property
    def has_shape(self) -> bool:
        """Deep in a gapped phase a level moves as fast as the width, and gaps say nothing of an aspect ratio."""
        return bool(self.best and len(self.best.drifts) and abs(self.best.drifts[-1, 0]) < 1 / 2)

    @cached_property
    def _shape(self) -> tuple[Array, float, float] | None:
        """The cell's scalar products, the lowest dimension and its relative error, from all directions."""
        usable = {w: series.limits[0] for w, series in self.series.items() if _shares(series)[0] < np.inf}
        sheared = self.sheared
        if self.aspect and usable and self.aspect.value > self.aspect.error:
            (height, error), gap = self.aspect, usable[1, 0].value
            return np.diag([1 / height, height]), gap / (2 * np.pi * height), error / height
        if len(usable) < 2 + sheared:
            return None
        values, errors = np.array(list(usable.values())).T
        design = np.array([[x * x, y * y, 2 * x * y][: 2 + sheared] for x, y in usable])
        weights = values**2 / errors
        inverse = np.linalg.pinv(design * weights[:, None])
        across, down, mixed = np.r_[inverse @ (weights / values), 0.0][:3]
        if not across * down > mixed**2:
            return None
        area = np.sqrt(across * down - mixed**2)
        misfit = np.linalg.norm((design @ np.r_[across, down, mixed][: 2 + sheared] - 1 / values) * weights)
        slope = np.array([down, across, -2 * mixed])[: 2 + sheared] / (2 * area**2)
        share = float(np.abs(slope @ inverse).sum() * max(1.0, misfit))
        return np.array([[across, mixed], [mixed, down]]) / area, float(1 / (2 * np.pi * area)), share

    @cached_property
    def _measured(self) -> Conformal | None:
        """With the levels in the order of the widest ring, and the errors that powers of 1/L leave."""
        if not (self._shape and (series := self.best)):
            return None
        gram, lowest, share = self._shape
        values, errors = np.array([series.casimir, *series.limits]).T
        scale = lowest / values[1]
        # Without anisotropy or shear the scale is exact, and otherwise it carries the lowest level's error.
        exact = not (self.sheared or self.aspect) and len(set(map(id, self.series.values()))) == 1
        values, errors = scale * values, scale * np.hypot(errors, 0.0 if exact else share * values)
        return Conformal(12 * values[0], 12 * errors[0], values[1:], errors[1:], gram)

    @cached_property
    def conformal(self) -> Conformal | None:
        """The data that the rings would have if the model is critical; None if they fit no shape of the plane."""
        if not ((found := self._measured) and self.best):
            return None
        charge_error, errors = found.central_charge_error, found.errors
        if self.trend == "drifting":
            # What is still to come of a logarithm is the drift over its effective power. c moves at second order.
            shares = np.abs(self.best.drifts[-1]) / _LOGARITHM
            charge_error = max(charge_error, abs(found.central_charge) * shares[0] ** 2)
            errors = np.maximum(errors, np.abs(found.dimensions) * shares)
        order = np.argsort(found.dimensions)
        return Conformal(found.central_charge, charge_error, found.dimensions[order], errors[order], found.gram)


def _shares(series: Series) -> Array:
    """The relative error of each level; infinite for one that has no positive limit."""
    values, errors = np.array(series.limits).T
    return np.divide(errors, values, out=np.full(len(values), np.inf), where=values > 0)


def _alike(first: Array, second: Array) -> bool:
    one, other = (measure_series(tensor, 2, 0.0) for tensor in (first, second))
    if not (one and other):
        return False
    shared = np.intersect1d(one.widths, other.widths)
    logs = [series.logs[np.isin(series.widths, shared)] for series in (one, other)]
    return len(shared) > 0 and np.allclose(logs[0], logs[1], rtol=0, atol=_SAME, equal_nan=True)


def survey_rings(tensor: Array, count: int = 4, budget: float = QUICK) -> Survey:
    """For a real tensor in its standard form, with `count` levels."""
    return _survey(tensor.tobytes(), tensor.shape, count, budget)


@lru_cache(maxsize=8)
def _survey(entries: bytes, shape: tuple[int, ...], count: int, budget: float) -> Survey:
    tensor = np.frombuffer(entries).reshape(shape)
    found: dict[tuple[int, int], Series | None] = {}
    rows, columns = (along(tensor, direction) for direction in DIRECTIONS[:2])
    with one_blas_thread():
        found[1, 0] = measure_series(rows, count, budget)
        found[0, 1] = found[1, 0] if _alike(rows, columns) else measure_series(columns, count, budget)
        small = max(shape) <= _LARGEST_SHEARED
        if (sheared := not (small and _has_mirror(tensor))) and small:
            found |= {w: measure_series(along(tensor, w), 1, budget) for w in DIRECTIONS[2:]}
    return Survey({direction: series for direction, series in found.items() if series}, sheared)


def survey_chain(hamiltonian: Array, time_step: float, count: int, budget: float) -> Survey:
    """For the rows exp(-time_step H) of a Hamiltonian ``W[left, up, right, down]``."""
    return _chain_survey(hamiltonian.tobytes(), hamiltonian.shape, time_step, count, budget)


@lru_cache(maxsize=8)
def _chain_survey(entries: bytes, shape: tuple[int, ...], time_step: float, count: int, budget: float) -> Survey:
    hamiltonian = np.frombuffer(entries).reshape(shape)
    ring = cache(partial(ChainRing, hamiltonian))
    with one_blas_thread():
        series = series_of(
            lambda w, most: ring(w).row(time_step) if fits(hamiltonian, w, most) else None, count, budget, True
        )
        if not series:
            return Survey({}, False)
        # A wave of two periods needs more than four sites.
        widths = series.widths[series.widths > 4]
        aspect = extrapolate(widths, np.array([time_step * ring(width).velocity() for width in widths]))
    return Survey({(1, 0): series}, False, aspect if np.isfinite(aspect.error) else None)


def _has_mirror(tensor: Array) -> bool:
    """Whether Z is the same on two small tori that are mirror images of each other. Then there is no shear."""
    size = tensor.shape[1]
    rows = np.einsum("luxd,xvye,ywlf->uvwdef", tensor, tensor, tensor, optimize=True).reshape(size**3, -1)
    two = (rows @ rows).reshape((size,) * 6)
    one, other = np.einsum("abcbca", two), np.einsum("abccab", two)
    return bool(abs(one - other) <= _SAME * abs(one + other))
