"""TeNPy's models, files and states are read as TeNPy reads them, or refused."""

import inspect
import re

import numpy as np
import pytest
import tenpy.simulations
from tenpy.models import (
    BoseHubbardChain,
    DipolarBoseHubbardChain,
    FermiHubbardModel2,
    FermionChain,
    FermionModel,
    HofstadterFermions,
    SpinChain,
    SpinModel,
    TFIChain,
    XXZChain,
)
from tenpy.networks.mps import InitialStateBuilder

import tnr_mpo as tm
from tnr_mpo.boundary.export._named_models import tenpy_chain
from tnr_mpo.cli import main
from tnr_mpo.cli._run_file import read_run_file

INFINITE = {"bc_MPS": "infinite"}
LADDER = {"lattice": "Ladder", "L": 20}
HOFSTADTER = {"Ly": 2, "phi": [1, 3], "bc_y": "ladder"}


def assert_same_chain(found, model):
    expected = tm.from_tenpy(model)
    assert found.sites_per_tensor == expected.sites_per_tensor
    if expected.parts or expected.hamiltonian.shape[1] > 8:
        tensors = ([x.hamiltonian, *x.parts] for x in (found, expected))
        assert all(np.allclose(*pair) for pair in zip(*tensors, strict=True))
    else:
        assert np.allclose(*(tm.exact_spectrum(x, 4 * x.sites_per_tensor, 6).energies for x in (found, expected)))


@pytest.mark.parametrize(
    ("model", "finite", "bulk"),
    [
        (TFIChain, {"L": 10**9, "g": 2}, {"g": 2}),
        (TFIChain, {"L": 12, "J": [1, 0.5] * 5 + [1]}, {"J": np.array([1, 0.5])}),
        (TFIChain, {"L": 12, "J": [1, 0.5]}, {"J": np.array([1, 0.5])}),
        (TFIChain, {"L": 30, "g": [1, 2, 3] * 10}, {"L": 3, "g": np.array([1.0, 2, 3])}),
        (TFIChain, {"L": 12, "g": [5] + [1] * 10 + [5]}, {}),
        (TFIChain, {"L": 12, "bc_x": "periodic", "order": "folded"}, {}),
        (SpinChain, {"L": 12, "hx": [1] + [0] * 11}, {}),
        (XXZChain, {"L": 13, "Jxx": [1, 0.5]}, {"Jxx": np.array([1, 0.5])}),
        (SpinModel, LADDER | {"irregular_remove": [[0, 0]]}, LADDER | {"L": 2}),
        (HofstadterFermions, HOFSTADTER | {"Lx": 12}, HOFSTADTER | {"Lx": 3}),
    ],
)
def test_a_finite_chain_gives_its_bulk(model, finite, bulk):
    assert_same_chain(tenpy_chain(model.__name__, finite), model(bulk | INFINITE))


