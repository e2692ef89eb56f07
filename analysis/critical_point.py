"""Transitions found with no settings, against their known places. The whole takes a quarter of an hour."""

import re
import time

import numpy as np
from common import Analysis, print_row, short
from tenpy.models import TFIChain

import tnr_mpo as tm
from tnr_mpo import models

BETA = np.arcsinh(1) / 2


def ising_chain(g):
    return tm.from_tenpy(TFIChain({"g": g, "bc_MPS": "infinite"}))


# The tricritical and the XY point are numerical values from the literature, and the second is good to 1e-4.
CASES = {
    "Ising, β": (models.ising, (0.35, 0.6), BETA),
    "hard squares, z": (models.hard_squares, (3, 5), 3.79625517391234),
    "`TFIChain`, g": (ising_chain, (0.5, 1.6), 1),
    "eight-state Potts, β": (lambda beta: models.potts(8, beta), (1.2, 1.5), np.log(1 + 8**0.5)),
    "Ising in a field of 0.05, β": (lambda beta: models.ising(beta, 0.05), (0.35, 0.6), None),
    "three-state Potts, β": (lambda beta: models.potts(3, beta), (0.9, 1.2), np.log(1 + 3**0.5)),
    "Blume-Capel, β and crystal field": (models.blume_capel, [(1.6, 1.95)], (1.6431759, 1.9658149)),
    "XY, T": (lambda temperature: models.xy(1 / temperature), (0.7, 1.2), 0.89294),
    "hard hexagons, z": (models.hard_hexagons, (8, 15), (11 + 5 * 5**0.5) / 2),
}

analysis = Analysis(__doc__)
options = {"bond_dim": 2, "width": 1e-2, "steps": 4} if analysis.quick else {"seed": analysis.seed}
header = "family", "from", "kind", "by", "seconds", "error", "estimate", "c"
print_row(*header)
print("|" + "---|" * len(header))
for name, (family, arguments, exact) in list(CASES.items())[: 1 if analysis.quick else None]:
    if not re.search(analysis.only, name):
        continue
    start, given = time.perf_counter(), ", ".join(map(str, np.ravel(arguments)))
    try:
        found = (tm.find_critical_point if len(arguments) == 2 else tm.find_tricritical_point)(
            family, *arguments, **options
        )
    except tm.NoTransitionError as error:
        print_row(name, given, error.kind, "rings", f"{time.perf_counter() - start:.0f}", "", "", "")
        continue
    summary, charge = found.summary(), f"{found.cft.central_charge:.4f}" if found.cft else ""
    how = summary["kind"], summary.get("source", "rings"), f"{time.perf_counter() - start:.0f}"
    print_row(name, given, *how, short(np.subtract(found.value, exact)), short(found.error), charge)
