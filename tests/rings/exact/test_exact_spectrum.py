"""Rings by sector, against dense matrices and TeNPy's exact diagonalization."""

import numpy as np
import pytest
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.models import BoseHubbardChain, SpinChain, TFIChain, XXZChain
from tenpy.models.clock import ClockChain
from truth import dense_row

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.rings.exact._spin_row import spin_form

INFINITE = {"bc_MPS": "infinite", "L": 2}


def xxz(jz=0.5):
    return tm.from_tenpy(XXZChain({"Jxx": 1, "Jz": jz, **INFINITE}))


def random_tensor(seed):
    rng = np.random.default_rng(seed)
    faces = rng.random((3,) * 4) * (rng.random((3,) * 4) < 0.7)
    return models.from_plaquette_weights(faces).tensor if seed % 2 else faces[:2, :, :2] - 0.2


@pytest.mark.parametrize(
    ("tensor", "width"),
    [
        (models.ising().tensor, 8),
        (models.potts().tensor, 5),
        (models.six_vertex(1, 0.8, 1.1).tensor, 8),
        (models.rsos(3).tensor, 4),
        *((random_tensor(seed), 3 if seed % 2 else 5) for seed in range(4)),
    ],
)
def test_a_lattice_has_the_levels_of_its_dense_row(tensor, width):
    found = tm.exact_spectrum(tensor, width, 6)
    moduli = np.sort(np.abs(np.linalg.eigvals(dense_row([tensor] * width))))[::-1]
    assert found.converged and np.allclose(np.exp(-found.energies), moduli[:6], rtol=1e-8)


@pytest.mark.parametrize(
    ("kind", "parameters", "length"),
    [
        (TFIChain, {"g": 0.7}, 8),
        (SpinChain, {"Jx": -1, "Jy": 0.4, "Jz": 0.3, "hz": 0.2}, 7),
        (SpinChain, {"S": 1, "D": 0.3}, 5),
        (ClockChain, {"q": 3}, 5),
        (BoseHubbardChain, {"n_max": 2, "U": 3, "mu": 1}, 5),
    ],
)
def test_a_chain_has_the_levels_and_charges_that_tenpy_finds(kind, parameters, length):
    periodic = kind.__mro__[[each.__name__.endswith("Model") for each in kind.__mro__].index(True)]
    finite = periodic({**parameters, "lattice": "Chain", "L": length, "bc_MPS": "finite", "bc_x": "periodic"})
    truth = ExactDiag(finite)
    truth.build_full_H_from_mpo()
    truth.full_diagonalization()
    chain = tm.from_tenpy(kind({**parameters, **INFINITE}))
    assert np.allclose(tm.exact_spectrum(chain, length, 10).energies, np.sort(truth.E)[:10])
    charges = truth.V.get_leg("ps").to_qflat()
    charge = charges[np.argsort(truth.E)[3]]
    found = tm.exact_spectrum(chain, length, 4, charge=charge)
    assert np.allclose(found.energies, np.sort(truth.E[(charges == charge).all(axis=1)])[:4])
    assert np.all(found.charges == charge)


@pytest.mark.parametrize("momentum", [0, 1, 5, -1])
def test_one_magnon_has_its_closed_form(momentum):
    found = tm.exact_spectrum(xxz(), 12, charge=10, momentum=momentum)
    assert found.energies == pytest.approx([0.5 * (12 / 4 - 1) + np.cos(2 * np.pi * momentum / 12)])
    assert (found.momenta.tolist(), found.charge_names) == ([momentum % 12], ("2*Sz",))


def test_a_wide_ring_of_free_fermions():
    found = tm.exact_spectrum(xxz(0), 20, 1, charge=0, momentum=0)
    assert found.energies == pytest.approx([-1 / np.sin(np.pi / 20)], abs=1e-11)


def test_the_ice_rule_is_counted_from_the_middle():
    found = tm.exact_spectrum(models.six_vertex(), 8, 3)
    assert found.charges.ravel().tolist() == [0, -2, 2]
    assert tm.exact_spectrum(models.six_vertex(), 8, 1, charge=2).energies == pytest.approx(found.energies[2:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"length": 1}, "at least 2"),
        ({"length": 8, "charge": 1}, "no state"),
        ({"length": 8, "charge": (0, 0)}, "an integer"),
        ({"length": 8, "momentum": 0.5}, "an integer"),
        ({"length": 50}, "memory"),
        ({"length": 10**9}, "too many states"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        tm.exact_spectrum(xxz(), **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_row_of_single_spins_in_any_basis_has_the_levels_of_the_whole_row(seed):
    rng = np.random.default_rng(seed)
    size, across = 2 + seed % 2, 2 + seed // 2
    up, down, bonds = rng.random((size, size)), rng.random((size, size)), rng.random((size, across, across))
    tensor = np.einsum("us,slr,sd->lurd", up + np.eye(size), bonds, down + np.eye(size))
    assert spin_form(tensor) and not spin_form(tensor + 1e-6 * rng.random(tensor.shape))
    row = np.einsum("aubv,bwcx,cydz,dmen,eoap->uwymovxznp", *[tensor] * 5, optimize=True).reshape(size**5, -1)
    exact = np.sort(-np.log(np.abs(np.linalg.eigvals(row))))[:6]
    assert tm.exact_spectrum(tensor, 5, 6).energies == pytest.approx(exact, abs=1e-9)


def test_numbers_too_large_for_any_ring():
    assert len(tm.exact_spectrum(tm.models.ising(), 6, 10**9).energies) == 2**6
    with pytest.raises(ValueError, match="count=.* needs"):
        tm.exact_spectrum(tm.models.ising(), 22, 10**9)
    with pytest.raises(ValueError, match="charge is too large"):
        tm.exact_spectrum(tm.models.spin_ice(), 4, charge=10**30)
