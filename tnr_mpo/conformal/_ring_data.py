"""The conformal data and the verdict that exact rings give by themselves."""

from dataclasses import replace

from ..models import Chain, Model
from ..models.internal import velocity_of
from ..support import ConformalData, Estimate, Phase
from ..survey import Conformal, Survey
from ._luttinger import LiquidData

FEWEST_LEVELS = 8
"""Rings follow so many at least, since all of them help to measure the power of the corrections."""
NOT_ONE_THEORY = (
    "the levels of exact rings stand still, but do not fit the c that the rings give; the gapless modes may have "
    "different velocities, and no conserved density shows them"
)


def from_rings(survey: Survey, count: int, effective: bool = False) -> ConformalData | None:
    """None unless the rings look critical."""
    if survey.trend == "moving" or not (found := survey.conformal) or not found.is_one_theory:
        return None
    data = found.central_charge, found.central_charge_error, found.dimensions[:count], found.errors[:count]
    labelled = ConformalData(*data, "rings", spins=found.spins, sectors=found.sectors, pinned=found.pinned)
    drifting = survey.trend == "drifting" and found.marginal is None
    return replace(labelled, drifting=drifting, effective=effective, marginal_coupling=found.marginal).resolved()


def verdict_of_rings(data: ConformalData | None, survey: Survey | None, liquid: LiquidData | None) -> Phase | None:
    """Rings are too short to show a gap, so they can only say critical."""
    if not data or data.drifting:
        return None
    if liquid and not liquid.is_plain:
        return Phase(
            "critical", f"the sound modes of exact rings, of up to {liquid.widths[-1]} tensors, approach fixed limits"
        )
    if survey and survey.conformal and survey.conformal.is_stationary:
        return Phase("critical", f"the levels of exact rings, of up to {survey.width} tensors, approach fixed limits")
    return None


def log_z_of(found: Conformal, model: Model) -> Estimate:
    """Per site."""
    sites = (model.original or model).sites_per_tensor
    return Estimate(found.bulk.value / sites, found.bulk.error / sites)


def bulk_of(
    model: Model, survey: Survey, data: ConformalData, liquid: LiquidData | None
) -> tuple[Estimate, Estimate | None]:
    """log Z per site and a chain's one velocity, from the rings behind these `joined` data."""
    logs, speeds = [], []
    if (found := survey.conformal) and not (liquid and data is liquid.cft):
        logs.append(log_z_of(found, model))
        speeds += [velocity_of(found.height, model)] if isinstance(model, Chain) else []
    if liquid:
        (energy, error), own = liquid.values["energy"], liquid.cft
        logs.append(Estimate(model.log_z(energy), error * model.time_step))
        speeds += [Estimate(own.velocity, own.velocity_error or 0.0)] if own.velocity else []
    return min(logs, key=lambda x: x.error), min(speeds, key=lambda x: x.error, default=None)
