import numpy as np
import pytest
from scipy.sparse.linalg import ArpackNoConvergence

from tnr_mpo.core import _eigensolver
from tnr_mpo.core._eigensolver import leading_eigenpairs, leading_subspace


def with_spectrum(values, dtype, seed):
    rng, size = np.random.default_rng(seed), 400
    basis = np.eye(size) + 0.02 * rng.normal(size=(size, 2 * size)).view(complex)
    basis = basis if dtype is complex else basis.real
    return basis * np.r_[values, min(values) * 0.98 * rng.random(size - len(values))] @ np.linalg.inv(basis)


SPECTRA = [[1, 1], [1, 1, 1, 1, 0.5], [1, 0.9, 0.9, 0.9, 0.89, 0.89], [1, 0.999, 0.999, 0.998], [1, 1, 0.5, 0, 0]]


@pytest.mark.parametrize("values", SPECTRA)
@pytest.mark.parametrize("dtype", [float, complex])
def test_multiplicities_are_kept(values, dtype):
    matrix = with_spectrum(values, dtype, len(values))
    found = leading_eigenpairs(matrix.__matmul__, np.ones(len(matrix), dtype), len(values), 1e-8)
    assert found.converged
    assert np.allclose(found.values, values, atol=1e-6)
    assert np.allclose(matrix @ found.vectors, found.vectors * found.values, atol=1e-6)
    if dtype is float:
        space = leading_subspace(matrix.__matmul__, len(matrix), len(values))
        moduli = np.r_[np.sort(np.abs(np.linalg.eigvals(space.matrix)))[::-1], 0, 0]
        assert np.allclose(moduli[: len(values)], values, atol=1e-6)


@pytest.mark.parametrize(("spectrum", "expected"), [([-9, -8, -7, -6, 3], 3), ([-2, 2, 1], 2)])
def test_the_fallback_finds_the_rightmost_value(spectrum, expected, monkeypatch):
    def give_up(*_, **__):
        raise ArpackNoConvergence("", [], [])

    monkeypatch.setattr(_eigensolver, "eigs", give_up)
    diagonal = np.r_[spectrum, np.zeros(60)]
    found = _eigensolver.leading_eigenpairs(lambda x: diagonal * x, np.ones(len(diagonal)), rightmost=True)
    assert found.values[0] == pytest.approx(expected, abs=1e-6)
