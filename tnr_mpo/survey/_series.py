"""The low levels of rows of growing width in one direction, at the widths that the model's period divides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..support import TINY, Array, leading_eigenpairs, leading_subspace, random_vector
from ._extrapolation import Limit, extrapolate, unexplained_slope, without_squares
from ._rows import ExactRow, exact_row

QUICK, THOROUGH = 2e6, 8e8
"""Operations in one product of the widest row, for a survey of a fraction of a second or of up to twenty."""
_PERIODS = (1, 2, 3, 4)
_WIDEST = 32
"""A row whose cost does not grow with its width has nothing more to show."""
_MOST_WIDTHS = 6
"""The extrapolation uses no more."""
_SPARE = 3
"""Levels beyond those asked for, among which a narrower row may have them."""
_TOLERANCE = 1e-10
"""Extrapolation amplifies the eigensolver's errors a thousandfold."""
_NOISE = 1e3 * _TOLERANCE
"""Sequences with smaller errors are equally smooth, and the shortest period is taken."""
_FRUSTRATION = _TOLERANCE**0.5
"""A row whose log Z per tensor is lower by more holds a defect."""


@dataclass(frozen=True, eq=False)
class Series:
    """``logs[n, level]`` is log |λ| of the row of ``widths[n]`` tensors, for one of the model's `copies`."""

    widths: Array
    logs: Array
    period: int
    copies: int
    order: int = 1
    """The period that the other widths show by lying clearly lower. In a gapped phase, a longer `period` can be
    smoothest by chance."""

    @property
    def gaps(self) -> Array:
        """Times the width, so that at a critical point they approach 2πΔ over the squared length of one step."""
        return np.asarray((self.logs[:, :1] - self.logs[:, 1:]) * self.widths[:, None])

    @cached_property
    def limits(self) -> list[Limit]:
        """A slow correction moves all levels by like shares, and one that seems to stand still may be turning round.
        So the share by which the lowest still moves is the least error of each."""
        limits = [extrapolate(self.widths, level) for level in self.gaps.T]
        share = unexplained_slope(self.widths, self.gaps[:, 0]) / limits[0].value if limits[0].value > 0 else 0.0
        return [Limit(value, max(error, share * value)) for value, error in limits]

    @property
    def drifts(self) -> Array:
        """``[n, level]``: d log Δ / d log L that lattice corrections do not explain, at up to three last widths."""
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.log([without_squares(self.widths, level, 1) for level in self.gaps.T])
        return np.asarray(np.diff(logs) / np.diff(np.log(self.widths[1:]))).T[-3:]

    @cached_property
    def bulk(self) -> Limit:
        """log Z per tensor."""
        return extrapolate(self.widths, self.logs[:, 0] / self.widths)

    @cached_property
    def casimir(self) -> Limit:
        """In the units of `gaps`, this is c/12."""
        return _casimir(self.widths, self.logs[:, 0])


def _casimir(widths: Array, logs: Array) -> Limit:
    slopes = np.diff(logs / widths) / np.diff(widths.astype(float) ** -2)
    return extrapolate(np.sqrt(widths[1:] * widths[:-1]), slopes)


def _log_largest(row: ExactRow, signed: bool) -> float:
    start = random_vector(row.size) if signed else np.ones(row.size)
    value = abs(leading_eigenpairs(row.apply, start, 1, _TOLERANCE, not signed).values[0]) if row.size else 0.0
    return float(np.log(value)) if value > TINY else np.nan


def _levels(row: ExactRow, count: int) -> tuple[Array, Array]:
    """log |λ| of the `count` largest levels that are not zero, and their momenta in units of 2π."""
    if not row.size:
        return np.zeros(0), np.zeros(0)
    space = leading_subspace(row.apply, row.size, count, _TOLERANCE, [lambda vector: vector[row.shifted]])
    shift = space.basis.T @ space.basis[row.shifted]
    # The two commute, so the eigenvectors of a generic sum belong to both.
    vectors = np.linalg.eig(space.matrix + np.linalg.norm(space.matrix) / np.pi * shift)[1]
    values, phases = (np.sum(vectors.conj() * (matrix @ vectors), axis=0) for matrix in (space.matrix, shift))
    moduli = np.sort(np.abs(np.linalg.eigvals(space.matrix)))[::-1][:count]
    kept = moduli > max(_TOLERANCE * moduli[0], TINY)
    return np.log(moduli[kept]), np.angle(phases[np.argsort(-np.abs(values))][:count][kept]) / (2 * np.pi)


