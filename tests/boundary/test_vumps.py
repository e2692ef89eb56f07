import logging
import warnings
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, eigs
from tenpy.models.tf_ising import TFIChain
from tenpy.networks.mpo import MPO
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfSite
from tenpy.networks.uniform_mps import UniformMPS
from tenpy.tools import hdf5_io
from truth import BETA_C, ICE_LOG_Z, ONSAGER, dense_row, in_random_gauge, ising_band

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.boundary.internal import cell_frame
from tnr_mpo.core._rows import row_matrix
from tnr_mpo.infinite.vumps import State, solve_top, stacked


def solve(source, chi=16, **options):
    return tm.boundary_vumps(tm.to_mpo(source), chi, **options)


def own_mpo(tensors):
    """As a TeNPy user builds one, with none of our classes."""
    sites = [SpinHalfSite(conserve=None)] * len(tensors)
    return MPO.from_Wflat(sites, [t.transpose(1, 3, 0, 2) for t in tensors], "infinite", unit_cell_width=len(sites))


@pytest.mark.parametrize(
    ("model", "chi", "log_z", "tolerance"),
    [
        (models.ising(0.35), 16, ONSAGER[0.35], 1e-12),
        (models.ising(0.5), 16, ONSAGER[0.5], 1e-12),
        (models.hard_squares(), 16, np.log(1.5030480824753), 1e-12),
        pytest.param(models.spin_ice(), 32, ICE_LOG_Z, 3e-6, marks=pytest.mark.slow),
        (models.ising(0), 8, np.log(2), 1e-14),
        (models.ising(2), 200, 4 + np.exp(-16), 1e-10),
        (models.ising(50), 8, 100, 1e-12),
        (1e-200 * models.ising(0.35).tensor, 16, ONSAGER[0.35] - 200 * np.log(10), 1e-10),
        (-models.ising(0.35).tensor, 16, ONSAGER[0.35], 1e-12),
        (1j * models.ising(0.35).tensor, 16, ONSAGER[0.35], 1e-12),
    ],
)
def test_log_z(model, chi, log_z, tolerance):
    boundary = solve(model, chi)
    assert boundary.converged
    assert isinstance(boundary.psi, UniformMPS)
    assert boundary.log_z_per_site.real == pytest.approx(log_z, abs=tolerance)
    assert np.isfinite(boundary.correlation_length)


@pytest.mark.parametrize("seed", range(3))
def test_a_gauge_on_the_vertical_bonds_costs_nothing(seed):
    tensor, gauge = in_random_gauge(models.ising().tensor, 15, seed)
    assert solve(tensor, 18).log_z_per_site == pytest.approx(ONSAGER[BETA_C], abs=1e-7)


def test_psi_is_the_eigenvector_in_the_users_basis():
    mpo = own_mpo([in_random_gauge(models.ising(0.3, 0.1).tensor, 4, 0)[0]])
    psi = tm.boundary_vumps(mpo, 8).psi.to_MPS()
    moved = psi.copy()
    mpo.apply_naively(moved)
    moved.canonical_form()
    assert abs(psi.overlap(moved, understood_infinite=True)) == pytest.approx(1, abs=1e-9)


def test_lost_accuracy_shows_where_the_residual_does_not():
    boundary = solve(in_random_gauge(models.ising().tensor, 1.3, 0)[0], 12, gauge=False)
    assert boundary.converged
    assert not boundary.hermitian
    assert boundary.nonhermitian_error > 1e-7
    assert abs(boundary.log_z_per_site - ONSAGER[BETA_C]) < boundary.nonhermitian_error


@pytest.mark.parametrize("seed", range(3))
def test_random_cells_of_several_sites_and_rows(seed):
    rng = np.random.default_rng(seed)
    rows = [[rng.random(shape) + 0.5 for shape in ((2, 2, 3, 2), (3, 2, 2, 2))] for _ in range(2)]
    boundary = tm.boundary_vumps([own_mpo(row) for row in rows], 8)
    largest = [np.abs(np.linalg.eigvals(dense_row(rows[1] * n) @ dense_row(rows[0] * n))).max() for n in (3, 4)]
    assert boundary.converged
    assert boundary.psi.L == 2
    assert boundary.log_z_per_site == pytest.approx(np.log(largest[1] / largest[0]) / 4, abs=1e-6)


def test_the_stable_phase_wins_over_a_metastable_one():
    for field in (0.01, -0.01):
        assert solve(models.ising(0.7, field), 8).expectation_value("spin") * np.sign(field) > 0.9


def test_observables():
    boundary = solve(models.ising(0.5))
    magnetization = (1 - np.sinh(1.0) ** -4) ** (1 / 8)
    energy = np.diff([models.exact_results(models.ising(0.5 + h)).log_z_per_site for h in (-1e-5, 1e-5)])[0] / 4e-5
    assert boundary.expectation_value("spin") == pytest.approx(magnetization, abs=1e-9)
    assert boundary.correlation_function("spin", "spin", [1, 80]) == pytest.approx([energy, magnetization**2], abs=1e-8)
    assert solve(models.hard_squares()).expectation_value("density") == pytest.approx(0.226570815, abs=1e-9)
    with pytest.raises(ValueError, match="this MPO has: spin"):
        boundary.expectation_value("sigma")


