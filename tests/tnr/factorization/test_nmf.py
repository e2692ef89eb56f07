import numpy as np
import pytest
import scipy.optimize

from tnr_mpo import factorization
from tnr_mpo.tnr.factorization._least_squares import projected_cg
from tnr_mpo.tnr.factorization._optimizer import LocalModel, minimize_nonnegative


def low_rank(seed):
    rng = np.random.default_rng(seed)
    return (rng.random((12, 3)) * (rng.random((12, 3)) > 0.4)) @ (rng.random((3, 9)) * (rng.random((3, 9)) > 0.4))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "reach"), [("pcg", 1e-8), ("multiplicative", 1e-2)])
def test_nmf_finds_planted_factors(method, reach, seed):
    matrix = 1e-120 * low_rank(seed)
    result = factorization.nmf(matrix, 3, method)
    assert min(result.left.min(), result.right.min()) >= 0
    assert result.error < reach
    assert np.linalg.norm(result.left @ result.right - matrix) < reach * np.linalg.norm(matrix)


def test_nmf_says_when_it_has_not_converged():
    matrix = np.random.default_rng(0).random((9, 9))
    assert not factorization.nmf(matrix, 4, max_iterations=2).converged
    assert factorization.nmf(matrix, 4).converged
    with pytest.raises(ValueError, match="negative entry"):
        factorization.nmf(-matrix, 2)


def test_nndsvd_of_rank_one_is_the_leading_singular_pair():
    matrix = low_rank(0) + 0.1
    u, s, v = np.linalg.svd(matrix)
    assert np.allclose(np.matmul(*factorization.nndsvd(matrix, 1)), s[0] * np.outer(u[:, 0], v[0]))


def test_monomial_gauge_undoes_permutation_and_scaling():
    left, right = np.random.default_rng(1).random((2, 4, 4))
    gauge = np.eye(4)[[2, 0, 3, 1]] * [0.1, 3, 7, 1]
    columns, weights, rows = fixed = factorization.fix_monomial_gauge(left, right)
    assert np.allclose(columns * weights @ rows, left @ right)
    for ours, other in zip(
        fixed, factorization.fix_monomial_gauge(left @ gauge, np.linalg.solve(gauge, right)), strict=True
    ):
        assert np.allclose(ours, other)


@pytest.mark.parametrize("seed", range(3))
def test_both_constrained_solvers_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(20, 8)) / 5, rng.normal(size=20) / 5
    expected, gram = scipy.optimize.nnls(matrix, target)[0], matrix.T @ matrix
    assert np.allclose(projected_cg(lambda x: gram @ x, matrix.T @ target, np.ones(8), 500, 1e-12), expected, atol=1e-7)

    def cost(x):
        return np.sum((matrix @ x - target) ** 2), 2 * matrix.T @ (matrix @ x - target)

    model = LocalModel(cost, lambda shift: lambda g: np.linalg.solve(2 * gram + shift * np.eye(8), g), 2.0)
    assert np.allclose(minimize_nonnegative(lambda _: model, np.ones(8), 900, 1e-12).point, expected, atol=1e-5)
