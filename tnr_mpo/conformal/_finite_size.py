"""Conformal data from exact rings alone."""

from dataclasses import dataclass, replace
from typing import Any

from ..fit import FlowSettings
from ..flow import Flow
from ..flow.internal import rings_of_flow
from ..models import Chain
from ..models.internal import as_model
from ..prepare import rings_may_be_nonunitary
from ..support import ConformalData, UnsuitableError, require_integer, require_real
from ..survey import THOROUGH, survey_rings
from ._luttinger import joined, levels_apply, liquid_passes
from ._ring_data import FEWEST_LEVELS, NOT_ONE_THEORY, bulk_of, from_rings

_BUDGET = 1.5 * THOROUGH
"""That reaches 24 spins with a conserved magnetization."""


@dataclass(frozen=True, eq=False, repr=False)
class FiniteSizeScaling(ConformalData):
    """The result of `finite_size_scaling`: `ConformalData`, and the following.

    Attributes
    ----------
    log_z_per_site, log_z_error
        Of the infinite lattice.
    energy_per_site, energy_error
        Of a quantum chain; otherwise None.
    widths
        Those of the rings that were extrapolated, in tensors.
    power
        That of 1/L with which the slowest correction falls, as measured. It is near 0 for a logarithm, and means little
        where the corrections are even powers, since those are always allowed for.
    converged
        Whether all levels that were asked for have the accuracy that was asked for.
    """

    log_z_per_site: float = 0.0
    log_z_error: float = 0.0
    energy_per_site: float | None = None
    energy_error: float | None = None
    widths: tuple[int, ...] = ()
    power: float = 0.0
    converged: bool = False

    def __repr__(self) -> str:
        name, value, error = "log Z", self.log_z_per_site, self.log_z_error
        if self.energy_per_site is not None:
            name, value, error = "energy", self.energy_per_site, self.energy_error or 0.0
        state = "met" if self.converged else "NOT MET"
        rings = f"Rings of up to {max(self.widths, default=0)} tensors; the accuracy asked for was {state}"
        return f"{rings}\n{name} per site = {value:.12g} +/- {error:.0e}\n{super().__repr__()}"


def finite_size_scaling(
    model: Any, count: int = 8, *, accuracy: float = 1e-5, ring_width: int | None = None
) -> FiniteSizeScaling:
    """The central charge, the lowest scaling dimensions and a chain's velocity, from exact rings of growing width.

    Each level is followed by its charges and momentum, and extrapolated with a power of 1/L that the levels themselves
    show. No theory is assumed. A chain that conserves a number also gets its Luttinger parameter, and may have any
    filling and a velocity for each mode.

    Parameters
    ----------
    model
        A `Model`, an array ``A[left, up, right, down]``, or an infinite TeNPy Hamiltonian.
    count
        How many scaling dimensions.
    accuracy
        Rings grow until c and the dimensions have errors below this, or the next would take more than several seconds.
    ring_width
        Grow the rings to this many tensors instead, however long that takes, if they fit the memory.

    Returns
    -------
    FiniteSizeScaling

    Raises
    ------
    ValueError
        If the levels do not approach those of a critical point, as in a gapped phase, or cannot be those of one
        theory, as with two velocities that no conserved density shows.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> found = tm.finite_size_scaling(tm.models.ising())
    >>> round(found.central_charge, 4), found.dimensions[:2].round(4).tolist()
    (0.5, [0.125, 1.0])
    """
    model, count = as_model(model), require_integer("count", count, 1)
    if not require_real("accuracy", accuracy) > 0:
        raise ValueError(f"accuracy must be positive, got {accuracy!r}")
    widest = None if ring_width is None else require_integer("ring_width", ring_width, 4)
    rings = rings_of_flow(Flow(model, FlowSettings(), ()))
    survey = survey_rings(rings, max(count, FEWEST_LEVELS), widest=widest)
    wider = (
        survey.widenings(rings, float("inf"), widest) if widest else survey.settlings(rings, None, accuracy, _BUDGET)
    )
    applies = not isinstance(model, Chain) or levels_apply(model)
    survey = [survey, *(wider if applies else ())][-1]
    effective = not isinstance(model, Chain) and rings_may_be_nonunitary(model.tensor)
    levels, liquid = from_rings(survey, count, effective) if applies else None, None
    if isinstance(model, Chain):
        liquid = [None, *liquid_passes(model, count, accuracy, is_quick=bool(levels and not levels.drifting))][-1]
    if not (data := joined(levels, liquid)):
        raise UnsuitableError(
            NOT_ONE_THEORY
            if survey.is_inconsistent
            else f"on rings of up to {survey.width} tensors, the levels of {model} do not approach those of a critical "
            "point; it may be gapped, or need wider rings. `run` has other methods too"
        )
    log_z, velocity = bulk_of(model, survey, data, liquid)
    is_liquid = liquid and data is liquid.cft
    if velocity:
        data = replace(data, velocity=velocity.value, velocity_error=velocity.error)
    converged = len(data.dimensions) == count and data.largest_error <= accuracy
    result = FiniteSizeScaling(**vars(data), log_z_per_site=log_z.value, log_z_error=log_z.error, converged=converged)
    if is_liquid or not (survey.best and survey.conformal):
        result = replace(result, widths=liquid.widths if liquid else ())
    else:
        result = replace(result, widths=tuple(survey.best.widths.tolist()), power=float(survey.conformal.power))
    if isinstance(model, Chain):
        result = replace(result, energy_per_site=model.energy(log_z.value), energy_error=log_z.error / model.time_step)
    return result
