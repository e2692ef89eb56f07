"""The norm of a PEPS against its amplitudes on small tori, and against the theories of known states."""

import json

import numpy as np
import pytest
from peps_states import X, Y, Z, filtered_toric_code, loop_gas, rvb, torus
from scipy.sparse.linalg import LinearOperator, eigs

import tnr_mpo as tm
from tnr_mpo.cli import main
from tnr_mpo.models import from_file, from_peps


def random_tensor(shape, seed=0, is_complex=True):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *shape))
    return real + 1j * imaginary if is_complex else real


def contracted(model, width, height, observable=None):
    cell = [[model.tensor[None]] * width for _ in range(height)]
    cell[0][0] = model.observables[observable][None] if observable else cell[0][0]
    return torus(cell).item()


def weight(amplitudes, operator):
    return np.vdot(amplitudes, operator @ amplitudes.reshape(len(operator), -1))


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("legs", ["plurd", "puldr", "uldrp", "ldpru"])
def test_one_tensor_in_any_order(legs, is_complex):
    tensor, operators = random_tensor((2, 2, 3, 2, 3), is_complex=is_complex), {"Y": Y, "+": (X + 1j * Y) / 2}
    model = from_peps(tensor.transpose(["plurd".index(leg) for leg in legs]), legs, operators)
    amplitudes = torus([[tensor] * 3] * 2)
    assert np.isrealobj(model.tensor) and contracted(model, 3, 2) == pytest.approx(weight(amplitudes, np.eye(2)))
    for name, operator in operators.items():
        assert contracted(model, 3, 2, name) == pytest.approx(weight(amplitudes, operator), abs=1e-6)


def test_a_checkerboard():
    a, b = random_tensor((2, 1, 2, 2, 2)), random_tensor((2, 2, 2, 1, 2), 1)
    model = from_peps([a, b], observables={"Z": Z, "bond": np.kron(X, Y)})
    amplitudes = torus([[a, b, a, b], [b, a, b, a]])
    assert model.sites_per_tensor == 4 and contracted(model, 2, 1) == pytest.approx(weight(amplitudes, np.eye(2)))
    assert contracted(model, 2, 1, "Z") == pytest.approx(weight(amplitudes, Z))
    assert contracted(model, 2, 1, "bond") == pytest.approx(weight(amplitudes, np.kron(X, Y)))


def test_a_honeycomb():
    a, b = random_tensor((2, 2, 3, 2)), random_tensor((3, 2, 3, 2), 1)
    model = from_peps([a.transpose(3, 1, 0, 2), b.transpose(3, 1, 0, 2)], "zxpy", {"X": X})
    amplitudes = np.einsum("Aabi,Bcdi,Ccej,Dafj,Egdk,Fhbk,Ghfl,Hgel->ABCDEFGH", *[a, b] * 4, optimize=True)
    assert model.sites_per_tensor == 2 and contracted(model, 2, 2, "X") == pytest.approx(weight(amplitudes, X))


def test_unused_states_are_dropped_unless_an_observable_needs_them():
    """Each spin copies itself to the right and down, so the norm has only equal kets and bras there."""
    tensor = np.einsum("plu,pr,pd->plurd", 1 + random_tensor((2, 2, 2), is_complex=False) ** 2, np.eye(2), np.eye(2))
    gauge = random_tensor((2, 2), 3)
    turned = np.einsum("al,plurd,rb->paubd", gauge, tensor, np.linalg.inv(gauge))
    amplitudes = torus([[tensor] * 2] * 2)
    for given in (tensor, turned):
        assert (model := from_peps(given)).tensor.shape == (2, 2, 2, 2)
        assert contracted(model, 2, 2) == pytest.approx(weight(amplitudes, np.eye(2)))
        assert contracted(from_peps(given, observables={"X": X}), 2, 2, "X") == pytest.approx(weight(amplitudes, X))
    assert from_peps(rvb()).tensor.min() == 0


def on_cylinder(tensor, operator, width):
    """The ket and the bra are applied one after the other, with no double layer."""
    size = tensor.shape[2]

    def row(vector, first, cell):
        state = np.multiply.outer(np.eye(size**2), vector).reshape(size**2, size, size, -1)
        for n in range(width):
            ket = np.tensordot(first, cell, 1) if n == 0 else cell
            state = state.reshape(size**2, size, size, size, size, -1)
            state = np.einsum("clmdex,plurd,pmvse->crsxuv", state, ket, cell.conj(), optimize=True)
        return np.einsum("ccx->x", state.reshape(size**2, size**2, -1))

    def leading(cell):
        matrix = LinearOperator((size ** (2 * width),) * 2, lambda x: row(x, np.eye(2), cell), dtype=complex)
        return eigs(matrix, 1, v0=np.ones(matrix.shape[0]), tol=1e-10)[1][:, 0]

    below, above = leading(tensor), leading(tensor.transpose(0, 1, 4, 3, 2))
    return (above @ row(below, operator, tensor) / (above @ row(below, np.eye(2), tensor))).real


def test_an_observable_of_a_random_peps_is_that_of_cylinders():
    tensor = 0.6 + random_tensor((2, 3, 3, 3, 3)) / 2
    narrow, wide = (on_cylinder(tensor, Z, width) for width in (3, 4))
    boundary = tm.boundary_vumps(tm.to_mpo(from_peps(tensor, observables={"Z": Z})), 12)
    assert boundary.converged and abs(boundary.expectation_value("Z") - wide) < abs(wide - narrow) < 1e-3


