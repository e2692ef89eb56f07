"""The 4×2 spectrum at every step of a flow, cheaply."""

import numpy as np

from ...core import TINY, Array, FixedPointError, one_blas_thread, require_integer
from ..flow import Flow, Plateau
from ..network import brick_wall, measure_geometry, square_moduli


def spectrum_along_flow(flow: Flow, count: int = 8) -> tuple[Array, Array]:
    """The effective dimensions ``[step, level]`` and central charge ``[step]`` of a critical flow.

    They come from each step's 4×2 matrix with loops in place of blocks, which costs D⁶ instead of D⁸.
    Outside ``flow.phase.plateau`` they show lattice corrections or the flow's drift, not the CFT.

    Parameters
    ----------
    flow
        From `coarse_grain`.
    count
        How many levels, without the identity.

    Returns
    -------
    tuple of numpy.ndarray
        The dimensions and the central charges.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=12)
    >>> tm.conformal.spectrum_along_flow(flow, 2)[0].shape
    (12, 2)
    """
    count, aspects = require_integer("count", count, 1), {0: 1.0, 1: 1.0}
    if flow.phase.kind != "critical":
        raise FixedPointError(f"there are no scaling dimensions, because the model is {flow.phase}")
    if flow.steps[0].block.symmetry.period > 1:
        aspects = {step.index % 2: measure_geometry(step.block).aspect_ratio for step in Plateau.of(flow).steps[2:4]}
    dimensions, charges = [], []
    with one_blas_thread():
        for step in flow.steps:
            logs, aspect = (
                np.log(brick_wall(step.ring.next_block()).moduli(count + 1) + TINY),
                aspects[step.index % 2],
            )
            dimensions.append((logs[0] - logs[1:]) / (np.pi * aspect))
            charges.append(8 * (np.log(square_moduli(step.block)[0] + TINY) - logs[0] / 2) / (np.pi * aspect))
    return np.array(dimensions), np.array(charges)
