"""The classical Hamiltonian whose Boltzmann weights a nonnegative block holds."""

import numpy as np

from .._types import Array
from ._cylinder import site_tensors
from ._fixed_point import FixedPoint
from ._step import Step


def effective_hamiltonian(source: Step | FixedPoint) -> tuple[Array, Array]:
    """The energies ``-log A[left, up, right, down]`` on the two sublattices, the top-left one first.

    The lowest energy on each is zero, and a forbidden configuration has infinite energy.
    """
    if not isinstance(source, Step | FixedPoint):
        raise ValueError(f"expected one of flow.steps or a FixedPoint, got a {type(source).__name__}")
    with np.errstate(divide="ignore"):
        first, second = (np.log(tensor.max()) - np.log(tensor) for tensor in site_tensors(source.block))
    return first, second
