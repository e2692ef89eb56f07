"""What holds for every method, and for the job whatever its methods."""

import pickle
import time
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
import scipy.sparse.linalg
from scipy.integrate import quad
from tenpy.models import FermionChain, TFIChain
from truth import BETA_C, ONSAGER

import tnr_mpo as tm
from tnr_mpo.core import _eigensolver
from tnr_mpo.core._deadline import OutOfTimeError
from tnr_mpo.rings.exact import _ring
from tnr_mpo.workflow import _run
from tnr_mpo.workflow._job import Job
from tnr_mpo.workflow._method import Hints, Method, Plan, Urgency
from tnr_mpo.workflow._records import record_for
from tnr_mpo.workflow._resume import _reopened
from tnr_mpo.workflow._run import METHODS
from tnr_mpo.workflow._start import fresh, task_for
from tnr_mpo.workflow.methods._ring_levels import RingLevels

INFINITE = {"bc_MPS": "infinite"}
SMALL = {"steps": 8, "ring_width": 10, "chi": 4, "momenta": 1, "count": 2, "until": "linear"}
ISING_CHAIN = -quad(lambda k: np.sqrt(10 - 6 * np.cos(k)), 0, np.pi)[0] / np.pi


@cache
def case(name):
    """A model, its options, and its exact log Z per site."""
    if name == "critical lattice":
        return tm.models.ising(), SMALL, ONSAGER[BETA_C]
    if name == "gapped lattice":
        return tm.models.ising(0.35), SMALL | {"until": "boundary", "steps": 0}, ONSAGER[0.35]
    if name == "complex lattice":
        # Rows of spins that do not touch, in an imaginary field.
        transfer = np.array([[np.exp(0.1 + 0.3j), 0.5], [0.5, np.exp(-0.1 - 0.3j)]])
        return tm.Model(transfer[:, None, :, None]), SMALL, np.log(max(np.linalg.eigvals(transfer), key=abs))
    if name == "gapped chain":
        return (chain := tm.from_tenpy(TFIChain({"g": 3, **INFINITE}))), SMALL, chain.log_z(ISING_CHAIN)
    chain = tm.from_tenpy(FermionChain({"V": 0, **INFINITE}), filling=0.25)
    return chain, SMALL, chain.log_z(-(2**0.5) / np.pi)


CASES = {
    "RingLevels": "critical lattice",
    "DiagonalLevels": "critical lattice",
    "SoundModes": "liquid",
    "Renormalization": "critical lattice",
    "LatticeRow": "gapped lattice",
    "ChainRow": "gapped chain",
    "ComplexRow": "complex lattice",
    "Dmrg": "gapped chain",
}
every_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.__name__)


def job_of(methods, results=None, name=None, **callbacks):
    model, options, _ = case(name or CASES[methods[0].__name__])
    start, effective = fresh(model, 4, options)
    return Job(task_for(start, effective), methods, results or start, time.monotonic(), **callbacks)


@cache
def alone(method):
    return job_of([method]).finish()


@every_method
def test_a_method_alone_finds_log_z_within_its_error(method):
    found, exact = alone(method).evidence[method.source].value("log_z_per_site"), case(CASES[method.__name__])[2]
    assert abs(found.value - exact) < 5 * found.error + 1e-12
    assert alone(method).complete and not alone(method).failures
    assert alone(method).log_z_per_site == pytest.approx(exact, abs=1e-3)


@every_method
def test_its_results_come_back_from_a_pickle_and_a_file(method, tmp_path):
    tm.save(results := alone(method), tmp_path / "data.h5")
    for copy in (pickle.loads(pickle.dumps(results)), tm.load(tmp_path / "data.h5")):
        assert copy.summary() == results.summary()
        assert (copy._done, copy._verdicts, copy._ground_state) == (
            results._done,
            results._verdicts,
            results._ground_state,
        )


@every_method
def test_a_finished_method_does_nothing_again(method):
    stages = []
    again = job_of([method], alone(method), progress=lambda stage, *_: stages.append(stage)).finish()
    assert [stage for stage in stages if not stage.startswith("so far")] == []
    assert again.summary() == alone(method).summary()


