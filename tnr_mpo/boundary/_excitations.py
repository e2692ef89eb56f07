"""Dispersion relations from the plane-wave ansatz on a boundary MPS."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..core import (
    Array,
    NoWavesError,
    blas_threads_for,
    in_parallel,
    one_blas_thread,
    require_integer,
    require_real,
    warn,
)
from ..infinite.vumps import Charge
from ._boundary import Boundary
from ._dispersion import Dispersion
from ._domain_wall import other_side
from ._engine import checked_config
from ._row_waves import RowLevel, RowWaves
from .export import ExcitedMPS, kept_laws

_ROUGHEST = 3e-4
"""At the edge of a continuum, an eigenvalue can be off by about as much as the tolerance."""
_LARGE_ROW = 5e6
"""Operations in a product, from which threads gain more than the further cold starts cost."""


class TransferExcitationEngine:
    """Plane-wave excitations on a boundary: ``energies, states = engine.run(k)``.

    Parameters
    ----------
    boundary
        From `boundary_vumps`, or the attribute of a `BoundaryVUMPSEngine` that has run.
    options
        A dict or TeNPy `Config`. ``num_ev`` is the number of bands and ``tolerance`` that of the
        eigenvectors. ``domain_wall`` is False, True for a wall between the boundary and its image under a
        symmetry of the tensor, or that symmetry as a matrix on the leg p. ``charge`` selects one sector.
    """

    def __init__(self, boundary: Boundary, options: Any = None) -> None:
        if not isinstance(boundary, Boundary):
            raise ValueError(f"expected a Boundary from boundary_vumps, got a {type(boundary).__name__}")
        self.boundary = boundary
        self.options = checked_config(options, type(self).__name__, ("num_ev", "tolerance", "domain_wall", "charge"))
        self._bands = require_integer("the number of bands", self.options.get("num_ev", 1), 1)
        # Nothing is gained by resolving a row more finely than it was compressed, or than it stands for its model.
        default = float(np.clip(np.sqrt(boundary.discarded_weight) / 20, 1e-9, 1e-3))
        default = max(default, min(boundary._frame.origin.accuracy, _ROUGHEST))
        tolerance = require_real("tolerance", self.options.get("tolerance", default), 1e-15)
        wall, charge = self.options.get("domain_wall", False), self.options.get("charge", None)
        self._domain_wall = wall is not False and wall is not None
        charge = None if charge is None else boundary._full_charge(charge)
        if not boundary.converged:
            message = f"the boundary has not converged (residual {boundary.residual:.0e}); do not trust these energies"
            warn(message)
        if boundary.branches > 1:
            raise NoWavesError(
                f"the boundary is a superposition of {boundary.branches} ordered states, on which plane waves are "
                "not defined; use a unit cell of the order's period"
            )
        self._waves = RowWaves(boundary, boundary._bottom.state, boundary._own.right[0], tolerance)
        if self._domain_wall:
            with blas_threads_for(self._waves.flops / 20):
                self._waves = RowWaves(boundary, *other_side(boundary, wall), tolerance)
        self._shells = self._waves.charges.shells if charge is None else [[self._waves.charges.checked(charge)]]

    def _follow(self, charge: Charge, on_momentum: Callable[[], None] | None, momenta: Array) -> list[list[RowLevel]]:
        found: list[list[RowLevel]] = []
        for momentum in momenta:
            found.append(self._waves.levels(charge, momentum, self._bands, found[-1][0].wave if found else None))
            if on_momentum:
                on_momentum()
        return found

    def _lowest(self, momenta: Array, on_momentum: Callable[[], None] | None) -> list[list[RowLevel]]:
        """Of all sectors. Larger U(1) charges are searched until they add nothing."""
        threads = 1 if self._waves.flops < _LARGE_ROW else min(len(momenta), 2 if len(momenta) < 16 else 4)
        best: list[list[RowLevel]] = [[] for _ in momenta]
        for shell in self._shells:
            for charge in shell:
                self._waves.row(charge)
                follow = partial(self._follow, charge, on_momentum if charge == self._shells[0][0] else None)
                with one_blas_thread():
                    runs = in_parallel(follow, np.array_split(momenta, threads), self._waves.flops)
                best = [self._merged(old, new) for old, new in zip(best, chain(*runs), strict=True)]
            if (
                not any(level.wave.charge in shell and level.value for level in chain(*best))
                and shell != self._shells[0]
            ):
                break
        return best

    def _merged(self, earlier: list[RowLevel], later: list[RowLevel]) -> list[RowLevel]:
        """Levels that agree within the tolerance stay in the order of their sectors."""
        merged = list(earlier)
        for level in later:
            above = sum(abs(x.value) >= abs(level.value) * (1 - max(self._waves.tolerance, 1e-10)) for x in merged)
            merged.insert(above, level)
        return merged[: self._bands]

    def sweep(self, momenta: Any, on_momentum: Callable[[], None] | None = None) -> Dispersion:
        """All momenta, on several threads if the row is large."""
        given = np.atleast_1d(np.asarray(momenta, object))
        if given.ndim != 1 or given.size == 0:
            raise ValueError(f"momenta must be a number or a flat list of at least one, got shape {given.shape}")
        ks = np.array([require_real("each momentum", k) for k in given])
        levels, boundary = self._lowest(ks, on_momentum), self.boundary
        values, residuals = (
            np.array([[getattr(x, name) for x in own] for own in levels]) for name in ("value", "residual")
        )
        solved, stable = all(x.converged for x in chain(*levels)), bool(np.abs(values).max() < 1 + 1e-6)
        if not solved:
            warn("some excitations did not converge; loosen tolerance")
        if not stable:
            warn("an excitation lies above the boundary's own eigenvalue; raise chi, or try a larger unit cell")
        found = tuple(tuple(x.wave for x in own) for own in levels)
        charges = np.array([[x.charge for x in own] for own in found])[..., kept_laws(self._waves.right.sectors.moduli)]
        converged, step = solved and stable and boundary.converged, boundary._frame.origin.time_step
        labels = charges, boundary.charge_names
        return Dispersion(ks, values + 0j, residuals, converged, self._domain_wall, found, self._waves, step, *labels)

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
    charge: Any = None,
) -> Dispersion:
    """The lowest excitations of the row at each momentum.

    Parameters
    ----------
    boundary
        From `boundary_vumps`.
    momenta
        In radians per tensor, or per block of a fixed point or step.
    bands
        How many levels at each momentum.
    domain_wall
        In an ordered phase the lowest excitations are walls. True gives those between the boundary and its image under
        a symmetry of the tensor; any other symmetry is given as a matrix on the leg p.
    tolerance
        Of the eigenvectors. By default it is 1e-9, or the accuracy of a row that is not exact.
    charge
        Only the excitations that add this to the boundary's charge, in the units of the MPO's legs. By default those of
        all sectors compete, and each is labelled.

    Returns
    -------
    Dispersion

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> boundary = tm.boundary_vumps(tm.to_mpo(tm.models.ising(0.3), conserve="best"), 8)
    >>> round(float(tm.dispersion(boundary, 0.0, charge=1).energies[0, 0]), 6)
    0.633358
    """
    options = {"num_ev": bands, "domain_wall": domain_wall, "charge": charge}
    return TransferExcitationEngine(boundary, options | ({} if tolerance is None else {"tolerance": tolerance})).sweep(
        momenta
    )
