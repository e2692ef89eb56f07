"""Boundaries and bands with charges, against those without, exact results and TeNPy's own measurements."""

import pickle

import numpy as np
import pytest
from tenpy.algorithms.plane_wave_excitation import construct_orthogonal
from tenpy.linalg import np_conserved as npc
from tenpy.models import AKLTChain, SpinChain, TFIChain
from tenpy.tools import hdf5_io
from truth import ising_band

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.core._warnings import collected_warnings
from tnr_mpo.core.symmetry._blocks import Packing
from tnr_mpo.infinite.vumps import _channel
from tnr_mpo.infinite.vumps._block_products import BlockProducts

MOMENTA = np.linspace(0, np.pi, 7)


def charged(source, chi, **options):
    return tm.boundary_vumps(tm.to_mpo(source, conserve="best"), chi, **options)


@pytest.fixture(scope="module")
def disordered():
    return charged(models.ising(0.35), 12)


@pytest.fixture(scope="module")
def ice():
    return charged(models.spin_ice(), 12)


@pytest.mark.parametrize("seed", range(6))
def test_block_products_are_dense_ones(seed):
    rng = np.random.default_rng(seed)
    moduli = [(0,), (3,), (0, 2)][seed % 3]
    legs = {x: rng.integers(-1, 2, (rng.integers(3, 7), len(moduli))) for x in "albdcure"}

    def random(*signed):
        packing = Packing(moduli, *signed)
        return packing, packing.unpack(rng.normal(size=packing.packed_shape))

    a, left, b, d, c, u, r, e = legs.values()
    (packing, varying), result = random(a, left, b), Packing(moduli, e, r, c)
    fixed = [random(*signed)[1] for signed in ((-b, d, c), (-left, u, r, -d), (-a, -u, e))]
    varying = varying * (1 + 1j) if seed % 2 else varying
    found = BlockProducts("alb,bdc,lurd,aue->erc", legs, moduli).with_fixed(*fixed)(packing.pack(varying))
    assert np.allclose(result.unpack(found), np.einsum("alb,bdc,lurd,aue->erc", varying, *fixed))


@pytest.mark.parametrize("model", [models.potts(3, 0.9), models.six_vertex(1, 0.8, 3)])
def test_blocks_and_masks_give_one_answer(model, monkeypatch):
    found = []
    for least in (0, np.inf):
        monkeypatch.setattr(_channel, "_LEAST_DENSE_WORK", least)
        boundary = charged(model, 6)
        found.append([boundary.log_z_per_site, *tm.dispersion(boundary, [0.4], charge=0, tolerance=1e-7).energies[0]])
    assert found[0] == pytest.approx(found[1], abs=1e-7)


def test_the_bands_of_each_sector_and_their_labels(disordered):
    odd, even, both = (tm.dispersion(disordered, MOMENTA, charge=charge) for charge in (1, 0, None))
    assert np.allclose(odd.energies[:, 0], ising_band(0.35, MOMENTA), atol=1e-7)
    assert np.allclose(both.energies, odd.energies) and both.charge_names == ("Z2",)
    assert (both.charges == 1).all() and (even.charges == 0).all() and "Z2=1" in repr(both)
    # The even sector begins with two particles, which a finite χ resolves only from above.
    assert np.all(even.energies[:, 0] > odd.continuum - 1e-3) and np.allclose(even.energies[:, 0], odd.continuum, 0.15)


def test_the_continuum_and_the_minimum_between_the_momenta(disordered):
    fine = np.linspace(-np.pi, np.pi, 2001)
    exact = [(ising_band(0.35, fine) + ising_band(0.35, k - fine)).min() for k in MOMENTA]
    assert np.allclose(tm.dispersion(disordered, MOMENTA, charge=1).continuum, exact, atol=5e-3)
    sparse = tm.dispersion(disordered, [-0.7, 0.2, 0.9], charge=1)
    assert np.isnan(sparse.continuum).all()
    assert pickle.loads(pickle.dumps(sparse)).minimum() == pytest.approx((0, ising_band(0.35, 0)), abs=1e-4)


