"""The error of the lowest eight dimensions against the time that a run with `accuracy` has taken, on all cores.

Each run gets 120 U, about ten minutes, and is kept in analysis/cache.
"""

import re
import resource
import tempfile
import time
from functools import partial

import numpy as np
from common import HERE, Analysis, print_row, short, time_unit
from matplotlib.figure import Figure

import tnr_mpo as tm

CASES = {
    "Ising": (tm.models.ising(), 3e-7),
    "three-state Potts": (tm.models.potts(3), 1e-4),
    "spin ice": (tm.models.spin_ice(), 2e-4),
}
analysis = Analysis(__doc__)


def measure(model, accuracy):
    """For each answer on the way: the ring's width and D, the time in U, the error, its estimate, and the GB so far."""
    exact, points, unit = tm.models.exact_results(model).dimensions[:8], {}, time_unit()

    def note(results):
        if (cft := results.cft) and len(cft.dimensions) == len(exact):
            error, memory = np.abs(cft.dimensions - exact).max(), resource.getrusage(0).ru_maxrss / 1e6
            sizes = results.choices["ring_width"], results.fixed_point.bond_dim if results.radial else ""
            points.setdefault(sizes, (*sizes, (time.perf_counter() - start) / unit, error, cft.errors.max(), memory))

    def progress(stage, *_):
        if stage.startswith(("so far", "OPE")):
            note(tm.load(f"{folder}/data.h5"))

    with tempfile.TemporaryDirectory() as folder:
        start, options = time.perf_counter(), {"accuracy": accuracy, "time_limit": 120 * unit, "seed": analysis.seed}
        note(tm.run(model, until="radial", out=folder, progress=progress, **options))
    return list(points.values())


figure = Figure(figsize=(5.5, 3.8), dpi=130, layout="constrained")
axes = figure.subplots()
print_row("model", "accuracy", "ring", "D", "time, U", "error", "estimate", "GB")
print("|" + "---|" * 8)
for name, (model, accuracy) in list(CASES.items())[: 1 if analysis.quick else None]:
    if not re.search(analysis.only, name):
        continue
    path = HERE / "cache" / f"time-{name.replace(' ', '-')}-{analysis.seed}.json"
    points = analysis.cached(path, partial(measure, model, 1e-3 if analysis.quick else accuracy))
    for width, size, units, error, estimate, memory in points:
        print_row(name, short(accuracy), width, size, f"{units:.3g}", short(error), short(estimate), f"{memory:.1f}")
    axes.loglog(*np.array([point[2:4] for point in points]).T, "o-", label=name)
axes.set(xlabel="time, in units U", ylabel="largest error of eight dimensions")
axes.set_xticks(ticks := [0.3, 1, 3, 10, 30, 100], ticks)
axes.tick_params("x", which="minor", labelbottom=False)
axes.legend(frameon=False, loc="best")
analysis.save(figure, "error_against_time")
