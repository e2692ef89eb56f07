"""Edges, strips and seams against Cardy's boundary states, TeNPy's open chains and brute force."""

import json
from unittest.mock import Mock

import numpy as np
import pytest
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.models import SpinChain, TFIChain
from truth import CRITICAL_KY

import tnr_mpo as tm
from tnr_mpo.cft.edges._chain_end import end_terms, open_hamiltonian, with_ends
from tnr_mpo.cft.edges._lattice_edge import lattice_edge, weights_of
from tnr_mpo.cft.edges._rows import Strip
from tnr_mpo.cft.theories._minimal import minimal_models
from tnr_mpo.cli import main
from tnr_mpo.workflow._edges import _bulk

FIXED, GOLDEN, POTTS_FIXED = 2**-0.5, (1 + 5**0.5) / 2, ((5 - 5**0.5) / 30) ** 0.25
INFINITE = {"bc_MPS": "infinite"}
slow = pytest.mark.slow


def quick(model, bond_dim=4, **options):
    return tm.run(model, bond_dim, **{"steps": 12, "until": "linear", "ring_width": 12} | options)


def assert_near(values, errors, exact, tolerance):
    assert np.all(np.abs(np.subtract(values, exact)) < np.minimum(5 * np.asarray(errors), tolerance))


@pytest.fixture(scope="module")
def ising():
    return quick(tm.models.ising())


@pytest.mark.parametrize(("edge", "g", "stability"), [("fixed", FIXED, "stable"), ("free", 1, "unstable")])
def test_isings_edges(ising, edge, g, stability):
    found = tm.edge_entropy(ising, edge)
    assert (found.name, found.stability, found.converged) == (edge, stability, True)
    assert set(found.by_method) == {"fixed_point", "flow", "strips"}
    for value, error in found.by_method.values():
        assert_near(value, error, g, 1e-2)


@pytest.mark.parametrize(
    ("left", "right", "weights", "towers"),
    [
        ("+", "+", [0, 2, 3, 4], [0] * 4),
        ("+", "-", [1 / 2, 3 / 2, 5 / 2, 7 / 2], [0] * 4),
        ("free", "-", [1 / 16, 17 / 16, 33 / 16, 49 / 16], [0] * 4),
        ("free", None, [0, 1 / 2, 3 / 2, 2], [0, 1, 1, 0]),
    ],
)
def test_isings_strips(ising, left, right, weights, towers):
    found = tm.strip_spectrum(ising, left, right, 4)
    assert_near(found.dimensions, found.errors, weights, 1e-3)
    assert found.towers.tolist() == towers and (right or found.sectors == ("even", "odd", "odd", "even"))
    for values, errors in found.by_method.values():
        assert_near(values, errors, weights, 0.2)


@pytest.mark.parametrize("field", [1e-4, -3e-2])
def test_a_small_field_takes_the_free_edge_to_a_fixed_one(ising, field):
    found = tm.edge_entropy(ising, edge := [1 + field, 1 - field])
    assert_near(found.g, found.error, FIXED, 1e-2)
    assert found.name == "fixed" and "beyond the reach" in str(found)
    assert found.along_flow[2] == pytest.approx(1, abs=3e-2) and np.diff(found.along_flow).max() < 2e-2
    assert tm.strip_spectrum(ising, edge, "+", 1).dimensions[0] == pytest.approx((field < 0) / 2, abs=1e-2)


