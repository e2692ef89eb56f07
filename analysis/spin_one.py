"""A cut through the spin-1 chain's phase diagram, beside a scan with TeNPy's iDMRG that gets the same time."""

import time

import numpy as np
from common import Analysis, print_table, short
from matplotlib.figure import Figure
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models import SpinChain
from tenpy.networks.mps import MPS

import tnr_mpo as tm

analysis = Analysis(__doc__)
# The interval, and the place and c from the literature.
CASES = {"Néel to Haldane": ((-0.8, 0.2), -0.315, 1 / 2), "Haldane to large D": ((0.5, 1.5), 0.96845, 1)}


def chain(d):
    return SpinChain({"S": 1, "D": d, "bc_MPS": "infinite"})


def length_by_dmrg(d, chi):
    """With Sz conserved, from a Néel state."""
    model = chain(d)
    psi = MPS.from_lat_product_state(model.lat, [["up"], ["down"]])
    options = {"trunc_params": {"chi_max": chi, "svd_min": 1e-8}, "mixer": True, "max_E_err": 1e-8, "max_S_err": 1e-4}
    TwoSiteDMRGEngine(psi, model, options | {"max_sweeps": 200}).run()
    return float(np.max(psi.correlation_length2(charge_sector=None)))


def peak_by_dmrg(low, high, seconds):
    """Of the correlation length. Each round has five points round the last peak, and a larger χ."""
    end, rounds = time.perf_counter() + seconds, []
    for chi in (16, 24, 36, 54, 80):
        points, lengths = np.linspace(low, high, 7)[1:-1], []
        for d in points:
            if rounds and time.perf_counter() > end:
                return rounds
            lengths.append(length_by_dmrg(d, chi))
        rounds.append((chi, peak := points[np.argmax(lengths)]))
        low, high = peak - (high - low) / 4, peak + (high - low) / 4
    return rounds


figure, rows = Figure(figsize=(8, 3.2), dpi=150, layout="constrained"), []
for axes, (name, (ends, place, charge)) in zip(figure.subplots(1, 2), CASES.items(), strict=True):
    if analysis.quick and charge != 1:
        continue
    start = time.perf_counter()
    found = tm.find_critical_point(chain, *ends, seed=analysis.seed, **({"time_limit": 60} if analysis.quick else {}))
    seconds = time.perf_counter() - start
    data = short(found.value - place), short(found.error), short(found.cft.central_charge - charge)
    rows.append((name, found.source, f"{seconds:.0f}", f"{found.value:.4f}", *data))
    start = time.perf_counter()
    chi, peak = peak_by_dmrg(*ends, 0 if analysis.quick else seconds)[-1]
    rows.append(
        ("", f"iDMRG, χ={chi}", f"{time.perf_counter() - start:.0f}", f"{peak:.4f}", short(peak - place), "", "")
    )
    for label, curve in found.curves.items():
        axes.plot(*curve.T, "o-", markersize=3, linewidth=1, label=label.replace("chi", "χ"))
    axes.axvline(found.value, color="0.6", linewidth=1)
    axes.set(xlabel="D", ylabel="gap × width / 2π" if charge == 1 else "order parameter × ξ^Δ", title=name)
    axes.legend(frameon=False, fontsize=7, ncols=2)
analysis.save(figure, "spin_one")
print_table(("transition", "by", "seconds", "D", "error", "estimate", "error of c"), rows)
