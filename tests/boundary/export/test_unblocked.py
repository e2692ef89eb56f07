"""A block as two rows with legs of D states, against the block as one tensor."""

import numpy as np
import pytest
from tenpy.tools import hdf5_io

import tnr_mpo as tm
from tnr_mpo import models


def step_of(name):
    model = {
        "mirror": models.ising(0.3),
        "anisotropic": models.ising(1, jx=0.2, jy=0.35),
        "general": np.random.default_rng(0).random((2, 2, 2, 2)) + 0.5,
        "ice": models.six_vertex(1, 0.8, 1.1),
        "potts": models.potts(3, 0.7),
    }[name]
    return tm.coarse_grain(model, 4 if name == "ice" else 3, steps=2, max_iterations=30).steps[1]


def matrix(mpo):
    whole = np.ones((1, 1, 1))
    for n in range(mpo.L):
        w = mpo.get_W(n).transpose(["wL", "p", "p*", "wR"]).to_ndarray()
        whole = np.einsum("udl,lver->uvder", whole, w).reshape(len(whole) * w.shape[1], -1, w.shape[3])
    return whole[:, :, 0]


def largest(matrix):
    return np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1][:5]


@pytest.mark.parametrize("name", ["mirror", "anisotropic", "general", "ice", "potts"])
def test_finite_rows_have_the_levels_of_the_blocks(name):
    step = step_of(name)
    for bc, conserve in (("periodic", None), ("periodic", "best"), ("open", None)):
        lower, upper = rows = tm.to_mpo(step, bc, 2, conserve=conserve, blocked=False)
        for row in rows:
            row.test_sanity()
        assert max(lower.dim) <= step.block.bond_dim + 2 and lower.L == 4
        assert np.allclose(largest(matrix(upper) @ matrix(lower)), largest(matrix(tm.to_mpo(step, bc, 2))))


@pytest.mark.parametrize(("name", "conserve"), [("mirror", "best"), ("anisotropic", None), ("general", None)])
def test_the_engines_give_the_results_of_the_blocks(name, conserve, tmp_path):
    """Off criticality both boundaries are exact."""
    step, momenta = step_of(name), np.array([0.3, 2.5])
    hdf5_io.save({"rows": tm.to_mpo(step, conserve=conserve, blocked=False)}, tmp_path / "rows.h5")
    unblocked = tm.boundary_vumps(hdf5_io.load(tmp_path / "rows.h5")["rows"], 8, max_split_err=1e-10)
    blocked = tm.boundary_vumps(tm.to_mpo(step), 8)
    assert unblocked.log_z_per_site == pytest.approx(blocked.log_z_per_site, abs=1e-9)
    assert unblocked.correlation_length == pytest.approx(blocked.correlation_length, rel=0.1)
    ours, theirs = (tm.dispersion(each, momenta, tolerance=1e-8).eigenvalues for each in (unblocked, blocked))
    assert np.allclose(ours, theirs, rtol=1e-3, atol=0)


def test_the_band_of_a_fixed_point_is_per_block(ising_fixed, anisotropic_fixed, ice_fixed):
    momenta = np.array([1.0, 2.5])
    for fixed, conserve, tolerance in (
        (ising_fixed, "Zn", 2e-4),
        (anisotropic_fixed, None, 5e-3),
        (ice_fixed, "U1", 2e-2),
    ):
        boundary = tm.boundary_vumps(tm.to_mpo(fixed, conserve=conserve, blocked=False), 10)
        found = tm.dispersion(boundary, momenta, charge={"Zn": 1, "U1": 0}.get(conserve))
        assert np.allclose(found.energies[:, 0], tm.linear_spectrum(fixed, 1).aspect_ratio * momenta, rtol=tolerance)


def test_what_is_refused(small_fixed, monkeypatch):
    rows = tm.to_mpo(small_fixed, blocked=False)
    with pytest.raises(ValueError, match="half a row of blocks"):
        tm.boundary_vumps(rows[0])
    with pytest.raises(ValueError, match="product of weights"):
        tm.to_mpo(small_fixed, "open", 2, edge=np.eye(4).ravel(), blocked=False)
    monkeypatch.setenv("TNR_MPO_MEMORY_GB", "0.001")
    with pytest.raises(ValueError, match="blocked=False gives the same row"):
        tm.to_mpo(small_fixed)
    with pytest.raises(ValueError, match="chi=.* would fit"):
        tm.boundary_vumps(rows, 100)
