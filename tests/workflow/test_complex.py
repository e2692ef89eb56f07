"""Complex weights, Hamiltonians that are not Hermitian, and theories that are not unitary."""

import json

import numpy as np
import pytest
from chain_models import complex_potts_chain
from tenpy.models import TFIChain
from truth import loops, restricted_heights

import tnr_mpo as tm
from tnr_mpo.cli import main
from tnr_mpo.core import row_matrix
from tnr_mpo.models.internal import WholeChainRing

ANGLES = (np.arange(200) + 0.5) * np.pi / 200


def ising(beta):
    weights = np.exp(beta * np.array([[1, -1], [-1, 1]]))
    return np.einsum("lu,lr,ld->lurd", np.eye(2), weights, weights)


def onsager(beta):
    squares = np.cosh(2 * beta) ** 2 - np.sinh(2 * beta) * np.add.outer(np.cos(ANGLES), np.cos(ANGLES))
    return np.log(2) + np.log(squares).mean() / 2


def ising_chain(g):
    model = TFIChain({"bc_MPS": "infinite", "g": g.real})
    model.manually_call_init_H = True
    model.add_onsite(-1j * g.imag, 0, "Sigmaz")
    return model.calc_H_MPO()


@pytest.mark.parametrize("tensor", [loops(3), np.random.default_rng(0).normal(size=(2,) * 4 + (2,)) @ [1, 1j]])
def test_the_levels_of_complex_weights(tensor):
    row, size = row_matrix([tensor] * 4), tensor.shape[1] ** 4
    exact = np.linalg.eigvals([row(unit + 0j) for unit in np.eye(size)])
    found = tm.exact_spectrum(tensor, 4, 10)
    values = np.exp(-found.energies + 1j * found.phases)
    assert np.allclose(np.abs(values), np.sort(np.abs(exact))[::-1][:10])
    assert np.abs(np.subtract.outer(values, exact)).min(axis=1).max() < 1e-9 * abs(values[0])


@pytest.mark.parametrize(("mpo", "length"), [(ising_chain(0.9 + 0.3j), 10), (complex_potts_chain(3), 6)])
def test_the_levels_of_a_chain_that_is_not_hermitian(mpo, length):
    chain = tm.from_tenpy(mpo, hermitian=False)
    exact = np.linalg.eigvals(WholeChainRing(chain.hamiltonian, length).matrix.toarray()) + length * chain.offset
    found = tm.exact_spectrum(chain, length, 6).energies
    assert np.allclose(found.real, np.sort(exact.real)[:6])
    assert np.abs(np.subtract.outer(found, exact)).min(axis=1).max() < 1e-8


def test_a_large_sector_of_such_a_chain():
    g, momenta = 0.9 + 0.3j, (np.arange(14) + 0.5) * np.pi / 7
    found = tm.exact_spectrum(tm.from_tenpy(ising_chain(g), hermitian=False), 14, 1, momentum=0, charge=0)
    assert found.energies[0] == pytest.approx(-np.sqrt((g - np.exp(1j * momenta)) * (g - np.exp(-1j * momenta))).sum())


def test_it_stays_refused_unless_it_is_meant():
    with pytest.raises(ValueError, match="hermitian=False"):
        tm.run(ising_chain(1 + 0.1j))
    assert tm.from_tenpy(TFIChain({"bc_MPS": "infinite"}), hermitian=False).hermitian
    with pytest.raises(ValueError, match="needs a Hermitian"):
        tm.find_critical_point(lambda g: tm.from_tenpy(ising_chain(g + 0.1j), hermitian=False), 0.5, 1.5)


def test_a_near_tie_is_reported():
    """At an imaginary field, the two ordered states have weights of one modulus."""
    field = np.exp(np.array([1, -1]) * 0.1j + [1e-4, 0])
    with pytest.warns(tm.ConvergenceWarning, match="nearly tie"):
        tm.exact_spectrum(ising(0.7) * field[:, None, None, None], 6, 1)


