"""Twisted rings against free fermions and against matrices that are written out."""

from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from tenpy.models import FermionChain, SpinChain, TFIChain

import tnr_mpo as tm

INFINITE = {"bc_MPS": "infinite"}


@pytest.mark.parametrize("seed", range(4))
def test_free_fermions_feel_the_twist_as_a_flux(seed):
    rng = np.random.default_rng(seed)
    hopping, twist = (-1) ** seed * rng.uniform(0.5, 2), rng.uniform(-3, 3)
    found = tm.exact_spectrum(FermionChain({"J": hopping, "V": 0, **INFINITE}), 7, 6, charge=3, twist=twist)
    band = -2 * hopping * np.cos((2 * np.pi * np.arange(7) + twist) / 7)
    exact = sorted((band[list(filled)].sum(), sum(filled) % 7) for filled in combinations(range(7), 3))[:6]
    assert found.energies == pytest.approx([energy for energy, _ in exact], abs=1e-9)
    assert [min(k, 7 - k) for k in found.momenta] == [min(k, 7 - k) for _, k in exact]


def test_a_unit_is_one_spin_flip():
    chain = SpinChain({"Jz": 0, **INFINITE})
    band = np.sort(np.cos((2 * np.pi * np.arange(6) + np.pi) / 6))
    assert tm.exact_spectrum(chain, 6, 1, charge=0, twist=np.pi).energies[0] == pytest.approx(band[:3].sum())


@pytest.mark.parametrize("j", [1.3, -0.7])
def test_an_antiperiodic_ising_chain(j):
    def on(site, matrix):
        return reduce(np.kron, [matrix if n == site % 6 else np.eye(2) for n in range(6)])

    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    matrix = -sum((1 if n else -1) * j * on(n - 1, x) @ on(n, x) + 0.9 * on(n, z) for n in range(6))
    found = tm.exact_spectrum(TFIChain({"J": j, "g": 0.9, **INFINITE}), 6, 8, twist=np.pi)
    assert found.energies == pytest.approx(np.linalg.eigvalsh(matrix)[:8])


def test_a_twist_gives_spin_ice_its_electric_dimension():
    """A twist θ has the dimension (θ/2π)² / 4x, where x = 1/6 is that of one reversed arrow."""
    plain, twisted = (tm.exact_spectrum(tm.models.spin_ice(), 12, 1, charge=0, twist=x) for x in (0, 1.0))
    assert (twisted.energies[0] - plain.energies[0]) * 12 / (2 * np.pi) == pytest.approx(
        1.5 / (2 * np.pi) ** 2, rel=0.02
    )


@pytest.mark.parametrize("model", [tm.models.spin_ice(), TFIChain(dict(INFINITE))], ids=["lattice", "chain"])
def test_a_whole_turn_changes_no_level(model):
    plain, twisted = (tm.exact_spectrum(model, 6, 9, twist=x) for x in (0, 2 * np.pi))
    assert twisted.energies == pytest.approx(plain.energies)


def test_a_small_twist_keeps_a_lattices_momenta():
    plain, twisted = (tm.exact_spectrum(tm.models.spin_ice(), 7, 5, charge=1, twist=x) for x in (0, 1e-6))
    assert sorted(twisted.momenta) == sorted(plain.momenta)


@pytest.mark.parametrize(
    ("model", "twist", "message"),
    [
        (tm.models.ising(), np.pi, "nothing to twist"),
        (TFIChain(dict(INFINITE)), 1.0, "multiple of 2 pi / 2"),
        (tm.models.spin_ice(), [1, 2], "one for each"),
        (tm.models.spin_ice(), "pi", "finite real number"),
    ],
)
def test_what_is_refused(model, twist, message):
    with pytest.raises(ValueError, match=message):
        tm.exact_spectrum(model, 4, twist=twist)
