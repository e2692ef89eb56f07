"""The infinite bulk of a finite chain: the shortest cell whose terms are those of the chain away from its ends."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from tenpy.models.model import MPOModel

from ...core import Array, brief
from ._transfer_mpo import site_tensors

LENGTHS = ("L", "Lx")
_OF_THE_ENDS = ("bc", "bc_x", "irregular_remove")
_LONGEST_CELL = 64
_LONG_ENOUGH = 60
"""A chain whose couplings all repeat is compared on about this length, which most periods divide."""

Terms = dict[tuple[int, ...], complex]
"""By the lattice's index of a site: the mean, in a random product state, of the terms that start there."""


def _terms(model: MPOModel, count: int) -> Terms:
    """Of the first `count` sites, as far as they reach. The state of a site depends only on its place."""
    mpo, tensors = model.H_MPO, site_tensors(model.H_MPO)
    places = [tuple(model.lat.mps2lat_idx(n).tolist()) for n in range(count)]
    means = []
    for n, place in enumerate(places):
        site = mpo.sites[n % mpo.L]
        # The charges may differ between the finite chain and its bulk, and with them the order of the states.
        state = (np.array([1, 1j]) @ np.random.default_rng(place).normal(size=(2, site.dim)))[site.perm]
        means.append(np.einsum("u,lurd,d->lr", state.conj(), tensors[n % mpo.L], state) / np.vdot(state, state))
    found = dict.fromkeys(places, 0j)
    for first, place in enumerate(places):
        if (start := mpo.get_IdL(first)) is None:
            continue
        channels = np.eye(len(means[first]))[start]
        for n in range(first, count):
            channels = channels @ means[n]
            if (end := mpo.get_IdR(n)) is not None:
                found[place] += channels[end]
            channels[[k for k in (end, mpo.IdL[n % mpo.L + 1]) if k is not None]] = 0
            if not channels.any():
                break
    return found


def _differing(finite: Terms, bulk: MPOModel, length: int) -> Array:
    """Whether each cell along the chain has other sites or terms than the bulk."""
    # One cell more, so that a coupling which would follow the chain's last cannot pass for seen.
    infinite = _terms(bulk, (length + 1) * bulk.lat.N_sites // bulk.lat.Ls[0])
    tolerance = 1e-10 * max(map(abs, infinite.values()))
    differs = np.zeros(length + 1, bool)
    for place, value in infinite.items():
        differs[place[0]] |= place not in finite or abs(finite[place] - value) > tolerance
    return differs[:length]


def _ends(bulk: MPOModel, length: int) -> int:
    """How many cells count as an end: a tenth of the chain, and those whose terms would reach beyond it."""
    reach = bulk.H_MPO.max_range
    sites_per_cell = bulk.lat.N_sites // bulk.lat.Ls[0]
    return max(1, length // 10) + (math.ceil(reach / sites_per_cell) if reach and math.isfinite(reach) else 1)


def _with_cell(parameters: Mapping[str, Any], cell: int) -> dict[str, Any]:
    """Lists of couplings give their entries from the middle of the chain."""
    bulk = {key: value for key, value in parameters.items() if key not in _OF_THE_ENDS}
    for key, values in bulk.items():
        if isinstance(values, np.ndarray):
            middle = max(len(values) - cell, 0) // 2
            places = middle + (np.arange(cell) - middle) % cell
            bulk[key] = values[places % len(values)]
    return bulk | {key: cell for key in LENGTHS if key in bulk} | {"bc_MPS": "infinite"}


def _repeats(values: Array, period: int) -> bool:
    return len(values) >= 2 * period and np.array_equal(values[period:], values[:-period])


def _length_of(parameters: Mapping[str, Any]) -> int | None:
    """None if the finite chain has TeNPy's default."""
    length = next((parameters[key] for key in LENGTHS if key in parameters), None)
    if length is not None and (isinstance(length, bool) or not isinstance(length, int) or length < 1):
        raise ValueError(f"the length of a finite chain must be a positive integer, got {brief(length)}")
    return length


def _without_folding(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """That order of the sites only shortens the terms of a ring."""
    return {key: x for key, x in parameters.items() if not (key == "order" and x == "folded")}


def infinite_bulk(
    build: Callable[[Mapping[str, Any]], MPOModel], parameters: Mapping[str, Any]
) -> tuple[MPOModel, int]:
    """The bulk, and the finite chain's length. Arrays among the `parameters` are couplings along the chain."""
    parameters, given = _without_folding(parameters), _length_of(parameters)
    if given is None:
        default = build(parameters)
        given = default.lat.Ls[0]
        parameters |= {key: given for key in LENGTHS if key in getattr(default, "options", ())}
    lists = [values for values in parameters.values() if isinstance(values, np.ndarray)]
    spelled_out = [values for values in lists if 2 * len(values) > max(given, 2)]
    pattern = math.lcm(*(len(values) for values in lists if 2 * len(values) <= max(given, 2)))
    length, unit = given, math.lcm(_LONG_ENOUGH, pattern)
    if not spelled_out and "irregular_remove" not in parameters and given > 2 * unit:
        length = unit + given % unit
    try:
        model = build(parameters | {key: length for key in LENGTHS if key in parameters})
    except ValueError:
        if spelled_out or "irregular_remove" in parameters:
            raise
        # TeNPy takes a pattern only if it fits the chain a whole number of times, which is no concern of the bulk.
        return build(_with_cell(parameters, math.lcm(2, pattern))), given
    finite, refusals, defects = _terms(model, model.lat.N_sites), [], []
    for cell in range(max(2, pattern), min(max(length, 2), _LONGEST_CELL) + 1, pattern):
        try:
            bulk = build(_with_cell(parameters, cell))
        except ValueError as error:
            # As when the cell does not hold a whole number of flux quanta.
            refusals.append(error)
            continue
        differs, ends = _differing(finite, bulk, length), _ends(bulk, length)
        defects.append(ends + np.flatnonzero(differs[ends : length - ends]))
        # What is seen only once may be a lone defect.
        longest_match = np.diff(np.r_[-1, np.flatnonzero(differs), length]).max() - 1
        is_repeated = longest_match >= 2 * cell or all(_repeats(values, cell) for values in spelled_out)
        if is_repeated and not len(defects[-1]):
            return bulk, given
    if not defects:
        raise refusals[0] if refusals else ValueError(f"a pattern may have at most {_LONGEST_CELL} entries")
    where = "".join(f", first near x = {x}" for x in defects[0][:1])
    raise ValueError(
        f"this finite chain changes along its length without repeating{where}, so it has no infinite bulk; "
        "leave the defect out to study the chain around it, or set bc_MPS: infinite to repeat the chain as it stands"
    )
