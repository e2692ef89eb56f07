"""A second witness of a chain's gap, for flows whose fits are too rough to prove one."""

from functools import lru_cache

import numpy as np

from ..models import Chain
from ..prepare import thin_row
from ..support import TINY, ConvergenceError
from ..survey import Survey
from ..vumps import Row, VumpsSettings, first_state, solve_boundary

_CHIS = (12, 24)
_LEVELLED = 0.03
"""Doubling χ adds 0.12 to the entropy at c = 1/2, and more in every other unitary theory."""
_RESIDUAL, _SWEEPS = 1e-4, 40
"""The entropy is then good to a tenth of that."""


@lru_cache(maxsize=4)
def _entropy_levels_off(chain: Chain, cell: int) -> bool:
    row, entropies = Row([thin_row(chain).tensor] * cell, False), []
    state = first_state(row, [np.eye(chain.tensor.shape[1])] * cell, VumpsSettings(_CHIS[0]))
    for chi in _CHIS:
        found = solve_boundary(row, state, VumpsSettings(chi, max_split_err=_RESIDUAL, max_sweeps=_SWEEPS))
        if found.residual > _RESIDUAL:
            return False
        state, weights = found.state, found.state.schmidt_values() ** 2
        entropies.append(-weights @ np.log(weights + TINY))
    return bool(abs(entropies[1] - entropies[0]) < _LEVELLED)


def ground_states_below_a_gap(chain: Chain, survey: Survey) -> int | None:
    """Their number on exact rings, if a level above them rises with the width and the boundary's entropy levels off.

    The entropy alone would pass a ferromagnet, whose ground state is a product and has no gap.
    """
    if not (series := survey.best) or len(series.widths) < 2 or survey.trend != "moving":
        return None
    rising = series.gaps[-1] > np.maximum(series.gaps[-2], _LEVELLED)
    try:
        gapped = rising.any() and _entropy_levels_off(chain, max(series.period, 2))
    except ConvergenceError:
        return None
    # A level that the narrower ring lacks has a momentum that no ground state has.
    excited = rising | np.isnan(series.gaps[-2])
    return series.copies * (1 + int(np.argmax(excited))) if gapped else None
