"""What a run asks of TeNPy's iDMRG: the last digits of a gapped chain's energy, and what our own VUMPS cannot hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..export import Dmrg
from ..infinite import LEVELLED, InfiniteChain
from ..models import Chain
from ..support import UnsuitableError, one_blas_thread, warn
from ._job import Job

_CHIS = (16, 32, 64, 128, 256)
_SETTLED = 1e-8
"""Per tensor, in units of one over the time step. The next doubling of χ would change the energy ten times less."""
_NOISE = 1e-10
_WHOLE = 0.02
"""A rough state's charge per cell is this close to a whole number if it has a definite one."""


def _ladder(job: Job, dmrg: Dmrg, chis: Sequence[int], sites: float) -> Iterator[tuple[float, float, float, int]]:
    """For each χ but the first: the energy per site, what this χ has changed of it and of the entropy, and χ."""
    chain, last = job.results.flow.model, None
    with one_blas_thread():
        for found in dmrg.at(chis):
            job.progress(f"iDMRG at chi={found.chi}", 1, 1)
            if last:
                change = abs(found.energy - last.energy) + found.change + _NOISE / chain.time_step
                gain = abs(found.entropy - last.entropy) if found.change < _NOISE**0.5 and found.chi > 1 else np.inf
                yield chain.offset + found.energy / sites, change / sites, gain, found.chi
                if change * chain.time_step < _SETTLED:
                    return
            last = found


def refine_energy(job: Job, states: InfiniteChain, chi: int) -> None:
    """iDMRG gets the cell and the charges that VUMPS has found. If its energy is higher, it has missed the phase."""
    chain, known, cell = states.chain, states.energy(chi), len(states.row)
    if known.error * chain.time_step * chain.sites_per_tensor < _SETTLED / 10:
        return
    laws = [law for law, modulus in enumerate(chain.moduli) if not modulus]
    totals = {law: cell * states.expectation(np.diag(chain.charges[:, law]), chi).value for law in laws}
    densities = {law: round(total) / cell for law, total in totals.items() if abs(total - round(total)) < _WHOLE}
    dmrg = Dmrg([chain.hamiltonian] * cell, [chain.charges] * cell, densities)
    for energy, error, _, _ in _ladder(job, dmrg, _CHIS[1:], chain.sites_per_tensor):
        if energy < known.value + _NOISE:
            job.offer_energy("boundary", energy, error)


def solve_by_dmrg(job: Job, chain: Chain) -> None:
    """For a cell or a filling that our VUMPS cannot hold. A rough run shows which other charges are definite."""
    parts, charges = (chain.parts, chain.part_charges) if chain.parts else ((chain.hamiltonian,), (chain.charges,))
    sites = 1 if chain.parts else chain.sites_per_tensor
    if not set(chain.filling) <= set(chain.charge_names):
        return warn("there is no energy, since iDMRG holds a filling only of charges that the sites declare")
    densities = {chain.charge_names.index(name): value * sites for name, value in chain.filling.items()}
    # An antiferromagnet needs two cells.
    least, profile = 2 * chain.sites_per_tensor // sites, None
    try:
        dmrg = Dmrg(parts, charges, densities, least)
    except UnsuitableError as reason:
        return warn(f"there is no energy, since {reason}")
    if free := [law for law, modulus in enumerate(chain.moduli) if not modulus and law not in densities]:
        with one_blas_thread():
            next(dmrg.at(_CHIS[:1]))
        totals = (profile := dmrg.profile(charges)).sum(axis=0)
        densities |= {
            law: round(totals[law]) / len(profile) for law in free if abs(totals[law] - round(totals[law])) < _WHOLE
        }
        dmrg = Dmrg(parts, charges, densities, len(profile), profile)
    for energy, error, gain, chi in _ladder(job, dmrg, _CHIS, sites):
        job.offer_energy("boundary", energy, error)
        if job.results.chain:
            job.record(chain=replace(job.results.chain, levelled_at=chi if gain < LEVELLED / 3 else None))
    if job.results.chain and not job.results.chain.levelled_at:
        warn(f"the entropy of iDMRG still grows at chi={_CHIS[-1]}, so it gives an energy and no verdict")
