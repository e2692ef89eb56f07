"""VUMPS for the leading eigenvector of an infinite row, with growing χ and a power-method fallback."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import permutations

import numpy as np

from ..support import Array, ConvergenceError, LinearMap, Tensors, require_boolean, require_integer, require_real
from ._channel import Environments, Row, apply_to_bond, join
from ._state import State, dominant, null_space

logger = logging.getLogger(__name__)

_PATIENCE = 12
_NEARLY_THERE = 1e-4
"""Below this residual, VUMPS often rises for a long stretch while it turns a soft mode, and still wins."""
_GROWTH_TOLERANCE = 1e-4
_GROWTH_SWEEPS = 12
_TRIAL_CHI = 4
_TRIAL_STARTS = 6


@dataclass(frozen=True)
class VumpsSettings:
    """The options of `boundary_vumps`.

    Attributes
    ----------
    chi_max, svd_min
        The largest bond dimension, and the smallest Schmidt value worth keeping.
    max_split_err, max_sweeps
        The iteration stops at this residual, or after so many sweeps at the final χ.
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
class Progress:
    """A state with the environments that it came from; `power_sweeps` of the `sweeps` used the fallback."""

    state: State
    environments: Environments | None = None
    residual: float = 1.0
    sweeps: int = 0
    power_sweeps: int = 0


Report = Callable[[Progress], None]


def _sweep(row: Row, progress: Progress, power: bool) -> Progress:
    """Find the environments, update the centres, and split them into isometries."""
    state, tolerance = progress.state, max(min(progress.residual * 1e-2, 1e-4), 1e-14)
    around = row.around(state, tolerance, progress.environments)
    if abs(around.value) < 1e-100:
        raise ConvergenceError("the row annihilates the boundary state; it may have no nonzero eigenvalue")

    def update(step: Callable[[int, Array], Array], tensors: Tensors) -> list[Array]:
        solve = _power_step if power else partial(_solve, tolerance=tolerance, positive=row.positive)
        if row.shift:
            return _update_together(step, tensors, row.shift, solve)
        return [solve(partial(step, n), tensor) for n, tensor in enumerate(tensors)]

    centers = update(lambda n, c: join(row.absorb(n, around.left[n], c), around.after(n)), state.centers)
    bonds = update(lambda n, c: apply_to_bond(around.left[n], c, around.right[n]), state.bonds)
    state = State.from_centers(centers, bonds)
    return Progress(state, around, state.split_error, progress.sweeps + 1, progress.power_sweeps + power)


def _update_together(
    step: Callable[[int, Array], Array], tensors: Tensors, shift: int, solve: Callable[..., Array]
) -> list[Array]:
    """Each site's new tensor comes from a neighbour's, so they share one eigenproblem."""
    count, ends = len(tensors), np.cumsum([tensor.size for tensor in tensors])[:-1]

    def split(vector: Array) -> list[Array]:
        return [part.reshape(tensor.shape) for part, tensor in zip(np.split(vector, ends), tensors, strict=True)]

    def images(parts: Tensors) -> list[Array]:
        return [step(n, parts[(n + shift) % count]) for n in range(count)]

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


def converge(row: Row, progress: Progress, tolerance: float, sweeps: int, report: Report | None = None) -> Progress:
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
    return Progress(best.state, best.environments, best.residual, progress.sweeps, progress.power_sweeps)


def _padded(tensor: Array, shape: tuple[int, ...]) -> Array:
    return np.pad(tensor, [(0, new - old) for new, old in zip(shape, tensor.shape, strict=True)])


def _expanded(row: Row, progress: Progress, chi: int, smallest: float) -> State:
    """Add the states that a two-site update would reach and the present bonds cannot hold."""
    state, count = progress.state, len(row)
    around = row.around(state, max(min(progress.residual, 1e-4) * 1e-2, 1e-14), progress.environments)
    ket, to_left, to_right = state.moved(row.shift), [], []
    for n in range(count):
        m = (n - 1) % count
        nulls = null_space(state.left[m]), null_space(state.right[n].T)
        halves = (
            row.absorb(m, around.left[m], ket.centers[m]),
            row.mirrored.absorb(count - 1 - n, around.after(n), ket.right[n].T),
        )
        first, second = (half.reshape(-1, half.shape[2]) for half in halves)
        whole = first @ second.T
        u, s, v = np.linalg.svd(nulls[0].conj().T @ whole @ nulls[1].conj(), full_matrices=False)
        size = len(state.bonds[n])
        extra = min(int(np.sum(s > smallest * np.linalg.norm(whole))), max(chi - size, 0))
        to_left.append((nulls[0] @ u[:, :extra]).reshape(*state.left[m].shape[:2], extra))
        to_right.append((nulls[1] @ v[:extra].T).reshape(*state.right[n].T.shape[:2], extra).T)
    sizes = [len(bond) + len(new) for bond, new in zip(state.bonds, to_right, strict=True)]
    shapes = [(sizes[n], tensor.shape[1], sizes[(n + 1) % count]) for n, tensor in enumerate(state.left)]
    return State(
        [_padded(np.concatenate([a, to_left[(n + 1) % count]], 2), shapes[n]) for n, a in enumerate(state.left)],
        [_padded(np.concatenate([a, to_right[n]], 0), shapes[n]) for n, a in enumerate(state.right)],
        [_padded(bond, (size, size)) for bond, size in zip(state.bonds, sizes, strict=True)],
        [_padded(center, shape) for center, shape in zip(state.centers, shapes, strict=True)],
    )


def _restarted(progress: Progress, state: State) -> Progress:
    return Progress(state, None, 1e-2, progress.sweeps, progress.power_sweeps)


def _sizes(state: State) -> list[int]:
    return [len(bond) for bond in state.bonds]


def _grow(row: Row, progress: Progress, chi: int, smallest: float, report: Report | None) -> Progress:
    """Raise χ in stages. A bond stops growing when its new Schmidt values come out below `smallest`."""
    while min(_sizes(progress.state)) < chi:
        before = _sizes(progress.state)
        tolerance = min(_GROWTH_TOLERANCE, 0.1 * min(progress.state.schmidt_values(n)[-1] for n in range(len(row))))
        progress = converge(row, progress, tolerance, _GROWTH_SWEEPS, report)
        larger = _expanded(row, progress, min(chi, 2 * max(before) + 1), 0.1 * smallest)
        if _sizes(larger) == before:
            break
        progress = converge(row, _restarted(progress, larger), 0.0, 2, report)
        if (trimmed := progress.state.trimmed(chi, smallest)) is not progress.state:
            progress = _restarted(progress, trimmed)
        if sum(_sizes(trimmed)) <= sum(before):
            break
    return progress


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
        progress = converge(row, Progress(State.canonical(vectors)), _GROWTH_TOLERANCE, 3)
        progress = _grow(row, progress, min(_TRIAL_CHI, settings.chi_max), settings.svd_min, None)
        progress = converge(row, progress, 1e-6, _GROWTH_SWEEPS)
        value = abs(row.around(progress.state, 1e-10, progress.environments).value)
        trials.append((value, progress.state))
    # Of equally good states, as in an ordered phase, the first is taken, whatever the rounding.
    largest = max(value for value, _ in trials)
    return next(state for value, state in trials if value >= largest * (1 - 1e-7))


def solve_boundary(row: Row, start: State, settings: VumpsSettings, report: Report | None = None) -> Progress:
    # The start may be converged already, and then a loose first sweep would spoil it.
    progress = Progress(start.trimmed(settings.chi_max, settings.svd_min), residual=settings.max_split_err)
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
