"""Thermodynamics against Onsager, Yang, Baxter, series and exact rings."""

import csv
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tenpy.models import TFIChain
from truth import BETA_C, frustrated_plaquette, onsager_energy, onsager_specific_heat

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.cli import main


def here(family, betas, **options):
    """With no new process, which would take longer than the work."""
    with ThreadPoolExecutor(1) as executor:
        return tm.thermodynamics(family, betas, executor=executor, workers=1, **options)


def yang(betas):
    return np.maximum(1 - np.sinh(2 * np.asarray(betas)) ** -4, 0) ** (1 / 8)


def assert_onsager(found, spacing=1):
    betas, dual = found.betas, np.arctanh(np.exp(-2 * found.betas))
    exact = {
        "log_z": [models.exact_results(models.ising(beta)).log_z_per_site for beta in betas],
        "energy": onsager_energy(betas),
        "specific_heat": onsager_specific_heat(betas),
        "order_parameter": yang(betas),
        "correlation_length": 1 / spacing / np.where(dual > betas, 2 * (dual - betas), 4 * (betas - dual)),
    }
    for name, values in exact.items():
        assert np.all(np.abs(getattr(found, name) - values) < 3 * found.errors[name] + 1e-12), name
    assert np.allclose(found.energy, exact["energy"], rtol=0, atol=1e-7) and found.converged.all()
    assert np.allclose(found.specific_heat, exact["specific_heat"], rtol=1e-4, atol=0)


def test_a_bare_array_whose_basis_changes_its_signs_at_random():
    def family(beta):
        root = np.array([[1, 1], [1, -1]]) * np.sqrt([np.cosh(beta), np.sinh(beta)])
        root = root * np.random.default_rng(int(beta * 1e9)).choice([1, -1], 2)
        return np.einsum("sl,su,sr,sd->lurd", *[root] * 4)

    assert_onsager(found := here(family, [0.55, 0.15, 0.35]))
    series = np.polyval([5172, 1972, 740, 276, 100, 36, 12, 4, 1], np.tanh(0.15))
    assert found.susceptibility[1] == pytest.approx(0.15 * series, rel=1e-3)
    assert np.allclose(found.entropy, found.log_z + found.betas * found.energy) and found.energy_error.max() < 1e-6


@pytest.mark.slow
def test_forty_temperatures_and_the_ratio_of_the_amplitudes():
    distances = np.r_[0.01, 0.02, np.linspace(0.03, 0.4, 18)]
    found = tm.thermodynamics(lambda beta: models.ising(beta).tensor, BETA_C / np.r_[1 + distances, 1 - distances])
    assert_onsager(found)
    amplitudes = (found.susceptibility / found.betas).reshape(2, -1)[:, :2] * distances[:2] ** 1.75
    above, below = amplitudes @ [2, -1]
    assert above / below == pytest.approx(37.69365, rel=2e-2)


@pytest.mark.parametrize("coupling", [1, -1])
def test_both_signs_of_the_coupling(coupling):
    found = here(lambda beta: models.ising(beta, jx=coupling, jy=coupling), 0.6)
    # The rows of an antiferromagnet run along the diagonal.
    assert_onsager(found, 1 if coupling > 0 else 2**0.5)
    assert ("one sublattice" in str(found)) == (coupling < 0)


def test_a_field_leaves_one_state():
    found = here(lambda beta: models.ising(beta, 0.1), 0.3)
    below, middle, above = (tm.boundary_vumps(tm.to_mpo(models.ising(0.3, h)), 10) for h in (0.099, 0.1, 0.101))
    assert found.order_parameter[0] == 0 and found.expectations["spin"][0] == pytest.approx(
        middle.expectation_value("spin")
    )
    slope = (above.expectation_value("spin") - below.expectation_value("spin")) / 0.002
    assert found.susceptibility[0] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("betas", [[0.8], pytest.param([0.3, 0.5, 0.6], marks=pytest.mark.slow)])
def test_stripes_are_found_with_no_cell_or_impurity_given(betas):
    found = here(lambda beta: models.from_plaquette_weights(frustrated_plaquette(beta, 1)).tensor, betas)
    for beta, value in zip(betas, found.order_parameter, strict=True):
        # Turning over every second column makes the stripes uniform.
        model = models.from_plaquette_weights(
            frustrated_plaquette(beta, 1)[::-1, :, :, ::-1], observables={"s": [1, -1]}
        )
        assert value == pytest.approx(abs(tm.boundary_vumps(tm.to_mpo(model), 16).expectation_value("s")), abs=1e-4)
    assert set(found.cells) == {2} and "period 2" in str(found) and found.order_parameter[-1] > 0.9


