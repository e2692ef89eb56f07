"""The limits of several sequences of finite widths, whose corrections share one power of 1/L that is not known.

An irrelevant operator has a coupling u = (l / L)^p, and a marginal one u = 1 / (1 + log(L) / l). A sequence is

    limit + Σ a_jk (s u)^j (l / L)^k,

with more terms than there are widths. The factors a are taken to be random numbers of one size, so each choice of the
power p, the length l and the strength s is a Gaussian process, and the data say how likely it is. A limit is the mean
over all choices with those weights, and its error is their spread. The power is thus measured, by all levels at once.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, softmax

from .._deadline import check_deadline
from .._findings import Estimate
from .._numbers import TINY, Array
from ._rough import SLOWEST_POWER

_POWERS = np.geomspace(SLOWEST_POWER, 6, 30)
_LOGARITHMS, _LOGARITHM_ODDS = np.array([1.0, 2.0, 4.0, 8.0]), 0.2
_LENGTHS = ((0.7, 0.0), (1.3, 0.0), (2.4, 0.0), (3.2, 3.2), (6.0, 6.0), (11.0, 11.0))
"""l, and a length that is added to L in quadrature, so that the powers of l / L converge on rings narrower than l."""
_STRENGTHS = (0.03, 0.2, 1.0)
_PATTERNS = ((2, 1, 2), (2, 2, 2), (1, 1, 2), (1, 1, 1))
"""The first j, the step of j and the step of k. Symmetry may forbid odd j, and a period allows odd k."""
_SIZE = 0.1
"""Of the factors, in the unit of a sequence. It counts as one observation, and the data give the rest."""
_DECAYS = (3.0, 1.8, 1.0)
"""Per tensor, of the corrections from gapped modes, which only narrow rings feel."""
_GROWTHS = (1e-7, 1e-5, 1e-3, 3e-2)
"""On the widest ring, of a relevant coupling: a critical point is seldom given to all digits."""
_SLIGHT = 1e-4
"""A smaller growth passes for rounding in the couplings that the user gave."""
_STRAYS, _STRAY_DENSITY = 5, 0.3
"""Fewer than so many of a sequence's narrowest rings may lie anywhere, as they do before two levels have crossed."""
_FEWEST_KEPT = 4
"""So many rings of a sequence never count as strays, and one more if it has a bulk term."""
_TRUST = 0.6
"""The power of the evidence by which shapes are weighted. None is exactly right, so the best must not take all."""
_LEAST_SPREAD = 0.02
_NOISE = 1e-10
_MOST_WIDTHS = 12

_Length = tuple[float, float]


class Limits(NamedTuple):
    """`bulk` is the factor of L² in the first sequence. `growth` is the probability of a relevant coupling, and
    `logarithm` that of a marginal one if there is none."""

    values: Array
    errors: Array
    bulk: float
    bulk_error: float
    power: float
    growth: float
    logarithm: float


class _Fits(NamedTuple):
    """Each is ``[power, disturbance, shape, sequence]``; a shape is a pattern, length, strength and count of strays."""

    log_evidence: Array
    value: Array
    variance: Array
    bulk: Array
    bulk_variance: Array


def _root(terms: Array, more: Array) -> Array:
    """R with RᵀR the covariance of both sets of terms. Forming that covariance would lose half of the digits."""
    stacked = np.concatenate([terms, np.broadcast_to(more, (*terms.shape[:-2], *more.shape))], axis=-2)
    return np.asarray(np.linalg.qr(stacked, "r"))


def _small(length: _Length, widths: Array) -> Array:
    return np.asarray(length[0] / np.hypot(length[1], widths))


def _roots(widths: Array, coupling: Callable[[_Length], Array], decay: int | None) -> Array:
    """By disturbance: none, each of the decays, and then each growth together with the one at the position `decay`."""
    shapes = []
    for (first, every, step), length, strength in product(_PATTERNS, _LENGTHS, _STRENGTHS):
        orders, lattice = (
            np.arange(5)[:, None, None],
            _small(length, widths) ** np.arange(0, _MOST_WIDTHS * step, step)[:, None],
        )
        terms = strength ** (1 + orders) * coupling(length)[:, None, None] ** (first + every * orders) * lattice
        plain = np.vstack([lattice[1:], _NOISE * np.eye(len(widths))])
        shapes.append(_root(terms.reshape(len(terms), -1, len(widths)), plain))
    smooth = np.stack(shapes, axis=1)
    decays = [np.zeros((0, len(widths))), *(np.diag(_SIZE * np.exp(-rate * (widths - 2))) for rate in _DECAYS)]
    growing = (widths / widths[0]) ** np.linspace(0.5, 2, 4)[:, None]
    growths = [] if decay is None else [np.vstack([size * growing, decays[decay]]) for size in _GROWTHS]
    return np.stack([smooth, *(_root(smooth, each) for each in decays[1:] + growths)], axis=1)


