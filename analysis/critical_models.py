"""Critical models as bare arrays, as their users might write them, with the answers that they should give."""

import runpy
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tnr_mpo import models


class Case(NamedTuple):
    """`target` is the largest error allowed in c and the measured levels, or None where any honest answer will do."""

    tensor: np.ndarray
    charge: float
    dimensions: tuple
    target: float | None
    log_z_per_tensor: float | None = None


ISING = 1 / 2, (1 / 8, 1, 9 / 8, 9 / 8, 2, 2, 2, 2), 3e-4
TRICRITICAL = 7 / 10, (3 / 40, 1 / 5, 7 / 8, 43 / 40, 43 / 40), 1e-3
POTTS = 4 / 5, (2 / 15, 2 / 15, 4 / 5, *[17 / 15] * 4, 4 / 3), 2e-3
FOUR_STATES = 1, (1 / 8, 1 / 8, 1 / 8, 1 / 2)
BETA = np.arcsinh(1) / 2


def boson(lowest):
    """The eight lowest dimensions of a compact boson, from the six-vertex model that has this lowest one."""
    return models.exact_results(models.six_vertex(c=2 * np.sin(np.pi * lowest))).dimensions[:8]


def spins(coupling):
    return np.exp(coupling * np.array([[1, -1], [-1, 1]]))


def one_spin_per_tensor(across, down):
    """With the whole bond weight on the right and lower legs."""
    return np.einsum("lu,lr,ld->lurd", np.eye(len(across)), across, down)


def anisotropic(kx):
    model = models.ising(1, jx=kx, jy=np.arcsinh(1 / np.sinh(2 * kx)) / 2)
    return Case(model.tensor, *ISING, models.exact_results(model).log_z_per_site)


def three_colourings():
    different = 1 - np.eye(3)
    return models.from_plaquette_weights(np.einsum("ab,bc,cd,da->abcd", *[different] * 4)).tensor


def built_in(model, count, target):
    exact = models.exact_results(model)
    return Case(model.tensor, exact.central_charge, exact.dimensions[:count], target, exact.log_z_per_site)


def triangular_faces(coupling):
    a, b, c, d = np.ix_(*[np.array([1, -1])] * 4)
    return models.from_plaquette_weights(np.exp(coupling * ((a * b + b * c + c * d + d * a) / 2 + a * c))).tensor


CASES = {
    "Ising": Case(models.ising().tensor, *ISING, 0.92969539834161),
    "Ising, K_x=0.1": anisotropic(0.1),
    "Ising, K_x=0.02": anisotropic(0.02),
    "Ising antiferromagnet": Case(one_spin_per_tensor(spins(-BETA), spins(-BETA)), *ISING, 0.92969539834161),
    "Ising, honeycomb": Case(models.from_honeycomb(spins(np.log(2 + 3**0.5) / 2)).tensor, *ISING, 2 * 1.025059096471),
    "Ising, kagome": Case(models.from_kagome(spins(np.log(3 + 2 * 3**0.5) / 4)).tensor, *ISING, 3 * 0.974786231915),
    "hard squares": Case(models.hard_squares(3.79625517391234).tensor, *ISING, 2 * 0.7916020643),
    "Blume-Capel": Case(models.blume_capel().tensor, *ISING),
    "RSOS A3": Case(models.rsos(3).tensor, *ISING, models.exact_results(models.rsos(3)).log_z_per_site),
    "Blume-Capel, tricritical": Case(models.blume_capel(1.6431759, 1.9658149).tensor, *TRICRITICAL),
    "RSOS A4": Case(models.rsos(4).tensor, *TRICRITICAL, 0.750488294619),
    "Potts": Case(models.potts().tensor, *POTTS, models.exact_results(models.potts()).log_z_per_site),
    "Potts, triangular": Case(
        models.from_triangular((2 * np.cos(np.pi / 9)) ** np.eye(3)).tensor, *POTTS, 1.962224155163
    ),
    "six-vertex (1, 0.8, 1.1)": built_in(models.six_vertex(1, 0.8, 1.1), 8, 3e-3),
    "three-colourings": Case(three_colourings(), 1, boson(1 / 6), 3e-3, 1.5 * np.log(4 / 3)),
    "dimers": built_in(models.dimers(), 8, 3e-3),
    "Ashkin-Teller": built_in(models.ashkin_teller(), 4, 3e-3)._replace(log_z_per_tensor=1.774262807962),
    "hard hexagons": built_in(models.hard_hexagons(), 8, 1e-2),
    "Baxter-Wu": built_in(models.baxter_wu(), 4, 1e-2),
    "four-state Potts": Case(models.potts(4).tensor, *FOUR_STATES, None, 2.259524751387),
    "six-state clock": Case(models.clock().tensor, 1, (), None),
    "Ising, triangular faces": Case(triangular_faces(np.log(3) / 4), *ISING),
    "RSOS A5": built_in(models.rsos(5), 4, 2e-3),
    "Potts, honeycomb": Case(models.from_honeycomb((1 + 3 / (2 * np.cos(np.pi / 9) - 1)) ** np.eye(3)).tensor, *POTTS),
    "Ashkin-Teller, K4=-0.1": built_in(models.ashkin_teller(k4=-0.1), 3, 3e-3),
}


_TESTED = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "truth.py"))
CHAINS = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "chain_models.py"))
parafermions, edge_colourings = _TESTED["parafermions"], _TESTED["edge_colourings"]

# These have slow corrections, many states or a large c.
HARD = {
    "Potts, kagome": Case(models.from_kagome(2.876269208 ** np.eye(3)).tensor, *POTTS[:2], 1e-3),
    "RSOS A6": Case(models.rsos(6).tensor, 6 / 7, (1 / 28, 2 / 21, 5 / 28), 2e-3),
    "Z5 parafermions": Case(parafermions(5), 8 / 7, tuple(np.array([4, 4, 6, 6, 20]) / 35), 2e-3),
    "Z6 parafermions": Case(parafermions(6), 5 / 4, tuple(np.array([5, 5, 8, 8, 9, 24]) / 48), 2e-3),
    "edge colourings": Case(edge_colourings(), 2, (), 2e-2),
}
