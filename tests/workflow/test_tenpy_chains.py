"""The chains that TeNPy's users study, through `run`: fillings, logarithms, complex terms, large cells and files."""

import json

import numpy as np
import pytest
from chain_models import BilinearBiquadratic, Rydberg
from scipy.integrate import trapezoid
from tenpy.models import BoseHubbardChain, FermiHubbardChain, FermionChain, SpinChain, SpinModel, TFIChain
from tenpy.models.tj_model import tJChain

import tnr_mpo as tm
from tnr_mpo.cft.theories._boson import boson
from tnr_mpo.cft.theories._currents import current_algebras
from tnr_mpo.cli import main

INFINITE = {"bc_MPS": "infinite"}
slow = pytest.mark.slow

SIMULATION = """#!/usr/bin/env -S python -m tenpy
simulation_class : GroundStateSearch
directory: results
model_class :  SpinChain
model_params :
    L : 100
    bc_MPS : finite
initial_state_params:
    method : lat_product_state
    product_state : [[up], [down]]
algorithm_class: TwoSiteDMRGEngine
algorithm_params:
    trunc_params:
        chi_max: [50, 100]
sequential:
    recursive_keys:
        - algorithm_params.trunc_params.chi_max
"""


def test_a_simulation_file_of_the_heisenberg_chain(tmp_path, capsys):
    (tmp_path / "dmrg.yml").write_text(SIMULATION)
    assert main(["run", str(tmp_path / "dmrg.yml"), "--until", "radial", "--json", "--quiet"]) == 0
    found = json.loads(capsys.readouterr().out)
    cft, notes = found["cft"], " ".join(found["notes"])
    assert (found["phase"], found["theories"][0]["name"], cft["drifting"]) == ("critical", "SU(2)_1", False)
    assert np.allclose([*cft["dimensions"][:4], cft["luttinger_parameter"]], 1 / 2, atol=2e-3)
    assert np.all(np.abs(np.subtract(cft["dimensions"], [0.5] * 4 + [1] * 4)) < 5 * np.array(cft["errors"]))
    assert cft["velocities"] == pytest.approx([np.pi / 2], rel=1e-3)
    assert "infinite bulk" in notes and "2*Sz = 0 per site" in notes


@slow
def test_a_filling_in_a_scan_and_in_a_file(tmp_path, capsys):
    (tmp_path / "free.yml").write_text("model_class: FermionChain\nmodel_params: {V: 0, bc_MPS: infinite}")
    assert main(["run", str(tmp_path / "free.yml"), "--filling", "0.25", "--out", str(tmp_path), "--chi", "4"]) == 0
    results = tm.load(tmp_path / "data.h5")
    assert (results.cft.luttinger_parameter, results.cft.velocity) == pytest.approx((1, 2**0.5), abs=1e-4)
    assert (results.chain.density, results.energy_per_site) == pytest.approx((0.25, -(2**0.5) / np.pi), abs=1e-6)
    assert "the flow was not run" in capsys.readouterr().out and results.dispersion is None
    assert json.loads((tmp_path / "results.json").read_text()) == results.summary()
    with pytest.raises(ValueError, match="needs a row of tensors"):
        tm.to_mpo(results.model)
    model = FermionChain({"V": 0, **INFINITE})
    (row,) = tm.scan(lambda n: tm.from_tenpy(model, filling=n), {"n": [0.2]}, None, time_limit=100)
    assert (row["density"], row["luttinger_parameter"]) == pytest.approx((0.2, 1), abs=1e-3)


def test_a_mott_insulator_has_gaps_by_sector():
    results = tm.run(tm.from_tenpy(BoseHubbardChain({"U": 20, "n_max": 2, **INFINITE}), filling=1), momenta=1, chi=8)
    gaps = results.chain.gaps
    # The strong-coupling series of the charge gap and the energy, to third order.
    assert gaps["N=+1"] + gaps["N=-1"] == pytest.approx(20 - 6 + 8 / 20, abs=0.05)
    assert results.energy_per_site == pytest.approx(-4 / 20, abs=2e-3) and results.chain.energy_error < 1e-7
    assert results.gap == pytest.approx(min(gaps.values()), abs=1e-3) and "gap with N=+1" in str(results)


def test_a_critical_chain_without_time_reversal():
    """The Dzyaloshinskii-Moriya term makes one direction faster and the other slower, and leaves the theory alone."""
    chain = tm.from_tenpy(SpinChain({"Jx": 1, "Jy": 0, "Jz": 0, "hz": 0.5, "muJ": 0.2, **INFINITE}))
    found = tm.finite_size_scaling(chain, 4, ring_width=16)
    assert [found.central_charge, *found.dimensions] == pytest.approx([1 / 2, 1 / 8, 1, 9 / 8, 9 / 8], abs=2e-3)
    assert found.velocity == pytest.approx(1 / 2, abs=2e-3)


