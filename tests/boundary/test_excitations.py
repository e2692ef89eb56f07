import numpy as np
import pytest
from tenpy.algorithms.plane_wave_excitation import construct_orthogonal
from tenpy.networks.momentum_mps import MomentumMPS
from tenpy.tools import hdf5_io
from threadpoolctl import threadpool_limits
from truth import currents, dense_row, in_random_gauge, ising_band, ising_in_charges

import tnr_mpo as tm
from tnr_mpo import models

MOMENTA = np.pi * np.array([0, 0.1, 0.5, 1])


def solve(source, chi=16, **options):
    return tm.boundary_vumps(tm.to_mpo(source, **options), chi)


@pytest.mark.parametrize("options", [{}, {"length": 2}, {"conserve": "Zn"}])
@pytest.mark.parametrize(("beta", "domain_wall"), [(0.35, False), (0.5, True)])
def test_the_exact_ising_band(beta, domain_wall, options):
    momenta = MOMENTA / options.get("length", 1)
    found = tm.dispersion(solve(models.ising(beta), **options), momenta, domain_wall=domain_wall)
    assert found.converged
    assert np.allclose(found.energies[:, 0], ising_band(beta, momenta), rtol=0, atol=1e-8)
    assert np.allclose(np.abs(found.eigenvalues.real), np.abs(found.eigenvalues))


def test_domain_walls_in_another_gauge():
    tensor, gauge = in_random_gauge(models.ising(0.5).tensor, 5, 0)
    found = tm.dispersion(solve(tensor), MOMENTA, domain_wall=gauge[:, ::-1] @ np.linalg.inv(gauge))
    assert np.allclose(found.energies[:, 0], ising_band(0.5, MOMENTA), rtol=0, atol=1e-8)


def test_when_there_are_no_domain_walls():
    for model, wall, message in [
        (models.ising(0.3), True, "boundary is symmetric"),
        (models.ising(0.5, 0.1), True, "no permutation symmetry"),
        (models.ising(0.5, 0.1), np.eye(2)[::-1], "not a symmetry"),
    ]:
        with pytest.raises(ValueError, match=message):
            tm.dispersion(solve(model, 8), 0, domain_wall=wall)


def test_the_fixed_point_has_a_linear_dispersion(ising_fixed):
    momenta = np.pi * np.array([0.15, 0.25, 0.4, 1])
    found = tm.dispersion(solve(ising_fixed, 10), momenta)
    assert found.converged
    assert np.allclose(found.energies[:, 0], momenta, rtol=2e-3)
    assert found.velocity == pytest.approx(1, abs=1e-3)


def test_the_start_holds_much_of_a_critical_band_edge():
    engine = tm.TransferExcitationEngine(solve(models.ising()))
    start, lowest = engine._waves.row(()).space.start, engine.sweep([0.3])._found[0][0].vector
    by_chance = np.linalg.norm(start) / np.sqrt(start.size)
    assert abs(np.vdot(start, lowest)) > 3 * by_chance


def test_bands_come_in_order():
    energies = tm.dispersion(solve(models.potts(3, 0.7), 12), [0.5], bands=3).energies[0]
    assert energies[0] == pytest.approx(energies[1], abs=1e-4)
    assert energies[2] > 1.5 * energies[0]


def test_eigenvalues_keep_their_sign():
    assert tm.dispersion(solve(models.spin_ice(), 8), np.pi).eigenvalues[0, 0].real < -0.8


def test_complex_eigenvalues_against_a_finite_row():
    ising = models.ising(0.15).tensor
    shifted = np.einsum("lxrd,mu,nx->lmurnd", ising, np.eye(2), np.eye(2)).reshape(4, 2, 4, 2)
    momentum = 2 * np.pi / 8
    found = tm.dispersion(solve(shifted, 8), momentum).eigenvalues[0, 0]
    values = np.linalg.eigvals(dense_row([shifted] * 8))
    assert abs(np.angle(found)) == pytest.approx(momentum, abs=1e-6)
    assert np.abs(values / np.abs(values).max() - found).min() < 1e-5


