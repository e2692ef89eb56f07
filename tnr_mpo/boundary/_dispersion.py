"""Bands of an infinite row: their energies, labels, minima and spectral weights."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from ..core import Array, Sealed, Shown, flagged, sealed, table
from ..infinite.vumps import Charge
from .export import ExcitedMPS

_ZONE = np.linspace(-np.pi, np.pi, 1441)
_WIDEST_STEP = np.pi / 3
"""A band that is sampled more coarsely is not interpolated."""


class Wave(NamedTuple):
    """An excitation's free entries, in the sector of its charge."""

    charge: Charge
    vector: Array


class Waves(Protocol):
    """What a dispersion keeps of its solver."""

    def state(self, wave: Wave, momentum: float) -> ExcitedMPS: ...

    def energy(self, near: Wave, momentum: float, rank: int) -> float: ...

    def created(self, operator: Any, charge: Charge, momentum: float) -> tuple[Array, float]:
        """The free entries that a wave of this operator creates per site, and the power of |λ| that they hold."""


class Minimum(NamedTuple):
    """The bottom of a band."""

    momentum: float
    energy: float


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Sealed, Shown):
    """Excitations of an infinite row. Arrays are indexed ``[momentum, band]``.

    Attributes
    ----------
    momenta
        In radians per tensor, or per block of a fixed point or step.
    eigenvalues
        λ_k/λ_0 by falling modulus, with sign and phase. Zero where the row has no such excitation, or
        none above 1e-14. For a cell of several rows, they belong to all its rows together.
    residuals
        Those of the eigenvectors, relative to the first band's eigenvalue. They do not show the error
        that a finite χ causes; compare two χ for that.
    converged
        Whether the boundary, the geometric sums and the eigensolver all converged.
    domain_wall
        Whether the excitations are domain walls.
    time_step
        That of a quantum chain's row, and otherwise 1.
    charges, charge_names
        ``charges[momentum, band, law]`` of the laws that the boundary carries, counted from its own. A domain wall's
        are counted from the mean of its two sides, and may be fractions.
    """

    momenta: Array
    eigenvalues: Array
    residuals: Array
    converged: bool
    domain_wall: bool
    _found: tuple[tuple[Wave, ...], ...] = ()
    _waves: Waves | None = None
    time_step: float = 1.0
    charges: Array = None  # type: ignore[assignment]
    charge_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        charges = np.zeros((*self.eigenvalues.shape, 0)) if self.charges is None else np.asarray(self.charges)
        vars(self)["charges"] = charges if np.any(charges % 1) else charges.astype(int)
        super().__post_init__()

    @property
    def energies(self) -> Array:
        """-log|λ_k/λ_0| / `time_step`; infinite where the eigenvalue is zero."""
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(np.abs(self.eigenvalues)) / self.time_step)

    @cached_property
    def velocity(self) -> float:
        """v from a fit of ε² = m² + v²k² + bk⁴ to the first band at ``0 < |k| ≤ π/2``, or NaN without those."""
        k = np.abs(np.angle(np.exp(1j * self.momenta)))
        used = (k > 0) & (k <= np.pi / 2 + 1e-9) & np.isfinite(self.energies[:, 0])
        powers = ([], [2], [0, 2], [0, 2, 4])[min(len(np.unique(k[used].round(9))), 3)]
        if not powers:
            return float("nan")
        design = k[used, None] ** np.array(powers) / k[used, None] ** 2
        fit = np.linalg.lstsq(design, (self.energies[used, 0] / k[used]) ** 2, rcond=None)[0]
        return float(np.sqrt(max(fit[powers.index(2)], 0.0)))

    def _interpolated(self, momenta: Array) -> Array:
        """The first band, or NaN if the momenta do not cover the zone. Near a small gap only its square is smooth."""
        known, squares = self.momenta, self.energies[:, 0] ** 2
        if known.min() >= 0 and known.max() <= np.pi + 1e-9:
            known, squares = np.r_[known, -known], np.r_[squares, squares]
        known, first = np.unique(known.round(9) % round(2 * np.pi, 9) // 1e-6, return_index=True)
        known, squares = np.r_[known * 1e-6, known[0] * 1e-6 + 2 * np.pi], squares[np.r_[first, first[0]]]
        if np.diff(known).max() > _WIDEST_STEP + 1e-5 or not np.isfinite(squares).all():
            return np.full(momenta.shape, np.nan)
        return np.asarray(np.sqrt(CubicSpline(known, squares, bc_type="periodic")(momenta).clip(0)))

    @cached_property
    def continuum(self) -> Array:
        """At each momentum k, where the continuum of two particles of the first band begins: the least ε(q) + ε(k-q).

        The band is interpolated, and taken as even if it is known only from 0 to π. This is NaN unless the momenta
        cover the zone, in steps of π/3 at most. Levels above it are no isolated bands.
        """
        pairs = self._interpolated(_ZONE) + self._interpolated(self.momenta[:, None] - _ZONE)
        return np.asarray(sealed(pairs.min(axis=1)))

    def _solver(self) -> Waves:
        if self._waves is None:
            raise ValueError("there is no state here, since this dispersion was read from a file")
        return self._waves

    def minimum(self, band: int = 0) -> Minimum:
        """The bottom of a band. The solver seeks it between the neighbours of each dip among the sampled momenta.

        Parameters
        ----------
        band
            Its position among the bands.

        Returns
        -------
        Minimum
            Its ``momentum`` and ``energy``.
        """
        waves, order = self._solver(), np.argsort(self.momenta)
        momenta, energies = self.momenta[order], self.energies[order, band]
        found = [Minimum(float(k), float(e)) for k, e in zip(momenta, energies, strict=True)]
        for n in np.flatnonzero(np.isfinite(energies)):
            near, (*lower, wave) = np.s_[max(n - 1, 0) : n + 2], self._found[order[n]][: band % len(self._found[0]) + 1]
            # Between two momenta, a band falls by less than it differs from its neighbours.
            if energies[n] == energies[near].min() <= energies.min() + np.ptp(energies[near]) and np.ptp(momenta[near]):
                rank = sum(each.charge == wave.charge for each in lower)
                bottom = minimize_scalar(
                    lambda k, *place: waves.energy(place[0], k, place[1]),
                    bounds=momenta[near][[0, -1]],
                    args=(wave, rank),
                    options={"xatol": 1e-5},
                )
                found.append(Minimum(float(bottom.x), float(bottom.fun)))
        return min(found, key=lambda each: each.energy)

    def weights(self, operator: Any) -> Array:
        """The spectral weight of each level: S(k, ω) is the sum over the bands of ``weights * δ(ω - energies)``.

        Parameters
        ----------
        operator
            The name of one of a chain's operators or of a lattice model's observables, a matrix on one site, or an
            impurity tensor. An observable must look the same upside down, as a spin does.

        Returns
        -------
        numpy.ndarray
            ``[momentum, band]``. For a chain it is ``|⟨k|O_k|0⟩|²``, with O_k = Σ exp(ikn) O_n / √N. On a lattice
            the correlation across t rows is the integral over k / 2π of ``weights * eigenvalues**t``.

        Raises
        ------
        ValueError
            For domain walls, which a local operator makes only in pairs, and for a row that is not normal.
        """
        waves, found = self._solver(), np.zeros(self.eigenvalues.shape)
        if self.domain_wall:
            raise ValueError("a local operator creates no single domain wall, so these bands have no weights")
        for n, (momentum, own) in enumerate(zip(self.momenta, self._found, strict=True)):
            for charge in {wave.charge for wave in own}:
                if bands := [k for k, wave in enumerate(own) if wave.charge == charge and self.eigenvalues[n, k]]:
                    created, power = waves.created(operator, charge, float(momentum))
                    # The eigensolver leaves the states of a degenerate level at any angle.
                    u, _, v = np.linalg.svd(np.array([own[k].vector for k in bands]), full_matrices=False)
                    found[n, bands] = (
                        np.abs((u @ v).conj() @ created) ** 2 / np.abs(self.eigenvalues[n, bands]) ** power
                    )
        return found

    def state(self, momentum: int, band: int = 0) -> ExcitedMPS:
        """One excitation, as a TeNPy `MomentumMPS`.

        Parameters
        ----------
        momentum
            Its position in `momenta`.
        band
            Its position among the bands.

        Returns
        -------
        ExcitedMPS
        """
        if self.eigenvalues[momentum, band] == 0:
            raise ValueError("there is no state here: its eigenvalue is zero")
        return self._solver().state(self._found[momentum][band], float(self.momenta[momentum]))

    def label(self, momentum: int, band: int = 0) -> str:
        """The charges of one excitation, as text.

        Parameters
        ----------
        momentum
            Its position in `momenta`.
        band
            Its position among the bands.

        Returns
        -------
        str
        """
        return " ".join(f"{x}={q + 0:g}" for x, q in zip(self.charge_names, self.charges[momentum, band], strict=True))

    def __repr__(self) -> str:
        title = flagged("Dispersion of domain walls" if self.domain_wall else "Dispersion", self.converged)
        header = ["k/pi", *(f"band {n}" for n in range(self.eigenvalues.shape[1]))]
        rows = [
            [f"{k / np.pi:.4f}", *(f"{e:.8f} {self.label(n, band)}".strip() for band, e in enumerate(self.energies[n]))]
            for n, k in enumerate(self.momenta)
        ]
        if np.isfinite(self.continuum).all():
            header, rows = (
                [*header, "continuum from"],
                [[*x, f"{e:.4f}"] for x, e in zip(rows, self.continuum, strict=True)],
            )
        return table(title, header, rows)