@pytest.mark.parametrize(
    ("model", "finite"),
    [
        *(("TFIChain", {"L": n + 1, "J": [0.2 if k == n // 2 else 1 for k in range(n)]}) for n in (10, 11, 12, 40)),
        ("TFIChain", {"L": 20, "g": [1] * 10 + [2] * 10}),
        ("SpinModel", LADDER | {"irregular_remove": [[9, 0]]}),
    ],
)
def test_a_defect_is_not_repeated(model, finite):
    with pytest.raises(ValueError, match="no infinite bulk"):
        tenpy_chain(model, finite)


@pytest.mark.parametrize(
    ("model", "key"),
    [(XXZChain, "Jxx"), (XXZChain, "hz"), (SpinChain, "Jz"), (FermionChain, "mu"), (BoseHubbardChain, "t")],
)
def test_a_list_of_couplings_is_a_pattern(model, key):
    others = INFINITE | ({"n_max": 1} if model is BoseHubbardChain else {})
    found = tenpy_chain(model.__name__, {key: [1, 0.5]} | others)
    assert_same_chain(found, model({key: np.array([1, 0.5])} | others))


@pytest.mark.parametrize(
    ("model", "parameters", "total", "filling"),
    [
        ("SpinChain", {"S": 1, "L": 100}, 2, 0),
        ("SpinChain", {"L": 101}, 1, 0),
        ("FermionChain", {"L": 100}, 33, 1 / 3),
        ("FermionChain", {"L": 100}, 40, 0.4),
        ("FermionChain", {"L": 100}, 48, 0.48),
    ],
)
def test_what_the_ends_carry_is_no_density(model, parameters, total, filling):
    chain = tenpy_chain(model, parameters, None, {"method": "mps_state_in_charge_sector", "charge_sector": total})
    assert list(chain.filling.values()) == pytest.approx([filling])
    assert any("left to its ends" in note for note in chain.notes) == (filling != total / parameters["L"])


@pytest.mark.parametrize(
    ("lattice", "method", "state", "options"),
    [
        ({"L": 4}, "mps", [[0, 1], [1, 0], [1, 0], [1, 0]], {}),
        ({"L": 4}, "mps", [[0, 1], "empty", 0, [1.0, 0.0]], {}),
        ({"L": 4}, "lat", [[[0, 1]], [[1, 0]], [[1, 0]], [[1, 0]]], {}),
        ({"L": 3}, "lat", [["full"], ["empty"]], {"allow_incommensurate": True}),
        ({"L": 4, "lattice": "Ladder"}, "lat", [[0, 1], [0, 0]], {}),
    ],
)
def test_a_state_has_the_filling_that_tenpy_gives_it(lattice, method, state, options):
    model = FermionModel({"lattice": "Chain", "conserve": "N"} | lattice | INFINITE)
    parameters = {"method": f"{method}_product_state", "product_state": state} | options
    expected = {
        "N": pytest.approx(InitialStateBuilder(model.lat, dict(parameters)).run().expectation_value("N").mean())
    }
    assert tm.from_tenpy(model, initial_state=parameters).filling == expected
    assert options or tm.from_tenpy(model, initial_state=state).filling == expected


def test_a_state_is_checked_although_it_fixes_nothing():
    model = FermionChain({"conserve": None} | INFINITE)
    with pytest.warns(tm.InputWarning, match="fixes no filling"):
        assert not tm.from_tenpy(model, initial_state=["full", "empty"]).filling
    with pytest.raises(ValueError, match="unknown state"):
        tm.from_tenpy(model, initial_state=["nonsense"])


def test_ambiguous_input_is_refused():
    with pytest.raises(ValueError, match="NaN coupling: g"):
        tm.from_tenpy(TFIChain({"g": np.nan} | INFINITE))
    with pytest.raises(ValueError, match="twice"):
        tm.from_tenpy(XXZChain(dict(INFINITE)), filling={"Sz": 0.25, "2*Sz": 0})
    with pytest.raises(ValueError, match="different charge"):
        tm.from_tenpy(FermionChain(dict(INFINITE)), initial_state=[[1, 1], [1, 0]])


def test_a_dipole_moment_labels_nothing():
    chain = tm.from_tenpy(DipolarBoseHubbardChain({"L": 4, "Nmax": 2, "U": 9, **INFINITE}), initial_state=[1])
    assert (chain.charge_names, chain.filling) == (("N",), {"N": 1})
    assert any("dipole" in note for note in chain.notes)


@pytest.mark.parametrize("options", [{}, {"cons_Sz": None}])
def test_species_may_have_sites_of_their_own(options):
    chain = tm.from_tenpy(FermiHubbardModel2({"lattice": "Chain", "U": 4, "L": 2} | options | INFINITE), filling=0.25)
    assert (chain.species, chain.sites_per_tensor) == (2, 2)


@pytest.mark.slow
def test_species_on_sites_of_their_own_have_the_k_of_electrons():
    chain = tm.from_tenpy(FermiHubbardModel2({"lattice": "Chain", "U": 4, "L": 2} | INFINITE), filling=0.25)
    assert tm.finite_size_scaling(chain).luttinger_parameter == pytest.approx(0.7113853528, abs=2e-3)


def test_every_key_of_tenpys_simulations_is_passed_over(tmp_path):
    modules = [x for x in vars(tenpy.simulations).values() if inspect.ismodule(x) and "simulations" in x.__name__]
    classes = {x for module in modules for x in vars(module).values() if inspect.isclass(x)}
    source = "".join(inspect.getsource(x) for x in classes if issubclass(x, tenpy.simulations.simulation.Simulation))
    keys = set(re.findall(r"self\.options(?:\.get\(|\.subconfig\(|\.setdefault\(|\[)\s*['\"](\w+)['\"](?! \+)", source))
    keys -= {"model_class", "model_params", "initial_state_params", "sequential", "final_time"}
    assert {"cache_params", "safe_write"} < keys
    lines = [f"{key}: {{a: [1]}}" for key in [*keys, "simulation_class_kwargs"]]
    (tmp_path / "run.yaml").write_text("\n".join(["model_class: TFIChain", *lines]))
    assert read_run_file(tmp_path / "run.yaml", ["model_class"]) == {"model_class": "TFIChain"}


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("model_class: TFIChain\nmodel_params: {g: nan}", [], "g must be a finite number"),
        ("model_class: TFIChain\nmodel_params: {g: [1, .nan], L: 4}", [], "g must be a finite number"),
        ("model_params: {g: 1}\nalgorithm_params: {}", [], "lacks the key 'model_class'"),
        ("model_class: FermionChain", ["--filling", "N=0.5,N=0.25"], "N twice"),
    ],
)
def test_a_message_names_the_cause(text, flags, message, tmp_path, capsys):
    (tmp_path / "run.yaml").write_text(text)
    assert main(["run", str(tmp_path / "run.yaml"), *flags]) == 2
    assert message in capsys.readouterr().err
