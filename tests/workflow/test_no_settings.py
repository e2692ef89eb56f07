"""Runs that choose D."""

import json

import numpy as np
import pytest
from truth import BETA_C, ISING_DIMENSIONS, ONSAGER, in_diagonal_gauge

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.cli import main
from tnr_mpo.core._deadline import OutOfTimeError
from tnr_mpo.rings.survey import _survey
from tnr_mpo.tnr.fixed_point._equations import Equations
from tnr_mpo.tnr.flow import _sizes

SHEARED = models.from_triangular(3 ** (np.eye(2) / 2))


def assert_ising(cft, largest):
    misses = np.abs(np.r_[cft.central_charge - 0.5, cft.dimensions - ISING_DIMENSIONS[: len(cft.dimensions)]])
    assert np.all(misses < 5 * np.r_[cft.central_charge_error, cft.errors])
    assert misses[:3].max() < largest


@pytest.fixture(scope="module")
def chosen(once):
    return once("chosen", lambda: tm.run(models.ising().tensor, accuracy=1e-3, until="radial"))


def test_a_bare_array_gets_a_fixed_point(chosen):
    assert (chosen.cft.source, chosen.ended, chosen.complete) == ("rings", "the accuracy was met", True)
    assert_ising(chosen.cft, 2e-6)
    assert_ising(chosen.evidence["fixed_point"].cft, 3e-4)
    assert chosen.log_z_per_site == pytest.approx(ONSAGER[BETA_C], rel=2e-10)
    assert str(chosen).startswith(f"custom is critical. Theory: Ising.\n\n{chosen.cft!r}")


@pytest.mark.slow
def test_the_choices_repeat_the_run(chosen):
    again = tm.run(chosen.model, until="radial", **json.loads(json.dumps(chosen.summary()["choices"])))
    assert np.array_equal(again.cft.dimensions, chosen.cft.dimensions)