def test_rows_with_little_to_excite():
    single_site = np.array([[2.0, 1.0], [1.0, 2.0]]).reshape(1, 2, 1, 2)
    energies = tm.dispersion(solve(single_site), MOMENTA, bands=2).energies
    assert np.allclose(energies[:, 0], np.log(3))
    assert np.all(energies[:, 1] == np.inf)
    assert np.all(tm.dispersion(solve(models.ising(0)), MOMENTA).energies == np.inf)
    assert np.all(tm.dispersion(solve(np.full((1,) * 4, 3.0)), MOMENTA).energies == np.inf)
    cold = tm.dispersion(solve(models.ising(2), 100), MOMENTA, domain_wall=True)
    assert np.allclose(cold.energies[:, 0], ising_band(2, MOMENTA), atol=1e-7)


@pytest.mark.parametrize("condition", [1, 3])
def test_momentum_states_are_eigenvectors_of_a_finite_row(condition, tmp_path):
    tensor, width = in_random_gauge(models.ising(0.12, 0.5).tensor, condition, 1)[0], 8
    momentum = 2 * np.pi / width
    energies, (state,) = tm.TransferExcitationEngine(solve(tensor, 4), {"num_ev": 1}).run(momentum)
    hdf5_io.save(state, path := str(tmp_path / "state.h5"))
    state = hdf5_io.load(path)
    assert isinstance(state, MomentumMPS)

    ground = state.uMPS_GS
    left = ground.get_AL(0).to_ndarray()
    # On a ring the two canonical forms must be joined, which takes the inverse of the bond matrix.
    excited = construct_orthogonal(ground.get_AL(0)).to_ndarray() @ state.get_X(0).to_ndarray()
    wave = excited @ np.linalg.inv(ground.get_C(0).to_ndarray())
    for _ in range(width - 1):
        wave = np.tensordot(wave, left, 1)
    wave = np.trace(wave, axis1=0, axis2=-1)
    vector = sum(np.exp(1j * momentum * n) * wave.transpose(np.roll(range(width), n)) for n in range(width)).ravel()
    row = dense_row([tensor] * width)
    image = row @ vector / np.abs(np.linalg.eigvals(row)).max()
    assert np.linalg.norm(image - np.exp(-energies[0]) * vector) < 1e-3 * np.linalg.norm(image)


@pytest.mark.parametrize("momenta", [[], [np.nan], [[1.0]], "pi"])
def test_bad_momenta(momenta):
    with pytest.raises(ValueError, match="moment"):
        tm.dispersion(solve(models.ising(0.2), 4), momenta)


@pytest.mark.parametrize("seed", range(2))
def test_degenerate_bands_are_all_there(seed):
    boundary = tm.boundary_vumps(models.potts(5, 0.7), 5, seed=seed)
    found = tm.dispersion(boundary, 0.5, bands=5)
    assert found.converged
    assert found.energies[0, :4] == pytest.approx([1.4537] * 4, abs=1e-4)
    assert found.energies[0, 4] > 2
    assert np.ptp(boundary.transfer_spectrum(4)) < 1e-6


def test_one_momentum_many_times_on_threads(monkeypatch):
    monkeypatch.setattr("tnr_mpo.core._threads._FLOPS_WORTH_PARALLEL", 0)
    with threadpool_limits(2):
        found = tm.dispersion(solve(models.ising(0.35)), [0.5] * 12)
    assert np.allclose(found.energies, ising_band(0.35, 0.5), rtol=0, atol=1e-8)


@pytest.mark.parametrize("conserve", [None, "Zn"])
def test_domain_walls_of_a_symmetry_that_acts_by_charges(conserve):
    found = tm.dispersion(solve(ising_in_charges(0.5), conserve=conserve), MOMENTA, domain_wall=True)
    assert np.allclose(found.energies[:, 0], ising_band(0.5, MOMENTA), rtol=0, atol=1e-8)


def test_domain_walls_of_three_states_in_both_bases():
    spins, charges = models.potts(3, 1.3), currents(np.exp(1.3) + np.array([2, -1, -1]))
    expected, found = (tm.dispersion(solve(x, 12), MOMENTA, domain_wall=True).energies for x in (spins, charges))
    assert np.allclose(found, expected, atol=1e-5)