@pytest.mark.parametrize("kind", ["rows", "columns", "gauge", "staggered"])
def test_an_edge_follows_the_preparation(kind):
    """The strip of the prepared model must have the levels of the user's own."""
    rng, strong = np.random.default_rng(0), np.arcsinh(1 / np.sinh(0.2)) / 2
    couplings = {"rows": (0.1, strong), "columns": (strong, 0.1)}.get(kind, (0.3, CRITICAL_KY))
    tensor = tm.models.ising(1, 0, *couplings).tensor
    if kind == "gauge":
        gauge = np.eye(2) + 0.3 * rng.random((2, 2))
        tensor = np.einsum("al,lurd,rb->aubd", np.linalg.inv(gauge), tm.models.ising().tensor, gauge)
    elif kind == "staggered":
        tensor = tm.models.ising(1, 0, *couplings).tensor[:, :, ::-1, ::-1]
    results, weights = quick(tensor, 6, steps=1, until="flow", prepare=True), 0.3 + rng.random(2)
    columns, rows = results.preparation.cell if results.preparation else (1, 1)
    sides = lattice_edge(bulk := _bulk(results), weights).sides
    strip = Strip.of(bulk.first_block, sides.left, sides.right, 2)
    exact = ExactDiag.from_H_mpo(tm.to_mpo(tensor, "open", 2 * columns, edge=weights))
    exact.build_full_H_from_mpo()
    matrices = np.array([strip.apply(x) for x in np.eye(strip.size)]), exact.full_H.to_ndarray()
    ours, theirs = (np.sort(np.abs(np.linalg.eigvals(x)))[::-1] for x in matrices)
    assert ours[1] / ours[0] == pytest.approx((theirs[1] / theirs[0]) ** (2 * rows), rel=1e-3)


@slow
def test_two_edges_keep_their_sublattices_at_the_fixed_point():
    """No symmetry of the bonds tells the two ordered states of hard squares apart."""
    found = tm.strip_spectrum(quick(tm.models.hard_squares(3.796255174), 6, prepare=True), "fixed:0", "fixed:1", 1)
    assert [x[0] for x, _ in found.by_method.values()] == pytest.approx([1 / 2] * 3, abs=2e-2)


def test_an_edge_that_no_configuration_fits():
    """Heights along an edge must go up and down in turn."""
    with pytest.raises(ValueError, match="no weight"):
        tm.edge_entropy(quick(tm.models.rsos(3), steps=1), [1, 0, 1, 0])


def test_a_name_sets_the_outermost_spin():
    model = tm.models.blume_capel()
    for name, kept in (("vacant", [0, 1, 0]), ("fixed:0, 2", [1, 0, 1]), (" Free", [1, 1, 1])):
        weights = np.einsum("l,slurd->s", weights_of(model, name), model.by_state)
        assert (np.abs(weights) > 1e-9).tolist() == list(map(bool, kept))


def test_an_open_chain_has_tenpys_levels():
    parameters = {"Jz": 0.4, "hz": 0.2, "conserve": None}
    chain, model = tm.from_tenpy(SpinChain(parameters | INFINITE)), SpinChain(parameters | {"L": 6})
    model.manually_call_init_H = True
    model.add_onsite_term(0.7, 5, "Sx")
    model.add_coupling_term(0.3, 4, 5, "Sx", "Sz")
    model.init_H_from_terms()
    (exact := ExactDiag(model)).build_full_H_from_mpo()
    terms = end_terms(chain, "free")[0], end_terms(chain, {"Sx": 0.7, ("Sz", "Sx"): 0.3})[1]
    levels = np.linalg.eigvalsh(with_ends(open_hamiltonian(chain, 6), terms).toarray()) + 6 * chain.offset
    assert np.allclose(levels, np.linalg.eigvalsh(exact.full_H.to_ndarray()))


@slow
def test_the_ising_chain_from_the_command(tmp_path, capsys):
    (tmp_path / "chain.yml").write_text("model_class: TFIChain\nmodel_params: {g: 1, bc_MPS: infinite}")
    command = f"run {tmp_path / 'chain.yml'} -D 4 --steps 12 --ring-width 10 --until flow --count 3 --out {tmp_path}"
    assert main(command.split()) == 0
    assert main([*command.split(), "--edge", "free", "--edge", "Sigmax=-1"]) == 0
    results = tm.load(tmp_path / "data.h5")
    assert [(edge.label, edge.name) for edge in results.edges] == [("free", "free"), ("Sigmax=-1", "fixed")]
    assert_near(results.strip.dimensions, results.strip.errors, [1 / 16, 17 / 16, 33 / 16], 1e-4)
    assert json.loads((tmp_path / "results.json").read_text()) == results.summary()
    assert (tmp_path / "edges.png").exists() and str(results.strip) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("free", ["free"]),
        ("[[1, 1/2], '1, 0']", [[1, 0.5], [1, 0]]),
        ("['fixed:0,1', {Sz*Sx: 1e-1}]", ["fixed:0,1", {("Sz", "Sx"): 0.1}]),
    ],
)
def test_edges_in_a_run_file(text, edges, tmp_path, monkeypatch):
    (tmp_path / "run.yml").write_text(f"model: ising\nedges: {text}")
    monkeypatch.setattr("tnr_mpo.cli._commands.run", run := Mock(return_value=Mock(failures={})))
    assert main(["run", str(tmp_path / "run.yml")]) == 0 and run.call_args.kwargs["edges"] == edges