def test_a_large_cell_gets_an_energy_from_tenpy():
    """Five Ising chains that do not touch."""
    fields = np.array([[4.0, 4.5, 5.0, 5.5, 6.0]])
    parameters = {"Jx": 0, "Jy": 0, "Jz": 0, "hz": fields, "D": 0, "lattice": "Square", "Lx": 1, "Ly": 5, **INFINITE}
    model = SpinModel(parameters | {"conserve": "parity"})
    model.add_coupling(-1.0, 0, "Sx", 0, "Sx", [1, 0])
    model.init_H_from_terms()
    results, k = tm.run(model), np.linspace(0, np.pi, 41)[:, None]
    exact = -trapezoid(np.sqrt(fields**2 + 1 / 4 + fields * np.cos(k)), k, axis=0).mean() / (2 * np.pi)
    assert results.energy_per_site == pytest.approx(exact, abs=5 * results.chain.energy_error + 1e-9)
    assert results.phase.kind == "gapped" and "32 states" in str(results) and results.chain.energy_error < 1e-6


def test_the_current_algebras_have_the_levels_of_their_free_fields():
    theories = {theory.name: theory for theory in current_algebras()}
    assert sorted(x[:2] for x in theories["SU(2)_1"].levels) == sorted(x[:2] for x in boson(1 / 2).levels)
    for name, dimensions in (("SU(2)_2", [3 / 8] * 4 + [1] * 15), ("SU(3)_1", [2 / 3] * 18 + [1] * 16)):
        assert [x.dimension for x in theories[name].levels[1 : len(dimensions) + 1]] == pytest.approx(dimensions)


@slow
@pytest.mark.parametrize(
    ("b", "name", "charge", "dimension"), [(-1, "SU(2)_2", 3 / 2, 3 / 8), (1, "SU(3)_1", 2, 2 / 3)]
)
def test_the_integrable_spin_one_chains(b, name, charge, dimension):
    results = tm.run(BilinearBiquadratic({"b": b, **INFINITE}), until="radial")
    assert [results.cft.central_charge, *results.cft.dimensions[:4]] == pytest.approx(
        [charge, *[dimension] * 4], abs=3e-2
    )
    assert (results.phase.kind, results.theories.name) == ("critical", name)


@slow
@pytest.mark.parametrize("jz", [0.95, 1.1])
def test_a_chain_near_the_heisenberg_point_is_not_given_its_multiplets(jz):
    assert tm.finite_size_scaling(SpinChain({"Jz": jz, **INFINITE}), ring_width=18).marginal_coupling is None


@slow
@pytest.mark.parametrize(
    ("model", "filling", "parameter", "velocities"),
    [
        (FermiHubbardChain({"U": 4, **INFINITE}), 1 / 2, 0.7113853528, (0.8818402434, 1.8148450861)),
        (tJChain({"J": 2, **INFINITE}), 2 / 3, 0.7715730933, (1.0182039570, 2.1730952650)),
        (FermiHubbardChain({"U": 0, **INFINITE}), 1, 1, (2, 2)),
    ],
)
def test_electrons(model, filling, parameter, velocities):
    cft = tm.run(tm.from_tenpy(model, filling=filling), until="radial").cft
    assert (cft.luttinger_parameter, cft.central_charge) == (
        pytest.approx(parameter, abs=2e-3),
        pytest.approx(2, abs=2e-2),
    )
    assert np.all(np.abs(np.subtract(cft.velocities, velocities)) < 5 * np.array(cft.velocity_errors))


@slow
def test_order_of_period_three():
    results = tm.run(Rydberg(dict(INFINITE)))
    assert (results.phase.ground_states, results.boundary.cell) == (3, 3)
    assert results.chain.density == pytest.approx(1 / 3, abs=0.02) and results.gap > 0


@slow
def test_the_haldane_chain_at_tenpys_precision():
    results = tm.run(SpinChain({"S": 1, **INFINITE}))
    assert results.energy_per_site == pytest.approx(-1.401484039, abs=1e-9)
    assert results.chain.gaps == pytest.approx(dict.fromkeys(("2*Sz=0", "2*Sz=+2", "2*Sz=-2"), 0.41047925), abs=1e-4)


@slow
def test_the_sectors_of_the_ising_chain():
    gaps = tm.run(TFIChain({"g": 2, **INFINITE})).chain.gaps
    assert gaps["parity_Sz=1"] == pytest.approx(2, abs=1e-6) and gaps["parity_Sz=0"] == pytest.approx(4, rel=0.05)


@slow
def test_spin_three_halves_gets_the_levels_of_su2_or_none():
    results = tm.run(SpinChain({"S": 1.5, **INFINITE}), until="radial", time_limit=200)
    lowest = results.cft.dimensions[:4] if results.cft else []
    assert np.allclose(lowest, 1 / 2, atol=0.1) and results.phase.kind != "gapped" and not results.operators


@slow
def test_the_spins_at_the_ends_leave_the_haldane_phase_gapped(tmp_path, capsys):
    state = "initial_state_params: {method: mps_state_in_charge_sector, charge_sector: 2}"
    (tmp_path / "dmrg.yml").write_text(f"model_class: SpinChain\nmodel_params: {{S: 1, L: 100}}\n{state}")
    assert main(["run", str(tmp_path / "dmrg.yml"), "--until", "flow", "--json", "--quiet"]) == 0
    assert json.loads(capsys.readouterr().out)["phase"] == "gapped"