def test_six_vertex_gets_a_cell_that_holds_its_charge(ice):
    assert (ice.psi.L, ice.charge_names, ice.converged) == (2, ("U1",), True) and "folded" in ice.notes[0]
    assert ice.log_z_per_site == pytest.approx(1.5 * np.log(4 / 3), abs=1e-4)
    assert set(tm.dispersion(ice, [0.5], 3).charges.ravel()) == {-2, 0, 2}


def test_tenpy_measures_by_sector(ice, disordered, tmp_path):
    psi = ice.psi
    sectors = psi.entanglement_spectrum(by_charge=True)[0]
    assert np.allclose(np.sort(np.concatenate([x for _, x in sectors])), ice.entanglement_spectrum(), atol=1e-5)
    assert len(sectors) > 2 and sum(psi.probability_per_charge(0)[1]) == pytest.approx(1)
    for charge in (0, 1):
        theirs = disordered.psi.to_MPS().correlation_length(charge_sector=[charge])
        ours = disordered.psi.correlation_length(charge_sector=[charge]), 1 / disordered.transfer_spectrum(1, charge)[0]
        assert ours == pytest.approx([theirs] * 2, rel=1e-3)
    hdf5_io.save({"psi": psi}, tmp_path / "psi.h5")
    resumed = charged(models.spin_ice(), 12, start=hdf5_io.load(tmp_path / "psi.h5")["psi"])
    assert resumed.sweeps < 5 and resumed.log_z_per_site == pytest.approx(ice.log_z_per_site, abs=1e-10)


def test_an_excited_state_carries_its_charge(ice):
    state = tm.dispersion(ice, [0.5], charge=2).state(0)
    for n in range(2):
        left = state.uMPS_GS.get_AL(n)
        excited = npc.tensordot(construct_orthogonal(left), state.get_X(n), ("vR", "vL"))
        assert (excited.qtotal - left.qtotal).tolist() == [2]


def test_what_is_left_of_a_broken_symmetry():
    # Spins that differ by two repel no more than equal ones, so only Z4 / Z2 orders.
    weights = np.array([[3.5, 1, 3.0, 1], [1, 3.5, 1, 3.0], [3.0, 1, 3.5, 1], [1, 3.0, 1, 3.5]])
    model = models.from_bond_weights(weights)
    with pytest.warns(tm.InputWarning, match="Z4 is broken, so the boundary keeps only Z2"):
        boundary = charged(model, 12)
    assert boundary.psi.chinfo.mod.tolist() == [2] and boundary.branches == 1
    assert boundary.log_z_per_site == pytest.approx(tm.boundary_vumps(model, 12).log_z_per_site, abs=1e-8)
    with pytest.warns(tm.InputWarning, match="does not carry its charge"):
        ordered = charged(models.ising(0.5), 8)
    with pytest.raises(ValueError, match="carries no charge; the symmetry Z2 is broken"):
        tm.dispersion(ordered, 0, charge=1)


def test_a_density_that_no_cell_holds_is_not_forced():
    tilted = np.einsum("lurd,u->lurd", models.six_vertex(1, 1, 2**0.5).tensor, np.exp([0.3, -0.3]))
    with pytest.warns(tm.InputWarning, match="no short cell"):
        boundary = charged(tilted, 8)
    assert boundary.log_z_per_site == pytest.approx(tm.boundary_vumps(tilted, 8).log_z_per_site, abs=1e-8)


@pytest.mark.slow
def test_walls_of_the_neel_phase_are_spinons():
    jz = 4.0
    chain = SpinChain({"Jz": jz, "bc_MPS": "infinite"})
    boundary = tm.boundary_vumps(tm.to_mpo(chain, length=2, conserve="best"), 12)
    walls = tm.dispersion(boundary, [0, np.pi / 2], 2, domain_wall=True, tolerance=1e-4)
    n, eta = np.arange(-30, 31), np.arccosh(jz)
    gap = np.sinh(eta) / 2 * np.sum((-1.0) ** n / np.cosh(n * eta))
    assert set(walls.charges.ravel()) == {-1, 1} and walls.energies.min() == pytest.approx(gap, abs=1e-4)
    with pytest.raises(ValueError, match="no single domain wall"):
        walls.weights("Sz")


