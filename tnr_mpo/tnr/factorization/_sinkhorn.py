"""The Sinkhorn gauge of a nonnegative loop, and truncation by its nonnegative Schmidt values."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...core import Array, Tensors, require_integer, require_real
from ._checks import nonnegative_ring

_ITERATIONS = 5000
_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class SinkhornForm:
    """A loop in which bond n, cut open with all outer legs summed, is ``√Λ M √Λ`` with M doubly stochastic.

    `schmidt_values[n]` is that Λ, descending and scaled to unit sum. Bond n joins tensors n-1 and n.
    `residual` is the largest miss of a row sum of M.
    """

    tensors: list[Array]
    schmidt_values: list[Array]
    converged: bool
    residual: float


def cut_open(ring: Tensors, n: int) -> Array:
    return np.asarray(reduce(np.matmul, [(x := ring[(n + k) % 4].sum(axis=(1, 2))) / x.max() for k in range(4)]))


def with_states(ring: Tensors, n: int, states: Array, gauge: Any = 1.0) -> list[Array]:
    """The loop with only these states on bond n, in this order, and a diagonal gauge applied."""
    result, gauge = list(ring), gauge * np.ones(len(states))
    result[n] = result[n][states] * gauge[:, None, None, None]
    result[n - 1] = result[n - 1][..., states] / gauge
    return result


def loop_classes(ring: Tensors, n: int) -> Array:
    """A label for each state of bond n; a walk round the loop never leads from one class to another and back."""
    return np.asarray(connected_components(cut_open(ring, n) > 0, connection="strong")[1])


def sinkhorn_form(ring: Any) -> SinkhornForm:
    """Fix the monomial gauge of four nonnegative tensors ``[α, i, j, β]``. Dead states are dropped.

    Parameters
    ----------
    ring
        A loop of four nonnegative tensors ``[α, i, j, β]``, such as ``step.ring.sides``.

    Returns
    -------
    SinkhornForm

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> loop = list(np.random.default_rng(0).random((4, 3, 2, 2, 3)))
    >>> tm.factorization.sinkhorn_form(loop).converged
    True
    """
    tensors, values, residual = nonnegative_ring(ring), [], 0.0
    for n in range(4):
        alive = np.flatnonzero(cut_open(tensors, n).diagonal() > 0)
        if not len(alive):
            raise ValueError("the loop is zero: no walk round it closes")
        tensors = with_states(tensors, n, alive)
    for n in range(4):
        # Entries between classes lie on no closed walk, and the iteration would only creep towards dropping them.
        classes = loop_classes(tensors, n)
        matrix = cut_open(tensors, n) * np.equal.outer(classes, classes)
        rows = np.ones(len(matrix))
        for _ in range(_ITERATIONS):
            columns = 1 / (rows @ matrix)
            miss, rows = np.abs(rows * (matrix @ columns) - 1).max(), 1 / (matrix @ columns)
            if miss < _TOLERANCE:
                break
        weights, gauge = 1 / (rows * columns), np.sqrt(rows / columns)
        order = np.argsort(-weights, kind="stable")
        tensors = with_states(tensors, n, order, gauge[order] / np.exp(np.log(gauge).mean()))
        values.append(weights[order] / weights.sum())
        residual = max(residual, float(miss))
    return SinkhornForm(tensors, values, residual < _TOLERANCE, residual)


def truncate_ring(ring: Any, bond_dim: int | None = None, cutoff: float = 0.0) -> SinkhornForm:
    """Keep at most `bond_dim` states per bond, and none with a Schmidt value below `cutoff` times the largest.

    Parameters
    ----------
    ring
        A loop of four nonnegative tensors ``[α, i, j, β]``, such as ``step.ring.sides``.
    bond_dim
        By default there is no limit.
    cutoff
        Relative to the largest Schmidt value.

    Returns
    -------
    SinkhornForm

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> loop = list(np.random.default_rng(0).random((4, 3, 2, 2, 3)))
    >>> len(tm.factorization.truncate_ring(loop, 2).schmidt_values[0])
    2
    """
    form, cutoff = sinkhorn_form(ring), require_real("cutoff", cutoff, 0)
    limit = None if bond_dim is None else require_integer("bond_dim", bond_dim, 1)
    for n in range(4):
        kept = np.flatnonzero(form.schmidt_values[n] >= min(cutoff, 1.0) * form.schmidt_values[n][0])[:limit]
        form = sinkhorn_form(with_states(form.tensors, n, kept))
    return form
