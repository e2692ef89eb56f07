"""Random chains that are quadratic in fermions, and their energies and gaps from the Bogoliubov bands."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from tenpy.models import CouplingModel, MPOModel, SpinChain
from tenpy.models.lattice import Chain
from tenpy.networks.site import FermionSite


class FreeChain(NamedTuple):
    model: object
    energy: float
    gap: float


def solved(potentials, hops, pairs):
    """H = Σ V_n N_n + Σ (t_rn c†_n c_n+r + Δ_rn c†_n c†_n+r + h.c.), with arrays [r - 1, site n of the cell]."""
    cell = len(potentials)

    def bands(k):
        hop, pair = (np.zeros((np.size(k), cell, cell), complex) for _ in range(2))
        for r, n in np.ndindex(np.shape(hops)):
            turns, m = divmod(n + r + 1, cell)
            hop[:, n, m] += hops[r][n] * np.exp(1j * np.ravel(k) * turns)
            pair[:, n, m] += pairs[r][n] * np.exp(1j * np.ravel(k) * turns)
        hop, pair = hop + hop.conj().swapaxes(1, 2) + np.diag(potentials), pair - pair.conj().swapaxes(1, 2)
        return np.linalg.svd(hop + pair, compute_uv=False)

    grid, step = np.linspace(-np.pi, np.pi, 20_000, endpoint=False, retstep=True)
    k = grid[bands(grid).min(axis=1).argmin()]
    gap = minimize_scalar(lambda x: bands(x).min(), bounds=(k - step, k + step), options={"xatol": 1e-10}).fun
    return (np.mean(potentials) - bands(grid).mean()) / 2, gap


def xy_chain(jx, jy, hz):
    energy, gap = solved([-hz], [[(jx + jy) / 4]], [[(jx - jy) / 4]])
    return FreeChain(SpinChain({"Jx": jx, "Jy": jy, "Jz": 0, "hz": hz, "bc_MPS": "infinite"}), energy + hz / 2, gap)


def fermion_chain(potentials, hops, pairs):
    lattice = Chain(2, FermionSite("parity"), bc="periodic", bc_MPS="infinite")
    model = CouplingModel(lattice)
    model.add_onsite(np.resize(potentials, 2), 0, "N")
    for distance, (hop, pair) in enumerate(zip(hops, pairs, strict=True), 1):
        model.add_coupling(np.resize(hop, 2), 0, "Cd", 0, "C", distance, plus_hc=True)
        model.add_coupling(np.resize(pair, 2), 0, "Cd", 0, "Cd", distance, plus_hc=True)
    return FreeChain(MPOModel(lattice, model.calc_H_MPO()), *solved(potentials, hops, pairs))


def random_chain(seed):
    """In turn: XY spins in a field, a Kitaev chain, one with longer hops, and one with two sites in its cell."""
    rng = np.random.default_rng(seed)
    if seed % 4 == 0:
        return xy_chain(*rng.uniform(-2, 2, 3))
    reach, cell = ((1, 1), (2, 1), (1, 2))[seed % 4 - 1]
    return fermion_chain(rng.uniform(-2, 2, cell), *rng.uniform(-1, 1, (2, reach, cell)))