def _tracked(
    logs: Array, momenta: Array, width: int, period: int, copies: int, signed: bool
) -> dict[tuple[int, int, int], float]:
    """The levels of one copy by sublattice momentum, spin and rank. Levels with other labels cross as rows widen."""
    # With signs, the ground state's own momentum can change with the width.
    momenta = (momenta - signed * momenta[:1] + 0.5) % 1 - 0.5
    sectors = np.rint(momenta * period)
    spins = np.rint((momenta - sectors / period) * width).astype(int)
    # A shift can swap the copies, and then says nothing of the sublattices.
    labels = list(zip((sectors.astype(int) % period * (copies == 1)).tolist(), spins.tolist(), strict=True))
    ranks = [labels[:k].count(label) for k, label in enumerate(labels)]
    return {(*label, rank): log for label, rank, log in zip(labels, ranks, logs, strict=True) if rank % copies == 0}


def _period(widths: Array, logs: Array) -> int:
    """Rows that the order does not fit hold a defect, so the smoothest sequence is that of the right multiples."""

    def roughness(period: int) -> tuple[bool, float]:
        kept = widths % period == 0
        if kept.sum() < 3 or not np.isfinite(logs[kept]).all():
            return True, np.inf
        rates, (value, error) = logs[kept] / widths[kept], _casimir(widths[kept], logs[kept])
        # Defects in every second row are so large a term that they look smooth beside it.
        frustrated = (rates[1:-1] < np.minimum(rates[:-2], rates[2:]) - _FRUSTRATION)[-2:].any()
        return bool(frustrated), max(error - _NOISE, 0.0) / (abs(value) + _TOLERANCE)

    return min(_PERIODS, key=roughness)


def _order(widths: Array, logs: Array, period: int) -> int:
    """Without frustration, log Z per tensor falls with the width."""
    rates, last = np.nan_to_num(logs / widths, nan=-np.inf), widths[widths % period == 0][-1]
    fitting = (widths > last - period) & (widths <= last) & (rates >= rates[widths == last] - _FRUSTRATION)
    return int(np.gcd.reduce([period, *widths[fitting]])) if last > widths[0] else 1


def _copies(rows: list[ExactRow]) -> int:
    """Parts of the support that never mix give the largest eigenvalue exactly so many times, at every width."""
    counts = [int(np.sum(logs > logs[:1] - 10 * _TOLERANCE)) for logs, _ in (_levels(row, 8) for row in rows)]
    return max(min(counts), 1)


def measure_series(tensor: Array, count: int, budget: float) -> Series | None:
    return series_of(partial(exact_row, tensor), count, budget, tensor.min() < 0)


def series_of(
    row_at: Callable[[int, float], ExactRow | None], count: int, budget: float, signed: bool
) -> Series | None:
    """`count` levels above the largest, from rows whose products cost up to `budget`, or more for the first three."""
    rows: list[ExactRow] = []
    while len(rows) + 2 <= _WIDEST and (row := row_at(len(rows) + 2, budget if len(rows) > 2 else THOROUGH)):
        rows.append(row)
    if len(rows) < 2:
        return None
    widths = np.arange(len(rows)) + 2
    largest = np.array([_log_largest(row, signed) for row in rows])
    period = _period(widths, largest)
    order = _order(widths, largest, period)
    widths = widths[widths % period == 0]
    copies = _copies([rows[width - 2] for width in widths[:2]])
    widths = widths[-_MOST_WIDTHS:]
    found = [_tracked(*_levels(rows[w - 2], copies * (count + 1 + _SPARE)), w, period, copies, signed) for w in widths]
    # Narrow rows cannot tell large spins from small, and order their levels differently, so some are not there.
    labels = [*found[-1], *[(0, 0, -1)] * (count + 1)][: count + 1]
    logs = np.array([[levels.get(label, np.nan) for label in labels] for levels in found])
    return Series(widths, logs, period, copies, order)
