"""Quantum chains from TeNPy, against exact solutions and TeNPy's own diagonalisation."""

import json
import pickle

import numpy as np
import pytest
import scipy.linalg
from scipy.integrate import quad
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.models import CouplingModel, MPOModel, SpinChain, SpinModel, TFIChain, XXZChain
from tenpy.models.lattice import Chain
from tenpy.models.spins_nnn import SpinChainNNN2
from tenpy.networks.site import SpinHalfSite
from truth import ISING_DIMENSIONS

import tnr_mpo as tm
from tnr_mpo.cli import main
from tnr_mpo.core._rows import row_matrix
from tnr_mpo.core._sector import Sector, sectors_of
from tnr_mpo.models._whole_chain import WholeChainRing
from tnr_mpo.prepare._rings import rings_of
from tnr_mpo.rings.survey._survey import survey_rings
from tnr_mpo.tnr.spectra._chain_charges import with_chain_charges

INFINITE = {"bc_MPS": "infinite"}


def ising_chain(g, j=1.0):
    return tm.from_tenpy(TFIChain({"J": j, "g": g, **INFINITE}))


def band(k, g, j=1.0):
    return 2 * np.sqrt(j * j + g * g - 2 * j * g * np.cos(k))


def ising_energy(g, j=1.0):
    return -quad(band, 0, np.pi, (g, j))[0] / (2 * np.pi)