def _fits(
    widths: Array,
    values: Array,
    coupling: Callable[[_Length], Array],
    unmoved: Sequence[int],
    bulk: bool,
    decay: int | None,
) -> _Fits:
    """Widths descend, so the leading part of a root serves a sequence that lacks narrow rings, or leaves them out."""
    roots, counts = _roots(widths, coupling, decay), np.cumprod(np.isfinite(values), axis=0).sum(axis=0)
    columns = np.column_stack([np.ones(len(widths)), (widths / widths[0]) ** 2, np.nan_to_num(values)])
    white = np.zeros((*roots.shape[:-1], columns.shape[1]))
    for k in range(len(widths)):
        explained = (roots[..., None, :k, k] @ white[..., :k, :])[..., 0, :]
        white[..., k, :] = (columns[k] - explained) / roots[..., k, k, None]
    volumes = np.cumsum(np.log(np.abs(np.diagonal(roots, axis1=-2, axis2=-1))), axis=-1)
    # A primary has no expectation value in the vacuum, so it acts there at second order.
    first_order = np.repeat([first == 1 for first, _, _ in _PATTERNS], len(_LENGTHS) * len(_STRENGTHS))
    found = np.zeros((len(_Fits._fields), *roots.shape[:3], _STRAYS, len(counts)))
    found[0] = -np.inf
    for sequence, count in enumerate(counts):
        check_deadline()
        for strays in range(min(_STRAYS, max(count + 1 - _FEWEST_KEPT - (bulk and sequence == 0), 1))):
            used = white[..., : count - strays, :]
            fit = _fit(used[..., 0], used[..., 1] if bulk and sequence == 0 else None, used[..., 2 + sequence])
            found[..., strays, sequence] = fit
            found[0, ..., strays, sequence] += strays * np.log(_STRAY_DENSITY) - volumes[..., count - strays - 1]
    for sequence in unmoved:
        found[0, :, :, first_order, :, sequence] = -np.inf
    return _Fits(*found.reshape(*found.shape[:3], -1, len(counts)))


def _fit(ones: Array, squares: Array | None, data: Array) -> _Fits:
    """Least squares on whitened widths, for the limit and the factor of `squares`. The size of the rest is unknown."""

    def dot(a: Array, b: Array) -> Array:
        return np.asarray(np.einsum("...n,...n->...", a, b))

    norm, (in_ones, in_data) = np.ones(data.shape[:-1]), np.zeros((2, *data.shape[:-1]))
    if squares is not None:
        norm = dot(squares, squares)
        in_ones, in_data = dot(ones, squares) / norm, dot(data, squares) / norm
        ones, data = ones - in_ones[..., None] * squares, data - in_data[..., None] * squares
    weight, freedom = dot(ones, ones), data.shape[-1] - (squares is not None)
    limit = dot(ones, data) / weight
    rest = data - limit[..., None] * ones
    misfit = dot(rest, rest) + _SIZE**2
    evidence = gammaln(freedom / 2) - (np.log(weight * norm) + freedom * np.log(np.pi * misfit)) / 2
    scale = misfit / max(freedom - 2, 0.5)
    return _Fits(evidence, limit, scale / weight, in_data - limit * in_ones, scale * (1 / norm + in_ones**2 / weight))


def _joint_evidence(fits: _Fits) -> Array:
    """All sequences share the power and the disturbance, and each has its own shape."""
    return np.asarray(logsumexp(fits.log_evidence, axis=2).sum(axis=2))


def _with_powers(widths: Array, powers: Array) -> Callable[[_Length], Array]:
    return lambda length: _small(length, widths) ** powers[:, None]


