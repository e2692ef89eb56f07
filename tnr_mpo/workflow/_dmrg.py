"""What a run asks of TeNPy's iDMRG: the last digits of a gapped chain's energy, and all that a large cell gets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..export import Dmrg
from ..infinite import LEVELLED, InfiniteChain
from ..models import Chain
from ..support import one_blas_thread, warn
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
                change = abs(found.energy - last.energy) + _NOISE / chain.time_step
                gain = abs(found.entropy - last.entropy) if found.converged and found.chi > 1 else np.inf
                yield chain.offset + found.energy / sites, change / sites, gain, found.chi
                if change * chain.time_step < _SETTLED:
                    return
            last = found


def refine_energy(job: Job, states: InfiniteChain, chi: int) -> None:
    """iDMRG gets the cell and the charges that VUMPS has found. Both give upper bounds, so a higher one loses."""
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


def solve_in_parts(job: Job, chain: Chain) -> None:
    """A rough run with only the filling held shows which other charges are definite."""
    parts, charges = chain.parts, chain.part_charges
    densities = {chain.charge_names.index(name): value for name, value in chain.filling.items()}
    if free := [law for law, modulus in enumerate(chain.moduli) if not modulus and law not in densities]:
        with one_blas_thread():
            next((rough := Dmrg(parts, charges, densities)).at(_CHIS[:1]))
        totals = rough.density_of(charges) * len(parts)
        densities |= {
            law: round(totals[law]) / len(parts) for law in free if abs(totals[law] - round(totals[law])) < _WHOLE
        }
    for energy, error, gain, chi in _ladder(job, Dmrg(parts, charges, densities), _CHIS, 1):
        job.offer_energy("boundary", energy, error)
        if job.results.chain:
            job.record(chain=replace(job.results.chain, levelled_at=chi if gain < LEVELLED / 3 else None))
    if job.results.chain and not job.results.chain.levelled_at:
        warn(f"the entropy of iDMRG still grows at chi={_CHIS[-1]}, so this cell gets an energy and no verdict")