@pytest.mark.slow
def test_the_haldane_triplet():
    boundary = charged(SpinChain({"S": 1, "bc_MPS": "infinite"}), 16)
    found = [tm.dispersion(boundary, np.pi, charge=charge, tolerance=1e-5) for charge in (-1, 0, 1)]
    assert [each.energies[0, 0] for each in found] == pytest.approx([0.41047925] * 3, abs=2e-3)
    longitudinal = found[1].weights("Sz")[0, 0]
    assert found[2].weights("Sp")[0, 0] == pytest.approx(2 * longitudinal, rel=1e-2) and longitudinal > 3
    assert found[2].weights("Sm")[0, 0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("seed", "conserve"), [(0, "best"), (1, None), (2, "best")])
def test_weights_of_the_transverse_field_ising_chain(seed, conserve):
    ratio = np.random.default_rng(seed).uniform(0.3, 0.7) * (-1) ** seed / (1 if conserve else 3)
    mpo = tm.to_mpo(TFIChain({"J": ratio, "g": 1.0, "bc_MPS": "infinite"}), conserve=conserve)
    found = tm.dispersion(tm.boundary_vumps(mpo, 12), MOMENTA[::2])
    exact = (1 - ratio**2) ** 0.25 / np.sqrt(1 + ratio**2 - 2 * ratio * np.cos(found.momenta))
    assert np.allclose(found.weights("Sigmax")[:, 0], exact, rtol=0, atol=1e-5)


def test_weights_of_a_lattice_observable_give_its_correlations(disordered):
    momenta = np.pi * (np.arange(12) + 0.5) / 12
    found = tm.dispersion(disordered, momenta, charge=1)
    across = np.mean(found.weights("spin") * found.eigenvalues.real**4)
    # States of three particles hold the rest.
    assert 1 - 1e-3 < across / disordered.correlation_function("spin", "spin", 4)[0] < 1
    assert len(tm.report.plot_structure_factor(found, "spin").axes) == 2
    assert "two particles" in tm.report.plot_dispersion(found).axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize(("beta", "relative"), [(0.43, 1e-4), (0.46, 3e-2)])
def test_correlation_lengths_at_infinite_chi(beta, relative):
    mass = -np.log(np.tanh(beta)) - 2 * beta
    exact = [1 / mass, 1 / (2 * mass)] if mass > 0 else [-1 / (2 * mass)]
    with collected_warnings():
        found = tm.correlation_lengths(models.ising(beta))
    assert found.lengths[0] == pytest.approx(exact[0], rel=relative)
    assert np.all(np.abs(found.lengths - exact) < 3 * found.errors) and np.all(found.at_largest_chi < exact)


@pytest.mark.slow
def test_an_exact_state_has_its_own_length():
    found = tm.correlation_lengths(AKLTChain({"bc_MPS": "infinite"}), (2, 3, 4))
    assert found.lengths[:3] == pytest.approx([1 / np.log(3)] * 3, rel=1e-5) and found.errors[0] < 1e-4


@pytest.mark.parametrize(
    ("charge", "message"), [(1, "smallest charges are: 0, 2, -2"), ((0, 0), "one number for each"), ("up", "a number")]
)
def test_bad_charges(ice, charge, message):
    with pytest.raises(ValueError, match=message):
        tm.dispersion(ice, 0.5, charge=charge)


def test_a_charge_that_the_mpo_lacks():
    with pytest.raises(ValueError, match="conserve='best'"):
        tm.dispersion(tm.boundary_vumps(models.ising(0.3), 4), 0, charge=1)


def test_labels_are_saved(disordered, tmp_path):
    tm.save(tm.dispersion(disordered, MOMENTA), tmp_path / "band.h5")
    loaded = tm.load(tmp_path / "band.h5")
    assert loaded.label(0) == "Z2=1" and np.isfinite(loaded.continuum).all()
    with pytest.raises(ValueError, match="read from a file"):
        loaded.weights("spin")


def test_tenpys_correlation_length_takes_a_list_of_sectors():
    psi = tm.boundary_vumps(tm.to_mpo(tm.models.ising(0.35), conserve="best"), 8).psi
    found = psi.correlation_length2(charge_sector=[[0], [1]])
    assert found == pytest.approx([psi.to_MPS().correlation_length2(charge_sector=[q]) for q in (1, 0)], rel=1e-5)