def test_observables_of_a_row_that_is_not_normal():
    tensor, marked = (np.random.default_rng(0).random((2,) * 4) ** 2 for _ in range(2))
    marked = marked * np.array([1, 0])[:, None, None]
    slope = np.diff([solve(tensor + h * marked).log_z_per_site for h in (-1e-4, 1e-4)])[0] / 2e-4
    assert solve(tensor).expectation_value(marked) == pytest.approx(slope, abs=1e-7)


def test_correlation_length_approaches_the_exact_one_from_below():
    assert 0.9 < solve(models.ising(0.35), 24).correlation_length * ising_band(0.35, 0) < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "charge", "tolerance"), [(models.ising(), 0.5, 5e-3), (models.hard_hexagons(), 0.8, 3e-2)]
)
def test_central_charge_from_entanglement(model, charge, tolerance):
    scaling = tm.entanglement_scaling(tm.to_mpo(model))
    assert scaling.converged
    assert scaling.central_charge == pytest.approx(charge, abs=min(tolerance, 3 * scaling.central_charge_error))


def test_the_gap_closes_with_chi_only_at_criticality():
    critical, gapped = (tm.entanglement_scaling(tm.to_mpo(models.ising(b)), (4, 6, 10)) for b in (BETA_C, 0.35))
    assert np.isnan(gapped.central_charge)
    assert np.allclose(gapped.gaps(), ising_band(0.35, 0), atol=1e-5)
    assert critical.dimension_of("spin")[0] == pytest.approx(1 / 8, abs=5e-3)
    assert critical.gaps()[0] > 3 * critical.gaps()[-1]


def test_the_engine_grows_resumes_and_logs(tmp_path, caplog):
    mpo, options = tm.to_mpo(models.ising()), {"trunc_params": {"chi_max": 4}}
    start = MPS.from_product_state(mpo.sites, [0], "infinite", unit_cell_width=1)
    engine, calls = tm.BoundaryVUMPSEngine(start, mpo, options), []
    engine.checkpoint.connect(calls.append)
    with caplog.at_level(logging.INFO, "tnr_mpo"):
        coarse, psi = engine.run()
    assert psi.chi == [4]
    assert len(calls) == len(engine.sweep_stats["log_z"]) == caplog.text.count("VUMPS sweep")
    engine.options["trunc_params"]["chi_max"] = 10
    finer, _ = engine.run()
    assert coarse < finer < ONSAGER[BETA_C]

    hdf5_io.save(engine.get_resume_data(), path := str(tmp_path / "resume.h5"))
    resumed = tm.BoundaryVUMPSEngine(None, mpo, {"trunc_params": {"chi_max": 10}}, resume_data=hdf5_io.load(path))
    assert resumed.resume_run()[0] == pytest.approx(finer, abs=1e-12)
    assert resumed.boundary.sweeps < 10


def test_tenpys_own_calls_work(tmp_path):
    mpo = tm.to_mpo(models.ising(0.35))
    boundary = tm.boundary_vumps(mpo, 8)
    hdf5_io.save({"mpo": mpo, "psi": boundary.psi}, path := str(tmp_path / "state.h5"))
    loaded = hdf5_io.load(path)
    psi = loaded["psi"]
    assert psi.correlation_length() == pytest.approx(psi.copy().to_MPS().correlation_length2())
    assert psi.correlation_length() == pytest.approx(boundary.correlation_length)
    assert psi.entanglement_entropy()[0] == pytest.approx(boundary.entanglement_entropy())
    assert np.allclose(np.sort(psi.entanglement_spectrum()[0])[:4], boundary.entanglement_spectrum()[:4])
    assert psi.expectation_value(["Id"]) == pytest.approx([1])
    assert tm.boundary_vumps(loaded["mpo"], 8, start=psi).expectation_value("spin") == pytest.approx(0, abs=1e-7)


def test_an_unconverged_boundary_says_so():
    with pytest.warns(tm.ConvergenceWarning, match="raise max_sweeps"):
        boundary = solve(models.ising(), 12, max_sweeps=1)
    with pytest.warns(tm.ConvergenceWarning):
        assert not tm.dispersion(boundary, [1.0]).converged
    assert "NOT CONVERGED" in repr(boundary)


@pytest.mark.parametrize(
    ("mpo", "options", "message"),
    [
        (TFIChain({"L": 2, "bc_MPS": "infinite"}).H_MPO, {}, "is a Hamiltonian"),
        (tm.to_mpo(models.ising(), "open", 4), {}, "need an infinite MPO"),
        (own_mpo([np.full((2,) * 4, np.nan)]), {}, "NaN|only zeros"),
        (tm.to_mpo(models.ising()), {"chi": 10**6}, r"chi=\d+ would fit"),
        (tm.to_mpo(models.ising()), {"chi": 0}, "chi must be an integer"),
        (tm.to_mpo(models.ising()), {"max_sweep": 3}, "did you mean 'max_sweeps'"),
    ],
)
def test_bad_input(mpo, options, message):
    with pytest.raises(ValueError, match=message):
        tm.boundary_vumps(mpo, **options)


