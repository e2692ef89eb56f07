"""Searches for transitions, against their exact places."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from free_chains import xy_chain
from tenpy.models import SpinChain, TFIChain
from truth import BETA_C, ISING_DIMENSIONS

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.cli import main
from tnr_mpo.workflow._tasks import Workers
from tnr_mpo.workflow.locate import _flows
from tnr_mpo.workflow.locate._crossings import crossings
from tnr_mpo.workflow.locate._family import Family
from tnr_mpo.workflow.locate._limit import limit_of
from tnr_mpo.workflow.locate._order_parameter import vanishing_order
from tnr_mpo.workflow.locate._rows import branches_of, end_at, symmetries_inside

# Too few steps for a verdict, so that only the rings take time.
BRIEF = {"bond_dim": np.int64(2), "steps": np.int64(2)}


@pytest.fixture
def no_data(monkeypatch):
    monkeypatch.setattr(Family, "conformal_data", lambda *_: None)
    with ThreadPoolExecutor(1) as executor:
        yield BRIEF | {"executor": executor}


def assert_found(found, exact, largest):
    assert abs(found.value - exact) < min(3 * found.error, largest)


@pytest.mark.slow
def test_the_command_finds_hard_squares_and_goes_on_from_its_files(tmp_path, capsys, monkeypatch):
    command = [
        "locate",
        "hard_squares",
        "--vary",
        "z",
        "3",
        "5",
        "-D",
        "4",
        "--steps",
        "12",
        "--width",
        "1e-3",
        "--json",
    ]
    assert main([*command, "--out", str(tmp_path)]) == 0
    found = json.loads(capsys.readouterr().out)
    assert abs(found["value"] - 3.79625517391234) < 3 * found["error"] < 2e-2
    assert (found["kind"], found["converged"], found["ground_states"]) == ("continuous", True, [1, 2])
    assert found["cft"]["central_charge"] == pytest.approx(0.5, abs=0.02)
    assert json.loads((tmp_path / "located.json").read_text()) == found
    assert (tmp_path / "crossing.png").stat().st_size > 10_000

    def unasked(self, work, tasks, on_result):
        assert not tasks

    monkeypatch.setattr(Workers, "compute", unasked)
    assert main([*command, "--out", str(tmp_path)]) == 0
    assert json.loads(capsys.readouterr().out) == found


@pytest.mark.slow
def test_flows_alone_match_a_level():
    with ThreadPoolExecutor(1) as executor:
        flows = _flows.Flows(Family(models.ising, 100, None, lambda *_: None), Workers(executor, None), {})
        found = flows.matched(0, 0.443, 5e-3, 4, 1e-4, 1.0)
    assert_found(found, BETA_C, 1e-4)
    assert found.track.drift == pytest.approx(0, abs=0.05)


@pytest.mark.slow
def test_a_chain(no_data):
    found = tm.find_critical_point(
        lambda g: tm.from_tenpy(TFIChain({"g": g, "bc_MPS": "infinite"})), 0.7, 1.4, width=1e-2, **no_data
    )
    assert_found(found, 1, 1e-3)


@pytest.mark.parametrize(
    ("family", "ends", "exact"),
    [
        (lambda g: TFIChain({"J": -1, "g": g, "bc_MPS": "infinite"}), (0.5, 1.5), 1),
        (lambda hz: SpinChain({"Jx": -3, "Jy": -1, "Jz": 0, "hz": hz, "bc_MPS": "infinite"}), (1.8, 3.2), 2),
    ],
    ids=["an antiferromagnet", "beside a line where ordered states cross"],
)
@pytest.mark.slow
def test_chains_with_little_time(family, ends, exact):
    found = tm.find_critical_point(family, *ends, time_limit=30)
    assert found.kind in ("continuous", "undecided")
    assert_found(found, exact, 5e-3)


@pytest.mark.slow
def test_ordered_states_that_cross_are_no_transition():
    """On every ring, the two lowest levels of this chain meet at √3."""
    family = Family(lambda hz: xy_chain(-3, -1, hz).model, 1e-9, None, lambda *_: None)
    track = crossings(family, 0, 1.97, 0.1, 1.4, 1e-6, 6)
    assert np.all(np.abs(track.places - 3**0.5) > 0.1) and 1.9 < track.places[-1] < 2


def test_a_flow_that_time_cut_short_is_not_kept(tmp_path):
    with ThreadPoolExecutor(1) as executor:
        flows = _flows.Flows(Family(models.ising, 100, tmp_path, lambda *_: None), Workers(executor, None), {})
        assert flows.ground_states((0.2, 0.7), 2, 0.0) == (None, None)
        assert flows.ground_states((0.2, 0.7), 2, 100.0) == (1, 2)


def test_a_bkt_point(no_data):
    found = tm.find_critical_point(lambda c: models.six_vertex(c=c), 1, 3, width=1e-3, **no_data)
    assert found.kind == "BKT"
    assert found.value == pytest.approx(2, abs=1e-6)


def test_a_first_order_point_in_the_field(no_data):
    found = tm.find_critical_point(lambda field: models.ising(0.6, field), -0.1, 0.2, **no_data)
    assert (found.kind, found.cft) == ("first order", None)
    assert found.value == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "ends", "kind"),
    [
        (lambda beta: models.ising(beta, 0.05), (0.35, 0.6), "crossover"),
        (models.ising, (0.1, 0.3), "none"),
        (models.ising, (0.6, 0.8), "none"),
        (models.ising, (0.441, 0.442), "none"),
        pytest.param(lambda c: models.six_vertex(c=c), (0.7, 1.6), "undecided", marks=pytest.mark.slow),
    ],
)
def test_no_transition(family, ends, kind, no_data):
    with pytest.raises(
        tm.NoTransitionError, match="could not tell" if kind == "undecided" else "no transition"
    ) as caught:
        tm.find_critical_point(family, *ends, width=1e-3, **no_data)
    assert caught.value.kind == kind


def test_the_command_says_that_there_is_none(capsys):
    assert main(["locate", "ising", "--field", "0.05", "--vary", "beta", "0.35", "0.6", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["value"], found["kind"]) == (None, "crossover")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ising", "--vary", "bta", "0.3", "0.5"], "did you mean 'beta'"),
        (["ising", "--vary", "beta", "low", "0.5"], "two numbers"),
        (["ising", "--vary", "beta", "0.4", "0.4"], "must differ"),
        (["ising", "--vary", "beta", "0.3", "0.5", "--time-limit", "0"], "must be positive"),
    ],
)
def test_bad_commands(arguments, message, capsys):
    assert main(["locate", *arguments]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(5))
def test_limits_of_power_laws(seed):
    rng, sizes = np.random.default_rng(seed), np.arange(10) + 2.5
    power = rng.uniform(1.5, 4)
    found = limit_of(sizes, 1 + sizes**-power * (1 + rng.uniform(-1, 1) / sizes + rng.uniform(-1, 1) / sizes**2))
    assert abs(found.value - 1) < 3 * found.error < 0.1 * sizes[-1] ** -power


def test_a_tricritical_point(no_data):
    found = tm.find_tricritical_point(models.blume_capel, (1.6, 1.95), width=0.05)
    assert np.all(np.abs(np.subtract(found.value, (1.6431759, 1.9658149))) < 3 * np.array(found.error))
    assert max(found.error) < 5e-3


@pytest.mark.slow
def test_near_a_critical_point_the_model_stays_gapped(tmp_path):
    results = tm.run(models.ising(0.44), until="radial", out=tmp_path)
    cft, summary = results.cft, tm.load(tmp_path / "data.h5").summary()
    assert (summary["phase"], summary["cft"]["nearby"], summary["central_charge"]) == ("gapped", True, None)
    assert (results.fixed_point, results.linear, results.radial) == (None, None, None)
    assert np.allclose([cft.central_charge, *cft.dimensions[:4]], [0.5, *ISING_DIMENSIONS[:4]], atol=1e-3)
    assert results.correlation_length == pytest.approx(0.5 / (np.arctanh(np.exp(-0.88)) - 0.44), rel=0.02)
    assert repr(cft).startswith("NOT CRITICAL") and str(results).index("is gapped") < str(results).index("c = ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "ends", "exact", "largest", "kind"),
    [
        (models.ising, (0.35, 0.6), BETA_C, 1e-6, "continuous"),
        (lambda beta: models.potts(3, beta), (0.9, 1.2), np.log(1 + 3**0.5), 2e-5, "continuous"),
        (lambda beta: models.potts(8, beta), (1.2, 1.5), np.log(1 + 8**0.5), 1e-3, "first order"),
        (lambda temperature: models.xy(1 / temperature), (0.7, 1.2), 0.89294, 2e-3, "BKT"),
    ],
)
def test_targets(family, ends, exact, largest, kind):
    found = tm.find_critical_point(family, *ends)
    assert (found.kind, found.converged) == (kind, True)
    assert_found(found, exact, largest)


def dimers_that_attract(temperature):
    """Each plaquette holds which of its four links have a dimer, and each leg the two corners' states."""
    weights = np.zeros((4,) * 4)
    for corners in np.ndindex(*weights.shape):
        # Clockwise from the top left, each corner points right, down, left or up.
        forward = [corners[n] == n for n in range(4)]
        backward = [corners[(n + 1) % 4] == (n + 2) % 4 for n in range(4)]
        if forward == backward:
            weights[corners] = np.exp((sum(forward) == 2) / temperature)
    return models.from_plaquette_weights(weights)


