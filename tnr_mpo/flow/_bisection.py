"""Locate a transition by bisection on the number of ground states that the flow reaches."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._errors import require_real
from ._flow import Flow, coarse_grain
from ._phase import degeneracy

logger = logging.getLogger(__name__)

_SETTLED = 0.01
_STEPS = 50


@dataclass(frozen=True)
class CriticalPoint:
    """The transition of the truncated flow lies in `bracket`; its distance from the model's falls with D.

    `ground_states` are those at the bracket's two ends. `converged` is False if a flow inside the bracket
    reached neither number, as in a critical phase or a third one.
    """

    value: float
    bracket: tuple[float, float]
    ground_states: tuple[int, int]
    converged: bool
    flows: int


class _SettledError(Exception):
    pass


def _ground_states(model: Any, bond_dim: int, options: dict[str, Any]) -> int | None:
    def stop_once_settled(flow: Flow) -> None:
        counts = [degeneracy(step.block) for step in flow.steps[-2:]]
        if len(flow.steps) > 2 and all(abs(count - round(counts[0])) < _SETTLED for count in counts):
            raise _SettledError(round(counts[0]))

    try:
        coarse_grain(model, bond_dim, on_step=stop_once_settled, **{"steps": _STEPS, **options})
    except _SettledError as settled:
        return int(settled.args[0])
    return None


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
    below, above = (_ground_states(family(value), bond_dim, options) for value in (low, high))
    if below is None or above is None or below == above:
        raise ValueError(
            "the ends must be gapped with different numbers of ground states, "
            f"got {below} at {low:g} and {above} at {high:g}"
        )
    flows = 2
    while high - low > width:
        middle, flows = (low + high) / 2, flows + 1
        count = _ground_states(family(middle), bond_dim, options)
        logger.info("%s ground states at %.12g", count, middle)
        if count not in (below, above):
            break
        low, high = (middle, high) if count == below else (low, middle)
    return CriticalPoint((low + high) / 2, (low, high), (below, above), high - low <= width, flows)
