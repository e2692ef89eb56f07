"""The boundary engine, in TeNPy's manner."""

import logging
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from tenpy.tools.events import EventHandler
from tenpy.tools.params import Config, asConfig

from ..core import blas_threads_for, boundary_bytes, require_choice, require_memory, row_distance, warn
from ..infinite.vumps import Frame, Iterate, State, VumpsSettings, solve_boundary, solve_top
from ._boundary import Boundary
from ._starts import Starts, start_from
from .export import BoundaryMPS, read_frame

logger = logging.getLogger(__name__)

_TRUNCATION = ("chi_max", "svd_min")
_HERMITIAN = 1e-11
_NONHERMITIAN_WARNING = 1e-5
_RESIDUAL_SHARE, _ROUGHEST = 1e-2, 1e-5
"""Of a row's own accuracy. A smaller residual changes no result by as much as that does."""


def checked_config(options: Any, name: str, known: Collection[str]) -> Config:
    for key in options or {}:
        require_choice("option", key, known)
    return asConfig({} if options is None else options, name)


class BoundaryVUMPSEngine:
    """Find the leading eigenvector of an infinite transfer MPO: ``log_z, psi = engine.run()``.

    Parameters
    ----------
    psi
        An infinite TeNPy MPS or `UniformMPS` to start from, or None. It is not changed.
    mpo
        An infinite MPO, or a list of them from the bottom row up.
    options
        A dict or TeNPy `Config` with the fields of `VumpsSettings`; ``chi_max`` and ``svd_min`` go under
        ``trunc_params``. A second `run` goes on from the first, with the options as they are then.

    Attributes
    ----------
    boundary
        The `Boundary` of the latest run, with everything that can be measured.
    checkpoint
        A TeNPy `EventHandler` that is called with the engine after each sweep.
    sweep_stats
        Lists of ``sweep``, ``chi``, ``split_err`` and ``log_z``.
    """

    def __init__(self, psi: Any, mpo: Any, options: Any = None, *, resume_data: Any = None) -> None:
        self._names = [field.name for field in fields(VumpsSettings) if field.name not in _TRUNCATION]
        self.options = checked_config(options, type(self).__name__, [*self._names, "trunc_params"])
        self._residual = VumpsSettings.max_split_err
        settings = self._settings()
        self.mpo, self._frame = mpo, read_frame(mpo, settings.mpo_cutoff, settings.gauge)
        self._residual = max(self._residual, min(_RESIDUAL_SHARE * self._frame.origin.accuracy, _ROUGHEST))
        self.checkpoint = EventHandler("engine")
        self.sweep_stats: dict[str, list[Any]] = {"sweep": [], "chi": [], "split_err": [], "log_z": []}
        self.boundary: Boundary | None = None
        psi = resume_data["psi"] if resume_data else psi
        self._starts: Starts | None = None
        self._latest: Iterate | None = None
        if psi is not None:
            self._start(*start_from(psi, self._frame))

    def _start(self, frame: Frame, state: State) -> Iterate:
        self._frame, self._latest = frame, Iterate(state)
        return self._latest

    def _settings(self) -> VumpsSettings:
        defaults, truncation = VumpsSettings(), self.options.subconfig("trunc_params")
        checked_config(truncation, "trunc_params", _TRUNCATION)
        own: dict[str, Any] = vars(defaults) | {"max_split_err": self._residual}
        values = {name: self.options[name] if name in self.options else own[name] for name in self._names}
        return VumpsSettings(**values, **{name: truncation.get(name, getattr(defaults, name)) for name in _TRUNCATION})

    @property
    def psi(self) -> BoundaryMPS | None:
        """The latest state, also during a run."""
        return Boundary(self._settings(), self._frame, self._latest, self._latest).psi if self._latest else None

    def _report(self, progress: Iterate) -> None:
        assert progress.environments is not None
        self._latest, log_z = progress, self._frame.log_z_per_site(progress.environments.value)
        entries = len(self.sweep_stats["sweep"]) + 1, progress.state.chi, progress.residual, log_z
        for values, entry in zip(self.sweep_stats.values(), entries, strict=True):
            values.append(entry)
        logger.info("VUMPS sweep %d: chi=%d, residual %.1e, log Z %.12g", *entries)
        self.checkpoint.emit(self)

    def _solve(self, settings: VumpsSettings) -> Iterate:
        if not (start := self._latest):
            self._starts = Starts(self._frame, settings)
            start = self._start(*self._starts.best(settings))
        self._latest = found = solve_boundary(self._frame.row, start.state, settings, self._report)
        if self._starts and self._starts.drop_broken_charges(self._frame, found, settings):
            self._start(*self._starts.best(settings))
            return self._solve(settings)
        return found

    def run(self) -> tuple[float, BoundaryMPS]:
        """log Z per site and the boundary MPS."""
        settings, row = self._settings(), self._frame.row
        legs = max(w.shape[0] * w.shape[1] for w in row.tensors)
        require_memory("chi", settings.chi_max, lambda chi: boundary_bytes(chi, legs))
        with blas_threads_for(0.1 * settings.chi_max**3 * legs):
            top = bottom = self._solve(settings)
            row, notes = self._frame.row, self._starts.notes if self._starts else ()
            if row_distance(row.adjoint().tensors, row.tensors) > _HERMITIAN:
                # Starting from the bottom state keeps both in the same phase.
                top = solve_top(row, bottom.state, bottom.state, settings)
            self.boundary = Boundary(settings, self._frame, bottom, top, notes)
            warn_of_doubts(self.boundary)
        return self.boundary.log_z_per_site, self.boundary.psi

    def get_resume_data(self) -> dict[str, Any]:
        """What a new engine needs, as `resume_data`, to go on from here; TeNPy can save it to HDF5."""
        return {"psi": self.psi}

    def resume_run(self) -> tuple[float, BoundaryMPS]:
        return self.run()


