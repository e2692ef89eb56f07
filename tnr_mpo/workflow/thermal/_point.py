"""The thermodynamics of one temperature, per tensor.

Derivatives are differences of log Z. Those of the tensor would need a basis that is smooth in β, and log Z has the
smaller error, of second order in that of the boundaries.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...boundary.internal import Cell, Plane, cell_frame
from ...core import Array, Estimate
from ._order import pattern_of, spontaneous
from ._phases import (
    CHIS,
    ROUNDING,
    OverturnedError,
    PurePhase,
    contenders,
    first_phases,
    fits_its_cell,
    from_above,
    ordered_states,
)

OFFSETS = (-2, -1, 0, 1, 2)
STEP = 2e-4
"""Of β. Rounding then costs the specific heat 1e-7, and the steps resolve a transition that is 0.2% away."""
HOTTER = 0.9
"""The share of β at which a phase with less order is started."""
_FIELD = 0.005
"""Over ξ², a field stays where the response is linear."""
_RESIDUAL = 2e-8
_GROWING = 1.25
"""At a critical point, ξ grows by more than this from one χ to the next."""
_SMOOTH = 1e-3
"""A specific heat that neither χ nor the steps in β change by this share is finite, as it is in a critical phase."""


class Temperature(NamedTuple):
    """`tensors` are those at the `OFFSETS` from β, and one is `HOTTER`. `order` and `square` are impurities."""

    beta: float
    tensors: Sequence[Array]
    states: Array
    observables: Mapping[str, Array]
    order: Array | None
    square: Array | None
    hotter: Array | None


class Found(NamedTuple):
    values: dict[str, Estimate]
    expectations: dict[str, Estimate]
    chi: int
    cell: int
    is_converged: bool
    is_critical: bool
    planes: list[Plane]


def _derivatives(plane: Plane, cells: Mapping[int, Cell], step: float) -> tuple[Estimate, Estimate]:
    """The first two of log Z, from the lattices that are so many steps away, among five with this one.

    Their errors are what the fourth difference adds to the second derivative.
    """
    planes = {0: plane}
    for offset in sorted(set(cells) - {0}, key=abs):
        start = planes[offset - np.sign(offset)]
        planes[offset] = start.solved(cell_frame(cells[offset]), plane.bottom.state.chi, _RESIDUAL)
    offsets, logs = np.array([(n, planes[n].log_z - plane.log_z) for n in sorted(planes)]).T
    slopes, curvatures = np.linalg.inv(np.vander(offsets, increasing=True))[1:3] * [[1], [2]]
    residual = max(each.boundary.residual for each in planes.values())
    noise = ROUNDING * max(abs(plane.log_z), 1) + residual**2 * plane.boundary.correlation_length
    error = abs(curvatures[-1] * np.diff(logs, 4)[0]) + np.linalg.norm(curvatures) * noise
    return Estimate(slopes @ logs / step, error / step), Estimate(curvatures @ logs / step**2, error / step**2)


def _response(plane: Plane, point: Temperature, pattern: Array) -> Estimate:
    """The sum of the order parameter's connected correlator, as the second derivative of log Z by its field."""
    assert point.order is not None and point.square is not None
    tensor, size = point.tensors[OFFSETS.index(0)], len(plane.frame.row)
    if (own := pattern_of(plane.expectations(point.order))) is not None or len(pattern) != size:
        pattern = np.ones((size, size)) if own is None else own
    scale = np.linalg.norm(point.order) / np.linalg.norm(tensor)
    step = float(_FIELD / (scale * (1 + plane.boundary.correlation_length) ** 2))
    # A field against an ordered state would overturn it, so all point its way.
    fields = {n: n * step * pattern[..., None, None, None, None] for n in range(len(OFFSETS))}
    cells: dict[int, Any] = {n: tensor + x * point.order + x**2 / 2 * point.square for n, x in fields.items()}
    return _derivatives(plane, cells, step)[1]


def _drift(plane: Plane) -> float:
    """The error of the boundaries. A residual may end far below its goal, but the states that were cut still count."""
    return float(max(plane.boundary.residual, _RESIDUAL / 10) * (1 + plane.boundary.correlation_length) ** 1.5)


