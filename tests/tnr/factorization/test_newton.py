from unittest import mock

import numpy as np
import pytest
import scipy.optimize

from tnr_mpo.tnr.factorization._inverse_hessian import InverseHessian
from tnr_mpo.tnr.factorization._newton import DenseModel, minimize_dense


def least_squares(seed, size=150):
    """Ill-conditioned, with many entries on the bound."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(2 * size, size)) * np.geomspace(1e-1, 1e-4, size) @ rng.normal(size=(size, size))
    return matrix / size, matrix @ (rng.random(size) - 0.2) / size


def model_of(matrix, target, error=1.0):
    def cost(x):
        return np.sum((matrix @ x - target) ** 2), 2 * matrix.T @ (matrix @ x - target)

    return DenseModel(cost, lambda dtype: (2 * error * matrix.T @ matrix).astype(dtype))


@pytest.mark.parametrize("seed", range(3))
def test_the_projection_agrees_with_scipy(seed):
    (matrix, _), rng = least_squares(seed), np.random.default_rng(seed)
    inverse, point = InverseHessian(matrix.T @ matrix, 1e-9), rng.normal(size=150)
    root = np.vstack([matrix, 1e-9**0.5 * np.eye(150)])
    nearest, held = inverse.project(point, rng.random(150) < 0.5)
    assert np.allclose(nearest, scipy.optimize.nnls(root, root @ point)[0], atol=1e-7)
    assert np.array_equal(held, nearest == 0)


def test_an_update_meets_the_secant_condition():
    matrix, step = least_squares(0)[0], np.random.default_rng(0).normal(size=150)
    inverse, change = InverseHessian(np.eye(150), 1.0), 1e3 * matrix.T @ matrix @ step
    inverse.update(step, step, step + change)
    assert np.allclose(inverse @ change, step)


def test_an_indefinite_hessian_gets_more_damping():
    inverse = InverseHessian(np.diag([1.0, -1e-3]), 2e-6)
    assert np.allclose(inverse @ np.ones(2), 1 / (np.array([1.0, -1e-3]) + 2e-3))


@pytest.mark.parametrize("error", [1.0, 0.1])
@pytest.mark.parametrize("seed", range(2))
def test_the_minimum_agrees_with_scipy_from_a_negative_start(seed, error):
    matrix, target = least_squares(seed, 40)
    model, start = model_of(matrix, target, error), np.random.default_rng(seed).random(40) - 0.1
    minimum = minimize_dense(lambda _: model, start, 3000, 1e-6)
    assert minimum.converged
    assert minimum.point.min() == 0
    assert minimum.value == pytest.approx(scipy.optimize.nnls(matrix, target)[1] ** 2, rel=1e-3)


def test_a_hessian_that_is_indefinite_is_inverted_once_a_round():
    matrix = np.diag(np.geomspace(1, 1e-3, 50))
    cost = model_of(matrix, matrix @ np.ones(50)).cost
    model = DenseModel(cost, lambda dtype: (2 * matrix @ matrix - 0.05 * np.eye(50)).astype(dtype))
    with mock.patch("tnr_mpo.tnr.factorization._newton.InverseHessian", wraps=InverseHessian) as inversions:
        minimum = minimize_dense(lambda _: model, 1 + 1e-7 / matrix.diagonal(), 30, 1e-3)
    assert minimum.iterations > 10
    assert inversions.call_count == 1


def test_too_few_iterations_are_reported():
    model = model_of(*least_squares(0))
    minimum = minimize_dense(lambda _: model, np.ones(150), 2, 1e-3)
    assert (minimum.converged, minimum.iterations) == (False, 2)
    assert minimum.value == model.cost(minimum.point)[0]


def curved_valleys(size=100):
    """Each pair (x, y) lies in a steep valley y = x², whose floor falls very gently to a known lowest point."""
    rng = np.random.default_rng(0)
    lowest, slopes = 0.5 + 0.05 * rng.random(size), np.geomspace(2e-5, 2e-4, size)

    def residuals_and_jacobian(point):
        x, y = point.reshape(2, -1)
        jacobian = np.block([[np.diag(-2 * x), np.eye(size)], [np.diag(slopes), np.zeros((size, size))]])
        return np.r_[y - x**2, slopes * (x - lowest)], jacobian

    def cost(point):
        residuals, jacobian = residuals_and_jacobian(point)
        return residuals @ residuals, 2 * jacobian.T @ residuals

    def model_at(point):
        jacobian = residuals_and_jacobian(point)[1]
        return DenseModel(cost, lambda dtype: (2 * jacobian.T @ jacobian).astype(dtype))

    return model_at, lowest


def test_leaps_follow_a_curved_valley_to_its_lowest_point():
    model_at, lowest = curved_valleys()
    minimum = minimize_dense(model_at, np.repeat([0.4, 0.16], 100), 1000, 1e-3, 1e-14)
    assert minimum.converged
    assert np.allclose(minimum.point[:100], lowest, atol=5e-3)
