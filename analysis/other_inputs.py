"""Constraints, complex weights and PEPS through `finite_size_scaling`, with no settings."""

import runpy
import time

import numpy as np
from common import HERE, Analysis, print_table, short, time_unit

import tnr_mpo as tm

TRUTH, CHAINS, PEPS = (
    runpy.run_path(str(HERE.parent / "tests" / f"{x}.py")) for x in ("truth", "chain_models", "peps_states")
)
# The model, its c, and its lowest dimensions.
CASES = {
    "Kitaev's loop gas": (lambda: tm.models.from_peps(PEPS["loop_gas"]()), 1 / 2, (1 / 8, 1, 9 / 8)),
    "filtered toric code, h = 1/2": (
        lambda: tm.models.from_peps(PEPS["filtered_toric_code"](0.5)),
        1,
        (1 / 8, 1 / 8, 0.181117),
    ),
    "Rydberg chain, Potts point": (
        lambda: tm.from_tenpy(CHAINS["blockade"](-3.0299075708, 3.3301906768), allowed=[[1, 1], [1, 0]]),
        4 / 5,
        (2 / 15, 2 / 15, 4 / 5),
    ),
    "O(3) loops": (lambda: TRUTH["loops"](3), 1.514786 - 0.157704j, (0.167899 + 0.025152j,)),
    "five-state Potts chain, complex": (
        lambda: tm.from_tenpy(CHAINS["complex_potts_chain"](), hermitian=False),
        1.137547 - 0.021069j,
        (0.133597 - 0.020464j,),
    ),
    "Yang-Lee heights": (
        lambda: tm.models.from_plaquette_weights(TRUTH["restricted_heights"](2, 5)),
        -22 / 5,
        (-2 / 5,),
    ),
}

analysis, unit, rows = Analysis(__doc__), time_unit(), []
for name, (build, charge, dimensions) in list(CASES.items())[: 1 if analysis.quick else None]:
    model, start = build(), time.perf_counter()
    found = tm.finite_size_scaling(model)
    seconds, count = time.perf_counter() - start, len(dimensions)
    values, errors = np.r_[found.central_charge, found.dimensions], np.r_[found.central_charge_error, found.errors]
    if np.real(charge) < 0:
        values = np.r_[found.true_central_charge, found.true_dimensions]
        errors = np.r_[found.true_central_charge_error, found.true_errors]
    misses = np.abs(values[: count + 1] - np.r_[charge, dimensions])
    how = name, tm.identify(found).name, max(found.widths), f"{seconds / unit:.1f}"
    rows.append((*how, short(misses[0]), count, short(misses[1:]), f"{np.max(misses / errors[: count + 1]):.1f}"))
print_table(("model", "theory", "ring", "U", "error of c", "levels", "their error", "error / estimate"), rows)
