"""Lattice operators and the crosscap, against the Ising model's exact values."""

import numpy as np
import pytest
from tenpy.models import TFIChain

import tnr_mpo as tm
from tnr_mpo.cft import _expansion

SPINS = np.array([1.0, -1.0])


@pytest.fixture(autouse=True)
def narrow_rings(monkeypatch):
    monkeypatch.setattr(_expansion, "_BUDGET", 1e6)


def test_the_crosscap(ising_fixed, anisotropic_fixed):
    for fixed in (ising_fixed, anisotropic_fixed):
        found = tm.crosscap(fixed)
        assert abs(found.g - 1 - 0.5**0.5) < min(3 * found.error, 1e-4 if fixed is ising_fixed else 2e-3)


@pytest.mark.parametrize("observable", ["spin", SPINS])
def test_the_spin(ising_fixed, observable):
    found = tm.operator_expansion(ising_fixed, observable, 4)
    assert abs(found.amplitudes[0] - 0.70338**0.5) < 3 * found.errors[0] < 1e-3
    assert (found.amplitudes[1], found.expectation) == pytest.approx((0, 0), abs=1e-8)
    assert np.isinf(found.errors[2:]).all()


@pytest.mark.parametrize("observable", [("spin", "spin"), np.outer(SPINS, SPINS)])
def test_the_bond(ising_fixed, observable):
    found = tm.operator_expansion(ising_fixed, observable, 2)
    assert np.allclose([found.expectation, *found.amplitudes], [0.5**0.5, 0, 1 / np.pi], atol=3e-4)


@pytest.mark.slow
def test_a_prepared_model_keeps_its_observables(tmp_path):
    results = tm.run(tm.models.ising(jx=0.1), 4, steps=12, prepare=True, until="fixed_point")
    assert results.preparation.cell != (1, 1)
    tm.save(results.fixed_point, tmp_path / "fixed.h5")
    found = tm.operator_expansion(tm.load(tmp_path / "fixed.h5"), "spin", 2)
    assert found.amplitudes[0] > 100 * found.amplitudes[1] >= 0


def test_a_chains_operators():
    model = TFIChain({"bc_MPS": "infinite"})
    fixed = tm.find_fixed_point(tm.coarse_grain(tm.from_tenpy(model), 4, steps=10), starts=1, square=True)
    # The exact amplitude is exp(1/4) 2^(1/12) over the cube of Glaisher's constant.
    assert tm.operator_expansion(fixed, "Sigmax", 2).amplitudes[0] ** 2 == pytest.approx(0.645002, abs=3e-3)
    found = tm.operator_expansion(fixed, model.lat.unit_cell[0].Sigmaz, 2)
    assert (found.expectation, found.amplitudes[1]) == pytest.approx((2 / np.pi, 1 / np.pi), abs=2e-3)


@pytest.mark.parametrize(
    ("observable", "message"), [("spn", "did you mean 'spin'"), (np.ones(3), "a value for each of the 2")]
)
def test_bad_observables(ising_fixed, observable, message):
    with pytest.raises(ValueError, match=message):
        tm.operator_expansion(ising_fixed, observable)


@pytest.mark.slow
def test_charged_fields_have_the_coefficients_of_vertex_operators(ice_fixed):
    """With real fields √2 cos and √2 sin of φ and of 2φ, four coefficients are ±1/√2, in any basis of that size."""
    found = tm.ope_coefficients(ice_fixed, 4)
    assert np.allclose(found[0], np.eye(5), atol=2e-2) and np.abs(found[1:3, 1:3, 1:3]).max() < 2e-2
    assert np.linalg.norm(found[1:3, 1:3, 3:], axis=2) == pytest.approx(np.full((2, 2), 2**-0.5), abs=2e-2)
