"""Whether a boundary's entropy levels off with χ. It does if the model is gapped, and never at a critical point."""

from collections.abc import Callable, Sequence

from .vumps import Iterate

CHIS = (8, 16, 32, 64)
RESIDUAL, SVD_MIN = 1e-8, 1e-7
"""A gap is off by about the first, and an energy by the square of either."""
_CRITICAL_GAIN = 0.117
"""What doubling χ adds to the entropy at c = 1/2, on average. Every other unitary theory adds more."""
LEVELLED = _CRITICAL_GAIN / 4
_SETTLED_LENGTH = 2
"""Doubling χ multiplies a critical boundary's correlation length by four at c = 1/2, where the entropy gains least."""
_SOFTEST = 1e-3
"""A residual r moves a state of correlation length ξ by r ξ^(3/2). A critical one can stall where that is larger."""


def levelled_at(solve: Callable[[int], Iterate], chis: Sequence[int] = CHIS) -> int | None:
    """The first χ that changes entropy and correlation length little. It shows lengths of up to about 500 tensors."""
    entropies, lengths, settled = [], [], []
    for chi in chis:
        found = solve(chi)
        entropies.append(found.state.entropy())
        lengths.append(max(float(found.state.correlation_lengths(1)[0]), 1.0))
        settled.append(found.residual * lengths[-1] ** 1.5 < _SOFTEST)
        if SVD_MIN * lengths[-1] ** 1.5 > _SOFTEST:
            break
        if chi == CHIS[0]:
            continue
        gain = abs(entropies[-1] - entropies[-2])
        if gain < LEVELLED and lengths[-1] < _SETTLED_LENGTH * lengths[-2] and all(settled[-2:]):
            return chi
        # The last χ costs more than all others, so it needs a sign that it will decide.
        if chi == CHIS[-2] and not (gain < _CRITICAL_GAIN and settled[-1]):
            break
    return None
