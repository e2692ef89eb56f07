import numpy as np
import pytest
from truth import ONSAGER, torus_log_z

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.prepare._preparation import prepare
from tnr_mpo.tnr.opening._opening import open_flow


def anisotropic(kx):
    return models.ising(1, jx=kx, jy=np.arcsinh(1 / np.sinh(2 * kx)) / 2)


def symmetry_of(prepared):
    return open_flow(prepared.model.tensor, "auto", True, prepared.precision).block.symmetry


def one_spin_per_tensor(coupling):
    bond = np.exp(coupling * np.array([[1, -1], [-1, 1]]))
    return np.einsum("lu,lr,ld->lurd", np.eye(2), bond, bond)


def test_a_symmetric_tensor_is_left_alone():
    prepared = prepare(model := models.ising())
    assert (prepared.model, prepared.notes) == (model, ())


@pytest.mark.parametrize("coupling", [0.4, -0.4])
def test_symmetry_hidden_by_a_gauge_or_by_sublattices(coupling):
    prepared = prepare(tensor := one_spin_per_tensor(coupling))
    assert symmetry_of(prepared).ansatz == "mirror"
    assert torus_log_z(prepared.model.tensor, 4, 4) == pytest.approx(torus_log_z(tensor, 4, 4), abs=1e-10)


def test_bonds_that_favour_the_next_state():
    bond = np.roll(2.0 ** np.eye(3), 1, axis=1)
    prepared = prepare(tensor := np.einsum("lu,lr,ld->lurd", np.eye(3), bond, bond))
    assert (symmetry_of(prepared).ansatz, symmetry_of(prepared).group.order) == ("mirror", 6)
    assert torus_log_z(prepared.model.tensor, 3, 3) == pytest.approx(torus_log_z(tensor, 3, 3), abs=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_symmetry_hidden_by_a_rotation(seed):
    angle = np.random.default_rng(seed).uniform(0.02, 0.15)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    tensor = np.einsum("lurd,la,ub,rc,de->abce", models.ising().tensor, *[turn] * 4)
    assert symmetry_of(prepare(tensor)).internal == "Z2"


@pytest.mark.parametrize("kx", [0.2, 0.1, 0.02])
@pytest.mark.parametrize("turned", [False, True])
def test_stacking_keeps_log_z(kx, turned):
    model = anisotropic(kx)
    prepared = prepare(model.tensor.transpose(1, 0, 3, 2) if turned else model.tensor)
    stacked = prepared.model.sites_per_tensor
    assert sorted(prepared.cell) == [1, stacked]
    assert 0.5 < stacked * np.sinh(2 * kx) < 2
    # A ring round the stacked direction holds as many of the original tensors.
    legs = (0, 1, 2, 3) if prepared.cell[1] > 1 else (1, 0, 3, 2)
    found = torus_log_z(prepared.model.tensor.transpose(legs), 5, 2)
    assert found == pytest.approx(torus_log_z(prepared.original.tensor.transpose(legs), 5, 2 * stacked), rel=1e-6)


def test_copies_count_as_ground_states_and_in_z():
    single = models.ising(0.35).tensor
    double = np.zeros((4,) * 4)
    double[:2, :2, :2, :2] = double[2:, 2:, 2:, 2:] = single
    one, two = (tm.coarse_grain(tensor, 4, steps=14) for tensor in (single, double))
    assert (two.copies, two.phase.ground_states) == (2, 2)
    assert "2 decoupled copies" in two.notes[0]
    assert two.log_z_per_site == pytest.approx(ONSAGER[0.35], abs=3 * one.log_z_error)
    short = tm.coarse_grain(double, 6, steps=1)
    assert short.torus_log_z_per_site - tm.coarse_grain(single, 6, steps=1).torus_log_z_per_site == pytest.approx(
        np.log(2) / 8, abs=1e-4
    )