@pytest.mark.slow
def test_a_transition_that_is_hard_to_see_is_not_denied():
    try:
        found = tm.find_critical_point(dimers_that_attract, 0.45, 1, time_limit=50)
    except tm.NoTransitionError as error:
        assert (error.kind, "could not tell" in str(error)) == ("undecided", True)
    else:
        assert abs(found.value - 0.65) < 3 * found.error + 0.01


def spin_one(d):
    return SpinChain({"S": 1, "D": d, "bc_MPS": "infinite"})


@pytest.mark.slow
def test_from_neel_to_haldane():
    found = tm.find_critical_point(spin_one, -0.8, 0.2)
    assert (found.kind, found.source, found.ground_states) == ("continuous", "order parameter", (2, 1))
    assert found.value == pytest.approx(-0.315, abs=2e-3)
    assert (found.cft.central_charge, found.cft.dimensions[0]) == pytest.approx((1 / 2, 1 / 8), abs=5e-2)
    assert (found.phases[0].parameter, found.phases[0].period, bool(found.phases[1].protected_by)) == ("Sz", 2, True)
    assert json.loads(json.dumps(found.summary()))["exponents"]["nu"][0] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_from_haldane_to_large_d():
    found = tm.find_critical_point(spin_one, 0.5, 1.5)
    assert (found.kind, found.source) == ("continuous", "twisted rings")
    assert_found(found, 0.96845, 2e-3)
    assert (found.cft.central_charge, found.cft.luttinger_parameter) == pytest.approx((1, 1.321), abs=2e-2)