def _at_one_chi(planes: Sequence[Plane], point: Temperature, pattern: Array, is_critical: bool) -> dict[str, Estimate]:
    """`planes` are the ordered states. The first is measured."""
    plane, beta, size, drift = planes[0], point.beta, len(planes[0].frame.row), _drift(planes[0])
    cells = {n: [[tensor] * size] * size for n, tensor in zip(OFFSETS, point.tensors, strict=True)}
    slope, curvature = _derivatives(plane, cells, STEP * beta)
    found = {
        "log_z": Estimate(plane.log_z, ROUNDING * max(abs(plane.log_z), 1) + drift**2),
        "energy": Estimate(-slope.value, slope.error),
        "specific_heat": Estimate(beta**2 * curvature.value, beta**2 * curvature.error),
    }
    if point.order is not None:
        found["order_parameter"] = Estimate(spontaneous([each.expectations(point.order) for each in planes]), drift)
    if point.order is not None and point.square is not None and not is_critical:
        response = _response(plane, point, pattern)
        found["susceptibility"] = Estimate(beta * response.value, beta * response.error)
    return found


def _expectations(plane: Plane, point: Temperature) -> dict[str, Estimate]:
    return {name: Estimate(plane.expectations(x).mean(), _drift(plane)) for name, x in point.observables.items()}


def _with_changes(rough: Mapping[str, Estimate], fine: Mapping[str, Estimate]) -> dict[str, Estimate]:
    return {name: Estimate(x.value, x.error + abs(x.value - rough[name].value)) for name, x in fine.items()}


def _is_settled(phases: Sequence[PurePhase], accuracy: float) -> bool:
    """What log Z gains, the energy gains about 10 ξ times over."""
    return all(x.gain * 10 * (1 + x.plane.boundary.correlation_length) < accuracy for x in phases)


def measure(point: Temperature, pattern: Array, neighbours: Sequence[Plane], accuracy: float, chi: int) -> Found:
    """The errors include the changes from the χ before the last."""
    phases = first_phases(point.tensors[OFFSETS.index(0)], point.states, len(pattern), neighbours)
    small, fits = [phase.plane for phase in phases], fits_its_cell(phases)
    for size in [*(x for x in CHIS[1:] if x * _GROWING <= chi), chi]:
        try:
            phases = contenders(phases, size)
        except OverturnedError:
            break
        if _is_settled(phases, accuracy):
            break
    if len(ordered_states(phases)) > 1 and point.hotter is not None and phases[0].plane.boundary.chi > CHIS[0]:
        phases = from_above(phases[0], point.hotter) or phases
    is_settled = _is_settled(phases, accuracy)
    phases = ordered_states(phases)
    if (order := point.order) is not None:
        phases.sort(key=lambda phase: -round(phase.plane.expectations(order).max(), 6))
    before, last = phases[0].planes[-2:]
    lengths = before.boundary.correlation_length, last.boundary.correlation_length
    is_critical = not is_settled and lengths[1] > _GROWING * lengths[0]
    rough, fine = (_at_one_chi([x.planes[n] for x in phases], point, pattern, is_critical) for n in (-2, -1))
    values = _with_changes(rough, fine)
    expectations = _with_changes(_expectations(before, point), _expectations(last, point))
    if is_critical:
        values |= _diverging(values)
    elif lengths[1] and (rate := last.inverse_length()).error < rate.value < np.inf:
        values["correlation_length"] = Estimate(1 / rate.value, rate.error / rate.value**2)
    is_converged = fits and is_settled and last.boundary.converged and phases[0].is_pure
    for name in set(values) & {"specific_heat", "susceptibility"}:
        # One of the nearby lattices may have lost its phase.
        is_converged = is_converged and values[name].error < max(abs(values[name].value), _SMOOTH)
    return Found(values, expectations, last.boundary.chi, len(last.frame.row), is_converged, is_critical, small)


def _diverging(values: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Where ξ has no end in sight, χ alone makes these finite, and may be all that orders the state."""
    unknown = Estimate(np.nan, np.inf)
    found = {"correlation_length": unknown, "susceptibility": unknown}
    heat = values["specific_heat"]
    found["specific_heat"] = heat if heat.error < _SMOOTH * abs(heat.value) else Estimate(heat.value, np.inf)
    if order := values.get("order_parameter"):
        found["order_parameter"] = Estimate(order.value, max(order))
    return found
