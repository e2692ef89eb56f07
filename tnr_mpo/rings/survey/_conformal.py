"""The conformal data that a series of rings has, if its model is critical."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import SMALLEST_GAP, Array, ByWidth, Estimate, Sector
from ...core.extrapolation import SLOWEST_POWER, Limits, limits_of
from ._modular import modular_misfit
from ._multiplet import closing_multiplet
from ._series import Series

_ROUNDING = 1e-9
"""A sequence that moves less than this is exact."""
_EXCLUDED = 1e-3
"""A probability that rules a thing out."""
_PLACED = 1 / 3
"""A level with a larger relative error could lie anywhere among the others."""


@dataclass(frozen=True, eq=False)
class Conformal:
    """The levels ascend. Those that are `pinned` gave the unit of energy, so their dimension is no measurement.

    `height` and `shear` are those of a tensor in units of its width, and `bulk` is log Z per tensor. The slowest
    correction falls with the measured `power` of 1/L, and `growth` and `logarithm` are the probabilities of a relevant
    and of a marginal coupling. `marginal` is that coupling on the widest ring, if it was measured and taken out.
    """

    central_charge: float
    central_charge_error: float
    dimensions: Array
    errors: Array
    spins: Array
    sectors: tuple[Sector, ...]
    pinned: tuple[bool, ...]
    height: Estimate
    shear: float
    bulk: Estimate
    power: float
    growth: float
    logarithm: float
    modular_misfit: float
    marginal: float | None
    by_width: ByWidth

    @property
    def is_stationary(self) -> bool:
        return self.growth < 1 / 2

    @property
    def falls_as_a_power(self) -> bool:
        """Beyond doubt. A power at the end of those that were tried may stand in for a slower one."""
        return self.is_stationary and self.logarithm < _EXCLUDED and self.power > 1.05 * SLOWEST_POWER

    @property
    def is_resolved(self) -> bool:
        return self.central_charge.real > 3 * self.central_charge_error and len(self.dimensions) > 0

    @property
    def is_one_theory(self) -> bool:
        return self.modular_misfit < 1

    @property
    def largest_error(self) -> float:
        return float(np.max(self.errors, initial=self.central_charge_error))


def _crossed_heights(series: Series, crossing: Series | None) -> Array:
    """From the rings that cross these: a gap of the one over that of the other is height² + shear²."""
    if not (crossing and len(crossing.widths) and len(crossing.tracks) > 1):
        return np.full(len(series.widths), np.nan)
    others = dict(zip(crossing.widths.tolist(), crossing.complex_gaps[:, 0], strict=True))
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = series.complex_gaps[:, 0] / [others.get(width, np.nan) for width in series.widths.tolist()]
        return np.asarray(np.sqrt(ratios - series.shears**2))


def _limits(
    series: Series, values: Array, marginal: Array | None, unmoved: list[int], power: Estimate | None
) -> tuple[Array, Array, Limits]:
    """Of each column, with infinite errors for those that only the widest ring has."""
    if np.iscomplexobj(values):
        values = np.where(np.isnan(values), np.nan * (1 + 1j), values)
        real, errors, found = _limits(series, values.real, marginal, unmoved, power)
        imaginary, more, other = _limits(series, values.imag, marginal, unmoved, power)
        bulk: tuple[Any, float] = found.bulk + 1j * other.bulk, np.hypot(found.bulk_error, other.bulk_error)
        found = found._replace(bulk=bulk[0], bulk_error=bulk[1], growth=max(found.growth, other.growth))
        return real + 1j * imaginary, np.hypot(errors, more), found
    known = np.isfinite(values[-2:]).all(axis=0)
    # The members of a multiplet are one piece of evidence, and not several.
    alike = np.isclose(values[-2:, :, None], values[-2:, None], rtol=0, atol=_ROUNDING).all(axis=0).argmax(axis=0)
    alike = np.where(known, alike, np.arange(len(alike)))
    fitted = known & ~_is_exact(values) & (alike == np.arange(len(alike)))
    fitted[0] = True
    used = (
        np.arange(len(values)) > max(np.flatnonzero(np.isnan(marginal)), default=-1)
        if marginal is not None
        else slice(None)
    )
    own = np.flatnonzero(np.isin(np.flatnonzero(fitted), alike[unmoved])).tolist()
    found = limits_of(
        series.widths[used], values[used][:, fitted], None if marginal is None else marginal[used], own, expected=power
    )
    limits, errors = values[-1].copy(), np.where(known, 0.0, np.inf)
    limits[fitted], errors[fitted] = found.values, found.errors
    return limits[alike], errors[alike] + _ROUNDING, found


def _is_exact(values: Array) -> Array:
    changes = np.abs(np.nan_to_num(values - values[-1])).max(axis=0)
    return np.asarray(np.isfinite(values[-2:]).all(axis=0) & (changes < _ROUNDING))


def _listed(limits: Array, errors: Array, widest: Array) -> Array:
    """The levels in ascending order, up to the first whose place in that order is not known."""
    limits, widest = limits.real, widest.real
    placed = errors < _PLACED * limits
    order = np.argsort(np.where(placed, limits, widest).round(8), kind="stable")
    return order[: int(np.argmin(np.r_[placed[order], False]))]


def conformal_data(series: Series, crossing: Series | None, power: Estimate | None = None) -> Conformal | None:
    """None unless the rings are regular, and show the height of a tensor. Corrections may be expected at a `power`."""
    if not (series.is_regular and (series.gaps[-2:, 0] > SMALLEST_GAP).all()):
        return None
    crossed = _crossed_heights(series, crossing)
    offers = [crossed] if _is_exact(crossed) else [series.heights, crossed]
    if multiplet := closing_multiplet(series):
        offers.append(currents := series.heights_from(1))
    if not (offers := [each for each in offers if (each[-2:].real > SMALLEST_GAP).all()]):
        return None
    # In these units the columns approach c, the dimensions, and the stress tensor's 2, all times one factor near 1.
    widths, unit, count = series.widths, offers[-1][-1], len(series.tracks)
    ground, gaps = series.ground_logs * widths * 6 / np.pi, series.complex_gaps / (2 * np.pi)
    values = np.column_stack([ground, gaps, *(2 * each for each in offers)])
    # Complex weights can have real levels, as at the Yang-Lee edge.
    if np.abs(np.nan_to_num(values[-2:]).imag).max() < _ROUNDING**0.75:
        values, unit = values.real, unit.real
    values = values / unit
    marginal, unmoved = None, [0]
    if multiplet:
        members = [1 + n for n in multiplet.members]
        values[:, members] = values[:, members].mean(axis=1, keepdims=True)
        marginal, unmoved = multiplet.splitting / (2 * np.pi * unit), [0, *members, *range(count, values.shape[1])]
    limits, errors, found = _limits(series, values, marginal, unmoved, power)
    errors = errors + series.omitted * widths[-1] ** 2 / abs(unit)
    yardstick = count + int(np.argmin(errors[count:]))
    factor, doubt = limits[yardstick] / 2, errors[yardstick] / 2
    if not factor.real > doubt:
        return None
    spin = 1 if multiplet and offers[yardstick - count] is currents else 2
    pinned = np.abs(values[-1, 1:count] - values[-1, yardstick]) < _ROUNDING
    limits, errors = limits / factor, np.hypot(errors, np.abs(limits * doubt / factor)) / abs(factor)
    order = _listed(limits[1:count], errors[1:count], values[-1, 1:count] / factor)[: series.count]
    labels = [series.tracks[1 + k][0] for k in order]
    bulk = found.bulk * unit * np.pi / 6 + series.log_scale
    bulk_error = found.bulk_error * abs(unit) * np.pi / 6 + series.omitted + _ROUNDING / widths[-1] ** 2
    # What the rings give before any extrapolation, with the bulk and the unit of energy of the limit.
    charges = (values[:, 0] - found.bulk * widths**2) / factor
    return Conformal(
        limits[0].item(),
        float(errors[0]),
        limits[1 + order],
        errors[1 + order],
        np.array([float(label.spin) for label in labels]),
        series.labelling.sectors(labels, series.period),
        tuple(bool(pinned[k]) and abs(label.spin) == spin for k, label in zip(order, labels, strict=True)),
        Estimate((factor * unit).item(), float(doubt * abs(unit))),
        float(np.nan_to_num(series.rough(series.shears.real).value)),
        Estimate(bulk.item(), float(bulk_error)),
        found.power,
        found.growth,
        found.logarithm,
        0.0
        if np.iscomplexobj(limits)
        else modular_misfit(series, limits[np.r_[0, 1 + order]].real, errors[np.r_[0, 1 + order]]),
        None if marginal is None else float(marginal[-1] / factor),
        ByWidth(widths, charges, values[:, 1 + order] / factor, float(found.power)),
    )
