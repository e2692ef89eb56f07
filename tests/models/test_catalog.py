from dataclasses import replace

import numpy as np
import pytest
from truth import BETA_C, CRITICAL_KY, ICE_LOG_Z, ONSAGER, dense_row, spin_sum_log_z, torus_log_z

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.cft.edges._lattice_edge import weights_of
from tnr_mpo.models._catalog import CATALOG, built_in_name, duality_seam


def no_weight(spins):
    return np.ones(spins.shape)


SPIN_MODELS = {
    "ising": (
        models.ising(0.4, field=0.3, jx=0.7, jy=1.2),
        (1, -1),
        lambda s, t, direction: np.exp(0.4 * (0.7, 1.2)[direction] * s * t),
        lambda s: np.exp(0.4 * 0.3 * s),
    ),
    "potts": (models.potts(3, 0.8), range(3), lambda s, t, _: np.exp(0.8 * (s == t)), no_weight),
    "clock": (models.clock(3, 1.1), range(3), lambda s, t, _: np.exp(1.1 * np.cos(2 * np.pi * (s - t) / 3)), no_weight),
    "blume_capel": (
        models.blume_capel(1.5, 0.4, 0.1),
        (1, 0, -1),
        lambda s, t, _: np.exp(1.5 * s * t),
        lambda s: np.exp(1.5 * (0.1 * s - 0.4 * s**2)),
    ),
}


@pytest.mark.parametrize("name", SPIN_MODELS)
def test_tensor_contracts_to_the_sum_over_spins(name):
    model, *definition = SPIN_MODELS[name]
    assert model.sites_per_tensor == 1
    assert torus_log_z(model.tensor, 3, 2) == pytest.approx(spin_sum_log_z(*definition, 3, 2), abs=1e-12)


def test_hard_hexagons_exclude_six_neighbours():
    neighbours = ((0, 1), (1, 0), (1, 1))
    expected = spin_sum_log_z((0, 1), lambda s, t, _: 1.0 - s * t, lambda s: 2.5**s, 4, 3, neighbours)
    assert torus_log_z(models.hard_hexagons(2.5).tensor, 4, 3) == pytest.approx(expected)


def test_counting_models_on_small_tori():
    assert np.exp(torus_log_z(models.dimers().tensor, 4, 4)) == pytest.approx(272)
    assert np.exp(torus_log_z(models.spin_ice().tensor, 2, 2)) == pytest.approx(18)


def test_xy_currents_give_the_integral_over_angles():
    angles = 2 * np.pi * np.arange(12) / 12
    summed = spin_sum_log_z(angles, lambda s, t, _: np.exp(0.5 * np.cos(s - t)), lambda s: no_weight(s) / 12, 2, 2)
    assert torus_log_z(models.xy(0.5, max_charge=6).tensor, 2, 2) == pytest.approx(summed, abs=1e-9)


def test_low_temperature_keeps_the_tiny_weights():
    row = dense_row([models.ising(50).tensor])
    assert np.log(row[0, 1] / row[0, 0]) == pytest.approx(-100)


@pytest.mark.parametrize(
    ("model", "log_z", "digits"),
    [
        *((models.ising(beta), value, 13) for beta, value in ONSAGER.items()),
        (models.ising(1, jx=0.3, jy=CRITICAL_KY), 0.96161039223616, 13),
        (models.spin_ice(), ICE_LOG_Z, 13),
        (models.six_vertex(c=2**0.5), 0.58312180806, 10),
        (models.potts(3), 2.070187, 6),
    ],
)
def test_exact_results_are_the_published_ones(model, log_z, digits):
    assert models.exact_results(model).log_z_per_site == pytest.approx(log_z, abs=10.0**-digits)


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (models.six_vertex(1, 0.7, 1.2), 2e-5),
        (models.six_vertex(0.5, 1, 5), 1e-8),
        (models.six_vertex(3, 1, 1), 1e-9),
        (models.potts(7), 1e-3),
        (models.dimers(), 1e-4),
        (models.ising(-0.3), 1e-10),
    ],
)
@pytest.mark.filterwarnings("ignore::tnr_mpo.ConvergenceWarning")
def test_exact_results_agree_with_the_boundary(model, tolerance):
    cell = 1 if model.name == "potts" else 2
    found = tm.boundary_vumps([tm.to_mpo(model, length=cell)] * cell, 14, max_sweeps=40).log_z_per_site
    assert found == pytest.approx(models.exact_results(model).log_z_per_site, abs=tolerance)


def test_defaults_are_critical():
    assert models.ising().parameters["beta"] == pytest.approx(BETA_C, abs=1e-15)
    assert models.ising(jx=0.3, jy=CRITICAL_KY).parameters["beta"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: models.by_name("isign"), "did you mean 'ising'"),
        (lambda: models.by_name("potts", {"betta": 1}), "did you mean 'beta'"),
        (lambda: models.potts(1), "q must be an integer of at least 2"),
        (lambda: models.ising(float("nan")), "beta must be a finite real number"),
        (lambda: models.ising(1000), "too large"),
        (lambda: models.six_vertex(c=-1), "c must be at least 0"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("name", CATALOG)
def test_a_built_in_model_is_known_by_its_weights_and_not_by_its_name(name):
    model = CATALOG[name]()
    assert built_in_name(replace(model, name="mine")) == name
    other = replace(model, tensor=model.tensor + 0.1)
    assert built_in_name(other) is None and models.exact_results(other).log_z_per_site is None


def test_a_users_name_changes_nothing():
    tensor = models.ising().tensor
    for edge in ("free", "fixed"):
        assert np.array_equal(weights_of(models.Model(tensor, "xy"), edge), weights_of(models.Model(tensor), edge))
    with pytest.raises(ValueError, match="built in only"):
        duality_seam(models.Model(tensor, "ising"))