def test_a_cell_too_small_for_the_order_is_noticed():
    """An alternating pattern outweighs the uniform one, which is an exact eigenvector too."""
    model = models.from_vertex_weights({(0, 0, 0, 0): 1.0, (1, 1, 2, 2): 2.0, (2, 2, 1, 1): 1.5})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tm.ConvergenceWarning)
        one_site = solve(model, 1)
    assert not one_site.converged
    cell = tm.boundary_vumps([tm.to_mpo(model, length=2)] * 2, 4)
    assert cell.converged
    assert cell.log_z_per_site == pytest.approx(np.log(3) / 2)


@pytest.mark.parametrize("matrix", [np.eye(2), np.eye(3)[::-1], np.diag([1.0, -1.0])])
def test_a_row_whose_eigenvalues_all_have_one_modulus(matrix):
    boundary = solve(matrix[None, :, None, :])
    assert boundary.log_z_per_site == pytest.approx(0, abs=1e-12)
    assert np.allclose(tm.dispersion(boundary, [0, 1]).energies, 0)


def test_a_sum_of_ordered_states_is_reported_and_measured_in_one():
    bond = np.exp(-0.6 * np.array([[1, -1], [-1, 1]]))
    with pytest.warns(tm.ConvergenceWarning, match="sum of 2 ordered states.*cell of 2 sites"):
        boundary = solve(np.einsum("lu,lr,ld->lurd", np.eye(2), bond, bond), 20)
    assert boundary.branches == 2
    pure = solve(models.ising(0.6), boundary.chi // 2).correlation_length
    assert [boundary.correlation_length, boundary.psi.correlation_length2()] == pytest.approx([pure] * 2, rel=0.03)


@pytest.mark.parametrize("error", [1e-7, 1e-3])
def test_a_loosely_converged_state_can_be_measured(error):
    boundary = solve(models.ising(0.43), 8, max_split_err=error)
    assert boundary.psi.expectation_value("Id") == pytest.approx([1])
    assert boundary.psi.test_validity().max() < 1e-9
    assert tm.dispersion(boundary, 1.0).state(0).uMPS_GS.valid_umps


@pytest.mark.parametrize("name", ["svd_min", "max_split_err", "max_sweeps", "gauge", "seed"])
def test_an_option_cannot_be_none(name):
    with pytest.raises(ValueError, match=f"{name} must be"):
        solve(models.ising(), **{name: None})


@pytest.mark.parametrize("coupling", [pytest.param(1 + 0.05j, marks=pytest.mark.slow), 0.7 - 0.1j])
def test_complex_weights_have_a_complex_log_z(coupling):
    """Five-state Potts above its transition, where a ring of six tensors is close to the infinite row."""
    root = scipy.linalg.sqrtm(np.exp(coupling * np.eye(5)))
    tensor = np.einsum("sl,su,sr,sd->lurd", *[root] * 4)
    row = LinearOperator((5**6,) * 2, row_matrix([tensor] * 6), dtype=complex)
    exact = np.log(eigs(row, 1, v0=np.ones(5**6, complex))[0][0]) / 6
    found = tm.boundary_vumps(tm.to_mpo(tensor), 5).log_z_per_site
    assert isinstance(found, complex) and found == pytest.approx(exact, abs=3e-3) and abs(found.imag) > 0.02


def test_rounding_noise_on_a_bond_is_not_taken_for_a_state():
    """Three rows of hard hexagons use 8 of their 27 states. Whether the rest does harm depends on the last bit."""
    for fugacity in np.exp(0.5 * (1 + 2e-4 * np.arange(-2, 3))):
        rows = [[models.hard_hexagons(fugacity).tensor] * 3] * 3
        frame = cell_frame(rows)
        ours, exact = (max(abs(np.linalg.eigvals(dense_row(row)))) for row in (frame.row.tensors, stacked(rows)))
        assert frame.log_z_per_site(ours) == pytest.approx(np.log(exact) / 9, abs=1e-13)
        assert [len(tensor) for tensor in frame.row.tensors] == [8, 8, 8]


def test_the_sign_of_the_top_boundary_does_not_change_log_z():
    tensor = np.random.default_rng(0).random((2, 2, 2, 2)) ** 3
    boundary = solve(tensor, 6)
    bottom = boundary._bottom.state
    opposite = State.canonical([-x for x in bottom.left])
    assert opposite.overlap(bottom).real < 0
    top = solve_top(boundary._frame.row, opposite, bottom, boundary.settings)
    exact = np.log(max(abs(np.linalg.eigvals(dense_row([tensor] * 9))))) / 9
    assert replace(boundary, _top=top).log_z_per_site == pytest.approx(exact, abs=1e-4)
