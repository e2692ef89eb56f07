import numpy as np
import pytest
from truth import dense_ring

from tnr_mpo import factorization
from tnr_mpo.tnr.factorization._ring import overlap
from tnr_mpo.tnr.factorization._sinkhorn import cut_open


def random_ring(seed, bonds=(3, 2, 4, 3)):
    rng = np.random.default_rng(seed)
    return [rng.random((bonds[n], 2, 2, bonds[(n + 1) % 4])) for n in range(4)]


def with_loop(ring, weights):
    return [np.einsum("aijb,cd->acijbd", x, np.diag(weights)).reshape(2 * len(x), 2, 2, -1) for x in ring]


def test_overlap_is_the_dense_one():
    first, second = random_ring(0), random_ring(1, (2, 2, 3, 1))
    assert overlap(first, second)[0] == pytest.approx(np.vdot(dense_ring(first), dense_ring(second)))


@pytest.mark.parametrize("seed", range(3))
def test_sinkhorn_form_keeps_the_ring_and_is_doubly_stochastic(seed):
    ring = random_ring(seed)
    form = factorization.sinkhorn_form(ring)
    assert form.converged
    assert np.allclose(dense_ring(form.tensors), dense_ring(ring))
    for n, values in enumerate(form.schmidt_values):
        matrix = cut_open(form.tensors, n) / np.sqrt(np.outer(values, values))
        assert np.all(np.diff(values) <= 0)
        assert np.allclose([matrix.sum(axis=0), matrix.sum(axis=1)], matrix[0].sum())


def test_schmidt_values_do_not_depend_on_the_gauge():
    ring, gauge = random_ring(4), np.eye(3)[[1, 2, 0]] * [5, 0.01, 2]
    moved = [np.tensordot(gauge, ring[0], 1), *ring[1:3], ring[3] @ np.linalg.inv(gauge)]
    forms = factorization.sinkhorn_form(ring), factorization.sinkhorn_form(moved)
    assert np.allclose(*(np.concatenate(form.schmidt_values) for form in forms))


def test_truncation_drops_the_weak_state():
    ring = random_ring(5, (3,) * 4)
    ring[1][0] *= 1e-7
    form = factorization.truncate_ring(ring, cutoff=1e-5)
    assert [len(x) for x in form.tensors] == [3, 2, 3, 3]
    assert np.allclose(dense_ring(form.tensors), dense_ring(ring), rtol=1e-5)


@pytest.mark.parametrize("weights", [(1, 1), (1, 0.8)])
@pytest.mark.parametrize("route", ["sinkhorn", "fit"])
def test_filtering_removes_a_loop_and_nothing_else(route, weights):
    ring = with_loop([x**4 for x in random_ring(6, (2,) * 4)], weights)
    filtered = factorization.filter_ring(ring, route, tolerance=1e-8)
    assert [len(x) for x in filtered.tensors] == [2] * 4
    assert np.linalg.norm(dense_ring(filtered.tensors) - dense_ring(ring)) < 2e-4 * np.linalg.norm(dense_ring(ring))


@pytest.mark.parametrize("route", ["sinkhorn", "fit"])
def test_filtering_keeps_a_loop_that_the_outer_legs_see(route):
    copy = np.einsum("ai,aj,ab->aijb", *[np.eye(2)] * 3)
    assert [len(x) for x in factorization.filter_ring([copy] * 4, route).tensors] == [2] * 4