def test_the_duality_seam(ising, tmp_path):
    tm.save(tm.seam_spectrum(ising, "duality"), tmp_path / "seam.h5")
    found = tm.load(tmp_path / "seam.h5")
    assert_near(found.dimensions, found.errors, np.array([1, 1, 9, 9]) / 16, 1e-3)
    assert_near(found.spins, found.spin_errors, np.array([1, -1, 7, -7]) / 16, 1e-3)
    assert_near(found.g, found.g_error, 2**0.5, 1e-2)


@pytest.mark.parametrize("ratio", [-1, 0.4, pytest.param(-0.3, marks=slow), pytest.param(2.5, marks=slow)])
def test_a_line_of_other_bonds(ising, ratio):
    """Its lowest dimension is Oshikawa and Affleck's, with a phase that the bond's strength sets."""
    beta, signs = ising.model.parameters["beta"], np.array([[1, -1], [-1, 1]])
    values, vectors = np.linalg.eigh(np.exp(beta * signs))
    inverse_root = vectors / np.sqrt(values) @ vectors.T
    found = tm.seam_spectrum(ising, (inverse_root @ np.exp(ratio * beta * signs) @ inverse_root)[:, None, :, None], 1)
    phase = np.arctan2(np.sinh((1 - ratio) * beta), np.sinh((1 + ratio) * beta)) + np.pi / 4
    assert_near(found.dimensions, found.errors, (phase - np.pi / 4) ** 2 / (2 * np.pi**2), 1e-3)


def test_the_known_boundary_conditions():
    tricritical = {"fixed": 0.5127042, "vacant": 0.7250732, "partly polarised": 0.8295728, "degenerate": 1.1731930}
    potts = {"fixed": 1, "mixed": GOLDEN, "free": 3**0.5, "new": GOLDEN * 3**0.5}
    assert dict(minimal_models(4)[0].edges) == pytest.approx(tricritical)
    assert dict(minimal_models(5)[1].edges) == pytest.approx({name: POTTS_FIXED * x for name, x in potts.items()})


@pytest.mark.parametrize(
    ("edge", "message"),
    [
        ([1, 1, 1], "needs 2 weights"),
        ([0, 0], "no weight"),
        ([1, np.nan], "NaN"),
        ([1, 1j], "complex"),
        ("fixd", "did you mean 'fixed'"),
        ("fixed:2", "from 0 to 1"),
        ({"Sigmax": 1}, "the edge"),
    ],
)
def test_bad_edges(ising, edge, message):
    with pytest.raises(ValueError, match=message):
        tm.edge_entropy(ising, edge)


def test_other_bad_input(ising):
    chain = TFIChain({"g": 1.0, **INFINITE})
    for edge, message in (("fixed", "a term on its end"), ({"Sp": 1}, "not Hermitian"), ({"X": 1}, "unknown operator")):
        with pytest.raises(ValueError, match=message):
            tm.run(chain, edges=[edge])
    with pytest.raises(ValueError, match="one or two edges"):
        tm.run(chain, edges="free")
    with pytest.raises(ValueError, match="need 2 states"):
        tm.seam_spectrum(ising, np.ones((3, 1, 3, 1)))
    with pytest.raises(ValueError, match="Results of run"):
        tm.strip_spectrum(ising.flow, "free")


