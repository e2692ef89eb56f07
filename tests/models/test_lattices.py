from itertools import product

import numpy as np
import pytest
from truth import spin_sum_log_z, torus_log_z

from tnr_mpo import models
from tnr_mpo.prepare._rings import rings_of
from tnr_mpo.rings.survey._survey import survey_rings

BONDS = np.random.default_rng(0).random((3, 2, 2)) + 0.2
SITE = np.array([1.0, 0.6])


def configurations(per_cell, width, height):
    """``spins[kind][configuration, row, column]``."""
    spins = np.array(list(product((0, 1), repeat=per_cell * width * height)))
    return spins.reshape(-1, per_cell, height, width).swapaxes(0, 1)


def right(spins):
    return np.roll(spins, -1, 2)


def below(spins):
    return np.roll(spins, -1, 1)


def log_sum(*weights):
    return np.log(np.prod(weights, axis=(0, 2, 3)).sum())


def test_triangular():
    (a,), (ab, ac, bc) = configurations(1, 3, 4), BONDS
    exact = log_sum(SITE[a], ab[a, right(a)], ac[a, below(a)], bc[right(a), below(a)])
    assert torus_log_z(models.from_triangular(BONDS, SITE).tensor, 3, 4) == pytest.approx(exact)


@pytest.mark.parametrize("bonds", [BONDS, BONDS @ BONDS.swapaxes(1, 2)], ids=["general", "with roots"])
def test_honeycomb(bonds):
    a, b = configurations(2, 3, 2)
    exact = log_sum(SITE[a], SITE[b], bonds[0][a, b], bonds[1][right(a), b], bonds[2][below(a), b])
    model = models.from_honeycomb(bonds, SITE)
    assert (torus_log_z(model.tensor, 3, 2), model.sites_per_tensor) == pytest.approx((exact, 2))


def test_kagome():
    (a, b, c), (ab, ac, bc) = configurations(3, 3, 2), BONDS
    triangles = [weight for s, t in ((b, c), (right(b), below(c))) for weight in (ab[a, s], ac[a, t], bc[s, t])]
    model = models.from_kagome(BONDS, SITE)
    exact = log_sum(SITE[a], SITE[b], SITE[c], *triangles)
    assert (torus_log_z(model.tensor, 3, 2), model.sites_per_tensor) == pytest.approx((exact, 3))


def test_baxter_wu():
    a = 1 - 2 * configurations(1, 3, 3)[0]
    exact = log_sum(np.exp(0.3 * a * right(below(a)) * (right(a) + below(a))))
    assert torus_log_z(models.baxter_wu(0.3).tensor, 3, 3) == pytest.approx(exact)


def test_ashkin_teller():
    def bond(one, other, _):
        s, t = 1 - 2 * ((one ^ other) & 1), 1 - ((one ^ other) & 2)
        return np.exp(0.3 * (s + t) + 0.1 * s * t)

    exact = spin_sum_log_z(range(4), bond, np.ones_like, 3, 2)
    assert torus_log_z(models.ashkin_teller(k=0.3, k4=0.1).tensor, 3, 2) == pytest.approx(exact)


@pytest.mark.parametrize("model", [models.rsos(3), models.rsos(4), models.ashkin_teller()], ids=str)
def test_exact_rings_bear_out_the_known_answers(model):
    found, exact = survey_rings(rings_of(model), 4, 1e8).conformal, models.exact_results(model)
    assert abs(found.central_charge - exact.central_charge) < 3 * found.central_charge_error < 0.2
    assert abs(found.dimensions[0] - exact.dimensions[0]) < 3 * found.errors[0] < 0.02
