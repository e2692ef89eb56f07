"""The classical Hamiltonian whose Boltzmann weights a nonnegative block holds."""

import numpy as np

from ...core import Array
from ..flow import Step
from ..network import site_tensors
from ._fixed_point import FixedPoint


def effective_hamiltonian(source: Step | FixedPoint) -> tuple[Array, Array]:
    """The energies ``-log A[left, up, right, down]`` on the two sublattices, the top-left one first.

    The lowest energy on each is zero, and a forbidden configuration has infinite energy.

    Parameters
    ----------
    source
        One step of a flow, or a fixed point. Its entries must be nonnegative.

    Returns
    -------
    tuple of numpy.ndarray
        One array for each sublattice.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=3)
    >>> [energies.shape for energies in tm.effective_hamiltonian(flow.steps[0])]
    [(2, 2, 2, 2), (2, 2, 2, 2)]
    """
    if not isinstance(source, Step | FixedPoint):
        raise ValueError(f"expected one of flow.steps or a FixedPoint, got a {type(source).__name__}")
    if source.block.symmetry.signed:
        raise ValueError("these tensors have negative entries, so they are no Boltzmann weights and have no energies")
    with np.errstate(divide="ignore"):
        first, second = (np.log(tensor.max()) - np.log(tensor) for tensor in site_tensors(source.block))
    return first, second
