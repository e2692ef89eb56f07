"""The thermodynamics of the Ising model, from its bare array, against the exact solution."""

import runpy
import time

import numpy as np
from common import HERE, Analysis, print_table, short, time_unit

import tnr_mpo as tm

TRUTH = runpy.run_path(str(HERE.parent / "tests" / "truth.py"))
AMPLITUDE_RATIO = 37.69365

analysis, unit = Analysis(__doc__), time_unit()
distances = np.array([0.1, 0.2]) if analysis.quick else np.r_[0.01, 0.02, np.linspace(0.03, 0.4, 18)]
betas, start = TRUTH["BETA_C"] / np.r_[1 + distances, 1 - distances], time.perf_counter()
found = tm.thermodynamics(lambda beta: tm.models.ising(beta).tensor, betas)
seconds, dual = time.perf_counter() - start, np.arctanh(np.exp(-2 * betas))
exact = {
    "energy": TRUTH["onsager_energy"](betas),
    "order_parameter": np.maximum(1 - np.sinh(2 * betas) ** -4, 0) ** (1 / 8),
    "specific_heat": TRUTH["onsager_specific_heat"](betas),
    "correlation_length": 1 / np.where(dual > betas, 2 * (dual - betas), 4 * (betas - dual)),
}
rows = []
for name, values in exact.items():
    misses, is_relative = np.abs(getattr(found, name) - values), name in ("specific_heat", "correlation_length")
    label = name.replace("_", " ") + (", relative" if is_relative else "")
    rows.append(
        (label, short(misses / values if is_relative else misses), f"{np.max(misses / found.errors[name]):.1f}")
    )
above, below = ((found.susceptibility / betas).reshape(2, -1)[:, :2] * distances[:2] ** 1.75) @ [2, -1]
rows.append(("ratio of the susceptibility's amplitudes, relative", short(above / below / AMPLITUDE_RATIO - 1), ""))
print_table((f"quantity; all in {seconds / unit:.1f} U", "largest error", "error / estimate"), rows)
