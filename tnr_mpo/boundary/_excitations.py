"""Dispersion relations from the plane-wave ansatz on a boundary MPS."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..export import ExcitedMPS
from ..support import (
    Array,
    NoWavesError,
    Sealed,
    Shown,
    blas_threads_for,
    in_parallel,
    leading_eigenpairs,
    one_blas_thread,
    require_integer,
    require_real,
    table,
    warn,
)
from ..vumps import State, TangentRow
from ._boundary import Boundary
from ._domain_wall import other_side
from ._engine import checked_config
from ._momentum_states import MomentumStates

logger = logging.getLogger(__name__)

_KRYLOV_SIZE = 20
"""A band of a critical row is the edge of a continuum."""
_ZERO = 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion(Sealed, Shown):
    """Excitations of an infinite row. Arrays are indexed ``[momentum, band]``.

    Attributes
    ----------
    momenta
        In radians per tensor.
    eigenvalues
        λ_k/λ_0 by falling modulus, with sign and phase. Zero where the row has no such excitation, or
        none above 1e-14. For a cell of several rows, they belong to all its rows together.
    residuals
        Those of the eigenvectors, relative to the first band's eigenvalue. They do not show the error
        that a finite χ causes; compare two χ for that.
    converged
        Whether the boundary, the geometric sums and the eigensolver all converged.
    time_step
        That of a quantum chain's row, and otherwise 1.
    """

    momenta: Array
    eigenvalues: Array
    residuals: Array
    converged: bool
    domain_wall: bool
    _vectors: Array
    _make_state: Callable[[Array, float], ExcitedMPS] | None
    time_step: float = 1.0

    @property
    def energies(self) -> Array:
        """-log|λ_k/λ_0| / `time_step`; infinite where the eigenvalue is zero."""
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log(np.abs(self.eigenvalues)) / self.time_step)

    @cached_property
    def velocity(self) -> float:
        """v from a fit of ε² = m² + v²k² + bk⁴ to the first band at 0 < |k| ≤ π/2; NaN with no such momenta."""
        k = np.abs(np.angle(np.exp(1j * self.momenta)))
        used = (k > 0) & (k <= np.pi / 2 + 1e-9) & np.isfinite(self.energies[:, 0])
        powers = ([], [2], [0, 2], [0, 2, 4])[min(len(np.unique(k[used].round(9))), 3)]
        if not powers:
            return float("nan")
        design = k[used, None] ** np.array(powers) / k[used, None] ** 2
        fit = np.linalg.lstsq(design, (self.energies[used, 0] / k[used]) ** 2, rcond=None)[0]
        return float(np.sqrt(max(fit[powers.index(2)], 0.0)))

    def state(self, momentum: int, band: int = 0) -> ExcitedMPS:
        """The excitation at this position in `momenta`, as a TeNPy `MomentumMPS`."""
        if self._make_state is None or self.eigenvalues[momentum, band] == 0:
            raise ValueError("there is no state here: its eigenvalue is zero, or this dispersion was read from a file")
        return self._make_state(self._vectors[momentum, band], float(self.momenta[momentum]))

    def __repr__(self) -> str:
        title = "Dispersion" + " of domain walls" * self.domain_wall + ", NOT CONVERGED" * (not self.converged)
        rows = [
            (f"{k / np.pi:.4f}", *(f"{e:.8f}" for e in row)) for k, row in zip(self.momenta, self.energies, strict=True)
        ]
        return table(title, ("k/pi", *(f"band {n}" for n in range(self.eigenvalues.shape[1]))), rows)


class TransferExcitationEngine:
    """Plane-wave excitations on a boundary: ``energies, states = engine.run(k)``.

    Parameters
    ----------
    boundary
        From `boundary_vumps`, or the attribute of a `BoundaryVUMPSEngine` that has run.
    options
        A dict or TeNPy `Config`. ``num_ev`` is the number of bands and ``tolerance`` that of the
        eigenvectors. ``domain_wall`` is False, True for a wall between the boundary and its image under a
        symmetry of the tensor, or that symmetry as a matrix on the leg p.
    """

    _momenta_are_independent = True

    def __init__(self, boundary: Boundary, options: Any = None) -> None:
        if not isinstance(boundary, Boundary):
            raise ValueError(f"expected a Boundary from boundary_vumps, got a {type(boundary).__name__}")
        self.boundary = boundary
        self.options = checked_config(options, type(self).__name__, ("num_ev", "tolerance", "domain_wall"))
        self._bands = require_integer("the number of bands", self.options.get("num_ev", 1), 1)
        # Nothing is gained by resolving a compressed row more finely than it was compressed.
        default = float(np.clip(np.sqrt(boundary.discarded_weight) / 20, 1e-9, 1e-3))
        self._tolerance = require_real("tolerance", self.options.get("tolerance", default), 1e-15)
        wall = self.options.get("domain_wall", False)
        self._domain_wall = wall is not False and wall is not None
        if not boundary.converged:
            message = f"the boundary has not converged (residual {boundary.residual:.0e}); do not trust these energies"
            warn(message)
        if boundary.branches > 1:
            raise NoWavesError(
                f"the boundary is a superposition of {boundary.branches} ordered states, on which plane waves are "
                "not defined; use a unit cell of the order's period"
            )
        state, around, row = boundary._bottom.state, boundary._own, boundary._frame.row
        self._flops = state.chi**2 * max(w.size for w in row.tensors)
        with blas_threads_for(self._flops / 20):
            right: State = state
            far = around.right[0]
            if self._domain_wall:
                right, far = other_side(boundary, wall)
            self._row = TangentRow(row, state, right, around, far, max(self._tolerance / 10, 1e-14))
        self._make_state = MomentumStates(boundary, right, self._row.space)

    def _start(self) -> Array:
        return self._row.space.start

    def _solve(self, momentum: float) -> tuple[Array, Array, Array, bool]:
        size, bands = self._row.space.size, self._bands
        values, vectors, residuals = (
            np.zeros(bands, complex),
            np.zeros((bands, size), complex),
            np.zeros(bands),
        )
        if size == 0:
            return values, vectors, residuals, True
        apply = partial(self._row.apply, momentum=momentum)
        found = leading_eigenpairs(apply, self._start(), min(bands, size), self._tolerance, krylov_size=_KRYLOV_SIZE)
        count = int(np.sum(np.abs(found.values) > _ZERO))
        values[:count], vectors[:count] = found.values[:count], found.vectors.T[:count]
        for n in range(count):
            residuals[n] = np.linalg.norm(apply(vectors[n]) - values[n] * vectors[n]) / abs(values[0])
        logger.info("excitation at k=%.4f: eigenvalue %s", momentum, values[0])
        return values, vectors, residuals, found.converged

    def sweep(self, momenta: Any, on_momentum: Callable[[], None] | None = None) -> Dispersion:
        """All momenta, on several threads if the row is large."""
        given = np.atleast_1d(np.asarray(momenta, object))
        if given.ndim != 1 or given.size == 0:
            raise ValueError(f"momenta must be a number or a flat list of at least one, got shape {given.shape}")
        ks = np.array([require_real("each momentum", k) for k in given])

        def solve(momentum: float) -> tuple[Array, Array, Array, bool]:
            result = self._solve(momentum)
            if on_momentum:
                on_momentum()
            return result

        with one_blas_thread():
            results = in_parallel(solve, ks, self._flops) if self._momenta_are_independent else list(map(solve, ks))
        values, vectors, residuals, done = (np.array(part) for part in zip(*results, strict=True))
        solved, stable = bool(done.all() and self._row.converged), bool(np.abs(values).max() < 1 + 1e-6)
        if not solved:
            warn("some excitations did not converge; loosen tolerance")
        if not stable:
            message = "an excitation lies above the boundary's own eigenvalue; raise chi, or try a larger unit cell"
            warn(message)
        converged = solved and stable and self.boundary.converged
        step = self.boundary._frame.origin.time_step
        return Dispersion(ks, values, residuals, converged, self._domain_wall, vectors, self._make_state, step)

    def run(self, p: float) -> tuple[Array, list[ExcitedMPS]]:
        """The energies of the bands at momentum `p`, and the states of those that are finite."""
        result = self.sweep([p])
        return result.energies[0], [result.state(0, int(n)) for n in np.flatnonzero(result.eigenvalues[0])]


def dispersion(
    boundary: Boundary,
    momenta: Sequence[float] | Array | float,
    bands: int = 1,
    *,
    domain_wall: Any = False,
    tolerance: float | None = None,
) -> Dispersion:
    """The lowest `bands` excitations of the row at each momentum.

    In an ordered phase the lowest excitations are domain walls, and `domain_wall` gives those; see
    `TransferExcitationEngine`.
    """
    options = {"num_ev": bands, "domain_wall": domain_wall} | ({} if tolerance is None else {"tolerance": tolerance})
    return TransferExcitationEngine(boundary, options).sweep(momenta)
