"""Site tensors for continuous spins: a quadrature, and then the leading modes of the bond's weight."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core import Array, require_integer, require_real
from ._builders import boltzmann
from ._model import Model, named

_MOST_STATES = 16
"""By default. The flow's first steps cost the eighth power of this."""
_NEGLIGIBLE = 1e-7
"""By default, modes below this share of the largest are dropped."""
_SPARE_STATES = 4
"""The error is measured against a tensor with so many more, and twice the points."""

Function = Callable[..., Any]


def _evaluated(what: str, function: Function, *spins: Array) -> Array:
    values = np.vectorize(function, otypes=[float])(*spins)
    if np.isnan(values).any() or np.isneginf(values).any():
        raise ValueError(f"{what} is NaN or minus infinity for some spin")
    return np.asarray(values)


def _quadrature(low: float, high: float, points: int, periodic: bool) -> tuple[Array, Array]:
    if periodic:
        return low + (high - low) * (np.arange(points) + 0.5) / points, np.full(points, (high - low) / points)
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (high + low) / 2 + (high - low) / 2 * nodes, (high - low) / 2 * weights


def _modes(kernel: Array) -> tuple[Array, Array, Array]:
    """As an SVD. A symmetric kernel gets the same modes on both sides, up to their signs."""
    if not np.allclose(kernel, kernel.T, rtol=1e-12, atol=0):
        u, s, v = np.linalg.svd(kernel)
        return u, s, v.T
    values, vectors = np.linalg.eigh(kernel)
    order = np.argsort(-np.abs(values), kind="stable")
    return vectors[:, order], np.abs(values[order]), (vectors * np.sign(values))[:, order]


def _tensor(modes: tuple[Array, Array, Array], count: int, factors: Array) -> Array:
    starts, ends = (side[:, :count] * np.sqrt(modes[1][:count]) for side in (modes[0], modes[2]))
    pairs = [(side[:, :, None] * side[:, None]).reshape(len(side), -1) for side in (ends, starts)]
    return np.asarray(((pairs[0].T * factors) @ pairs[1]).reshape((count,) * 4))


def _ring_log_z(tensor: Array) -> float:
    row = np.einsum("luxd,xvle->uvde", tensor, tensor, optimize=True).reshape(len(tensor) ** 2, -1)
    return float(np.log(np.abs(np.linalg.eigvals(row)).max()) / 2)


def from_continuous(
    energy: Function,
    interval: tuple[float, float],
    beta: float = 1.0,
    site_energy: Function | None = None,
    *,
    periodic: bool = False,
    states: int | None = None,
    points: int = 96,
    observables: Mapping[str, Function] | None = None,
    name: str = "custom",
) -> Model:
    """A model with ``H = Σ_bonds energy(s, t) + Σ_sites site_energy(s)``, and the measure ds on `interval`.

    Each bond keeps `states` modes, or by default up to 16, and the integral has so many `points`. What both do to
    log Z is the model's `truncation_error`. An unbounded spin needs an interval beyond which its weight is negligible.

    Parameters
    ----------
    energy, site_energy
        Functions of two spins and of one, which take arrays.
    interval
        The least and the largest value of a spin.
    beta
        The inverse temperature.
    periodic
        Whether the spin is an angle, so that the two ends are one point.
    states
        The modes that a bond keeps.
    points
        Those of the quadrature.
    observables
        By name, a function of one spin.
    name
        For tables and figures.

    Returns
    -------
    Model

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.models.from_continuous(lambda s, t: -s * t, (-1, 1), states=4).tensor.shape
    (4, 4, 4, 4)
    """
    if np.shape(interval) != (2,) or not require_real("low", interval[0]) < require_real("high", interval[1]):
        raise ValueError(f"interval must be (low, high) with low < high, got {interval!r}")
    beta, points = require_real("beta", beta), require_integer("points", points, 2)

    def decomposed(points: int) -> tuple[Array, Array, tuple[Array, Array, Array]]:
        spins, weights = _quadrature(*interval, points, periodic)
        # Each of a spin's four bonds takes a quarter of its own weight, so the modes live where the spin does.
        own = _evaluated("site_energy", site_energy, spins) / 4 if site_energy else np.zeros(points)
        total = _evaluated("energy", energy, spins[:, None], spins) + own[:, None] + own
        kernel = boltzmann(-beta * np.where(np.isfinite(total), total, 0)) * np.isfinite(total)
        if not kernel.any():
            raise ValueError("all weights are zero; shift the energies or lower beta")
        return spins, weights, _modes(kernel * np.sqrt(np.outer(weights, weights)))

    spins, weights, modes = decomposed(points)
    shares = np.r_[modes[1] / modes[1][0], 0.0]
    if states is None:
        states = min(int(np.sum(shares > _NEGLIGIBLE)), _MOST_STATES)
        while states > 1 and shares[states] > shares[states - 1] * (1 - 1e-6):
            states -= 1  # Cutting through a multiplet would break the symmetry.
    elif require_integer("states", states, 1) > points:
        raise ValueError(f"states={states} needs at least as many points, got {points}")
    tensor = _tensor(modes, states, 1 / weights)
    _, more_weights, more_modes = decomposed(2 * points)
    finer = _tensor(more_modes, min(states + _SPARE_STATES, 2 * points), 1 / more_weights)
    values = {key: _evaluated(f"observable {key!r}", x, spins) for key, x in named(observables).items()}
    impurities, squares = (
        {key: _tensor(modes, states, x**power / weights) for key, x in values.items()} for power in (1, 2)
    )
    return Model(tensor, name, {}, 1, impurities, 2 * abs(_ring_log_z(finer) - _ring_log_z(tensor)), squares=squares)
