"""Quantum chains through `run` with no settings, and through TeNPy's iDMRG with entanglement scaling for as long.

Our runs are kept in analysis/cache, and so are TeNPy's numbers. The whole takes about forty minutes.
"""

import logging
import re
import time
from typing import NamedTuple

import numpy as np
from common import HERE, Analysis, alone, print_row, score, short
from critical_models import CHAINS, TRICRITICAL, boson
from scipy.integrate import quad
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models import SpinChain, TFIChain, XXZChain
from tenpy.models.clock import ClockChain
from tenpy.networks.mps import MPS

import tnr_mpo as tm

INFINITE = {"bc_MPS": "infinite", "L": 2}
CHIS = (10, 16, 24, 36, 54, 80, 120, 180, 270)
NOTHING = float("nan")


class Case(NamedTuple):
    """TeNPy starts from the product `state`, and the correlator of the two `operators` decays with the lowest Δ."""

    model: object
    state: list
    operators: tuple
    energy: float
    charge: float = NOTHING
    dimensions: tuple = ()
    velocity: float = NOTHING
    gap: float = NOTHING


def xxz(jz):
    mu = np.arccos(jz)
    integral = quad(lambda x: np.sinh((np.pi - mu) * x) / np.sinh(np.pi * x) / np.cosh(mu * x), 0, 40)[0]
    model, lowest = XXZChain({"Jxx": 1, "Jz": jz, **INFINITE}), (np.pi - mu) / (2 * np.pi)
    energy, velocity = jz / 4 - np.sin(mu) * integral, np.pi * np.sin(mu) / (2 * mu)
    return Case(model, ["up", "down"], ("Sp", "Sm"), energy, 1, boson(lowest), velocity)


ISING = 1 / 2, (1 / 8, 1, 9 / 8, 9 / 8, 2, 2, 2, 2), 2
POTTS = -4 / 3 - 2 * 3**0.5 / np.pi, 4 / 5, (2 / 15, 2 / 15, 4 / 5, *[17 / 15] * 4, 4 / 3), 1.5 * 3**0.5
CASES = {
    # With parity conserved, iDMRG gives c twenty times less precisely here.
    "transverse-field Ising": Case(
        TFIChain({"g": 1, "conserve": "None", **INFINITE}), ["up", "up"], ("Sigmax", "Sigmax"), -4 / np.pi, *ISING
    ),
    **{f"XXZ, Jz={jz}": xxz(jz) for jz in (-0.5, 0, 0.5)},
    "three-state Potts": Case(ClockChain({"q": 3, **INFINITE}), [0, 0], ("X", "Xhc"), *POTTS),
    "O'Brien-Fendley": Case(CHAINS["OBrienFendley"]({**INFINITE}), [], (), NOTHING, *TRICRITICAL[:2]),
    # These two are numerical values from the literature.
    "spin-1 Heisenberg": Case(SpinChain({"S": 1, **INFINITE}), ["up", "down"], (), -1.401484039, gap=0.41048),
}


def ours(case, folder):
    """The seconds, the sources, the number of levels, and the errors of the energy, c, the lowest measured Δ, all
    measured Δ, the velocity and the gap."""
    options = {"time_limit": 1e-9} if analysis.quick else {"out": folder, "resume": True}
    until, start = "radial" if case.dimensions else "boundary", time.perf_counter()
    results = tm.run(case.model, until=until, seed=analysis.seed, **options)
    seconds, cft, energy = time.perf_counter() - start, results.cft, results.energy_per_site - case.energy
    if cft is None:
        return seconds, "boundary", 0, energy, *[NOTHING] * 4, (results.gap or NOTHING) - case.gap
    charge, *misses = score(cft, case.charge, case.dimensions)[0]
    source = cft.source.replace("_", " ") + f", {results.choices['ring_width']} sites" * (cft.source == "rings")
    if results.fixed_point:
        source += (
            f"; fixed point alone, D={results.fixed_point.bond_dim}: {alone(results, case.charge, case.dimensions)[1]}"
        )
    return (
        seconds,
        source,
        len(misses),
        energy,
        charge,
        misses[0],
        max(misses),
        cft.velocity / case.velocity - 1,
        NOTHING,
    )


