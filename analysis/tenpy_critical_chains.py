"""Our fixed points against TeNPy's critical TFIChain and XXZChain, diagonalised on rings."""

import numpy as np
from common import Analysis, print_table
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.models.tf_ising import TFIChain
from tenpy.models.xxz_chain import XXZChain2
from tenpy_chains import ground_state, plane_waves

import tnr_mpo as tm

analysis = Analysis(__doc__)
SIZES = (6, 8) if analysis.quick else (10, 12)


def ring_data(chain, options, velocity, count):
    """c and the lowest dimensions, with the corrections in 1/L² taken out by using two rings."""

    class Ring(chain):
        def init_H_from_terms(self):
            """A chain would also build its bond operators, which a ring does not have."""
            self.H_MPO = self.calc_H_MPO()

    spectra = []
    for size in SIZES:
        solver = ExactDiag(Ring({"L": size, "bc_MPS": "finite", "bc_x": "periodic", **options}), max_size=1e8)
        solver.build_full_H_from_mpo()
        solver.full_diagonalization()
        spectra.append(np.sort(solver.E)[: count + 1])
    squares = np.array(SIZES) ** 2.0
    charge = (
        6
        / (np.pi * velocity)
        * -np.polyfit(1 / squares, [e[0] / size for e, size in zip(spectra, SIZES, strict=True)], 1)[0]
    )
    gaps = [(e[1:] - e[0]) * size / (2 * np.pi * velocity) for e, size in zip(spectra, SIZES, strict=True)]
    return [charge, *np.polyfit(1 / squares, gaps, 1)[1]]


def our_data(fixed, count):
    return [tm.linear_spectrum(fixed).central_charge, *tm.radial_spectrum(fixed).dimensions[:count]]


ising = analysis.fixed_point(tm.models.ising(), 4 if analysis.quick else 6)
names = [f"Ising, {name}" for name in ("c", "Δ_σ", "Δ_ε", "Δ_∂σ")]
theirs, ours = ring_data(TFIChain, {"J": 1, "g": 1}, 2, 3), our_data(ising, 3)

# The chain's band is 2v sin(k/2), and a fixed point has no lattice corrections, so they meet at small k.
chi, momenta = (4, np.array([0.8])) if analysis.quick else (16, np.array([0.2, 0.4]))
chain = TFIChain({"L": 1, "J": 1, "g": 1, "bc_MPS": "infinite", "conserve": None})
energy = plane_waves(ground_state(chain, chi, 1e-6, 5 * chi), chain)
names += [f"Ising, ε/v at k={k}" for k in momenta]
theirs += [energy(k) / 2 for k in momenta]
ours += list(tm.dispersion(tm.boundary_vumps(tm.to_mpo(ising), chi), momenta).energies[:, 0])

# Spin ice commutes with the chain of Jz = -1/2, whose velocity is π sin μ / 2μ with cos μ = Jz.
# Below D=8 the bonds lack the charge of the third level, which then depends on the minimum that each fit lands in.
ice = analysis.flow(tm.models.spin_ice(), 8, steps=5) if analysis.quick else analysis.flow(tm.models.spin_ice(), 10)
names += [f"spin ice, {name}" for name in ("c", "Δ_1", "Δ_2", "Δ_3")]
theirs += ring_data(XXZChain2, {"Jxx": 1, "Jz": -0.5}, 3 * np.sqrt(3) / 8, 3)
rough = tm.linear_spectrum(ice.steps[4], 3)
ours += (
    [rough.central_charge, *rough.dimensions] if analysis.quick else our_data(analysis.fixed_point(ice.model, 10), 3)
)
rows = [(name, f"{a:.5f}", f"{b:.5f}") for name, a, b in zip(names, theirs, ours, strict=True)]
# The lowest pair of spin ice is an input of its fixed point.
print_table(("quantity", "TeNPy", "ours"), [row for row in rows if not row[0].endswith(("Δ_1", "Δ_2"))])