@pytest.mark.parametrize(
    ("cls", "parameters", "period"),
    [
        (SpinModel, {"Jz": 0.3, "hz": 0.2, "L": 4}, 1),
        (SpinModel, {"Jz": [1.0, 0.3], "L": 4}, 2),
        (SpinChainNNN2, {"Jxp": 0.3, "Jyp": 0.3, "Jzp": 0.2, "L": 3}, 1),
        (SpinModel, {"Jx": 1.0, "Jy": 0.4, "hy": 0.3, "conserve": None, "L": 2}, 1),
        (SpinModel, {"Jz": 0.5, "explicit_plus_hc": True, "L": 2}, 1),
    ],
)
def test_a_ring_has_tenpys_spectrum(cls, parameters, period):
    chain = tm.from_tenpy(cls(parameters | INFINITE | {"lattice": "Chain"}))
    exact = ExactDiag(cls(parameters | {"lattice": "Chain", "L": 8, "bc_x": "periodic", "explicit_plus_hc": False}))
    exact.build_full_H_from_mpo()
    energies = np.linalg.eigvalsh(exact.full_H.to_ndarray()) - 8 * chain.offset
    assert chain.sites_per_tensor == chain.length == period
    assert np.allclose(np.linalg.eigvalsh(WholeChainRing(chain.hamiltonian, 8 // period).matrix.toarray()), energies)
    mpo = tm.to_mpo(chain)
    row = row_matrix([mpo.get_W(0).transpose(["wL", "p", "wR", "p*"]).to_ndarray()] * (8 // period))
    largest = scipy.linalg.eigvalsh([row(state) for state in np.eye(256)])[::-1][:3]
    assert np.allclose(-np.log(largest) / mpo.time_step, energies[:3], atol=2e-5)


@pytest.fixture(scope="module")
def critical():
    return tm.run(ising_chain(2.5, 2.5), accuracy=1e-3, until="radial")


def test_the_critical_ising_chain(critical):
    for cft, tolerance in ((critical.evidence["fixed_point"].cft, 3e-4), (critical.cft, 1e-6)):
        assert np.allclose([cft.central_charge, *cft.dimensions], [0.5, *ISING_DIMENSIONS[:8]], 0, tolerance)
    assert cft.velocity == pytest.approx(5, abs=min(1e-3, 3 * cft.velocity_error))
    assert critical.energy_per_site == pytest.approx(-10 / np.pi, abs=min(1e-6, 3 * critical.chain.energy_error))
    assert [sector.split()[0] for sector in critical.radial.sectors[:2]] == ["parity_Sz=1", "parity_Sz=0"]


def test_a_critical_chains_results_can_be_pickled(critical):
    assert pickle.loads(pickle.dumps(critical)).summary() == critical.summary()


def test_a_chains_results_come_back_from_a_file(critical, tmp_path):
    tm.save(critical, tmp_path / "chain.h5")
    loaded = tm.load(tmp_path / "chain.h5")
    assert loaded.summary() == critical.summary()
    assert tm.radial_spectrum(loaded.fixed_point).sectors == critical.radial.sectors


@pytest.mark.parametrize("spin", [0.5, pytest.param(1, marks=pytest.mark.slow)])
def test_sectors_have_tenpys_charges(spin):
    flow = tm.coarse_grain(tm.from_tenpy(SpinChain({"S": spin, "Jz": -0.5, **INFINITE})), 4, steps=1, max_iterations=15)
    lowest = sectors_of(tm.linear_spectrum(flow.steps[0], 2))
    assert sorted(map(str, with_chain_charges(lowest, Sector.of("Q=0 even"), flow, 0))) == ["2*Sz=+2", "2*Sz=-2"]


@pytest.mark.parametrize(("g", "count"), [pytest.param(2.0, 1, marks=pytest.mark.slow), (0.5, 2)])
def test_a_gapped_chain_from_a_file(g, count, tmp_path, capsys):
    text = (
        f"model_class: TFIChain\nmodel_params:\n  bc_MPS: infinite\n  g: {g}\nalgorithm_params: {{dt: !py_eval 1/2}}\n"
    )
    (tmp_path / "chain.yaml").write_text(text)
    assert (
        main(
            ["run", str(tmp_path / "chain.yaml"), "-D", "4", "--steps", "12", "--chi", "8", "--momenta", "2", "--json"]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert (found["phase"], found["ground_states"], found["cft"]) == ("gapped", count, None)
    assert found["energy_per_site"] == pytest.approx(ising_energy(g), abs=2e-6)
    assert found["gap"] == pytest.approx(2 * abs(g - 1), abs=1e-4)
    assert np.allclose(np.ravel(found["dispersion"]["energies"]), band(np.array([0, 0.5, 1]) * np.pi, g), atol=1e-3)


@pytest.mark.slow
def test_a_chain_goes_to_the_boundary_engines_and_to_scans():
    boundary = tm.boundary_vumps(tm.to_mpo(ising_chain(2.0)), 8)
    assert boundary.energy_per_site == pytest.approx(ising_energy(2.0), abs=2e-6)
    slope = (ising_energy(2.001) - ising_energy(1.999)) / 0.002
    assert boundary.expectation_value("Sigmaz") == pytest.approx(-slope, abs=1e-5)
    (row,) = tm.scan(ising_chain, {"g": [2.0]}, 4, steps=8, until="flow")
    assert row["energy_per_site"] == pytest.approx(ising_energy(2.0), abs=3 * row["energy_error"])


def one_way_hopping():
    model = CouplingModel(lattice := Chain(2, SpinHalfSite(None), bc="periodic", bc_MPS="infinite"))
    model.add_coupling(1.0, 0, "Sp", 0, "Sm", 1)
    return MPOModel(lattice, model.calc_H_MPO())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: TFIChain({"L": 4}), "finite"),
        (lambda: SpinModel({"lattice": "Square", "Lx": 50, "Ly": 6, **INFINITE}), "too wide"),
        (one_way_hopping, "not Hermitian"),
        (lambda: TFIChain({"J": 0, "g": 1, **INFINITE}).lat, "expected a TeNPy model"),
        (lambda: tm.to_mpo(tm.models.ising()), "expected a TeNPy model"),
    ],
)
def test_what_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        tm.from_tenpy(build())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model_class: os.system", "unknown model_class"),
        ("model_class: TFIChian", "did you mean 'TFIChain'"),
        ("model_class: TFIChain\nmodel_params: {L: 4, g: [1, 2, 3, 4]}", "no infinite bulk"),
        ("model_class: TFIChain\nmodel_params: {bc_MPS: segment}", "unknown bc_MPS"),
        ("model_class: XXZChain\ninitial_state_params: {method: from_file, filename: x.h5}", "no file is opened"),
        ("model_class: XXZChain\ninitial_state_params: {method: lat_product_state}", "needs product_state"),
        ("model_class: XXZChain\ninitial_state_params: {method: lat_product_state, product_state: [[upp]]}", "'up'"),
        ("model_class: XXZChain\ninitial_state_params: {product_state: !py_eval 1}", "not allowed"),
        ("model_class: XXZChain\ninitial_state_params: [up]", "lines of the form"),
        ("model_class: TFIChain\nmodel_params: {bc_MPS: infinite, gg: 1}", "did you mean 'g'"),
        ("model_class: TFIChain\nmodel_params: {bc_MPS: infinite, g: !py_eval 1}", "not allowed"),
        ("model_class: TFIChain\nmodel_params: {bc_MPS: infinite, L: 100000}", "at most"),
        ("model_class: TFIChain\nmodel: ising", "or else 'model_class'"),
    ],
)
def test_bad_chain_files(text, message, tmp_path, capsys):
    (tmp_path / "chain.yaml").write_text(text)
    assert main(["run", str(tmp_path / "chain.yaml")]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_haldane_chain():
    results = tm.run(tm.from_tenpy(SpinChain({"S": 1, **INFINITE})))
    assert (results.flow.phase.ground_states, results.chain.gap_momentum) == (1, pytest.approx(np.pi))
    assert results.gap == pytest.approx(0.41048, abs=1e-3)
    assert results.energy_per_site == pytest.approx(-1.401484, abs=1e-5)


@pytest.mark.parametrize(
    ("jz", "gap", "wall"), [pytest.param(-1.5, 0.5, False, marks=pytest.mark.slow), (-3, 2**0.5, True)]
)
def test_a_ferromagnets_gap_is_the_lower_of_magnon_and_wall(jz, gap, wall):
    results = tm.run(tm.from_tenpy(XXZChain({"Jz": jz, **INFINITE})), 2, steps=10, momenta=1)
    assert (results.flow.phase.ground_states, results.dispersion.domain_wall) == (2, wall)
    assert abs(results.gap - gap) < 3 * results.chain.gap_error < 0.2


@pytest.mark.parametrize("seed", range(4))
def test_noise_leaves_a_ferromagnets_boundary_in_one_state(seed):
    mpo = tm.to_mpo(tm.from_tenpy(XXZChain({"Jz": -1.5, **INFINITE})), length=2)
    mpo.group_sites(2)
    assert tm.boundary_vumps(mpo, 18, seed=seed, max_split_err=1e-7).branches == 1


@pytest.mark.parametrize("jz", [-1.2, -1.5, -2, -3, -5])
@pytest.mark.slow
def test_rounding_gives_a_ferromagnet_no_period(jz):
    assert survey_rings(rings_of(tm.from_tenpy(XXZChain({"Jz": jz, **INFINITE})))).periods == (1, 1)
