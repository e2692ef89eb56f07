"""VUMPS for the leading eigenvector of an infinite row, with growing χ and a power-method fallback."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import permutations

import numpy as np

from ...core import (
    Array,
    ConvergenceError,
    LinearMap,
    Tensors,
    dominant,
    require_boolean,
    require_integer,
    require_real,
)
from ...core.symmetry import Packing, charge_keys
from ._channel import Environments, Row
from ._expansion import expanded
from ._state import State

logger = logging.getLogger("tnr_mpo.vumps")

_PATIENCE = 12
_NEARLY_THERE = 1e-4
"""Below this residual, VUMPS often rises for a long stretch while it turns a soft mode, and still wins."""
_GROWTH_TOLERANCE = 1e-4
_GROWTH_SWEEPS = 12
_SPARE, _SHARINGS = 4, 8
"""A state with charges is given χ over the first as spare states, at most so many times."""
_FEW = 0.02
_TRIAL_CHI = 4
_TRIAL_STARTS = 6
_ANNIHILATED = "the row annihilates the boundary state; it may have no nonzero eigenvalue"


@dataclass(frozen=True)
class VumpsSettings:
    """The options of `boundary_vumps`.

    Attributes
    ----------
    chi_max, svd_min
        The largest bond dimension, and the smallest Schmidt value worth keeping.
    max_split_err, max_sweeps
        The iteration stops at this residual, or after so many sweeps at the final χ. For the rows of
        ``blocked=False`` the default residual is a hundredth of their `accuracy`.
    mpo_cutoff
        The share of the weight that may be dropped from each leg of more than 12 states. By default it is
        1e-14, but for a block ten times its own residual, between 1e-5 and 1e-3.
    gauge
        Whether to change the MPO's bases towards a normal operator first.
    """

    chi_max: int = 16
    svd_min: float = 1e-10
    max_split_err: float = 1e-10
    max_sweeps: int = 1500
    mpo_cutoff: float | None = None
    gauge: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("chi_max", 1), ("max_sweeps", 1), ("seed", 0)):
            require_integer("chi" if name == "chi_max" else name, getattr(self, name), least)
        require_boolean("gauge", self.gauge)
        for name in ("svd_min", "max_split_err", "mpo_cutoff")[: 2 if self.mpo_cutoff is None else 3]:
            if require_real(name, getattr(self, name), 0) >= 1:
                raise ValueError(f"{name} must be less than 1, got {getattr(self, name)}")


@dataclass(frozen=True, eq=False)
class Iterate:
    """A state with the environments that it came from; `power_sweeps` of the `sweeps` used the fallback."""

    state: State
    environments: Environments | None = None
    residual: float = 1.0
    sweeps: int = 0
    power_sweeps: int = 0


Report = Callable[[Iterate], None]


def _sweep(row: Row, progress: Iterate, power: bool) -> Iterate:
    """Find the environments, update the centres, and split them into isometries."""
    state, tolerance = progress.state, max(min(progress.residual * 1e-2, 1e-4), 1e-14)
    around = row.around(state, tolerance, progress.environments)
    if abs(around.value) < 1e-100:
        raise ConvergenceError(_ANNIHILATED)

    sectors, below = state.sectors, state.sectors.moved(row.shift)
    solve = _power_step if power else partial(_solve, tolerance=tolerance, positive=row.positive)

    def update(effective: Callable[..., LinearMap], tensors: Tensors, packings: list[Packing]) -> list[Array]:
        maps = [effective(n, around, sectors, below) for n in range(len(row))]
        packed = list(map(Packing.pack, packings, tensors))
        found = _update_together(maps, packed, row.shift, solve) if row.shift else map(solve, maps, packed)
        return list(map(Packing.unpack, packings, found))

    centers = update(row.on_center, state.centers, sectors.center_packings)
    state = State.from_centers(centers, update(row.on_bond, state.bonds, sectors.bond_packings), sectors)
    return Iterate(state, around, state.split_error, progress.sweeps + 1, progress.power_sweeps + power)


def _update_together(
    maps: Sequence[LinearMap], tensors: Tensors, shift: int, solve: Callable[..., Array]
) -> list[Array]:
    """Each site's new tensor comes from a neighbour's, so they share one eigenproblem."""
    count, ends = len(tensors), np.cumsum([tensor.size for tensor in tensors])[:-1]

    def split(vector: Array) -> list[Array]:
        return [part.reshape(tensor.shape) for part, tensor in zip(np.split(vector, ends), tensors, strict=True)]

    def images(parts: Tensors) -> list[Array]:
        return [maps[n](parts[(n + shift) % count]) for n in range(count)]

    # The environments give each site a factor of its own.
    factors = [np.vdot(tensor, image) or 1.0 for tensor, image in zip(tensors, images(tensors), strict=True)]

    def apply(vector: Array) -> Array:
        return np.concatenate(
            [image.ravel() / factor for image, factor in zip(images(split(vector)), factors, strict=True)]
        )

    return [part / np.linalg.norm(part) for part in split(solve(apply, np.concatenate(list(map(np.ravel, tensors)))))]


def _phase(apply: LinearMap, tensor: Array) -> tuple[Array, complex]:
    """The image of `tensor`, and the phase that the two environments happen to give it."""
    image = apply(tensor)
    value = np.vdot(tensor, image)
    return image, value / abs(value) if value else 1.0


def _solve(apply: LinearMap, tensor: Array, tolerance: float, positive: bool) -> Array:
    phase = _phase(apply, tensor)[1]
    return dominant(lambda x: apply(x) / phase, tensor, tolerance, positive)[1]


def _power_step(apply: LinearMap, tensor: Array) -> Array:
    """Some of the old tensor is kept, which damps the oscillation that a negative eigenvalue would cause."""
    image, phase = _phase(apply, tensor)
    mixed = image / (phase * max(float(np.linalg.norm(image)), 1e-300)) + 0.3 * tensor
    return np.asarray(mixed / np.linalg.norm(mixed))


def converge(row: Row, progress: Iterate, tolerance: float, sweeps: int, report: Report | None = None) -> Iterate:
    """Iterate at fixed χ. While VUMPS makes no headway, power steps take over for a while."""
    best, record, waited, power_left = progress, np.inf, 0, 0
    for _ in range(sweeps):
        progress = _sweep(row, progress, power_left > 0)
        if report:
            report(progress)
        if power_left:
            power_left -= 1
            continue
        if progress.residual < record:
            best, record, waited = progress, progress.residual, 0
        elif (waited := waited + 1) >= _PATIENCE * (1 if record > _NEARLY_THERE else 10) and progress.residual > 1e-12:
            waited, power_left = 0, 2 * _PATIENCE
        if progress.residual <= tolerance:
            break
    return Iterate(best.state, best.environments, best.residual, progress.sweeps, progress.power_sweeps)


def _restarted(progress: Iterate, state: State) -> Iterate:
    return Iterate(state, None, 1e-2, progress.sweeps, progress.power_sweeps)


def _sizes(state: State) -> list[int]:
    return [len(bond) for bond in state.bonds]


def _shares(state: State) -> Counter[tuple[int, int]]:
    """How many states each bond has of each charge."""
    keys = (charge_keys(charges, state.sectors.moduli).tolist() for charges in state.sectors.left)
    return Counter((n, key) for n, own in enumerate(keys) for key in own)


def _with_more_states(row: Row, progress: Iterate, chi: int, smallest: float, report: Report | None) -> Iterate:
    """Of the states that it had and gained, the `chi` with the largest Schmidt values stay."""
    before = _sizes(progress.state)
    tolerance = min(_GROWTH_TOLERANCE, 0.1 * min(progress.state.schmidt_values(n)[-1] for n in range(len(row))))
    progress = converge(row, progress, tolerance, _GROWTH_SWEEPS, report)
    around = row.around(progress.state, max(min(progress.residual, 1e-4) * 1e-2, 1e-14), progress.environments)
    room = chi + -(-chi // _SPARE) * bool(progress.state.sectors.moduli)
    larger = expanded(row, progress.state, around, min(room, 2 * max(before) + 1), 0.1 * smallest)
    if _sizes(larger) == before:
        return progress
    progress = converge(row, _restarted(progress, larger), 0.0, 2, report)
    trimmed = progress.state.trimmed(chi, smallest)
    return progress if trimmed is progress.state else _restarted(progress, trimmed)


def _grow(row: Row, progress: Iterate, chi: int, smallest: float, report: Report | None) -> Iterate:
    """Raise χ in stages. A bond stops growing when its new Schmidt values come out below `smallest`."""
    sharings = _SHARINGS if progress.state.sectors.moduli and progress.state.chi < chi else 0
    while min(before := _sizes(progress.state)) < chi:
        progress = _with_more_states(row, progress, chi, smallest, report)
        if sum(_sizes(progress.state)) <= sum(before):
            break
    # No sweep can move a state from one charge to another, so bonds grow and are cut until the sectors settle.
    for _ in range(sharings):
        shares, progress = _shares(progress.state), _with_more_states(row, progress, chi, smallest, report)
        if (_shares(progress.state) - shares).total() <= _FEW * shares.total():
            break
    return progress


def trial(row: Row, start: State, chis: Sequence[int], settings: VumpsSettings) -> tuple[float, State]:
    """A product state, grown through these sizes and roughly converged, and the modulus of its eigenvalue per cell."""
    progress = converge(row, Iterate(start), _GROWTH_TOLERANCE, 3)
    for chi in chis:
        progress = _grow(row, progress, min(chi, settings.chi_max), settings.svd_min, None)
    progress = converge(row, progress, 1e-6, _GROWTH_SWEEPS)
    return abs(row.around(progress.state, 1e-10, progress.environments).value), progress.state


def first_state(row: Row, bases: Tensors, settings: VumpsSettings, most: int | None = None) -> State:
    """The best of at `most` so many small states. From one start alone, VUMPS can settle in a metastable phase.

    The columns of ``bases[n]`` are the user's states on site n.
    """
    rng, trials = np.random.default_rng(settings.seed), []
    dtype = np.result_type(row.dtype, *bases)
    strengths = np.linalg.norm(row.tensors[0].reshape(-1, len(bases[0])) @ bases[0], axis=0)
    heavy = np.argsort(-np.round(strengths / strengths.max(), 6), kind="stable")
    patterns = [np.full(len(bases), state) for state in heavy[:_TRIAL_STARTS]]
    if len(bases) > 1:
        # A cell of several sites is usually there to hold an order of that period.
        patterns += [np.r_[pair[0], np.full(len(bases) - 1, pair[1])] for pair in permutations(heavy[:3], 2)]
        patterns += [np.resize(order, len(bases)) for order in permutations(heavy[:3]) if len(bases) > 2]
    for pattern in patterns[:most]:
        vectors = []
        for basis, favourite in zip(bases, pattern, strict=True):
            weights = 0.05 * (1 + rng.random(basis.shape[1])) / basis.shape[1]
            weights[favourite % len(weights)] = 1.0
            vectors.append((basis @ weights).astype(dtype).reshape(1, -1, 1))
        # Hard constraints can annihilate one start and not the next.
        with suppress(ConvergenceError):
            trials.append(trial(row, State.canonical(vectors), [_TRIAL_CHI], settings))
    if not trials:
        raise ConvergenceError(_ANNIHILATED)
    # Of equally good states, as in an ordered phase, the first is taken, whatever the rounding.
    largest = max(value for value, _ in trials)
    return next(state for value, state in trials if value >= largest * (1 - 1e-7))


def solve_boundary(row: Row, start: State, settings: VumpsSettings, report: Report | None = None) -> Iterate:
    # The start may be converged already, and then a loose first sweep would spoil it.
    progress = Iterate(start.trimmed(settings.chi_max, settings.svd_min), residual=settings.max_split_err)
    progress = _grow(row, progress, settings.chi_max, settings.svd_min, report)
    limit = progress.sweeps + settings.max_sweeps
    while True:
        progress = converge(row, progress, settings.max_split_err, max(limit - progress.sweeps, 1), report)
        # A second ordered state costs nothing, so noise can leave one at an amplitude below the tolerance.
        stray = progress.state.schmidt_values().min() < settings.max_split_err and progress.state.branches > 1
        trimmed = progress.state.trimmed(settings.chi_max, max(settings.svd_min, stray * settings.max_split_err))
        if trimmed is progress.state or progress.sweeps >= limit:
            return progress
        progress = _restarted(progress, trimmed)


def solve_top(row: Row, start: State, bottom: State, settings: VumpsSettings) -> Iterate:
    """The boundary of the adjoint row. With the other sign, the largest eigenvalue between the two would be negative,
    and a row of positive weights would be given its rightmost one in its place."""
    top = solve_boundary(row.adjoint(), start, settings)
    return replace(top, state=top.state.with_sign_of(bottom))
