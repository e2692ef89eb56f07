"""Exact rings on the XXZ chain: the speed of one level beside QuSpin, and the conformal data from many.

QuSpin is optional: pip install ".[baselines]". Times are in U, as `common.time_unit` measures it.
"""

import time
import warnings
from importlib.util import find_spec

import numpy as np
from common import Analysis, print_table, short, time_unit
from critical_models import boson
from tenpy.models import XXZChain

import tnr_mpo as tm


def xxz(jz):
    return tm.from_tenpy(XXZChain({"Jxx": 1, "Jz": jz, "L": 2, "bc_MPS": "infinite"}))


def timed(work, repeats=1):
    """The result, and the shortest time in U."""
    times = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        times.append(time.perf_counter() - start)
    return result, min(times) / unit


def quspin_energy(jz, length):
    """It is told the ground state's momentum, reflection and spin flip. We are told the momentum alone."""
    from quspin.basis import spin_basis_general
    from quspin.operators import hamiltonian

    sites = np.arange(length)
    blocks = {"kblock": ((sites + 1) % length, 0), "pblock": (sites[::-1], 0), "zblock": (-(sites + 1), 0)}
    # The reflection commutes with the shift at this momentum, which QuSpin does not check before it warns.
    with warnings.catch_warnings(action="ignore"):
        basis = spin_basis_general(length, Nup=length // 2, pauli=0, **blocks)
    terms = [[name, [[j, n, (n + 1) % length] for n in sites]] for name, j in (("+-", 0.5), ("-+", 0.5), ("zz", jz))]
    unchecked = dict.fromkeys(("check_symm", "check_herm", "check_pcon"), False)
    return hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked).eigsh(k=1, which="SA", tol=1e-8)[0][0]


analysis, unit = Analysis(__doc__), time_unit()
length, chain = 12 if analysis.quick else 24, xxz(0.5)
solvers = {"exact_spectrum": lambda: tm.exact_spectrum(chain, length, 1, charge=0, momentum=0).energies[0]}
if find_spec("quspin"):
    solvers["QuSpin"] = lambda: quspin_energy(0.5, length)
found = {name: timed(solver, 3) for name, solver in solvers.items()}
print_table((f"{length} sites", "energy", "U"), [(name, f"{e:.10f}", f"{u:.2f}") for name, (e, u) in found.items()])

rows = []
for jz in [0.0] if analysis.quick else [-0.8, -0.5, 0.0, 0.3, 0.5, 0.8]:
    chain, mu = xxz(jz), np.arccos(jz)
    data, taken = timed(lambda chain=chain: tm.finite_size_scaling(chain, ring_width=14 if analysis.quick else None))
    misses = data.dimensions - boson((np.pi - mu) / (2 * np.pi))[: len(data.dimensions)]
    errors = data.central_charge - 1, data.velocity * 2 * mu / (np.pi * np.sin(mu)) - 1, misses[:2], misses
    rows.append((jz, max(data.widths), f"{taken:.1f}", *map(short, errors)))
print_table(("Jz", "sites", "U", "c", "velocity", "lowest two Δ", "lowest eight Δ"), rows)
