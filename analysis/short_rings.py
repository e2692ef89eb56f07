"""Runs on models whose exact rings are too short, so that the infinite row answers."""

import re
import time

import numpy as np
import tenpy.linalg.np_conserved as npc
from common import Analysis, print_row, short, time_unit
from tenpy.models import CouplingModel, MPOModel, SpinChain
from tenpy.models.lattice import Chain, Ladder
from tenpy.networks.site import FermionSite, Site

import tnr_mpo as tm

INFINITE = {"bc": "periodic", "bc_MPS": "infinite"}


def swaps(states):
    site = Site(npc.LegCharge.from_trivial(states))
    for a, b in np.ndindex(states, states):
        site.add_op(f"E{a}{b}", np.outer(*np.eye(states)[[a, b]]), hc=False)
    model = CouplingModel(lattice := Chain(2, site, **INFINITE))
    for a, b in np.ndindex(states, states):
        model.add_coupling(1.0, 0, f"E{a}{b}", 0, f"E{b}{a}", 1)
    return MPOModel(lattice, model.calc_H_MPO())


def creutz_ladder():
    model = CouplingModel(lattice := Ladder(2, FermionSite("N"), **INFINITE))
    for leg, sign in enumerate((1, -1)):
        model.add_coupling(1j * sign, leg, "Cd", leg, "C", 1, plus_hc=True)
        model.add_coupling(-1.0, leg, "Cd", 1 - leg, "C", 1, plus_hc=True)
        model.add_onsite(2.0 * sign, leg, "N")
    return tm.from_tenpy(MPOModel(lattice, model.calc_H_MPO()), filling=0.5)


def norm_of_rvb():
    peps = np.zeros((2, 3, 3, 3, 3))
    for spin, leg in np.ndindex(2, 4):
        peps[(spin, *np.where(np.arange(4) == leg, spin, 2))] = 1
    return np.einsum("slurd,smvte->lmuvrtde", peps, peps).reshape((9,) * 4)


# The model, its options, and its c, lowest dimension, velocity, and energy or log Z, as far as they are known.
CASES = {
    "Creutz ladder": (creutz_ladder, {}, (1, None, 2, -4 / np.pi)),
    "spin 1, D = -0.315, 60 s": (
        lambda: SpinChain({"S": 1, "D": -0.315, "bc_MPS": "infinite"}),
        {"time_limit": 60},
        (1 / 2, 1 / 8, None, None),
    ),
    "RVB's norm": (norm_of_rvb, {}, (1, None, None, 0.77388)),
    "SU(4)": (lambda: swaps(4), {}, (3, 3 / 4, np.pi / 2, 1 - np.pi / 4 - 1.5 * np.log(2))),
}

analysis, unit = Analysis(__doc__), time_unit()
header = "model", "verdict", "U", "χ", "c", "lowest Δ", "velocity", "energy or log Z", "error / estimate"
print_row(*header)
print("|" + "---|" * len(header))
for name, (build, options, exact) in list(CASES.items())[: 1 if analysis.quick else None]:
    if not re.search(analysis.only, name):
        continue
    model, start = build(), time.perf_counter()
    results = tm.run(model, seed=analysis.seed, **({"time_limit": 3} if analysis.quick else options))
    cft, chain, log_z = results.cft, results.chain, results.answer.values["log_z_per_site"]
    found = (
        cft and (cft.central_charge, cft.central_charge_error),
        (cft.dimensions[0], cft.errors[0]) if cft and len(cft.dimensions) else None,
        (chain.velocity, chain.velocity_error) if chain and chain.velocity else None,
        (chain.energy_per_site, chain.energy_error) if chain else (log_z.value, log_z.error),
    )
    misses = [(abs(own[0] - x), own[1]) if own and x is not None else None for own, x in zip(found, exact, strict=True)]
    worst = max((miss / error for miss, error in filter(None, misses)), default=np.nan)
    how = results.phase.kind, f"{(time.perf_counter() - start) / unit:.0f}", results.choices.get("row_chi", "")
    print_row(name, *how, *(short(miss[0]) if miss else "" for miss in misses), f"{worst:.1f}")
