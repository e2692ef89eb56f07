from itertools import product

import numpy as np
import pytest
import tenpy.linalg.np_conserved as npc
from truth import ONSAGER, dense_row, torus_log_z

import tnr_mpo as tm
from tnr_mpo import models


def boundary_log_z(model):
    return tm.boundary_vumps(tm.to_mpo(model), 16).log_z_per_site


def test_antiferromagnet_has_the_ferromagnets_log_z_per_spin():
    model = models.from_energy(lambda s, t: s * t, (1, -1), beta=0.5)
    assert model.sites_per_tensor == 2
    assert boundary_log_z(model) == pytest.approx(ONSAGER[0.5], abs=1e-10)
    assert tm.coarse_grain(model, 4, steps=14).log_z_per_site == pytest.approx(ONSAGER[0.5], abs=2e-5)


def test_infinite_energy_forbids():
    model = models.from_energy(lambda s, t: np.inf if s and t else 0, (0, 1), beta=0)
    assert boundary_log_z(model) == pytest.approx(np.log(1.5030480824753), abs=1e-12)


def test_asymmetric_bond_weights():
    across, down, site = np.random.default_rng(0).random((3, 2, 2)) + 1
    direct = np.einsum("lu,l,lr,ld->lurd", np.eye(2), site[0], across, down)
    assert boundary_log_z(models.from_bond_weights(across, down, site[0])) == pytest.approx(boundary_log_z(direct))


def test_plaquette_weights():
    face, total = np.random.default_rng(1).random((2,) * 4), 0.0
    for spins in product((0, 1), repeat=9):
        grid = np.pad(np.reshape(spins, (3, 3)), (0, 1), "wrap")
        total += face[grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]].prod()
    assert torus_log_z(models.from_plaquette_weights(face).tensor, 3, 3) == pytest.approx(np.log(total))


def test_checkerboard():
    rng = np.random.default_rng(2)
    black, white = rng.random((2, 2, 3, 1)), rng.random((3, 1, 2, 2))
    model = models.from_checkerboard(black, white)
    two_rows = dense_row([black, white] * 2) @ dense_row([white, black] * 2)
    assert model.sites_per_tensor == 4
    assert torus_log_z(model.tensor, 2, 2) == pytest.approx(np.log(np.trace(two_rows @ two_rows)))


def test_vertex_weights():
    tensor = models.from_vertex_weights({(0, 0, 0, 0): 2.0, (2, 1, 0, 1): 3.0}).tensor
    assert (tensor.shape, tensor[2, 1, 0, 1], tensor.sum()) == ((3, 2, 3, 2), 3, 5)


def test_leg_orders_and_tenpy_labels():
    tensor = np.random.default_rng(3).random((2, 3, 2, 3))
    swapped = tensor.transpose(0, 2, 1, 3)
    labelled = npc.Array.from_ndarray_trivial(swapped, labels=["wL", "wR", "p", "p*"])
    for model in (models.from_array(swapped, "lrud"), models.from_array(swapped, "Left, right, up, down")):
        assert np.array_equal(model.tensor, tensor)
    assert np.array_equal(models.from_array(labelled).tensor, tensor)
    with pytest.raises(ValueError, match="cannot tell directions"):
        models.from_array(labelled.replace_label("p", "x"))


def with_entry(value):
    tensor = np.ones((2,) * 4, type(value))
    tensor[0, 1, 1, 0] = value
    return tensor


@pytest.mark.parametrize(
    ("tensor", "message"),
    [
        (with_entry(np.nan), "NaN entry"),
        (with_entry(np.inf), "infinite entry"),
        (with_entry(1j), "complex entry"),
        (np.ones((2, 2, 3, 2)), "mismatched legs.*left leg has 2"),
        (np.zeros((2,) * 4), "only zeros"),
        (np.ones((2, 2, 2)), "must have 4 legs"),
        ("ising", "array of numbers"),
        (models.from_vertex_weights({(0, 0, 1, 0): 1.0}), "partition function is zero"),
    ],
)
def test_a_bad_tensor_is_refused_with_its_cause(tensor, message):
    with pytest.raises(ValueError, match=message):
        tm.coarse_grain(tensor, 4)


def test_every_builder_takes_observables():
    """Each is the Ising model in a field, with its magnetization."""
    spin, beta, field = np.array([1, -1]), 0.3, 0.2
    plain = models.ising(beta, field)
    a, b, c, d = np.ix_(*[spin] * 4)
    face = np.exp(beta * (a * b + a * d + field * a)) + 0 * c
    vertices = {(s, s, r, t): face[s, r, 0, t] for s, r, t in np.ndindex(2, 2, 2)}
    impurity = plain.observables["spin"]
    built = [
        models.from_energy(lambda s, t: -s * t, [1, -1], beta, lambda s: -field * s, observables={"m": lambda s: s}),
        models.from_plaquette_weights(face, observables={"m": spin}),
        models.from_plaquette_weights(face, observables={"m": c + 0 * face}),
        models.from_vertex_weights(vertices, observables={"m": lambda *states: spin[states[2]]}),
        models.from_vertex_weights(vertices, observables={"m": {key: spin[key[0]] for key in vertices}}),
        models.from_checkerboard(plain.tensor, plain.tensor, observables={"m": impurity}),
        models.from_array(
            plain.tensor.transpose(0, 2, 1, 3), "lrud", observables={"m": impurity.transpose(0, 2, 1, 3)}
        ),
    ]
    exact = tm.boundary_vumps(tm.to_mpo(plain), 6).expectation_value("spin")
    for model in built:
        assert tm.boundary_vumps(tm.to_mpo(model), 6).expectation_value("m") == pytest.approx(exact, abs=1e-5)
        assert np.allclose(model.squares.get("m", model.tensor), model.tensor)
    with pytest.raises(ValueError, match="must have shape"):
        models.from_plaquette_weights(face, observables={"m": [1, 0, -1]})
    with pytest.raises(ValueError, match="vertices that have a weight"):
        models.from_vertex_weights(vertices, observables={"m": {(0, 1, 0, 0): 1}})