def test_loops_with_three_colours(tmp_path):
    results = tm.run(loops(3), 4, ring_width=8, until="radial", out=tmp_path)
    for cft in (results.cft, tm.load(tmp_path / "data.h5").cft):
        misses = np.abs([cft.central_charge - (1.514786 - 0.157704j), cft.dimensions[0] - (0.167899 + 0.025152j)])
        assert np.all(misses < np.minimum(3e-3, [5 * cft.central_charge_error, 5 * cft.errors[0]]))
    saved = json.loads((tmp_path / "results.json").read_text())
    assert saved["cft"]["central_charge"]["imag"] == results.cft.central_charge.imag
    assert results.phase.kind == "critical" and "flow was not run" in results.details()
    assert (tmp_path / "complex_plane.png").exists()


def test_the_five_state_potts_chain():
    found = tm.finite_size_scaling(tm.from_tenpy(complex_potts_chain(), hermitian=False))
    assert found.central_charge == pytest.approx(1.137547 - 0.021069j, abs=1e-2)
    assert found.dimensions[:4] == pytest.approx([0.133597 - 0.020464j] * 4, abs=1e-3)
    assert found.velocity == pytest.approx(2.8810 - 0.7091j, rel=1e-2)


@pytest.mark.parametrize("beta", [0.25 + 0.1j, -0.2 - 0.08j])
def test_a_gapped_lattice_has_a_complex_log_z(beta):
    results = tm.run(ising(beta), until="flow")
    assert results.phase.kind == "gapped" and results.log_z_per_site == pytest.approx(onsager(beta), abs=1e-9)


def test_a_gapped_chain_has_a_complex_energy():
    results = tm.run(tm.from_tenpy(ising_chain(g := 2 + 0.5j), hermitian=False), until="flow")
    exact = -np.sqrt(1 + g * g - 2 * g * np.cos(ANGLES)).mean()
    assert results.phase.kind == "gapped"
    assert abs(results.energy_per_site - exact) < 5 * results.chain.energy_error < 1e-4


def test_a_scan_has_columns_for_the_imaginary_parts(tmp_path):
    (row,) = tm.scan(lambda x: ising(0.2 + 1j * x), {"x": [0.1]}, until="flow", out=tmp_path, workers=1)
    assert complex(row["log_z_per_site"], row["log_z_per_site_imag"]) == pytest.approx(onsager(0.2 + 0.1j), abs=1e-9)


def test_a_run_file_takes_both_options(tmp_path, capsys):
    text = "model_class: TFIChain\nmodel_params: {bc_MPS: infinite}\nhermitian: false\nallowed: [[1, 1], [1, 0]]\n"
    (tmp_path / "run.yaml").write_text(text)
    assert main(["run", str(tmp_path / "run.yaml"), "--quiet"]) == 2
    assert "leads from the allowed states" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("p", "q", "width", "name"),
    [(2, 5, 12, "Yang-Lee"), pytest.param(3, 5, 18, "minimal model M(3,5), not unitary", marks=pytest.mark.slow)],
)
def test_the_true_central_charge(p, q, width, name):
    found = tm.finite_size_scaling(tm.models.from_plaquette_weights(restricted_heights(p, q)), ring_width=width)
    charge, lowest = 1 - 6 * (p - q) ** 2 / (p * q), (1 - (p - q) ** 2) / (2 * p * q)
    assert found.effective and found.central_charge == pytest.approx(1 - 6 / (p * q), abs=5e-3)
    assert abs(found.true_central_charge - charge) < min(5e-2, 5 * found.true_central_charge_error)
    assert found.true_dimensions[0] == pytest.approx(lowest, abs=3e-3) and tm.identify(found).name == name


def test_a_unitary_theory_has_its_identity_at_the_bottom():
    found = tm.finite_size_scaling(tm.models.ising(), ring_width=10)
    assert found.true_central_charge == found.central_charge and np.array_equal(found.true_dimensions, found.dimensions)
