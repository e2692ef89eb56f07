"""Each critical model as a bare array, through `run` with no settings: the errors, and how honest their estimates are.

Runs are kept in analysis/cache, so the script goes on where it stopped. The whole table takes about an hour.
"""

import re
import time

import numpy as np
from common import HERE, Analysis, alone, print_row, print_table, score, short
from critical_models import CASES, HARD

import tnr_mpo as tm

analysis = Analysis(__doc__)
cases = {"Ising": CASES["Ising"]} if analysis.quick else CASES | HARD
ratios = []


def results_of(name, case):
    folder = HERE / "cache" / f"{re.sub(r'[^A-Za-z0-9]+', '-', name)}-{analysis.seed}"
    options = {"accuracy": 1e-3} if analysis.quick else {"out": folder, "resume": True}
    start, results = time.perf_counter(), tm.run(case.tensor, until="radial", seed=analysis.seed, **options)
    return results, analysis.cached(folder / "seconds.json", lambda: time.perf_counter() - start)


def put_in(results):
    """What its fixed point took from the rings."""
    if not (results.fixed_point and (own := results.evidence.get("fixed_point")) and own.cft):
        return ""
    parts = [] if results.flow.phase.kind == "critical" else ["guide"]
    if any(own.cft.pinned):
        parts.append(f"Δ = {own.cft.dimensions[own.cft.pinned.index(True)]:.2f} pinned")
    return ", ".join(parts)


header = "model", "verdict", "ring", "D", "seconds", "error of c", "levels", "their error", "rings alone", "TNR₊ alone"
header += "put into TNR₊", "target", "error / estimate", "log Z"
print_row(*header)
print("|" + "---|" * len(header))
for name, case in cases.items():
    if not re.search(analysis.only, name):
        continue
    results, seconds = results_of(name, case)
    log_z = short(results.log_z_per_site - case.log_z_per_tensor) if case.log_z_per_tensor else ""
    verdict = "drifting" if results.cft and results.cft.drifting else results.phase.kind
    size = results.fixed_point.bond_dim if results.fixed_point else ""
    ran = name, verdict, results.choices["ring_width"], size, f"{seconds:.0f}"
    if results.cft is None:
        print_row(*ran, "nothing", 0, "", "", "", "", short(case.target or np.nan), "", log_z)
        continue
    misses, estimates = score(results.cft, case.charge, case.dimensions)
    ratios += list(own := misses / estimates)
    target = (
        f"{case.target:.0e}".replace("e-0", "e-") + " MISSED" * bool(misses.max() > case.target) if case.target else ""
    )
    levels = len(misses) - 1, short(misses[1:]) if len(misses) > 1 else ""
    methods = *alone(results, case.charge, case.dimensions), put_in(results)
    print_row(*ran, short(misses[0]), *levels, *methods, target, f"{own.max():.1f}", log_z)
print()
ratios = np.array(ratios)
print_table(
    ("values", "within three estimates", "within five", "median estimate over error"),
    [(len(ratios), np.sum(ratios <= 3), np.sum(ratios <= 5), f"{1 / np.median(ratios):.1f}")],
)
