"""Entanglement filtering: shrink the bonds of a loop that carry what no outer leg sees."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, Tensors, require_choice, require_real
from ._checks import nonnegative_ring
from ._ring import overlap
from ._sinkhorn import loop_classes, sinkhorn_form, truncate_ring, with_states
from ._sweep import fit_by_sweeps

_FIT_SWEEPS = 500
_RANDOM_STARTS = 4


@dataclass(frozen=True, eq=False)
class FilteredRing:
    """The smaller loop, scaled like the original; `error` is one minus their squared overlap."""

    tensors: list[Array]
    error: float


def _infidelity(first: Tensors, second: Tensors) -> float:
    norms = overlap(first, first)[0] * overlap(second, second)[0]
    return max(1 - overlap(first, second)[0] ** 2 / norms, 0.0) if norms else 1.0


def _smaller_rings(ring: Tensors, n: int) -> Iterator[list[Array]]:
    """A correlation that only runs round the loop shows as classes of states; other waste as small Schmidt values."""
    classes = loop_classes(ring, n)
    for label in np.unique(classes) if classes.any() else ():
        yield with_states(ring, n, np.flatnonzero(classes != label))
    if len(classes) > 1:
        yield with_states(ring, n, np.arange(len(classes) - 1))


def _by_schmidt_values(ring: Tensors, tolerance: float, rng: np.random.Generator) -> list[Array]:
    result = sinkhorn_form(ring).tensors
    for n in range(4):
        while smaller := next((r for r in _smaller_rings(result, n) if _infidelity(ring, r) <= tolerance), None):
            result = sinkhorn_form(smaller).tensors
    return result


def _by_fitting(ring: Tensors, tolerance: float, rng: np.random.Generator) -> list[Array]:
    for size in range(1, max(map(len, ring))):
        starts = [[rng.random((size, *x.shape[1:3], size)) ** 3 for x in ring] for _ in range(_RANDOM_STARTS)]
        for start in (truncate_ring(ring, size).tensors, *starts):
            fitted, error, _, _ = fit_by_sweeps(ring, start, None, _FIT_SWEEPS, 0.05)
            if error <= tolerance:
                return fitted
    return list(ring)


def filter_ring(ring: Any, route: str = "sinkhorn", tolerance: float = 1e-10, seed: int = 0) -> FilteredRing:
    """The smallest loop found whose infidelity with `ring` is within `tolerance`.

    The ``"sinkhorn"`` route drops states in the Sinkhorn gauge. The ``"fit"`` route fits loops of ever larger
    bond dimension until one is good enough; it is slower, but needs no gauge.

    Parameters
    ----------
    ring
        A loop of four nonnegative tensors ``[α, i, j, β]``, such as ``step.ring.sides``.
    route
        ``"sinkhorn"`` or ``"fit"``.
    tolerance
        The most that one minus the squared overlap may be.
    seed
        Of the random numbers.

    Returns
    -------
    FilteredRing

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> import numpy as np
    >>> loop = list(np.random.default_rng(0).random((4, 3, 2, 2, 3)))
    >>> tm.factorization.filter_ring(loop).error < 1e-9
    True
    """
    routes = {"sinkhorn": _by_schmidt_values, "fit": _by_fitting}
    search, tensors = routes[require_choice("route", route, routes)], nonnegative_ring(ring)
    peaks = [x.max() for x in tensors]
    tensors = [x / peak for x, peak in zip(tensors, peaks, strict=True)]
    found = search(tensors, max(require_real("tolerance", tolerance, 0), 1e-14), np.random.default_rng(seed))
    scale = (overlap(found, tensors)[0] / overlap(found, found)[0]) ** 0.25
    return FilteredRing([scale * peak * x for x, peak in zip(found, peaks, strict=True)], _infidelity(tensors, found))
