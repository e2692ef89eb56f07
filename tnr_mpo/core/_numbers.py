"""Type aliases for arrays, and the limits of double precision."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Tensors = Sequence[Array]
LinearMap = Callable[[Array], Array]


TINY = 1e-300
"""Keeps a logarithm or a quotient finite, and changes no number that matters."""
SMALLEST_WEIGHT = 1e-60
"""Products of four smaller weights would be denormal numbers, which are slow."""
EXACT_FIT = 1e-13
"""An infidelity is a difference of numbers near one, so this much is the rounding of a long contraction."""
NEAR_ROUNDING = 10 * EXACT_FIT
"""Little can be gained on an infidelity below this."""
SMALLEST_GAP = 1e-12
"""Two levels this close are degenerate to rounding, and the logarithm of their gap means nothing."""
