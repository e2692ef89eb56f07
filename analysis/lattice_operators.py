"""Amplitudes of lattice operators and the crosscap's g, from the fixed points of runs with no settings."""

from itertools import product

import numpy as np
from common import Analysis, print_table, short

import tnr_mpo as tm

GLAISHER = 1.2824271291006226
SPIN_AMPLITUDE = np.sqrt(2 ** (1 / 8 + 1 / 12) * np.exp(1 / 4) / GLAISHER**3)
analysis = Analysis(__doc__)


def minimal_g(p):
    """The sum of the first row of the modular S matrix. The Kac table holds each field twice."""
    fields = product(range(1, p), range(1, p + 1))
    return np.sqrt(2 / (p * (p + 1))) * sum(np.sin(np.pi * r / p) * np.sin(np.pi * s / (p + 1)) for r, s in fields)


def fixed_point(model):
    settings = {"bond_dim": 4, "steps": 12} if analysis.quick else {}
    return tm.run(model, until="radial", seed=analysis.seed, **settings).fixed_point


def amplitude_row(name, fixed, observable, level, exact):
    found = tm.operator_expansion(fixed, observable, 2)
    return name, fixed.bond_dim, short(found.amplitudes[level] - exact), short(found.errors[level])


def crosscap_row(name, fixed, exact):
    found = tm.crosscap(fixed)
    return f"g of {name}", fixed.bond_dim, short(found.g - exact), short(found.error)


ising = fixed_point(tm.models.ising())
rows = [
    amplitude_row("σ in Ising's spin", ising, "spin", 0, SPIN_AMPLITUDE),
    amplitude_row("ε in Ising's bond", ising, ("spin", "spin"), 1, 1 / np.pi),
    crosscap_row("Ising", ising, minimal_g(3)),
]
if not analysis.quick:
    tricritical = fixed_point(tm.models.blume_capel(1.6431759, 1.9658149))
    rows.append(crosscap_row("tricritical Ising", tricritical, minimal_g(4)))
    rows.append(crosscap_row("three-state Potts", fixed_point(tm.models.potts(3)), np.sqrt(3 + 6 / np.sqrt(5))))
print_table(("quantity", "D", "error", "estimate"), rows)