def test_the_staggered_polarization_of_the_f_model():
    found = here(lambda beta: models.six_vertex(c=np.exp(beta)), 1.3)
    width = np.arccosh(np.exp(2.6) / 2 - 1)
    assert found.order_parameter[0] == pytest.approx(np.prod(np.tanh(width * np.arange(1, 30))) ** 2, abs=1e-7)


def test_a_spin_that_is_found_in_the_tensor_is_the_builders():
    bare, built = here(lambda beta: models.blume_capel(beta).tensor, [0.4, 0.8]), here("blume_capel", [0.4, 0.8])
    assert np.allclose(
        [bare.order_parameter, bare.susceptibility], [built.order_parameter, built.susceptibility], atol=1e-4
    )
    assert here("blume_capel", 0.8, observable="density").order_parameter[0] < 1e-7


@pytest.mark.slow
def test_both_sides_of_a_first_order_transition():
    """Baxter's energies of ten states, which a metastable neighbour would carry across."""
    betas = np.log(1 + 10**0.5) * np.array([0.999, 1.001])
    with pytest.warns(tm.ConvergenceWarning, match="chi"):
        found = here(lambda beta: models.potts(10, beta), betas, chi=27)
    assert found.energy == pytest.approx([-0.968203, -1.664253], abs=3e-2)
    assert found.order_parameter == pytest.approx([0, 0.857107], abs=2e-2)


def test_what_diverges_at_the_critical_point_is_flagged():
    with pytest.warns(tm.ConvergenceWarning, match="keeps growing"):
        found = here("ising", BETA_C, chi=12)
    assert found.statuses == ("near critical",) and not found.converged[0]
    assert np.isinf([found.specific_heat_error, found.susceptibility_error, found.correlation_length_error]).all()
    assert abs(found.energy[0] + 2**0.5) < 3 * found.energy_error[0] < 0.1
    assert found.order_parameter <= found.order_parameter_error


@pytest.mark.slow
def test_an_ordered_state_close_to_the_critical_point_keeps_its_order():
    with pytest.warns(tm.ConvergenceWarning):
        found = here("ising", 1.001 * BETA_C)
    assert abs(found.order_parameter[0] - yang(1.001 * BETA_C)) < 1e-2


def test_the_command_and_its_files(tmp_path, capsys):
    command = ["thermodynamics", "potts", "--q", "3", "--beta", "0.3,1.5", "--out", str(tmp_path), "--quiet"]
    assert main([*command, "--json", "--workers", "1", "--figure-format", "pdf"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    listed = list(csv.DictReader((tmp_path / "thermodynamics.csv").read_text().splitlines()))
    assert [float(row["energy"]) for row in listed] == [row["energy"] for row in rows]
    assert rows[1]["order_parameter"] == pytest.approx(1 - 3 * np.exp(-6), abs=5e-3)
    assert (tmp_path / "thermodynamics.pdf").read_bytes().startswith(b"%PDF")
    (executor := ThreadPoolExecutor(1)).shutdown()
    again = tm.thermodynamics(lambda b: models.potts(3, b), [0.3, 1.5], out=tmp_path, executor=executor, workers=1)
    assert pickle.loads(pickle.dumps(again)).rows() == rows and r"$\xi$" in tm.report.latex_table(again)
    with pytest.warns(tm.ConvergenceWarning, match="executor refused"):
        assert tm.thermodynamics("ising", [0.2], executor=executor).statuses == ("failed",)
    assert main(command[:4]) == 2 and "--beta" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("family", "betas", "options", "message"),
    [
        (models.ising(), [0.3], {}, "function of beta"),
        ("ising", [0.3, 0.0], {}, "positive"),
        ("ising", [], {}, "empty"),
        ("dimers", [0.3], {}, "unknown parameter"),
        ("ising", [0.3], {"observable": "spn"}, "did you mean 'spin'"),
        ("ising", [0.3], {"chi": 10**6}, "would fit"),
        (lambda beta: 1j * models.ising(beta).tensor, [0.3], {}, "real weights"),
        (lambda beta: TFIChain({"bc_MPS": "infinite"}), [0.3], {}, "lattice models"),
    ],
)
def test_bad_input(family, betas, options, message):
    with pytest.raises(ValueError, match=message):
        tm.thermodynamics(family, betas, **options)


@pytest.mark.slow
def test_dilute_hard_hexagons_in_the_cell_of_their_solid():
    def hexagons(beta):
        return models.hard_hexagons(np.exp(beta))

    found = here(hexagons, [0.5, 3.0])
    assert found.converged.all() and list(found.cells) == [3, 3]
    # The energy is minus the number of particles.
    assert np.allclose(found.energy, -found.expectations["density"], rtol=0, atol=1e-7)
    assert np.all(found.susceptibility_error < 0.01 * found.susceptibility)
