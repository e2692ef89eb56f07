"""Locate a transition by bisection on the number of ground states that the flow reaches."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..flow import Flow, coarse_grain
from ..flow.internal import endpoint, low_gaps
from ..support import require_real

logger = logging.getLogger(__name__)

_SAME_THEORY = 1.1
"""On a plateau the gap may still move by 3% per doubling, which adds up to a few times that."""
_STEPS = 50
"""Enough to leave the plateau from within rounding of the transition."""


@dataclass(frozen=True)
class CriticalPoint:
    """The transition of the truncated flow lies in `bracket`; its distance from the model's falls with D.

    `ground_states` are those at the bracket's two ends. `converged` is False if a flow inside the bracket
    reached neither number, or if the critical flows differ, as in a third phase or a critical one.
    """

    value: float
    bracket: tuple[float, float]
    ground_states: tuple[int, int]
    converged: bool
    flows: int


class _ArrivedError(Exception):
    pass


def _flow_until(arrived: Callable[[Flow], object], model: Any, bond_dim: int, options: dict[str, Any]) -> Flow:
    def stop(flow: Flow) -> None:
        if arrived(flow):
            raise _ArrivedError(flow)

    try:
        return coarse_grain(model, bond_dim, on_step=stop, **{"steps": _STEPS, **options})
    except _ArrivedError as stopped:
        flow: Flow = stopped.args[0]
        return flow


def _one_theory(flows: Sequence[Flow]) -> bool:
    """Whether those that are critical agree on their lowest gap, which varies across a critical phase."""
    critical = [flow for flow in flows if flow.phase.kind == "critical"]
    gaps = [low_gaps(flow.steps[flow.phase.plateau[2] // 2 * 2].block)[:, 0].prod() ** 0.5 for flow in critical]
    return not gaps or bool(max(gaps) < _SAME_THEORY * min(gaps))


def find_critical_point(
    family: Callable[[float], Any],
    low: float,
    high: float,
    bond_dim: int = 8,
    *,
    width: float = 1e-5,
    **options: Any,
) -> CriticalPoint:
    """Bisect between two gapped phases until the bracket is narrower than `width`.

    `family` gives the model for a value of the parameter. The options are those of `coarse_grain`.
    """
    low, high = sorted((require_real("low", low), require_real("high", high)))
    width = require_real("width", width, 1e-14 * max(abs(low), abs(high)))

    def flow_at(value: float) -> Flow:
        return _flow_until(lambda flow: endpoint(flow.steps), family(value), bond_dim, options)

    flows = [flow_at(low), flow_at(high)]
    below, above = (flow.phase.ground_states for flow in flows)
    if below is None or above is None or below == above:
        raise ValueError(
            "the ends must be gapped with different numbers of ground states, "
            f"but at {low:g} the model is {flows[0].phase}; at {high:g} it is {flows[1].phase}"
        )
    # Close to the transition no flow can give a verdict, but it still ends on one side.
    while high - low > width and _one_theory(flows):
        flows.append(flow_at(middle := (low + high) / 2))
        count = endpoint(flows[-1].steps)
        logger.info("the flow at %.12g ends with %s states", middle, count)
        if count not in (below, above):
            break
        low, high = (middle, high) if count == below else (low, middle)
    converged = high - low <= width and _one_theory(flows)
    return CriticalPoint((low + high) / 2, (low, high), (below, above), converged, len(flows))
