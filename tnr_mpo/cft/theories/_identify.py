"""Name the theories that fit measured data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core import Array, Sealed, Shown, table
from ._boson import boson, orbifold
from ._currents import current_algebras
from ._measured import Measured
from ._minimal import LARGEST, central_charge, minimal_models, nonunitary_models
from ._theory import DEPTH, Level, Theory

_LARGEST_MISS, _MEAN_MISS = 5.0, 3.0
"""In error estimates: for any one number, and for the root mean square of all."""
_LEAST_ERROR = 1e-6
"""Exact rings can be more precise than the critical coupling that the user gave."""
_LARGEST_FACTOR = 8
"""The last minimal model to try in a product. Later ones lie too close to tell apart in one."""
_SPARE = 12
"""Levels of a theory beyond those measured, which the last of these may be."""
_MOST_FITS = 5

Builder = Callable[[float], Theory]


@dataclass(frozen=True, eq=False)
class Fit(Sealed):
    """One theory beside the data. `levels` are its own, one for each that was measured, and `deviations` the
    measured dimensions minus theirs. `score` is the root mean square of all deviations, in error estimates."""

    theory: Theory
    score: float
    levels: tuple[Level, ...]
    deviations: Array
    central_charge_deviation: float

    @property
    def name(self) -> str:
        return self.theory.name

    def summary(self) -> dict[str, Any]:
        levels = [
            {"name": x.name, "dimension": x.dimension, "spin": x.spin, "deviation": float(deviation)}
            for x, deviation in zip(self.levels, self.deviations, strict=True)
        ]
        return {"name": self.name, "score": self.score, "central_charge": self.theory.central_charge, "levels": levels}


@dataclass(frozen=True, eq=False, repr=False)
class Identification(Shown, Sequence[Fit]):
    """The theories that fit, best first. It is empty if none does, or if `doubt` says why the data can name none.

    If the levels were `derived` from a liquid's K, the name rests on c and K alone.
    """

    fits: tuple[Fit, ...]
    doubt: str = ""
    derived: bool = False

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, index: Any) -> Any:
        return self.fits[index]

    @property
    def name(self) -> str:
        return self.fits[0].name if self.fits else "not named" if self.doubt else "none fits"

    def __repr__(self) -> str:
        if self.doubt:
            return f"Theory: not named, because {self.doubt}"
        if not self.fits:
            return "Theory: none fits, of the minimal models, SU(2)_k, SU(3)_1, the boson, its orbifold, and products"
        best, *others = self.fits
        if self.derived:
            return f"Theory: {best.name}, from c and K alone; the levels were derived from K, so they are no test of it"
        title = f"Theory: {best.name}, off by {best.score:.1f} error estimates"
        title += f"; c is off by {best.central_charge_deviation:+.1e}"
        title += "".join(f"\nAlso fits: {fit.name}, off by {fit.score:.1f}" for fit in others)
        rows = [
            (k, x.name, f"{x.dimension:.6f}", x.spin, f"{deviation:+.1e}")
            for k, (x, deviation) in enumerate(zip(best.levels, best.deviations, strict=True))
        ]
        return table(title, ("", "field", "its dimension", "its spin", "measured is off by"), rows)


def _dimensions(theory: Theory, count: int) -> Array:
    return np.array([level.dimension for level in theory.levels[1 : count + 1]] + [DEPTH] * count)[:count]


class _Comparison:
    def __init__(self, measured: Measured) -> None:
        cft = measured.cft
        kept = cft.dimensions + _LARGEST_MISS * np.minimum(cft.errors, 0.1) < DEPTH
        self.measured, self.count = measured, int(kept.sum())
        self.dimensions, self.errors = cft.dimensions[kept], np.maximum(cft.errors[kept], _LEAST_ERROR)
        self.charge_error = max(cft.central_charge_error, _LEAST_ERROR)

    def allows(self, charge: float) -> bool:
        return abs(self.measured.cft.central_charge - charge) < _LARGEST_MISS * self.charge_error

    def _misses(self, theory: Theory) -> Array:
        return np.asarray((self.dimensions - _dimensions(theory, self.count)) / self.errors)

    def _joined(self, factors: Sequence[Theory]) -> Theory:
        return factors[0].times(factors[1], self.count + 1 + _SPARE) if factors[1:] else factors[0]

    def with_radii(self, given: Sequence[Theory], builders: Sequence[Builder]) -> Theory:
        """A boson's lowest field is one of the measured levels. From the best of those, the radii are fitted."""

        def theory(xs: Any) -> Theory:
            return self._joined([*given, *(build(float(x)) for build, x in zip(builders, xs, strict=True))])

        starts = np.unique(np.r_[self.dimensions[(self.dimensions > 0) & (self.dimensions < 0.5)], 0.5].round(3)).clip(
            1e-3
        )
        xs = np.array(
            min(product(starts, repeat=len(builders)), key=lambda xs: float(np.linalg.norm(self._misses(theory(xs)))))
        )
        for _ in range(2 * bool(builders)):
            misses = self._misses(theory(xs))
            slopes = np.array([self._misses(theory(xs - 1e-6 * unit)) - misses for unit in np.eye(len(xs))]).T / 1e-6
            xs = np.clip(xs + np.linalg.lstsq(slopes, misses, rcond=None)[0], 1e-3, 0.5)
        return theory(xs)

    def fit(self, theory: Theory) -> Fit | None:
        charge = self.measured.cft.central_charge - theory.central_charge
        misses = [*self._misses(theory), charge / self.charge_error]
        if self.measured.crosscap and theory.crosscap:
            misses.append((self.measured.crosscap[0] - theory.crosscap) / self.measured.crosscap[1])
        score = float(np.sqrt(np.mean(np.square(misses))))
        if np.abs(misses).max() > _LARGEST_MISS or score > _MEAN_MISS:
            return None
        # Among levels that the errors cannot tell apart, the spins say which is which.
        levels = theory.levels[1 : self.count + 1 + _SPARE]
        dimensions, spins = np.array([level[:2] for level in levels], float).T
        costs = np.abs(np.subtract.outer(self.dimensions, dimensions)) / self.errors[:, None]
        costs += _LARGEST_MISS * np.nan_to_num(
            np.abs(np.subtract.outer(self.measured.cft.spins[: self.count], spins))
        ).clip(0, 1)
        chosen = linear_sum_assignment(costs + 1e-9 * np.arange(len(levels)))[1]
        return Fit(theory, score, tuple(levels[k] for k in chosen), self.dimensions - dimensions[chosen], charge)

    def candidates(self) -> Iterator[Theory]:
        yield from (theory for theory in current_algebras() if self.allows(theory.central_charge))
        if self.measured.cft.effective:
            yield from (theory for theory in nonunitary_models() if self.allows(theory.central_charge))
        for m in range(3, LARGEST + 1):
            yield from minimal_models(m) if self.allows(central_charge(m)) else ()
        factors = [theory for m in range(3, _LARGEST_FACTOR + 1) for theory in minimal_models(m)]
        for minimal, bosons in ((0, 1), (2, 0), (1, 1), (0, 2)):
            for given in combinations_with_replacement(factors, minimal):
                if self.allows(sum(theory.central_charge for theory in given) + bosons):
                    for builders in combinations_with_replacement((cache(boson), cache(orbifold)), bosons):
                        yield self.with_radii(given, builders)


def identify(source: Any) -> Identification:
    """The known theories whose c and spectrum fit these within their errors. No measured number depends on it.

    The theories are the unitary minimal models, the compact boson and its orbifold with a fitted radius, products of
    two of these, SU(2)_k up to k = 4, and SU(3)_1. Effective data are also compared with the minimal models M(p, q)
    that are not unitary, up to q = 13.

    Parameters
    ----------
    source
        The result of a run or a search, a fixed point, a critical flow, or conformal data.

    Returns
    -------
    Identification
        A sequence of fits, best first. Data that drift, or are too rough to tell theories apart, get none.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> tm.identify(tm.finite_size_scaling(tm.models.ising(), ring_width=12)).name
    'Ising'
    """
    if (measured := Measured.of(source)).doubt:
        return Identification((), measured.doubt)
    comparison = _Comparison(measured)
    fits = filter(None, map(comparison.fit, comparison.candidates())) if comparison.count else ()
    # Of theories that fit alike, the simpler comes first. A fitted radius cannot beat the symmetry that fixes it.
    ranked = sorted(fits, key=lambda fit: (not fit.name.startswith("SU"), round(fit.score, 1)))
    return Identification(tuple(ranked[:_MOST_FITS]), derived=all(measured.cft.derived))
