"""Symmetries that act by charges, and those that rounding has broken."""

import warnings

import numpy as np
import pytest
from truth import BETA_C, ONSAGER, currents, in_diagonal_gauge, ising_in_charges, soft_spins, torus_log_z

import tnr_mpo as tm
from tnr_mpo import models

ISING = "mirror ansatz, internal symmetry Z2"


def eight_vertex(a, b, c, d):
    tensor = models.six_vertex(a, b, c).tensor.copy()
    tensor[1, 0, 0, 1] = tensor[0, 1, 1, 0] = d
    return tensor


def potts_in_charges(q, beta):
    return currents(np.exp(beta) - 1 + q * np.eye(q)[0])


ORDERED = {
    # the tensor, D, its internal symmetry and its ground states
    "Ising": (ising_in_charges(0.5), 4, "Z2", 2),
    "Potts": (potts_in_charges(3, 1.4), 3, "S3", 3),
    "two Isings": (np.kron(ising_in_charges(0.8), ising_in_charges(0.9)), 4, "abelian group of order 4", 4),
    "soft spins": (soft_spins(1.5), 4, "Z2 charges", 2),
    "chiral clock": (currents([1, 0.85, 0.75]), 3, "Z3 charges", 3),
    "a product": (np.kron(ising_in_charges(0.8), soft_spins(2.5)), 4, "Z2 x Z2 charges", 4),
    "eight-vertex": (eight_vertex(1, 1, 5, 0.3), 4, "Z2 charges and Z2", 2),
}


@pytest.mark.parametrize("name", ORDERED)
def test_charge_laws_keep_the_ground_states(name, tmp_path):
    tensor, bond_dim, internal, count = ORDERED[name]
    flow = tm.coarse_grain(in_diagonal_gauge(tensor, 0), bond_dim, steps=10, max_iterations=60)
    assert flow.symmetry.endswith(f"internal symmetry {internal}")
    assert flow.phase.ground_states == count
    assert flow.steps[0].torus_log_z_per_site == pytest.approx(torus_log_z(tensor, 2, 2) / 4, abs=1e-10)
    tm.save(flow, tmp_path / "flow.h5")
    assert repr(tm.load(tmp_path / "flow.h5")) == repr(flow)


@pytest.mark.parametrize("seed", range(8))
def test_planted_laws_are_found(seed):
    rng = np.random.default_rng(seed)
    moduli = [[2], [3], [4], [2, 2]][seed % 4]
    charges = np.array([*np.ndindex(*moduli), [0] * len(moduli)])[rng.permutation(np.prod(moduli) + 1)]
    left, up, right, down = (charges[k] for k in np.indices((len(charges),) * 4))
    tensor = rng.random(left.shape[:4]) * ((left + up - right - down) % moduli == 0).all(axis=-1)
    flow = tm.coarse_grain(tensor, steps=0)
    assert flow.symmetry.endswith(" x ".join(f"Z{n}" for n in moduli) + " charges")
    assert flow.torus_log_z_per_site == pytest.approx(torus_log_z(tensor, 2, 2) / 4, abs=1e-12)


@pytest.mark.slow
def test_the_critical_point_in_charges():
    found = tm.find_critical_point(ising_in_charges, 0.4, 0.5, 6, width=1e-4)
    assert found.converged
    assert found.value == pytest.approx(BETA_C, abs=1e-4)


def to_digits(tensor, digits=8):
    return np.reshape([float(f"{x:.{digits}g}") for x in tensor.ravel()], tensor.shape)


def in_single_precision(beta, field=0.0):
    values, vectors = np.linalg.eigh(np.exp(beta * np.array([[1, -1], [-1, 1]])))
    root = (vectors * np.sqrt(values) @ vectors.T).astype(np.float32) * np.float32([[1, 1 + 1e-7], [1, 1 - 2e-7]])
    return np.einsum("s,sl,su,sr,sd->lurd", np.exp(np.float32([1, -1]) * np.float32(beta * field)), *[root] * 4)


ROUNDED = {
    "digits": lambda tensor: to_digits(in_diagonal_gauge(tensor, 1)),
    "decimals": lambda tensor: in_diagonal_gauge(tensor, 2).round(8),
    "single": lambda tensor: in_diagonal_gauge(tensor, 3).astype(np.float32),
}


@pytest.mark.parametrize("rounded", ROUNDED)
@pytest.mark.parametrize("model", [models.ising(), models.potts(), models.blume_capel()], ids=str)
def test_rounded_weights_get_their_symmetry_back(model, rounded):
    tensor = ROUNDED[rounded](model.tensor)
    with pytest.warns(tm.InputWarning, match="precision=0"):
        flow = tm.coarse_grain(tensor, steps=0)
    assert flow.symmetry == tm.coarse_grain(model, steps=0).symmetry
    assert "seem rounded" in repr(flow)
    assert tm.coarse_grain(tensor, steps=0, precision=0).symmetry.endswith("none")


def test_a_run_in_single_precision_says_what_it_did():
    results = tm.run(in_single_precision(0.5), 4, steps=12, chi=8, momenta=1)
    assert (results.flow.phase.ground_states, results.dispersion.domain_wall) == (2, True)
    assert results.log_z_per_site == pytest.approx(ONSAGER[0.5], abs=1e-6)
    assert "seem rounded" in results.summary()["warnings"][0]


def with_larger_entry(tensor, share):
    return tensor * (1 + share * (np.arange(tensor.size) == 0).reshape(tensor.shape))


@pytest.mark.parametrize(
    "tensor",
    [
        models.ising(0.5, 1e-10).tensor,
        to_digits(models.ising(0.5, 1e-6).tensor),
        in_single_precision(0.5, 1e-5),
        with_larger_entry(np.ones((2,) * 4) + np.eye(4).reshape((2,) * 4), 1e-7).round(9),
        ising_in_charges(0.5) + 1e-10,
    ],
)
@pytest.mark.filterwarnings("ignore::tnr_mpo.InputWarning")
def test_a_real_small_field_survives(tensor):
    assert tm.coarse_grain(tensor, steps=0).symmetry.endswith("none")


@pytest.mark.parametrize("noise", [-1e-15, 1e-16, 2e-15j])
def test_rounding_noise_is_dropped_quietly(noise):
    pattern = np.random.default_rng(0).random((2,) * 4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert tm.coarse_grain(ising_in_charges(0.4) + noise * pattern, steps=0).symmetry == ISING
        assert tm.coarse_grain(models.spin_ice().tensor + noise * pattern, steps=0).symmetry.endswith("U(1) and Z2")
    assert models.from_bond_weights([[1, 1], [1, noise]]).tensor.min() >= 0


def test_tiny_entries_that_matter_are_not_noise():
    gauge = np.array([1.0, -1e-20])
    tensor = np.einsum("lurd,l,r->lurd", models.ising(0.35).tensor, gauge, 1 / np.abs(gauge))
    assert models.from_array(tensor).tensor.min() < 0
    crowded = np.zeros((2,) * 4)
    crowded[0, 0, 1, 1], crowded[1, 1, 0, 0], crowded[0, 1, 0, 1] = 1, 1e-20, 1e-12
    assert tm.coarse_grain(crowded, steps=0).torus_log_z_per_site == pytest.approx(torus_log_z(crowded, 2, 2) / 4)