@pytest.mark.slow
def test_the_order_parameter_alone_finds_the_ising_point():
    family = Family(models.ising, 100, None, lambda *_: None)
    branches = branches_of(family, 0.35, 0.6, [end_at(family, beta, 30) for beta in (0.35, 0.6)])
    found = vanishing_order(family, branches, symmetries_inside(family, 0.35, 0.6), 1e-5, 1.0)
    assert_found(found, BETA_C, 1e-4)
    assert abs(found.cft.dimensions[0] - 1 / 8) < 4 * found.cft.errors[0] < 0.1


@pytest.mark.slow
def test_the_order_parameter_alone_tells_a_jump():
    family = Family(lambda beta: models.potts(8, beta), 200, None, lambda *_: None)
    branches = branches_of(family, 1.2, 1.5, [end_at(family, beta, 30) for beta in (1.2, 1.5)])
    found = vanishing_order(family, branches, symmetries_inside(family, 1.2, 1.5), 1e-5, 1.0)
    assert found.kind == "first order"
    assert_found(found, np.log(1 + 8**0.5), 1e-3)


@pytest.mark.slow
def test_a_family_whose_cell_changes_at_an_end():
    """Without its alternation the chain is critical, and has a cell of one site."""

    def dimerized(delta):
        couplings = dict.fromkeys(["Jx", "Jy", "Jz"], np.array([1 + delta, 1 - delta]))
        return SpinChain({"L": 2, "bc_MPS": "infinite", **couplings})

    with pytest.raises(tm.NoTransitionError, match="could not tell"):
        tm.find_critical_point(dimerized, 0, 0.6, time_limit=40)