def _over_powers(
    widths: Array, fit: Callable[[Callable[[_Length], Array]], _Fits], expected: Estimate | None
) -> tuple[Array, _Fits]:
    """Precise data fix the power far better than the first grid does, so it is refined round the best."""

    def at(powers: Array) -> _Fits:
        return fit(_with_powers(widths, powers))

    powers = np.union1d(_POWERS, [expected.value]) if expected else _POWERS
    fits = at(powers)
    for _ in range(2):
        best = int(logsumexp(_joint_evidence(fits), axis=1).argmax())
        finer = np.linspace(powers[max(best - 1, 0)], powers[min(best + 1, len(powers) - 1)], 8)[1:-1]
        order = np.argsort(np.r_[powers, finer])
        powers = np.r_[powers, finer][order]
        fits = _Fits(*(np.concatenate(pair)[order] for pair in zip(fits, at(finer), strict=True)))
    return powers, fits


def limits_of(
    widths: Array,
    values: Array,
    marginal: Array | None = None,
    unmoved: Sequence[int] = (0,),
    has_bulk: bool = True,
    expected: Estimate | None = None,
) -> Limits:
    """For ``values[width, sequence]`` of order one, known at the two widest rings at least, and NaN where not.

    If the first sequence `has_bulk`, as the ground state's does, it also has a term in L². If a `marginal` coupling is
    known at each width, it is the only one. A coupling acts on the `unmoved` sequences at second order. An
    `expected` power is that of the leading irrelevant operator, so none is slower. It gets only half of the odds, since
    a symmetry may forbid that operator.
    """
    widths, values = widths[::-1][:_MOST_WIDTHS].astype(float), values[::-1][:_MOST_WIDTHS].copy()
    # The large parts are taken out first, to keep the digits of the rest.
    slope = has_bulk * (values[0, 0] - values[1, 0]) / (widths[0] ** 2 - widths[1] ** 2)
    values[:, 0] -= slope * widths**2
    last, values = values[0], values - values[0]
    known = None if marginal is None else marginal[::-1][None, :_MOST_WIDTHS]
    # A relevant coupling must not be rejected for the decay that it is tried with, so that is measured first.
    coupling = _with_powers(widths, _POWERS[::4]) if known is None else lambda _: known
    decay = int(logsumexp(_joint_evidence(_fits(widths, values, coupling, unmoved, has_bulk, None)), axis=0).argmax())
    fit = partial(_fits, widths, values, unmoved=unmoved, bulk=has_bulk, decay=decay)
    if known is None:
        powers, fits = _over_powers(widths, fit, expected)
        odds = np.gradient(np.log(powers)) / np.log(powers[-1] / powers[0])
        slow = fit(lambda _: 1 / (1 + np.log(widths / 2) / _LOGARITHMS[:, None]))
        fits = _Fits(*map(np.concatenate, zip(fits, slow, strict=True)))
        powers, odds = np.r_[powers, 0 * _LOGARITHMS], np.r_[odds, 0 * _LOGARITHMS + _LOGARITHM_ODDS / len(_LOGARITHMS)]
        if expected:
            offsets = (powers - expected.value) / max(expected.error, _LEAST_SPREAD)
            near = np.exp(-(offsets**2) / 2)
            odds = np.where(offsets > -3, odds / odds.sum() + near / near.sum(), 0.0)
    else:
        powers, odds, fits = np.zeros(1), np.ones(1), fit(coupling)
    shared = softmax(_joint_evidence(fits) + np.log(odds + TINY)[:, None])
    weights = softmax(_TRUST * fits.log_evidence, axis=2) * shared[:, :, None, None]

    def mixed(means: Array, variances: Array) -> tuple[Array, Array]:
        mean = np.sum(weights * means, axis=(0, 1, 2))
        return mean, np.sqrt(np.sum(weights * (variances + (means - mean) ** 2), axis=(0, 1, 2)))

    (limits, errors), bulk = mixed(fits.value, fits.variance), np.array(mixed(fits.bulk, fits.bulk_variance))[:, 0]
    is_critical = np.less(np.r_[np.zeros(1 + len(_DECAYS)), _GROWTHS], _SLIGHT)
    power, growth = shared.sum(axis=1) @ powers, shared[:, ~is_critical].sum()
    logarithm = softmax((_joint_evidence(fits) + np.log(odds + TINY)[:, None])[:, is_critical])[powers == 0].sum()
    return Limits(
        limits + last, errors, bulk[0] / widths[0] ** 2 + slope, bulk[1] / widths[0] ** 2, power, growth, logarithm
    )
