"""Boundary CFT of a finished run: the public functions, and the stage of a run that is given edges."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..cft.edges import Bulk, EdgeEntropy, Followed, SeamSpectrum, StripSpectrum, across, entropy_of, strip_between
from ..core import UnsuitableError, one_blas_thread, require_integer
from ..prepare import rings_for
from ..report import Results
from ..rings.survey import survey_rings
from ._job import logged
from ._records import log_of, with_log


def _bulk(results: Results) -> Bulk:
    if not isinstance(results, Results):
        raise ValueError(f"expected the Results of run, got a {type(results).__name__}")
    if results.phase.kind == "gapped":
        raise UnsuitableError("the bulk is gapped, so its edges and seams have no conformal data")
    if not results.cft:
        raise UnsuitableError(f"edges and seams need the conformal data of the bulk, and the model is {results.phase}")
    results.model.require_row()
    if results.cft.effective or (results.cft.velocities and results.cft.velocity is None):
        raise UnsuitableError("edges and seams need a unitary theory with one velocity")
    survey = results._survey or survey_rings(rings_for(results.flow.model, results.flow.settings.precision))
    return Bulk(results.flow, results.fixed_point, results.cft, survey, results.preparation)


def _entropy(results: Results, followed: Followed) -> EdgeEntropy:
    return entropy_of(followed, results.theories[0].theory if results.theories else None)


def _pair(bulk: Bulk, left: Any, right: Any) -> tuple[Followed, Followed]:
    first = Followed(bulk, left)
    return first, first if np.array_equal(left, right) else Followed(bulk, right)


def edge_entropy(results: Results, edge: Any) -> EdgeEntropy:
    """Affleck and Ludwig's g of an edge, and the conformal boundary condition that the edge reaches.

    Parameters
    ----------
    results : Results
        Of a `run` on a critical model. With a fixed point, the edge is followed to any length.
    edge : array_like, str or mapping
        For a lattice model, the weights of the horizontal states at the end of a row, as in `to_mpo`. A name sets the
        outermost spin: ``"free"``, ``"fixed"``, or ``"fixed:0,2"`` for a choice of its states. For a chain,
        ``"free"`` or a term on the last site such as ``{"Sigmax": -1}``. A tuple of names counts sites from the end.

    Returns
    -------
    EdgeEntropy
        With `g`, its `error`, the boundary condition's `name` and `stability`, and g `along_flow`.

    Raises
    ------
    ValueError
        If the bulk is not critical, or the edge has the wrong size or no weight.

    References
    ----------
    I. Affleck and A. W. W. Ludwig, Phys. Rev. Lett. 67, 161 (1991).

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.ising(), 4, steps=12, until="linear")
    >>> found = tm.edge_entropy(results, "fixed")
    >>> round(found.g, 3), found.name, found.stability
    (0.707, 'fixed', 'stable')
    """
    with one_blas_thread():
        return _entropy(results, Followed(_bulk(results), edge))


def strip_spectrum(results: Results, left: Any, right: Any = None, count: int = 6) -> StripSpectrum:
    """The weights of the fields between two edges, which are the levels of a strip or an open chain.

    Parameters
    ----------
    results : Results
        Of a `run` on a critical model.
    left, right : array_like, str or mapping
        The edges, as for `edge_entropy`. By default the right one is like the left.
    count : int
        How many levels. The list ends before the first that no method resolves.

    Returns
    -------
    StripSpectrum
        With `dimensions`, `errors`, `sectors` and `towers`.

    Raises
    ------
    ValueError
        If the bulk is not critical, or an edge has the wrong size or no weight.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.ising(), 4, steps=12, until="linear")
    >>> tm.strip_spectrum(results, "fixed", "free", count=2).dimensions.round(4).tolist()
    [0.0625, 1.0625]
    """
    count = require_integer("count", count, 1)
    with one_blas_thread():
        return strip_between(*_pair(_bulk(results), left, left if right is None else right), count)


def seam_spectrum(results: Results, seam: Any, count: int = 4) -> SeamSpectrum:
    """The dimensions and spins across a vertical defect line, and its g.

    Parameters
    ----------
    results : Results
        Of a `run` on a critical lattice model.
    seam : array_like or str
        The tensor ``[left, up, right, down]`` of a column that is put between two of the model's. Its vertical legs may
        have any size. ``"duality"`` is the Kramers-Wannier seam of `models.ising`.
    count : int
        How many levels. The list ends before the first that is not resolved.

    Returns
    -------
    SeamSpectrum
        With `dimensions`, `spins`, `g` and their errors.

    Raises
    ------
    ValueError
        If the bulk is not critical, or the seam does not fit the model's bonds.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> results = tm.run(tm.models.ising(), 4, steps=12, until="linear")
    >>> (16 * tm.seam_spectrum(results, "duality", count=2).spins).round(2).tolist()
    [1.0, -1.0]
    """
    count = require_integer("count", count, 1)
    with one_blas_thread():
        return across(_bulk(results), seam, count)


def with_edges(results: Results, edges: Sequence[Any]) -> Results:
    """In place of any that the run had."""
    found: dict[str, Any] = {"edges": (), "strip": None}

    def solve() -> None:
        left, right = _pair(_bulk(results), edges[0], edges[-1])
        found["edges"] = tuple(_entropy(results, each) for each in dict.fromkeys([left, right]))
        found["strip"] = strip_between(left, right, results.settings.count)

    with one_blas_thread():
        log = logged("edges", solve, inf)
    earlier = log_of(results)
    others = {*earlier.done, *earlier.failures} - {"edges"}
    return with_log(replace(results, **found), earlier.of_stages(others) | log)
