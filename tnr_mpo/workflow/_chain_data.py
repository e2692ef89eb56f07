"""A quantum chain's energy, density and velocity, from whichever source knows them best."""

from dataclasses import replace

import numpy as np

from ..flow import Flow
from ..flow.internal import Plateau
from ..infinite import CHIS, GroundStates, ground_states
from ..models import Chain
from ..network import measure_geometry
from ..report import ChainRecord
from ..survey import Survey


def with_energy(record: ChainRecord, energy: float, error: float) -> ChainRecord:
    """The more precise of two values. Its error covers what the other's cannot explain of their difference."""
    difference = abs(energy - record.energy_per_site)
    (error, energy), (larger, _) = sorted([(error, energy), (record.energy_error, record.energy_per_site)])
    return replace(record, energy_per_site=energy, energy_error=max(error, difference - 3 * larger))


def with_ground_state(record: ChainRecord | None, states: GroundStates, chi: int) -> ChainRecord:
    energy = states.energy(chi)
    record = with_energy(record, *energy) if record else ChainRecord(*energy)
    if (number := states.chain.density) is None:
        return record
    density, error = states.expectation(number, chi)
    return replace(record, density=density, density_error=error) if error < (record.density_error or np.inf) else record


def _with_height(record: ChainRecord, chain: Chain, height: float, error: float) -> ChainRecord:
    """A tensor is as high as the distance that a signal covers in its time step."""
    unit = chain.length / chain.time_step
    better = error * unit < (record.velocity_error or np.inf)
    return replace(record, velocity=height * unit, velocity_error=error * unit) if better else record


def from_flow(flow: Flow) -> ChainRecord | None:
    if not isinstance(chain := flow.model, Chain):
        return None
    if flow.phase.kind != "critical":
        # The verdict has solved the ground state, which is far more precise than any flow.
        return with_ground_state(None, states := ground_states(chain), states.levelled_at or CHIS[-2])
    record = ChainRecord(chain.energy(flow.log_z_per_site), flow.log_z_error / chain.time_step)
    steps = [step for step in Plateau.of(flow).steps if step.index % 2 == 0]
    heights = np.array([measure_geometry(step.block).aspect_ratio for step in steps])
    # What the cut of the row and the early fits have done to the velocity does not show as a drift.
    error = np.ptp(heights) + heights[-1] * (chain.truncation_error + sum(step.change for step in flow.steps[:4]))
    return _with_height(record, chain, float(heights[-1]), float(error))


def with_rings(record: ChainRecord, chain: Chain, survey: Survey) -> ChainRecord:
    """For rings that look critical."""
    if survey.best:
        value, error = np.array(survey.best.bulk) / chain.sites_per_tensor
        record = with_energy(record, chain.energy(float(value)), float(error) / chain.time_step)
    return _with_height(record, chain, *map(float, survey.aspect)) if survey.aspect else record
