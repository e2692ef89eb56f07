import numpy as np
import pytest
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.networks.mpo import MPO
from truth import BETA_C, ONSAGER, currents, dense_row, ising_in_charges, soft_spins

import tnr_mpo as tm
from tnr_mpo import models


def dense(mpo):
    solver = ExactDiag.from_H_mpo(mpo)
    solver.build_full_H_from_mpo()
    size = np.prod(mpo.dim)
    return solver.full_H.split_legs().to_ndarray().reshape(size, size)


def test_the_legs_are_tenpys():
    tensor = np.random.default_rng(0).random((2, 3, 2, 3))
    mpo = tm.to_mpo(tensor)
    assert isinstance(mpo, MPO)
    assert mpo.bc == "infinite"
    assert np.array_equal(mpo.get_W(0).transpose(["wL", "p", "wR", "p*"]).to_ndarray(), tensor)
    assert not mpo.is_hermitian()
    assert tm.to_mpo(models.ising(0.3, 0.1)).is_hermitian()


@pytest.mark.parametrize(("bc", "edge"), [("periodic", None), ("open", [0.3, 1.0])])
def test_finite_rows(bc, edge):
    tensor = np.random.default_rng(1).random((2, 3, 2, 3))
    assert np.allclose(dense(tm.to_mpo(tensor, bc, 3, edge=edge)), dense_row([tensor] * 3, edge))


@pytest.mark.parametrize(
    ("model", "conserve", "modulus"),
    [
        (models.ising(), "Zn", 2),
        (models.potts(), "best", 3),
        (models.six_vertex(1, 0.7, 1.1), "U1", 1),
        (tm.Model(soft_spins(0.5)), "Zn", 2),
        (tm.Model(currents([1, 0.5, 0.3])), "best", 3),
    ],
)
def test_charges_keep_the_spectrum(model, conserve, modulus):
    mpo = tm.to_mpo(model, "periodic", 4, conserve=conserve)
    assert mpo.chinfo.mod.tolist() == [modulus]
    moduli = [np.sort(np.abs(np.linalg.eigvals(m))) for m in (dense(mpo), dense_row([model.tensor] * 4))]
    assert np.allclose(*moduli)


def test_a_block_carries_its_charges(ice_flow):
    step = ice_flow.steps[1]
    charged, plain = (dense(tm.to_mpo(step, "periodic", 2, conserve=c)) for c in ("U1", None))
    assert np.trace(charged @ charged) == pytest.approx(np.trace(plain @ plain))


def test_a_step_gives_the_models_log_z(small_fixed):
    boundary = tm.boundary_vumps(tm.to_mpo(small_fixed.flow.steps[4]), 8)
    biases = sum(step.bias / step.sites for step in small_fixed.flow.steps[:4])
    assert boundary.log_z_per_site + biases == pytest.approx(ONSAGER[BETA_C], abs=3e-6)


def test_what_cannot_be_exported(small_fixed):
    with pytest.raises(ValueError, match="a flow has many blocks"):
        tm.to_mpo(small_fixed.flow)
    with pytest.raises(ValueError, match="no U1 symmetry"):
        tm.to_mpo(models.ising(), conserve="U1")
    with pytest.raises(ValueError, match="do not conserve the charge"):
        tm.to_mpo(models.spin_ice(), "open", 4, conserve="U1")


@pytest.mark.parametrize("width", [4, 8, pytest.param(16, marks=pytest.mark.slow)])
def test_the_stochastic_mera_is_the_leading_eigenvector(ising_flow, width):
    psi, mpo = tm.stochastic_mera(ising_flow, width), tm.to_mpo(ising_flow.model, "periodic", width)
    vector = np.ones((2,) * width)
    tensor = ising_flow.model.tensor
    for _ in range(12 * width):
        state = np.einsum("lr,...->l...r", np.eye(2), vector)
        for _ in range(width):
            state = np.tensordot(state, tensor, ((1, -1), (3, 0)))
        vector = np.trace(state, axis1=0, axis2=-1)
        vector /= np.linalg.norm(vector)
    assert abs(np.vdot(psi.get_theta(0, width).to_ndarray(), vector)) > 1 - 1e-5
    assert mpo.expectation_value(psi) > np.exp(width * ONSAGER[BETA_C])


def test_the_mera_is_in_the_users_basis():
    gauge = np.array([1.0, 3.0])
    tensor = models.six_vertex(1, 1, 1.2).tensor * gauge[:, None, None] / gauge
    others = models.ising(0.4, 0.1, jx=0.7).tensor, ising_in_charges(0.4)
    for source in (tensor, *(other * gauge[:, None, None] / gauge for other in others)):
        values, vectors = np.linalg.eig(dense_row([source] * 8))
        psi = tm.stochastic_mera(tm.coarse_grain(source, 8, steps=3, max_iterations=60), 8)
        assert abs(np.vdot(psi.get_theta(0, 8).to_ndarray(), vectors[:, values.real.argmax()])) > 1 - 1e-3