@pytest.mark.slow
def test_an_interrupted_run_goes_on(chosen, tmp_path):
    def interrupt(stage, done, total):
        if stage.startswith("flow") and done == 5:
            raise KeyboardInterrupt

    options = {"accuracy": 1e-3, "until": "radial", "out": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        tm.run(chosen.model, progress=interrupt, **options)
    assert len(tm.load(tmp_path / "data.h5").flow.steps) == 5
    resumed = tm.run(chosen.model, **options)
    assert np.array_equal(resumed.cft.dimensions, chosen.cft.dimensions)
    assert resumed.summary() == tm.load(tmp_path / "data.h5").summary()


def test_an_unfinished_run_with_the_old_default_keeps_it(tmp_path):
    def interrupt(stage, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tm.run(model := models.ising(0.2), 6, until="flow", out=tmp_path, progress=interrupt)
    resumed = tm.run(model, until="flow", out=tmp_path)
    assert (len(resumed.flow.steps), resumed.attempts) == (30, ())


def test_a_scan_does_not_choose():
    with pytest.raises(ValueError, match="given its bond_dims"):
        tm.scan("ising", {"beta": [0.3]}, accuracy=1e-3)


def test_with_no_time_the_rings_answer(capsys):
    assert main(["run", "ising", "--time-limit", "1e-9", "--until", "radial", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["cft"]["source"], summary["ended"]) == ("rings", "the time limit was reached")
    assert summary["cft"]["central_charge"] == pytest.approx(0.5, abs=5 * summary["cft"]["central_charge_error"])


@pytest.mark.slow
def test_a_fixed_point_is_kept_when_time_runs_out_after_it(chosen):
    def run_out(stage, done, total):
        if stage == "radial spectrum":
            raise OutOfTimeError

    results = tm.run(chosen.model, accuracy=1e-2, until="radial", progress=run_out)
    assert (results.radial, results.cut, results.complete) == (None, ("radial",), True)
    assert_ising(results.evidence["fixed_point"].cft, 1e-3)


@pytest.mark.parametrize(("beta", "ground_states"), [pytest.param(0.35, 1, marks=pytest.mark.slow), (0.5, 2)])
def test_a_gapped_model_ends_the_search(beta, ground_states):
    results = tm.run(models.ising(beta).tensor, until="radial")
    assert (results.flow.phase.ground_states, results.cft, len(results.attempts)) == (ground_states, None, 1)
    assert results.log_z_per_site == pytest.approx(ONSAGER[beta], abs=3 * results.flow.log_z_error)


@pytest.mark.slow
def test_a_slow_departure_is_followed_to_its_end():
    results = tm.run(models.ising(0.438), until="flow")
    assert (results.flow.phase.kind, len(results.attempts)) == ("gapped", 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bond_dim": 4, "accuracy": 1e-3}, "leave out either"),
        ({"time_limit": 0}, "must be positive"),
        ({"accuracy": "high"}, "accuracy"),
        ({"fixed_point_dims": (6, 8)}, "needs bond_dim"),
        ({"ring_width": 8}, "needs bond_dim"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        tm.run(models.ising(), **options)


def rewritten(seed):
    """Critical Ising in a random basis, gauge, cell and orientation."""
    rng = np.random.default_rng(seed)
    bond = np.exp(rng.choice([-1, 1]) * np.arcsinh(1) * np.eye(2))
    tensor = np.einsum("lu,lr,ld->lurd", np.eye(2), bond, bond)
    if seed % 2:
        tensor = np.einsum("luxd,xvre->luvrde", tensor, tensor).reshape(2, 4, 2, 4)
    orders = [rng.permutation(size) for size in tensor.shape[:2]]
    tensor = in_diagonal_gauge(tensor[np.ix_(*orders, *orders)], seed)
    return tensor.transpose(np.roll([0, 1, 2, 3][:: rng.choice([-1, 1])], rng.integers(4)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(7))
def test_the_answer_does_not_depend_on_how_the_model_is_written(seed):
    results = tm.run(rewritten(seed), accuracy=1e-2, until="radial", count=4)
    assert_ising(results.evidence["fixed_point"].cft, 1e-3)
    assert_ising(results.cft, 1e-3)


@pytest.mark.slow
def test_shape_and_dispersion_are_those_of_the_users_rows():
    results = tm.run(SHEARED, 4, steps=14, prepare=True, chi=6, momenta=8, count=2)
    assert results.fixed_point.square
    assert (results.linear.aspect_ratio, abs(results.linear.shear)) == pytest.approx((3**0.5 / 2, 1 / 2), rel=0.02)
    momentum = results.dispersion.momenta[0]
    bare = tm.dispersion(tm.boundary_vumps(tm.to_mpo(SHEARED), 8), [momentum])
    assert results.dispersion.eigenvalues[0, 0] == pytest.approx(bare.eigenvalues[0, 0], abs=0.03)


@pytest.mark.slow
def test_a_flow_that_was_too_small_is_not_repeated(monkeypatch):
    monkeypatch.setattr(_sizes, "SMALLEST_BOND_DIM", 2)
    results = tm.run(models.ising(), until="fixed_point")
    first, *_, last = results.attempts
    solved = [attempt.fixed_point_dim for attempt in results.attempts if attempt.fixed_point_dim]
    assert (first.bond_dim, first.outcome, last.outcome) == (2, "undecided", "fixed_point")
    assert last.bond_dim == 2 and solved == list(range(2, last.fixed_point_dim + 1, 2))
    assert_ising(tm.linear_spectrum(results.fixed_point), 1e-2)


@pytest.mark.slow
def test_the_fixed_point_grows_only_while_it_can_improve_the_answer(monkeypatch):
    monkeypatch.setattr(_sizes, "SMALLEST_BOND_DIM", 4)
    monkeypatch.setattr(_survey, "memory_limit", lambda: 1e4)
    results = tm.run(models.ising(), accuracy=8e-4, fixed_point_accuracy=1.0, until="linear")
    assert [(a.fixed_point_dim, a.outcome) for a in results.attempts] == [(4, "fixed_point"), (6, "fixed_point")]
    assert (results.ended, results.cft.source) == ("the accuracy was met", "fixed_point")
    assert_ising(results.cft, 1e-3)


@pytest.mark.slow
def test_work_that_the_limit_cuts_is_kept_for_a_larger_limit(chosen, tmp_path):
    def run_out(stage, done, total):
        if (stage, done) == ("flow", 5):
            raise OutOfTimeError

    options, seen = {"accuracy": 1e-3, "until": "radial", "out": tmp_path}, []
    cut = tm.run(chosen.model, time_limit=1000, progress=run_out, **options)
    resumed = tm.run(chosen.model, time_limit=2000, progress=lambda *x: seen.append(x), **options)
    assert (len(cut.flow.steps), cut.cut, cut.phase.kind, cut.fixed_point) == (5, ("flow",), "critical", None)
    assert next(done for stage, done, _ in seen if stage == "flow") == 5 and not resumed.cut
    assert any(stage.startswith("so far: c = 0.5000") for stage, _, _ in seen)
    assert np.array_equal(resumed.radial.dimensions, chosen.radial.dimensions)


@pytest.mark.slow
def test_a_fixed_point_solve_that_the_limit_cuts_goes_on(chosen, tmp_path, monkeypatch):
    minimize, budgets = Equations.minimize, []

    def cut_the_first_full_solve(equations, budget, *arguments, **options):
        budgets.append(budget.dense > 1000)
        found = minimize(equations, budget, *arguments, **options)
        if budgets == [False] * (len(budgets) - 1) + [True]:
            raise OutOfTimeError
        return found

    monkeypatch.setattr(Equations, "minimize", cut_the_first_full_solve)
    cut = tm.run(chosen.model, time_limit=1000, until="fixed_point", out=tmp_path)
    assert cut.cut == ("fixed_point",) and cut.fixed_point is None
    before = len(budgets)
    resumed = tm.run(chosen.model, time_limit=2000, until="fixed_point", out=tmp_path)
    assert resumed.fixed_point.weighted_residual < 1e-6 and not resumed.cut
    assert cut._unfinished_solve and not resumed._unfinished_solve and len(budgets) - before <= before


@pytest.mark.slow
def test_a_size_given_twice_is_accepted():
    results = tm.run(models.ising(), 4, steps=14, fixed_point_dims=[4, 4], until="radial")
    assert_ising(results.evidence["fixed_point"].cft, 3e-3)


def test_a_fixed_point_without_mirrors_gives_its_own_band():
    results = tm.run(models.ising(), 4, steps=14, ansatz="rotation", fixed_point_dims=[4], chi=12, momenta=2, count=2)
    assert (results.boundary.source, results.fixed_point.bond_dim) == ("fixed_point", 4)
    assert np.allclose(results.dispersion.energies[:, 0], results.dispersion.momenta, rtol=2e-2)


@pytest.mark.slow
@pytest.mark.parametrize("q", [4, 5, 8])
def test_potts_models_with_no_plain_fixed_point(q):
    cft = tm.run(models.potts(q).tensor, until="radial", fixed_point_accuracy=1.0).cft
    assert cft is None if q == 8 else cft.drifting
    if q == 4:
        assert np.all(np.abs(cft.dimensions[:4] - [1 / 8, 1 / 8, 1 / 8, 1 / 2]) < cft.errors[:4])


@pytest.mark.slow
def test_order_of_period_three_gets_an_answer(default_run):
    cft = default_run(models.hard_hexagons().tensor).cft
    assert np.allclose([cft.central_charge, *cft.dimensions[:3]], [4 / 5, 2 / 15, 2 / 15, 4 / 5], atol=1e-2)


def test_a_run_that_was_cut_names_the_time_limit():
    reason = tm.run(tm.models.ising(0.4), time_limit=1e-3).phase.reason
    assert "time_limit" in reason and "steps" not in reason


@pytest.mark.slow
def test_the_levels_of_the_j1_j2_model_are_allowed_by_unitarity():
    a, b, c, d = np.ix_(*[np.array([1, -1])] * 4)
    model = models.from_plaquette_weights(np.exp(((a + c) * (b + d) / 2 - (a * c + b * d)) / 2.08189))
    cft = tm.run(model, until="radial", time_limit=120).cft
    assert np.all(cft.dimensions + cft.errors > np.abs(np.nan_to_num(cft.spins)))
    assert np.all(np.abs(cft.dimensions[:2] - 1 / 8) < 3 * cft.errors[:2])