def test_a_gapped_bulk_has_no_such_data():
    results = quick(tm.models.ising(0.2), 2, edges=["free"])
    assert "gapped" in results.failures["edges"] and not results.edges
    with pytest.raises(ValueError, match="the bulk is gapped"):
        tm.seam_spectrum(results, "duality")


@slow
@pytest.mark.parametrize(("model", "fixed"), [(tm.models.ising, "+"), (lambda: TFIChain(INFINITE), {"Sigmax": -1})])
def test_isings_targets(model, fixed):
    results = tm.run(model(), until="radial", edges=[fixed, "free"], seed=1)
    assert_near(*zip(*((x.g, x.error) for x in results.edges), strict=True), [FIXED, 1], 3e-4)
    assert_near(results.strip.dimensions[:2], results.strip.errors[:2], [1 / 16, 17 / 16], 1e-4)


@slow
def test_potts():
    results = tm.run(tm.models.potts(), until="radial", edges=["mixed", "free"], seed=1)
    assert [x.name for x in results.edges] == ["mixed", "free"]
    assert_near(
        *zip(*((x.g / POTTS_FIXED, x.error / POTTS_FIXED) for x in results.edges), strict=True), [GOLDEN, 3**0.5], 5e-3
    )
    assert_near(results.strip.dimensions[:2], results.strip.errors[:2], [1 / 40, 21 / 40], 3e-3)
    for right, weight in (("fixed:1", 2 / 3), ("mixed", 1 / 15)):
        found = tm.strip_spectrum(results, "fixed", right, 1)
        assert_near(found.dimensions, found.errors, weight, 3e-3)


@slow
def test_tricritical_ising():
    results = tm.run(tm.models.blume_capel(1.6431759, 1.9658149), until="radial", edges=["+", "vacant"], seed=1)
    assert_near(*zip(*((x.g, x.error) for x in results.edges), strict=True), [0.5127042, 0.7250732], 1e-2)
    assert_near(results.strip.dimensions[0], results.strip.errors[0], 7 / 16, 1e-2)


@slow
@pytest.mark.parametrize("jz", [-0.4, 0.3])
def test_the_open_xxz_chain(jz):
    results, parameter = (
        tm.run(SpinChain({"Jz": jz, **INFINITE}), until="radial", fixed_point_accuracy=1.0),
        np.pi / 2 / np.arccos(-jz),
    )
    found, strip = tm.edge_entropy(results, "free"), tm.strip_spectrum(results, "free", count=4)
    assert_near(found.g, found.error, parameter**0.25, 3e-2)
    assert_near(
        strip.dimensions, strip.errors, sorted([0, 1, *[1 / (2 * parameter)] * 2, *[2 / parameter] * 2])[:4], 2e-3
    )


@pytest.fixture(scope="module")
def ising_chain():
    return tm.run(TFIChain({"g": 1.0, **INFINITE}), 4, steps=12, ring_width=12, until="flow")


@pytest.mark.parametrize(
    ("end", "g", "weights"),
    [
        ({"Sigmaz": 1}, 2**0.5, [0, 0, 1 / 2, 1 / 2]),
        pytest.param({"Sigmaz": 1, ("Sigmax", "Sigmax"): 1}, 2, [0] * 4, marks=pytest.mark.slow),
    ],
)
def test_an_end_that_conserves_its_spin_is_a_sum_of_edges(end, g, weights, ising_chain):
    assert tm.edge_entropy(ising_chain, end).g == pytest.approx(g, rel=2e-2)
    assert tm.strip_spectrum(ising_chain, end, count=4).dimensions == pytest.approx(weights, abs=1e-2)


@pytest.mark.parametrize(
    ("scale", "end", "message"),
    [(1, {"Sigmax": 1e4}, "as strong as"), (1e-6, {"Sigmax": 1}, "as strong as"), (1, {(): 1}, "empty key")],
)
def test_ends_that_are_refused(scale, end, message):
    with pytest.raises(ValueError, match=message):
        tm.run(TFIChain({"g": scale, "J": scale, **INFINITE}), edges=[end])