def warn_of_doubts(boundary: Boundary) -> None:
    if not boundary.leading:
        message = (
            "narrow periodic rows have a larger eigenvalue than this boundary, so the phase is probably ordered "
            "with a longer period; use a cell of 2 or 3 sites and as many rows"
        )
        warn(message)
    elif boundary.branches > 1:
        warn(
            f"the boundary is a sum of {boundary.branches} ordered states, so its observables are their mean and "
            f"its entropy is too large; use a cell of {boundary.branches} sites and as many rows"
        )
    elif not boundary.converged:
        message = (
            f"VUMPS stopped at residual {boundary.residual:.1e}; raise max_sweeps, try another chi, or, if the "
            "phase is ordered with a longer period, a larger unit cell"
        )
        warn(message)
    elif not boundary.nonhermitian_error < _NONHERMITIAN_WARNING:
        message = f"the row is not normal, so the state is good only to {boundary.nonhermitian_error:.0e}; raise chi"
        warn(message)


def engine_options(chi: int, options: dict[str, Any]) -> dict[str, Any]:
    """The nested options of the engine, from flat ones."""
    for key in options:
        require_choice("option", key, [field.name for field in fields(VumpsSettings) if field.name != "chi_max"])
    flat = {**options, "chi_max": chi}
    nested = {key: flat.pop(key) for key in _TRUNCATION if key in flat}
    return {**flat, "trunc_params": nested}


def boundary_vumps(mpo: Any, chi: int = 16, *, start: Any = None, **options: Any) -> Boundary:
    """The boundary MPS of an infinite transfer matrix.

    Parameters
    ----------
    mpo
        Any infinite TeNPy MPO that is a transfer matrix, or a list of them from the bottom row up.
    chi
        The largest bond dimension.
    start
        A `Boundary` or an infinite TeNPy MPS, of any bond dimension, to start from.
    **options
        The other fields of `VumpsSettings`.

    Returns
    -------
    Boundary
        If the MPO has charges, so has its `psi`, unless they are broken or `start` has none.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> boundary = tm.boundary_vumps(tm.to_mpo(tm.models.ising(0.3), conserve="best"), 8)
    >>> round(boundary.log_z_per_site, 8), boundary.charge_names
    (0.79055907, ('Z2',))
    """
    engine = BoundaryVUMPSEngine(start.psi if isinstance(start, Boundary) else start, mpo, engine_options(chi, options))
    engine.run()
    assert engine.boundary is not None
    return engine.boundary
