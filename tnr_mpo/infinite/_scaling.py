"""Critical data from how the states of a ladder change with χ. They have one or two digits.

With ξ the correlation length of each state, the entropy is (c/6) log ξ, a symmetry that a finite χ breaks has an order
parameter ξ^(-Δ), and log Z falls short by a multiple of 1/ξ².
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..core import Array, ByChi, ConformalData, Estimate, Phase
from ..core.evidence import LOG_Z, Evidence
from ..models import Chain, Model
from ._entropy import LEVELLED, RESIDUAL
from ._ladder import Ladder, Rung
from ._symmetries import Symmetries, order_parameter, strongest_wave

SPAN = 4
"""A fit takes the χ from the largest over this."""
_FEWEST = 4
SMALLEST_SHARE = 0.015
"""No slope gets a smaller relative error. A slow correction moves the c of Z5 parafermions by 6%, with no drift."""
_SLOW_ORDER = 0.04
"""An order parameter feels such corrections more. They move its dimension by a tenth in the J1-J2 Ising model."""
_LARGEST_SHARE = 0.2
"""A slope with a larger relative error shows no power law."""
_LEAST_CHARGE = 0.4
"""No unitary theory has a c below 1/2."""
_LEAST_GROWTH = 0.4
"""Of the power of χ with which ξ grows at a critical point. Gapped modes take some of the states."""
_FAINT = 1e-2
"""A smaller order parameter is what the iterations have left of a symmetric state's noise."""
_SHORTFALL_ERROR = 0.15
"""The share of the step to infinite χ by which the line in 1/ξ² was seen to miss."""


class Point(Protocol):
    """What a fit needs of the state at one χ."""

    @property
    def chi(self) -> int: ...
    @property
    def entropy(self) -> float: ...
    @property
    def length(self) -> float: ...
    @property
    def log_z(self) -> float: ...


def slope(logs: Array, values: Array) -> Estimate:
    """Its error joins the scatter of the points, the drift towards large χ, and what neither shows."""
    (value, offset), half = np.polyfit(logs, values, 1), max((len(logs) + 1) // 2, 3)
    misses = values - value * logs - offset
    variances = [misses @ misses / (len(logs) - 2) / (len(x) * np.var(x)) for x in (logs, logs[-half:])]
    late = np.polyfit(logs[-half:], values[-half:], 1)[0]
    # Part of that difference is the scatter of the fewer points.
    drift = max((late - value) ** 2 - (variances[1] - variances[0]), 0.0)
    # A few points can lie on a line by chance.
    least = SMALLEST_SHARE * value * max(1, 3 / (len(logs) - 2))
    return Estimate(float(value), float(np.sqrt(variances[0] + drift + least**2)))


def keeps_growing(points: Sequence[Point]) -> bool:
    """Whether the last doubling of χ has added to the entropy and the length, as it does near a critical point."""
    if len(points) < _FEWEST:
        return False
    first, last = _doubling(points)
    return last.length > first.length and last.entropy - first.entropy > 2 * LEVELLED


def _doubling(points: Sequence[Point]) -> tuple[Point, Point]:
    return [points[0], *(x for x in points if x.chi <= points[-1].chi / 2)][-1], points[-1]


def entropy_slope(points: Sequence[Point]) -> Estimate | None:
    """It is c. None unless these states, by ascending χ, are those of a critical point."""
    if not keeps_growing(points):
        return None
    charge = slope(np.log([x.length for x in points]), 6 * np.array([x.entropy for x in points]))
    if not (charge.value > _LEAST_CHARGE and charge.error < _LARGEST_SHARE * charge.value):
        return None
    # Entropy and length keep this slope while a gap ends the growth of both (Pollmann et al., PRL 102, 255701).
    expected = 6 / (charge.value * (np.sqrt(12 / charge.value) + 1))
    first, last = _doubling(points)
    growth = np.log(last.length / first.length) / np.log(last.chi / first.chi)
    return charge if growth > _LEAST_GROWTH * expected else None


def by_chi(points: Sequence[Point]) -> ByChi:
    return ByChi(*map(np.array, zip(*((x.chi, x.length, x.entropy) for x in points), strict=True)))


def fitted_rungs(ladder: Ladder) -> list[Rung]:
    sound = [rung for _, rung in sorted(ladder.rungs.items()) if rung.is_sound]
    return [rung for rung in sound if rung.chi >= sound[-1].chi / SPAN]


def lowest_dimensions(rungs: Sequence[Rung], symmetries: Symmetries) -> list[Estimate]:
    """That of the order parameter, once for each of its components. There is none if the states break no symmetry."""
    turns = strongest_wave(rungs[-1].state, symmetries)
    sizes, components = zip(*(order_parameter(rung.state, symmetries, turns) for rung in rungs), strict=True)
    if min(sizes) < _FAINT:
        return []
    dimension = slope(np.log([rung.length for rung in rungs]), -np.log(sizes))
    dimension = dimension._replace(error=max(dimension.error, _SLOW_ORDER * dimension.value))
    return [dimension] * min(components[-_FEWEST:]) if dimension.error < _LARGEST_SHARE * dimension.value else []


def extrapolated_log_z(rungs: Sequence[Point]) -> Estimate:
    squares, logs = np.array([(rung.length**-2, rung.log_z - rungs[-1].log_z) for rung in rungs]).T
    steps = [np.polyfit(squares[-count:], logs[-count:], 1)[1] for count in range(_FEWEST - 1, len(rungs) + 1)][:3]
    step = float(np.mean(steps))
    return Estimate(rungs[-1].log_z + step, float(np.ptp(steps) + _SHORTFALL_ERROR * abs(step)) + RESIDUAL**1.5)


def critical_phase(length: float, chi: int, unit: str) -> Phase:
    reason = f"the entropy of the infinite row grows as at a critical point up to chi={chi}"
    return Phase("critical", f"{reason}; a gap with a correlation length beyond {length:.3g} {unit} would not show")


def evidence_of_ladder(ladder: Ladder, model: Model, log_scale: float, count: int) -> Evidence | None:
    """None unless it looks critical. The row's tensor is the model's over ``exp(log_scale)``.

    The entropy of a row that is not Hermitian need not give c.
    """
    if not (ladder.is_hermitian and (charge := entropy_slope(rungs := fitted_rungs(ladder)))):
        return None
    levels = np.reshape(lowest_dimensions(rungs, ladder.symmetries)[:count], (-1, 2))
    data = ConformalData(
        *charge, levels[:, 0], levels[:, 1], "boundary", spins=np.zeros(len(levels)), by_chi=by_chi(rungs)
    )
    is_chain, sites, last = isinstance(model, Chain), model.sites_per_tensor, rungs[-1]
    phase = critical_phase(last.length * (sites if is_chain else 1), last.chi, "sites" if is_chain else "tensors")
    log_z, error = extrapolated_log_z(rungs)
    # A chain's row is its Hamiltonian, and not its truncated tensor.
    error = error / sites + (0.0 if is_chain else model.truncation_error)
    return Evidence(phase, data, source="boundary").measured(LOG_Z, Estimate((log_z + log_scale) / sites, error))
