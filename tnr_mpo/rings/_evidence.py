"""The conformal data and the verdict that exact rings give by themselves."""

from dataclasses import replace

from ..core import ConformalData, Estimate, Phase
from ..core.evidence import DENSITIES, LOG_Z, VELOCITY, Evidence, LiquidData
from ..models import Chain, Model
from ..models.internal import log_z_from, velocity_of
from .survey import Conformal, Survey

DIAGONAL = "diagonal"
"""The cut whose tensors each hold two of the model's."""
NEAR_TIE = (
    "two levels with different phases nearly tie for the ground state, so a small change of the couplings, or a wider "
    "ring, may select the other"
)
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
    labelled = ConformalData(*data, "rings", spins=found.spins, _sectors=found.sectors, pinned=found.pinned)
    labelled = replace(labelled, by_width=found.by_width)
    drifting = survey.trend == "drifting" and found.marginal is None
    return replace(labelled, drifting=drifting, effective=effective, marginal_coupling=found.marginal).resolved()


def log_z_of(found: Conformal, model: Model, cut: str = "") -> Estimate:
    """Per site."""
    sites = (model.original or model).sites_per_tensor * (2 if cut == DIAGONAL else 1)
    return Estimate(found.bulk.value / sites, found.bulk.error / sites)


def evidence_of_levels(survey: Survey, model: Model, count: int, effective: bool, cut: str = "") -> Evidence:
    """Rings are too short to show a gap, so they can only say critical."""
    data = from_rings(survey, count, effective)
    data = data and replace(data, cut=cut)
    evidence = Evidence(cft=data, source="rings")
    if not ((data or survey.is_inconsistent) and (found := survey.conformal)):
        return evidence
    # Off criticality, the rings give the bulk of the critical point nearby.
    if found.is_stationary:
        evidence = evidence.measured(LOG_Z, log_z_of(found, model, cut))
    if data and isinstance(model, Chain):
        evidence = evidence.measured(VELOCITY, velocity_of(found.height, model))
    if data and found.is_stationary and not data.drifting:
        reason = f"the levels of exact rings, of up to {survey.width} tensors, approach fixed limits"
        return replace(evidence, phase=Phase("critical", reason))
    return evidence


def evidence_of_liquid(liquid: LiquidData, model: Model) -> Evidence:
    """The verdict on a plain liquid is left to the levels."""
    data = liquid.cft
    evidence = Evidence(cft=data, source="rings", liquid=liquid)
    evidence = evidence.measured(LOG_Z, log_z_from(Estimate(*liquid.values["energy"]), model))
    if data.velocity:
        evidence = evidence.measured(VELOCITY, Estimate(data.velocity, data.velocity_error or 0.0))
    for name in DENSITIES:
        if name in liquid.values:
            evidence = evidence.measured(name, Estimate(*liquid.values[name]))
    if liquid.is_plain or data.drifting:
        return evidence
    reason = f"the sound modes of exact rings, of up to {liquid.widths[-1]} tensors, approach fixed limits"
    return replace(evidence, phase=Phase("critical", reason))