def lowest_dimension(psi, operators, length):
    """From the slope between two distances that are long on the lattice, and short against ξ."""
    near = 2 * max(round(length**0.5 / 2), 1)
    values = np.abs(psi.correlation_function(*operators, [0], [near, 2 * near])[0])
    return np.log2(values[0] / values[1]) / 2


def theirs(case, seconds):
    """Each χ starts from the last, and sweeps until its entropy has settled. The last χ may overrun the time.

    With U(1), ξ is that of the lowest field's sector. The neutral one gives c ten times less precisely.
    """
    start, points, lattice = time.perf_counter(), [], case.model.lat
    psi = MPS.from_product_state(lattice.mps_sites(), case.state, "infinite", unit_cell_width=2)
    sector = psi.sites[0].get_op(case.operators[0]).qtotal if case.operators and 1 in psi.chinfo.mod else 0
    # A gapped state settles within a few ξ, and a χ that cuts one of its multiplets never does.
    sweeps = 1000 if case.operators and not analysis.quick else 20
    for chi in CHIS:
        options = {"trunc_params": {"chi_max": chi, "svd_min": 1e-10}, "max_E_err": 1e-10, "max_S_err": 1e-6}
        options |= {"mixer": False, "max_sweeps": sweeps, "max_trunc_err": 1.0, "update_env": 0}
        options |= {"lanczos_params": {"N_max": 6}, "norm_tol": 1e-3, "diag_method": "lanczos", "combine": True}
        begun = time.perf_counter()
        TwoSiteDMRGEngine(psi, case.model, options).run()
        length, energy = psi.correlation_length2(charge_sector=sector), case.model.H_MPO.expectation_value(psi)
        if points and energy > points[-1][3]:
            break  # The sweeps have lost the state, and the smaller χ stand.
        dimension = lowest_dimension(psi, case.operators, length) if case.operators else NOTHING
        points.append((chi, length, np.mean(psi.entanglement_entropy()), float(np.real(energy)), dimension))
        if len(points) > 2 and time.perf_counter() - start + (time.perf_counter() - begun) > seconds:
            break
    chis, lengths, entropies, energies, dimensions = np.array(points).T
    charge = 6 * np.polyfit(np.log(lengths), entropies, 1)[0]
    energy = np.polyfit(lengths[-2:] ** -2.0, energies[-2:], 1)[1] if case.dimensions else energies[-1]
    lowest = dimensions[-1] - (case.dimensions or [NOTHING])[0]
    return f"{time.perf_counter() - start:.0f}", f"χ={chis[-1]:.0f}", energy - case.energy, charge - case.charge, lowest


analysis = Analysis(__doc__)
logging.getLogger("tenpy").setLevel(logging.ERROR)
header = "chain", "by", "seconds", "from", "levels", "energy", "c", "lowest Δ", "all Δ", "velocity", "gap"
print_row(*header)
print("|" + "---|" * len(header))
for name, case in list(CASES.items())[: 1 if analysis.quick else None]:
    folder = HERE / "cache" / f"{re.sub(r'[^A-Za-z0-9.]+', '-', name.replace('=-', '=m'))}-{analysis.seed}"
    if re.search(analysis.only, name):
        seconds, source, levels, *errors = analysis.cached(
            folder / "ours.json", lambda case=case, folder=folder: ours(case, folder)
        )
        print_row(name, "us", f"{seconds:.0f}", source, levels or "", *map(short, errors))
    # TeNPy's runs take no seed.
    if re.search(analysis.only, name) and case.state and not analysis.seed:
        seconds, source, *errors = analysis.cached(
            folder / "tenpy.json", lambda case=case, seconds=seconds: theirs(case, seconds)
        )
        print_row("", "iDMRG", seconds, source, 1 if case.operators else "", *map(short, errors), "", "", "")
