"""The road into TeNPy: a fixed point's dispersion at any D, the speed of charges, weights and correlation lengths.

Fixed points are kept in analysis/cache, and their time is not counted. The whole script takes about ten minutes.
"""

import re
import resource
import time
import warnings

import numpy as np
from common import HERE, Analysis, print_row, short, time_unit
from tenpy.models import SpinChain, TFIChain

import tnr_mpo as tm
from tnr_mpo import models

analysis, unit = Analysis(__doc__), time_unit()
ANISOTROPIC = models.ising(1, jx=0.3, jy=np.arcsinh(1 / np.sinh(0.6)) / 2)


def fixed_point(model, sizes):
    """With the model's own shape, so that it lacks mirrors if the model does."""
    path = HERE / "cache" / f"row-{re.sub(r'[^A-Za-z0-9]+', '-', str(model))}-{sizes[-1]}-{analysis.seed}.h5"
    if path.exists():
        return tm.load(path)
    source = (
        fixed_point(model, sizes[:-1]) if sizes[1:] else analysis.flow(model, sizes[0], steps=14, seed=analysis.seed)
    )
    fixed = tm.find_fixed_point(source, sizes[-1], starts=1, tolerance=1e-2)
    if not analysis.quick:
        tm.save(fixed, path)
    return fixed


def band(model, sizes, chi, momenta=(0.5, 1.0, 2.0), conserve=None, charge=None):
    fixed = fixed_point(model, sizes)
    start, rows = time.perf_counter(), tm.to_mpo(fixed, blocked=False, conserve=conserve, fields=False)
    found = tm.dispersion(tm.boundary_vumps(rows, chi), momenta, charge=charge)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    error = short(found.energies[:, 0] - tm.linear_spectrum(fixed, 1).aspect_ratio * found.momenta)
    return (
        f"D={fixed.bond_dim}, χ={chi}, {fixed.block.symmetry.ansatz}",
        f"{error}; {peak / 1e6:.1f} GB so far",
        seconds,
    )


def fields(model, sizes):
    fixed = fixed_point(model, sizes)
    start = time.perf_counter()
    tm.to_mpo(fixed, blocked=False)
    return f"D={fixed.bond_dim}", "", time.perf_counter() - start


def sweep_seconds(mpo, chi):
    engine, times = tm.BoundaryVUMPSEngine(None, mpo, {"trunc_params": {"chi_max": chi}, "max_sweeps": 20}), []
    engine.checkpoint.connect(lambda _: times.append(time.perf_counter()))
    with warnings.catch_warnings(action="ignore"):
        engine.run()
    return np.diff(times[-20:]).mean(), engine.boundary


def speed(model, chi):
    """The rate counts the products of one step through the row, without their zeros."""
    (charged, boundary), (dense, _) = (sweep_seconds(tm.to_mpo(model, conserve=c), chi) for c in ("best", None))
    row, state = boundary._frame.row, boundary._bottom.state
    ket = state.moved(row.shift)
    apply, packing = row.crossing(state.left, ket.left, state.sectors, ket.sectors)
    stages = [stage for (kind, _), (_, each) in row._products.items() if "aue->erc" in kind for stage in each._stages]
    flops = sum(2 * places.shape[1] * (out.stop - out.start) for stage in stages for places, _, out in stage.blocks)
    vector, start = np.ones(packing.packed_shape), time.perf_counter()
    for _ in range(200):
        apply(vector)
    share = 200 * flops / (time.perf_counter() - start) / (2e11 / unit)
    return f"χ={chi}", f"{dense / charged:.1f} times faster than dense; {share:.0%} of the `dgemm` rate", charged


def timed(work):
    start, found = time.perf_counter(), work()
    return *found, time.perf_counter() - start


def weights():
    momenta, ratio = np.linspace(0, np.pi, 7), 1 / 1.2
    rows = tm.to_mpo(TFIChain({"g": 1 / ratio, "bc_MPS": "infinite"}), conserve="best")
    found = tm.dispersion(tm.boundary_vumps(rows, 24), momenta, charge=1).weights("Sigmax")[:, 0]
    return "g=1.2, χ=24", short(found - (1 - ratio**2) ** 0.25 / np.sqrt(1 + ratio**2 - 2 * ratio * np.cos(momenta)))


def haldane():
    boundary = tm.boundary_vumps(tm.to_mpo(SpinChain({"S": 1, "bc_MPS": "infinite"}), conserve="best"), 64)
    gaps = [tm.dispersion(boundary, np.pi, charge=q).energies[0, 0] for q in (-1, 0, 1)]
    return "χ=64", short(np.subtract(gaps, 0.41047925))


def length(beta=0.43):
    found, exact = tm.correlation_lengths(models.ising(beta)), -1 / (np.log(np.tanh(beta)) + 2 * beta)
    return "χ ≤ 32", f"{short(found.lengths[0] / exact - 1)} relative, estimated {short(found.errors[0] / exact)}"


CASES = {
    "Ising, ten momenta": lambda: band(models.ising(), [6], 18, np.linspace(0.1, 1, 10) * np.pi),
    "Ising": lambda: band(models.ising(), [6, 8, 10, 12], 18),
    "Ising, charge 1": lambda: band(models.ising(), [6, 8, 10, 12], 24, conserve="best", charge=1),
    "Potts, charge 1": lambda: band(models.potts(), [9, 12], 24, conserve="best", charge=1),
    "spin ice, neutral": lambda: band(models.spin_ice(), [8, 10, 12], 32, conserve="best", charge=0),
    "anisotropic Ising": lambda: band(ANISOTROPIC, [6, 8, 10], 18),
    "six-vertex (1, 0.8, 1.1)": lambda: band(models.six_vertex(1, 0.8, 1.1), [10], 18),
    "Ising, `to_mpo` with its fields": lambda: fields(models.ising(), [6, 8, 10, 12]),
    "a sweep with U(1), spin ice": lambda: speed(models.spin_ice(), 128),
    "a sweep with Z₃, Potts": lambda: speed(models.potts(), 96),
    "weights of the transverse-field Ising chain": lambda: timed(weights),
    "the Haldane triplet, in three sectors": lambda: timed(haldane),
    "ξ of Ising at β=0.43": lambda: timed(length),
}
if analysis.quick:
    CASES = {"Ising": lambda: band(models.ising(), [4], 4, [1.0])}

print_row("work", "sizes", "error", "time, U")
print("|---|---|---|---|")
for name, case in CASES.items():
    if re.search(analysis.only, name):
        *cells, seconds = case()
        print_row(name, *cells, f"{seconds / unit:.2g}")
