"""How nearly the end of a flow satisfies the fixed-point equations, with no solve."""

from ..flow import Flow
from ._cycle import close_cycle, cycles_in
from ._equations import residual


def fixed_point_residual(flow: Flow) -> float:
    """The residual of the flow's last loops, once their gauges are matched.

    A gapped flow ends at a product tensor or a sum of such, for which this is zero to rounding.

    Parameters
    ----------
    flow
        From `coarse_grain`.

    Returns
    -------
    float
        One minus the squared overlap of each loop with the block that it makes.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.fixed_point_residual(tm.coarse_grain(tm.models.ising(0.2), 2, steps=14)) < 1e-8
    True
    """
    if not isinstance(flow, Flow) or len(flow.steps) < 3:
        raise ValueError("expected a Flow of at least three steps")
    return residual(close_cycle(cycles_in(flow.steps)[-1], flow.settings).rings, 0.0)
