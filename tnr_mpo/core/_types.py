"""Type aliases shared by every layer."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Tensors = Sequence[Array]
LinearMap = Callable[[Array], Array]