@every_method
def test_a_method_that_was_cut_says_so_and_goes_on(method):
    def run_out(stage, done, total):
        if not stage.startswith("so far"):
            raise OutOfTimeError

    cut = job_of([method], progress=run_out).finish()
    assert cut.cut and set(cut.cut) <= set(method.stages)
    resumed = job_of([method], _reopened(cut, [method.stages])).finish()
    assert not resumed.cut and resumed.log_z_per_site == pytest.approx(alone(method).log_z_per_site, abs=1e-8)


@every_method
@pytest.mark.parametrize("name", ["critical lattice", "liquid"])
def test_a_method_declines_or_plans_without_solving(method, name, monkeypatch):
    model, options, _ = case(name)
    results, effective = fresh(model, None, {})
    forbid_solvers(monkeypatch)
    if method.applies(task := task_for(results, effective)):
        own = method(task, record_for(method, results), None)
        plan = own.plan(Hints(results.answer, results.evidence))
        assert plan is None or plan.stage in ("", *method.stages)
        assert set(own.hints()) <= {each.name for each in fields(Hints)}
    else:
        assert method is not RingLevels


def test_no_two_methods_for_one_model_share_a_stage():
    for name in CASES.values():
        task = task_for(*fresh(case(name)[0], None, {"prepare": False}))
        stages = [stage for method in METHODS if method.applies(task) for stage in method.stages]
        assert len(stages) == len(set(stages))


class Oracle(Method):
    source, stages = "an oracle", ("oracle",)

    def plan(self, hints):
        return None if "oracle" in self.log.done else Plan("oracle", Urgency.FIRST_LOOK, self._tell)

    def _tell(self):
        data = tm.ConformalData(0.5, 1e-13, np.array([0.125]), np.array([1e-13]), self.source)
        self.evidence = replace(self.evidence, phase=tm.Phase("critical", "it is known"), cft=data)


def test_a_new_method_needs_only_its_place_in_the_list(tmp_path, monkeypatch):
    monkeypatch.setattr(_run, "METHODS", [*METHODS, Oracle])
    results = tm.run(tm.models.ising(), 2, out=tmp_path, **SMALL)
    for each in (results, tm.load(tmp_path / "data.h5")):
        assert each.cft.central_charge_source == "an oracle" and "from an oracle" in str(each)


def forbid_solvers(monkeypatch):
    """Every eigensolver asks for the time."""

    def refuse(*arguments, **options):
        pytest.fail("a solver was started")

    for module, name in ((_eigensolver, "check_deadline"), (_ring, "check_deadline"), (scipy.sparse.linalg, "eigs")):
        monkeypatch.setattr(module, name, refuse)


@pytest.mark.parametrize("name", ["critical lattice", "gapped lattice", "gapped chain"])
def test_reading_a_result_starts_no_solver(name, tmp_path, monkeypatch):
    model, options, _ = case(name)
    found = [
        tm.run(model, 2, out=tmp_path, **options),
        tm.coarse_grain(model, 2, steps=8),
        tm.load(tmp_path / "data.h5"),
    ]
    found += pickle.loads(pickle.dumps(found))
    forbid_solvers(monkeypatch)
    for each in [*found, found[0].flow]:
        assert each.phase.kind != "critical" or name == "critical lattice"
        for attribute in dir(each):
            if not attribute.startswith("_"):
                getattr(each, attribute)


def test_a_gapped_chains_verdict_is_the_boundarys():
    results = tm.run(case("gapped chain")[0], until="flow", by_sector=False)
    assert (list(results.evidence), results.evidence["boundary"].phase.kind) == (["boundary"], "gapped")


def test_a_tensor_too_large_for_a_flow_gets_the_rings(monkeypatch):
    monkeypatch.setattr("tnr_mpo.workflow.methods._renormalization.memory_limit", lambda: 1)
    results = tm.run(tm.models.ising(), until="radial", accuracy=1e-2)
    assert (list(results.evidence), results.phase.kind) == (["rings"], "critical")


def test_the_preparation_is_under_the_clock(tmp_path):
    tensor = tm.models.ising(1, jx=0.02, jy=0.4).tensor
    options = {"until": "flow", "out": tmp_path}
    assert "preparation" in tm.run(tensor, time_limit=1e-9, **options).cut
    assert tm.run(tensor, time_limit=100, **options).cut == ()