@pytest.mark.parametrize(
    ("tensor", "charge", "dimensions", "name"),
    [
        (loop_gas(), 1 / 2, (1 / 8, 1, 9 / 8), "Ising"),
        (filtered_toric_code(0.5), 1, (1 / 8, 1 / 8, 0.181117), "orbifold"),
    ],
    ids=["loop gas", "toric code"],
)
def test_critical_states(tensor, charge, dimensions, name):
    found = tm.finite_size_scaling(from_peps(tensor), accuracy=1e-3)
    assert [found.central_charge, *found.dimensions[:3]] == pytest.approx([charge, *dimensions], abs=1e-3)
    assert name in tm.identify(found).name


def test_what_does_not_fit_the_memory_is_refused_at_once():
    for given in (np.ones((2, 30, 30, 30, 30)), [np.ones((2, 12, 12, 12, 12))] * 2, np.ones((2, 200, 200, 200))):
        with pytest.raises(ValueError, match="GB of memory"):
            from_peps(given)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 2, 2)),), "five legs"),
        ((rvb(), "lurd"), "each of p, l, u, r, d"),
        ((rvb(), rvb()), "two tensors as one list"),
        ((np.ones((2, 2, 3, 3, 2)),), "mismatched legs"),
        (([rvb(), np.ones((2,) * 5)],), "mismatched legs"),
        (([rvb(), loop_gas()],), "as many legs"),
        ((0 * rvb(),), "only zeros"),
        ((rvb(), None, {"Z": np.eye(3)}), "2x2 matrix"),
        ((rvb(), None, [Z]), "mapping from names"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        from_peps(*arguments)


def entries(tensor):
    return [f"{' '.join(map(str, index))} {x.real} {x.imag}" for index, x in np.ndenumerate(tensor)]


def written(path, sites, places=((0, 0), (1, 0)), **more):
    sites = [site | {"siteId": f"A{n}"} for n, site in enumerate(sites)]
    places = [{"siteId": site["siteId"], "x": x, "y": y} for site, (x, y) in zip(sites, places, strict=False)]
    path.write_text(json.dumps({"sites": sites, "map": places} | more))
    return path


def test_the_files_of_peps_torch(tmp_path):
    tensor, path = random_tensor((2, 2, 3, 2, 3)), tmp_path / "state.json"
    theirs, model = tensor.transpose(0, 2, 1, 4, 3), from_peps(tensor)
    flat = {"format": "1D", "dtype": "complex128", "dims": theirs.shape, "data": list(map(str, theirs.ravel()))}
    assert from_file(written(path, [flat])).is_same(model)
    assert from_file(written(path, [{"dims": theirs.shape, "entries": entries(theirs)}])).is_same(model)
    listed = {"dims": tensor.shape, "entries": entries(tensor)}
    assert from_file(written(path, [listed], aux_ind_seq=[1, 0, 3, 2])).is_same(model)
    basis = [{"physDim": 2, "auxDim": 3, "entries": entries(rvb() * np.eye(2)[n, :, *[None] * 4])} for n in (0, 1)]
    path.write_text(json.dumps({"elem_tensors": basis, "coeffs": [{"siteId": "A", "entries": ["0 1.0", "1 1.0"]}]}))
    assert from_file(path).is_same(from_peps(rvb()))


def test_two_tensors_in_a_file(tmp_path):
    a, b = random_tensor((2, 2, 2, 2, 2, 2))
    sites = [{"physDim": 2, "auxDim": 2, "entries": entries(x.transpose(0, 2, 1, 4, 3))} for x in (a, b)]
    with pytest.raises(ValueError, match="'checkerboard' or 'stripes'"):
        from_file(path := written(tmp_path / "state.json", sites))
    np.savez(tmp_path / "state.npz", a=a, b=b)
    for model in (from_file(path, "checkerboard"), from_file(tmp_path / "state.npz", "a,b", "plurd")):
        assert model.is_same(from_peps([a, b]))
    for places, cell in ((((0, 0), (1, 0)), [[a, b]] * 3), (((0, 0), (0, 1)), [[a] * 3, [b] * 3])):
        model = from_file(written(path, sites, places), "stripes")
        assert contracted(model, 1, 3) == pytest.approx(weight(torus(cell), np.eye(2)))


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ("[1]", "state of peps-torch"), ('{"sites": [3]}', "not laid out")]
    + [('{"sites": [{"siteId": "A"}]}', "lacks 'physDim'")]
    + [
        (json.dumps({"sites": [{"siteId": "A", "physDim": 1, "auxDim": size, "entries": listed}]}), message)
        for size, listed, message in (
            (1, ["0 0 0 0 1 1.0"], "no entry"),
            (1, ["0 0 0 0 0 one"], "no entry"),
            (1, ["0 0 0 0 0 1"] * 2, "given twice"),
            (1000, [], "too large"),
        )
    ],
)
def test_bad_json(text, message, tmp_path):
    (tmp_path / "state.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        from_file(tmp_path / "state.json")


def test_the_command(tmp_path, capsys):
    np.save(path := tmp_path / "state.npy", np.einsum("p,l,u,r,d->ulpdr", [1, 2], *[[1, 1]] * 4) + 0.0)
    assert main(["run", str(path)]) == 2 and "peps-torch puldr" in capsys.readouterr().err
    assert main(["run", str(path), "--leg-order", "ulpdr", "-D", "2", "--until", "flow", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["log_z_per_site"] == pytest.approx(np.log(5 * 2**4))


def test_a_gapped_norm_gets_its_log_z_from_the_row():
    tensor = 0.6 + random_tensor((2, 2, 2, 2, 2)) / 2
    found = tm.run(model := from_peps(tensor), until="flow").answer.values["log_z_per_site"]
    exact = -tm.exact_spectrum(model, 8, 1).energies[0] / 8
    assert found.source == "boundary" and abs(found.value - exact) < 5 * found.error < 1e-4
