"""The stochastic MERA that a flow leaves behind at an open edge of the lattice.

Tensors that lack a neighbour above the edge take no part in the next step. Two steps leave three layers of
them, which turn a state on N coarse legs into one on 2N fine legs::

      | |   | |   | |   | |
      X0    X0    X0    X0          top sides of the first loops
     /  \\  /  \\  /  \\  /  \\
    T1    T3    T1    T3            the three corners of each unfinished block
      \\  /  \\  /  \\  /
             T2
     ==X3==X0==    ==X3==X0==       upper sides of the second loops
      |      |      |      |
"""

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.mps import MPS

from ...core import Array, dominant, require_integer, require_memory, row_matrix
from ...tnr.flow import Flow, Step, opening_of
from ...tnr.network import site_tensors
from ...tnr.opening import up_leg_states, working_form
from ._legs import plain_site

_WIDTHS = (4, 8, 16)


def _layer(state: Array, gate: Array, inputs: int, shift: int) -> Array:
    """Move `shift` legs to the end, and apply the gate ``[inputs..., outputs...]`` to each group of legs."""
    state = np.moveaxis(state, range(shift), range(-shift, 0))
    for _ in range(state.ndim // inputs):
        state = np.tensordot(state, gate, (range(inputs), range(inputs)))
    return np.asarray(state / state.max())


def _refine(state: Array, first: Step, second: Step) -> Array:
    _, right, bottom, left = second.block.corners
    state = _layer(state, np.einsum("aijt,tklb->abijkl", second.ring.sides[3], second.ring.sides[0]), 2, 1)
    state = _layer(state, np.einsum("xpQB,yrqx,APsy->pqrsQBAP", left, bottom, right, optimize=True), 4, 2)
    return _layer(state, first.ring.sides[0].transpose(0, 3, 1, 2), 2, 1)


def stochastic_mera(flow: Flow, width: int = 8) -> MPS:
    """The flow's approximation to the leading eigenvector of a periodic row, as a finite TeNPy MPS.

    It is a product of nonnegative layers, contracted in full, so `width` is 4, 8 or 16 tensors.

    Parameters
    ----------
    flow
        From `coarse_grain`, with nonnegative tensors.
    width
        The number of tensors in the row.

    Returns
    -------
    tenpy.networks.mps.MPS

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> flow = tm.coarse_grain(tm.models.ising(), 4, steps=3)
    >>> tm.stochastic_mera(flow, 8).L
    8
    """
    if not isinstance(flow, Flow):
        raise ValueError(f"expected a Flow from coarse_grain, got a {type(flow).__name__}")
    if flow.signed:
        raise ValueError("a stochastic MERA needs nonnegative tensors, but this flow's have negative entries")
    if require_integer("width", width, 4) not in _WIDTHS:
        raise ValueError(f"width must be 4, 8 or 16, got {width}")
    depth = 2 * _WIDTHS.index(width)
    if len(flow.steps) <= depth:
        raise ValueError(f"width={width} needs a flow of at least {depth + 1} steps, got {len(flow.steps)}")
    legs = max(step.block.bond_dim for step in flow.steps[: min(2, depth + 1)])
    require_memory("width", width, lambda size: 32.0 * legs**size)

    even, odd = site_tensors(flow.steps[depth].block)
    top, bottom = row_matrix([even, odd] * 2), row_matrix([odd, even] * 2)
    start = np.ones((even.shape[1], odd.shape[1]) * 2)
    state = np.abs(dominant(lambda vector: top(bottom(vector)), start, 1e-13, True)[1])
    for index in range(depth - 2, -1, -2):
        state = _refine(state, *flow.steps[index : index + 2])

    # A flow from a file may have been begun by a release that kept the user's basis.
    forms = opening_of(flow).form, working_form(flow.model.tensor, flow.settings.precision)
    basis, (first, second) = next(
        (f.vertical, found) for f in forms if (found := up_leg_states(f.tensor, flow.steps[0].block))
    )
    state = _layer(state, np.einsum("ui,vj->ijuv", basis[:, first], basis[:, second]), 2, 0).real
    site, labels = plain_site(len(basis)), [f"p{n}" for n in range(width)]
    whole = npc.Array.from_ndarray(state / np.linalg.norm(state), [site.leg] * width, cutoff=0.0, labels=labels)
    return MPS.from_full([site] * width, whole, cutoff=1e-12, unit_cell_width=width)
