"""Speed as ratios within one run, on one thread unless a row says otherwise, with the peak memory of NumPy's arrays.

Each case also checks that the baseline gives the same numbers.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from itertools import islice
from unittest import mock

import baselines
import numpy as np
from common import Analysis, print_row, time_unit
from tenpy.algorithms.plane_wave_excitation import construct_orthogonal
from tenpy.models.tf_ising import TFIChain
from tenpy_chains import ground_state, plane_waves
from threadpoolctl import threadpool_limits

import tnr_mpo as tm
from tnr_mpo.core._memory import keep_freed_memory
from tnr_mpo.core.symmetry._group import Bond, Group
from tnr_mpo.infinite.vumps._tangent import TangentRow
from tnr_mpo.tnr.ansatz._symmetry import Symmetry
from tnr_mpo.tnr.factorization._optimizer import minimize_nonnegative
from tnr_mpo.tnr.factorization._sweep import sweeps
from tnr_mpo.tnr.fit._fit import LoopProblem
from tnr_mpo.tnr.fit._halves import cut_corners
from tnr_mpo.tnr.fit._search import LoopSearch
from tnr_mpo.tnr.fit._start import join_halves
from tnr_mpo.tnr.fixed_point._cycle import starts_from_flow
from tnr_mpo.tnr.fixed_point._equations import Budget, Equations, Guidance
from tnr_mpo.tnr.flow._plateau import Plateau
from tnr_mpo.tnr.network._block import Block, Loop

analysis = Analysis(__doc__)
QUICK, ISING = analysis.quick, tm.models.ising()


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def measured(work, traced=None):
    """The result, seconds and peak MB. Tracing slows small arrays down, so it gets its own run, `traced`."""
    tracemalloc.start()
    (traced or work)()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return *timed(work), peak


def report(work, ours, theirs, note=""):
    times = (f"{seconds:.3g} s" + (f", {peak:.0f} MB" if peak else "") for _, seconds, peak in (ours, theirs))
    print_row(work, *times, f"{theirs[1] / ours[1]:.3g}×", note)


def without_symmetry(source):
    tensors = source.corners if isinstance(source, Block) else source.sides
    bonds = tuple(Bond.plain(len(x)) for x in tensors)
    return type(source).repeating(tensors, Symmetry(4, (), Group.trivial(), bonds))


def fit_problem(size):
    """Step 6 of the Ising flow: its search with symmetry and without, and one NMF start for both."""
    flow = analysis.flow(ISING, size, steps=7)
    step, rng = flow.steps[6], np.random.default_rng(0)
    searches = [LoopSearch(block, flow.settings, rng) for block in (step.block, without_symmetry(step.block))]
    bonds = step.ring.symmetry.bonds
    start = join_halves(cut_corners(step.block, searches[0].filtered, bonds, rng), step.block, bonds)
    return *searches, Loop.repeating([x / np.linalg.norm(x) for x in start.distinct], start.symmetry)


def ring_fit(size):
    symmetric, plain, start = fit_problem(size)
    roots, count = [plain.metric.side_legs(n) for n in range(4)], 10 if QUICK else 100
    theirs = measured(lambda: list(islice(sweeps(plain.target.sides, start.sides, roots), count))[-1][1])
    for name, search, ring in (("", symmetric, start), (", no symmetry", plain, without_symmetry(start))):
        problem = LoopProblem(search.target, ring, replace(search.settings, look_ahead=0), None)
        ours = measured(lambda p=problem, r=ring: minimize_nonnegative(p.model_at, p.point_of(r), 3000, 0, theirs[0]))
        assert ours[0].value <= theirs[0]
        report(f"loop fit, D={size}{name}", ours, theirs, f"to {theirs[0]:.0e}, the error of {count} PCG sweeps")


def sweep_rate():
    matrix, results = np.random.default_rng(0).random((1000, 1000)), []
    rate = 2e9 / min(timed(lambda: matrix @ matrix)[1] for _ in range(5))
    for size in (4,) if QUICK else (8, 16):
        _, plain, start = fit_problem(size)
        # Both sizes get the whole target, or the growth would compare unlike work.
        with mock.patch("tnr_mpo.tnr.fit._fit.is_fine", return_value=False):
            problem = LoopProblem(plain.target, ring := without_symmetry(start), plain.settings, None)
        cost = problem.model_at(point := problem.point_of(ring)).cost
        seconds = min(timed(lambda c=cost, x=point: c(x))[1] for _ in range(5))
        # Six products of transfer matrices, and eight that build one or apply it, for each of two overlaps.
        flops = sum(12 * (size * k) ** 3 + 16 * size**4 * k**2 for k in (size, len(problem.target.sides[0])))
        results.append((seconds, flops / seconds / rate, measured(lambda c=cost, x=point: c(x))[2]))
    (seconds, share, peak), growth = results[-1], np.log2(results[-1][0] / results[0][0])
    note = f"of the `dgemm` rate; time grows as D^{growth:.1f}"
    print_row(
        f"one sweep, D={size}, no symmetry",
        f"{seconds:.3g} s, {peak:.0f} MB",
        f"{rate / 1e9:.0f} Gflop/s",
        f"{share:.0%}",
        note,
    )


def fixed_point():
    """The four starts that the solver tries, for ten seeds, since the ratio differs tenfold from start to start."""
    cycles = []
    for seed in range(1 if QUICK else 10):
        flow = analysis.flow(ISING, 4 if QUICK else 6, seed=seed)
        cycles += [start.rings for start in islice(starts_from_flow(flow, Plateau.of(flow), flow.settings), 4)]
    keep_freed_memory()  # As find_fixed_point does. The baseline gains from it too.
    for goal, count in ((1e-6, 1),) if QUICK else ((1e-7, 40), (2.5e-8, 8)):
        solve_to(goal, cycles[:count])


def solve_to(goal, cycles):
    ours = measured(lambda: [Equations(rings, Guidance()).minimize(Budget(600, 600), 1e-3, goal) for rings in cycles])
    problems = zip((Equations(rings, Guidance()) for rings in cycles), ours[0], strict=True)
    # A start that leads to a poorer local minimum is timed to the cost that we reached from it.
    tasks = [(e.model_at(m.point).cost, e.start, max(goal, m.value)) for e, m in problems]
    theirs = measured(lambda: [baselines.bounded_lbfgs(*task, 4000) for task in tasks])
    reached = [sum(value <= goal for value in values) for values in ([m.value for m in ours[0]], theirs[0])]
    assert reached[0] >= max(reached[1], 1)
    note = f"L-BFGS-B, from {len(tasks)} starts; we get there from {reached[0]}, and it from {reached[1]}"
    report(f"fixed point to {goal:g}", ours, theirs, note)


def radial(size):
    fixed = analysis.fixed_point(ISING, size)
    ours = measured(lambda: tm.radial_spectrum(fixed, 12).dimensions)
    theirs = measured(lambda: baselines.full_radial_dimensions(fixed.rings[0].sides[0], 12))
    difference = np.abs(ours[0] - theirs[0]).max()
    assert difference < 2e-3
    report(f"radial spectrum, D={size}", ours, theirs, f"`eigs` on D⁸ entries; they differ by {difference:.0e}")


def fixed_point_dispersion():
    """A blocked momentum takes many minutes. So a few of its products are timed, on our eigenvectors, and scaled
    by the number that the same cold eigensolver needed on the same operator."""
    fixed, momenta = analysis.fixed_point(ISING, 4 if QUICK else 6), np.linspace(0, np.pi, 12)[1:]
    boundary, sampled = tm.boundary_vumps(tm.to_mpo(fixed), 4 if QUICK else 18), [1, 5, 9]
    products = []

    def counted(row, *arguments, apply=TangentRow.apply, **options):
        products.append(None)
        return apply(row, *arguments, **options)

    def ours_at(momenta):
        products.clear()
        return tm.dispersion(boundary, momenta, tolerance=1e-4)

    with mock.patch.object(TangentRow, "apply", counted):
        ours = measured(lambda: ours_at(momenta), lambda: ours_at(momenta[-1:]))
    plain = baselines.BlockedExcitations(fixed.block.tensor(), boundary.psi)
    null = construct_orthogonal(boundary.psi.get_AL(0)).to_ndarray()
    tensors = {n: null @ ours[0].state(n).get_X(0).to_ndarray() for n in sampled}
    images, seconds, peak = measured(lambda: {n: plain.apply(tensors[n], momenta[n], 1e-5) for n in sampled})
    values = [np.vdot(tensors[n], images[n]) / np.vdot(tensors[n], tensors[n]) for n in sampled]
    difference = np.abs(ours[0].energies[sampled, 0] + np.log(np.abs(values))).max()
    assert difference < 2e-3
    count = len(products)
    note = f"blocked and cold, scaled from {len(sampled)} of {count} products; they differ by {difference:.0e}"
    report("dispersion, 11 momenta", ours, (None, seconds * count / len(sampled), peak), note)


def bare_dispersion():
    chi, momenta = (6, np.array([1.0])) if QUICK else (16, np.array([0.5, 1.5, 2.5]))
    boundary = tm.boundary_vumps(tm.to_mpo(model := tm.models.ising(0.35)), chi)
    chain = TFIChain({"L": 1, "J": 1, "g": 1.5, "bc_MPS": "infinite", "conserve": None})
    psi = ground_state(chain, chi)
    ours = measured(lambda: tm.dispersion(boundary, momenta).energies[:, 0])
    energies, seconds = timed(lambda: list(map(plane_waves(psi, chain), momenta)))
    assert np.allclose(ours[0], tm.models.exact_results(model).dispersion(momenta), atol=1e-3 if QUICK else 1e-8)
    miss = np.abs(energies - 2 * np.sqrt(3.25 - 3 * np.cos(momenta))).max()
    assert miss < (1e-3 if QUICK else 1e-8)
    note = f"TeNPy's plane waves on `TFIChain`, off its exact band by {miss:.0e}"
    report(f"bare dispersion, {len(momenta)} momenta", ours, (None, seconds, 0), note)


def whole_process():
    flow = "tm.coarse_grain(tm.models.ising(), 4, steps=14)"
    code = f"import tnr_mpo as tm; print(*tm.radial_spectrum(tm.find_fixed_point({flow})).dimensions)"
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    printed, seconds = timed(lambda: subprocess.check_output([sys.executable, "-c", code], env=one_thread))
    error = np.abs(np.array(printed.split(), float) - tm.models.exact_results(ISING).dimensions[:8]).max()
    assert error < 1e-3
    report_in_units("weights to eight dimensions", seconds, f"D=4, 14 steps, error {error:.0e}")


def report_in_units(work, seconds, note):
    print_row(work, f"{seconds:.3g} s", f"U = {(unit := time_unit()):.2g} s", f"{seconds / unit:.2g} U", note)


def whole_job(name, size):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "tnr_mpo", "run", name, "-D", str(size), "--chi", "18", "--out", folder]
        seconds = timed(lambda: subprocess.run(command, capture_output=True, check=True))[1]
        band = tm.load(f"{folder}/data.h5").dispersion
    error = np.abs(band.energies[:, 0] - band.momenta).max()
    report_in_units(f"`tnr-mpo run {name} -D {size} --chi 18`", seconds, f"all cores, dispersion off by {error:.0e}")


def one_step(size, steps, **options):
    """The median over the steps from 4 on, whose blocks are of full size."""
    times = []
    with threadpool_limits(os.cpu_count()):
        flow = tm.coarse_grain(ISING, size, steps=steps, on_step=lambda _: times.append(time.perf_counter()), **options)
    seconds, errors = np.diff(times)[3:], [step.error for step in flow.steps[4:]]
    note = f"all cores, median of {len(seconds)} from {seconds.min():.2g} to {seconds.max():.2g} s"
    note += f", fit error {np.median(errors):.0e}"
    report_in_units(f"one step, D={size}" + ", no symmetry" * bool(options), np.median(seconds), note)


CASES = {
    "loop fit": lambda: [ring_fit(size) for size in ((4,) if QUICK else (8, 12))],
    "sweep": sweep_rate,
    "fixed point": fixed_point,
    "radial": lambda: [radial(size) for size in ((4,) if QUICK else (6, 8))],
    "block dispersion": fixed_point_dispersion,
    "bare dispersion": bare_dispersion,
    "whole process": whole_process,
    "whole job": lambda: QUICK or [whole_job("ising", 6), whole_job("potts", 9)],
    "step": lambda: one_step(4, 5) if QUICK else one_step(16, 20),
    "step without symmetry": lambda: QUICK or one_step(16, 12, ansatz="general", internal_symmetry=False),
}
print_row("work", "ours", "baseline", "ratio", "against")
print("|" + "---|" * 5)
with threadpool_limits(1):
    for case, run in CASES.items():
        if re.search(analysis.only, case):
            run()
