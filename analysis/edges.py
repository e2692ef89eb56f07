"""Edges, strips and a seam with no settings, against Cardy's boundary states and TeNPy's finite DMRG.

The bulk's runs are kept in analysis/cache, and their time is not counted. The whole takes about ten minutes.
"""

import logging
import re
import time

import numpy as np
from common import HERE, Analysis, print_table, short, time_unit
from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
from tenpy.models import TFIChain
from tenpy.networks.mps import MPS

import tnr_mpo as tm
from tnr_mpo import models

analysis, unit = Analysis(__doc__), time_unit()
POTTS, GOLDEN, FIELD = ((5 - 5**0.5) / 30) ** 0.25, (1 + 5**0.5) / 2, {"Sigmax": -1.0}
CASES = {
    "Ising": (
        models.ising(),
        [("fixed", 2**-0.5), ("free", 1), ([1.001, 0.999], 2**-0.5)],
        [("+", "-", [1 / 2, 3 / 2]), ("+", "free", [1 / 16, 17 / 16])],
    ),
    "Ising chain": (
        TFIChain({"g": 1.0, "bc_MPS": "infinite"}),
        [(FIELD, 2**-0.5), ("free", 1)],
        [(FIELD, "free", [1 / 16, 17 / 16])],
    ),
    "three-state Potts": (
        models.potts(),
        [("fixed", POTTS), ("mixed", POTTS * GOLDEN), ("free", POTTS * 3**0.5)],
        [("fixed", "fixed:1", [2 / 3, 5 / 3]), ("mixed", "free", [1 / 40, 21 / 40])],
    ),
    "tricritical Blume-Capel": (
        models.blume_capel(1.6431759, 1.9658149),
        [("fixed", 0.5127042), ("vacant", 0.7250732)],
        [("fixed", "vacant", [7 / 16, 23 / 16])],
    ),
}


def bulk(name):
    if analysis.quick:
        return tm.run(CASES[name][0], 4, steps=12, until="linear", ring_width=12)
    folder = HERE / "cache" / f"edges-{name.replace(' ', '-')}-{analysis.seed}"
    return tm.run(CASES[name][0], until="radial", seed=analysis.seed, out=folder, resume=True)


def timed(work, *arguments):
    start, found = time.perf_counter(), work(*arguments)
    return found, f"{(time.perf_counter() - start) / unit:.1f}"


def rows_of(name):
    results, (_, edges, strips) = bulk(name), CASES[name]

    def errors(best, estimate, by_method, exact):
        own = (by_method.get(method, [np.nan])[0] for method in ("fixed_point", "flow", "strips"))
        return short(best - exact), short(estimate), *(short(np.subtract(x, exact)) for x in own)

    for edge, exact in edges[: 1 if analysis.quick else None]:
        found, taken = timed(tm.edge_entropy, results, edge)
        yield name, f"g of {found.label}", found.name, taken, *errors(found.g, found.error, found.by_method, exact)
    for left, right, exact in strips[: 0 if analysis.quick else None]:
        found, taken = timed(tm.strip_spectrum, results, left, right, len(exact))
        cells = errors(found.dimensions, found.errors, found.by_method, np.array(exact))
        yield name, f"two weights between {found.left} and {found.right}", "", taken, *cells
    if name == "Ising" and not analysis.quick:
        found, taken = timed(tm.seam_spectrum, results, "duality")
        misses = np.r_[found.dimensions, found.spins] - np.array([1, 1, 9, 9, 1, -1, 7, -7]) / 16
        cells = errors(misses, np.r_[found.errors, found.spin_errors], {"strips": [misses]}, 0)
        yield name, "four Δ and spins across the duality seam", "", taken, *cells


def dmrg_gaps(length, count):
    """Of the open chain with a field on its first site, in units of π v / L."""
    model = TFIChain({"g": 1.0, "L": length, "bc_MPS": "finite", "conserve": None})
    model.manually_call_init_H = True
    model.add_onsite_term(FIELD["Sigmax"], 0, "Sigmax")
    model.init_H_from_terms()
    options, energies, states = {"trunc_params": {"chi_max": 32, "svd_min": 1e-8}, "max_E_err": 1e-10}, [], []
    for _ in range(count):
        psi = MPS.from_lat_product_state(model.lat, [["up"]])
        energies.append(TwoSiteDMRGEngine(psi, model, options, orthogonal_to=states).run()[0])
        states = [*states, psi]
    return np.subtract(energies, energies[0])[1:] * length / (2 * np.pi)


names = [name for name in list(CASES)[: 1 if analysis.quick else None] if re.search(analysis.only, name)]
header = "model", "quantity", "named", "time, U", "error", "estimate", "fixed point alone", "flow alone", "exact alone"
print_table(header, (row for name in names for row in rows_of(name)))

logging.getLogger("tenpy").setLevel(logging.ERROR)
rows = []
for length in [6] if analysis.quick else [16, 32, 64]:
    gaps, taken = timed(dmrg_gaps, length, 3)
    rows.append((f"DMRG, {length} sites", taken, "", *(f"{x:.6f}" for x in gaps)))
if not analysis.quick:
    found, taken = timed(tm.strip_spectrum, bulk("Ising chain"), FIELD, "free", 3)
    rows.append(("`strip_spectrum`", taken, *(f"{x:.6f}" for x in found.dimensions - [0, *found.dimensions[[0, 0]]])))
    edges = [tm.edge_entropy(bulk("Ising"), edge) for edge in ("free", [1.001, 0.999], "fixed")]
    analysis.save(tm.report.plot_edges(edges), "edges")
print_table(("by", "time, U", "lowest h", "first gap", "second gap"), rows)
