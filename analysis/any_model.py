"""Each critical model as a bare array, through `run` with no settings: the errors, and how honest their estimates are.

Runs are kept in analysis/cache, so the script goes on where it stopped. The whole table takes about an hour.
"""

import re

import numpy as np
from common import HERE, Analysis, print_row, print_table, score, short, sources
from critical_models import CASES, UNSEEN

import tnr_mpo as tm

analysis = Analysis(__doc__)
cases = {"Ising": CASES["Ising"]} if analysis.quick else CASES | UNSEEN
ratios = []


def results_of(name, case):
    folder = HERE / "cache" / f"{re.sub(r'[^A-Za-z0-9]+', '-', name)}-{analysis.seed}"
    options = {"accuracy": 1e-3} if analysis.quick else {"out": folder, "resume": True}
    return tm.run(case.tensor, until="radial", seed=analysis.seed, **options)


header = "model", "verdict", "D", "seconds", "c from", "error of c", "levels", "from", "their error", "target"
header += "error / estimate", "log Z"
print_row(*header)
print("|" + "---|" * len(header))
for name, case in cases.items():
    if not re.search(analysis.only, name):
        continue
    results = results_of(name, case)
    log_z = short(results.log_z_per_site - case.log_z_per_tensor) if case.log_z_per_tensor else ""
    size, seconds = (results.fixed_point or results.flow.settings).bond_dim, sum(a.seconds for a in results.attempts)
    ran = name, results.flow.phase.kind, size, f"{seconds:.0f}"
    if results.cft is None:
        print_row(*ran, "nothing", "", 0, "", "", short(case.target or np.nan), "", log_z)
        continue
    (misses, estimates), (charge_from, levels_from) = score(results, case.charge, case.dimensions), sources(results)
    ratios += list(own := misses / estimates)
    target = (
        f"{case.target:.0e}".replace("e-0", "e-") + " MISSED" * bool(misses.max() > case.target) if case.target else ""
    )
    levels = (len(misses) - 1, levels_from, short(misses[1:])) if len(misses) > 1 else (0, "", "")
    print_row(*ran, charge_from, short(misses[0]), *levels, target, f"{own.max():.1f}", log_z)
print()
ratios = np.array(ratios)
print_table(
    ("values", "within three estimates", "within five", "median estimate over error"),
    [(len(ratios), np.sum(ratios <= 3), np.sum(ratios <= 5), f"{1 / np.median(ratios):.1f}")],
)
