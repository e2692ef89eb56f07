"""How each stage's time and memory grow with D and χ, beside the estimate by which a size is refused.

The memory is the peak of NumPy's arrays. The solvers get a fixed number of iterations, so that sizes compare.
"""

import os
import re
import time
import tracemalloc
import warnings
from functools import partial
from unittest import mock

import numpy as np
from common import Analysis, print_row, time_unit

import tnr_mpo as tm
from tnr_mpo.tnr.fixed_point._equations import Equations, Guidance

analysis = Analysis(__doc__)
ISING = tm.models.ising()


def limited(work, gigabytes):
    with mock.patch.dict(os.environ, TNR_MPO_MEMORY_GB=str(gigabytes)):
        return work()


def estimate_of(work):
    """In GB, as the refusal of a machine with one byte tells it."""
    with mock.patch("tnr_mpo.core._memory.memory_limit", return_value=1.0):
        try:
            work()
        except ValueError as refusal:
            return float(re.search(r"needs about (\S+) GB", str(refusal))[1])
    raise AssertionError("this stage refuses no size")


def measured(work):
    tracemalloc.start()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tm.ConvergenceWarning)
        start, result = time.perf_counter(), work()
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    return result, seconds, peak


def report(stage, name, sizes, work_of, estimate_from=None):
    """`work_of(size)` prepares what is measured."""
    if not re.search(analysis.only, stage):
        return
    rows = []
    for size in sizes[:1] if analysis.quick else sizes:
        result, seconds, peak = measured(work := work_of(size))
        rows.append((size, seconds / UNIT, peak, estimate_from(result) if estimate_from else estimate_of(work)))
    table = np.array(rows).T
    powers = [
        f"{name}^{np.diff(np.log(y[-2:]))[0] / np.log(sizes[-1] / sizes[-2]):.1f}" for y in table[1:3] if rows[1:]
    ]
    cells = ", ".join(f"{x:.2g}" for x in table[1]), *(", ".join(f"{1e3 * x:.0f}" for x in y) for y in table[2:])
    print_row(stage, f"{name}=" + ", ".join(f"{x:.0f}" for x in table[0]), *cells, ", ".join(powers))


def flow(size):
    options = {"ansatz": "general", "internal_symmetry": False}
    return partial(tm.coarse_grain, ISING, size, steps=3 if analysis.quick else 6, max_iterations=30, **options)


def grown(size):
    """Each size comes from the one below, as in a run."""
    if size not in solved:
        solved[size] = tm.find_fixed_point(grown(size - 2), size, starts=1, tolerance=1e-2)
    return solved[size]


def solver(size):
    return partial(tm.find_fixed_point, grown(size - 2), size, starts=1, max_iterations=30)


def solver_without_hessian(size):
    return partial(limited, work := solver(size), 1.01 * estimate_of(work))


def with_hessian(fixed):
    if fixed.bond_dim == SIZES[-1]:
        solved[fixed.bond_dim] = fixed
    return Equations(fixed.rings, Guidance()).bytes_with_hessian / 1e9


def boundary(chi):
    mpo = tm.to_mpo(analysis.fixed_point(ISING, 4))
    return lambda: tm.dispersion(tm.boundary_vumps(mpo, chi), [1.0], tolerance=1e-3)


UNIT, SIZES = time_unit(), (4,) if analysis.quick else (8, 10, 12)
solved = dict.fromkeys((2, 4) if analysis.quick else (6,), analysis.fixed_point(ISING, 4 if analysis.quick else 6))
print_row("stage", "sizes", "time, U", "peak, MB", "estimate, MB", "growth of both")
print("|" + "---|" * 6)
report("flow, no symmetry", "D", (4, 8, 12), flow)
report("fixed point", "D", SIZES, solver, with_hessian)
report("fixed point, no Hessian", "D", SIZES, solver_without_hessian)
report("linear spectrum", "D", SIZES, lambda size: partial(tm.linear_spectrum, grown(size)))
report(
    "radial spectrum",
    "K",
    (8,) if analysis.quick else (16, 24, 32),
    lambda rank: partial(tm.radial_spectrum, grown(SIZES[0]), rank=rank),
)
report("radial spectrum, corrected", "D", SIZES[-2:], lambda size: partial(tm.radial_spectrum, grown(size)))
report("boundary and one momentum", "χ", (4,) if analysis.quick else (16, 24, 32), boundary)
