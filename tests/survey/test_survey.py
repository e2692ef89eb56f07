import numpy as np
import pytest
from truth import ISING_DIMENSIONS, dense_row, torus_log_z

from tnr_mpo import models
from tnr_mpo.prepare import standard_form
from tnr_mpo.survey import THOROUGH, along, survey_rings
from tnr_mpo.survey._extrapolation import extrapolate
from tnr_mpo.survey._rows import _sparse_row, exact_row


def surveyed(model, *arguments):
    return survey_rings(standard_form(model.tensor).tensor, *arguments)


def nonzero_moduli(matrix):
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1]
    return moduli[moduli > 1e-2 * moduli[0]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [exact_row, _sparse_row])
def test_rows_have_the_dense_spectrum_and_commute_with_their_shift(make, seed):
    rng = np.random.default_rng(seed)
    faces = rng.random((3,) * 4) * (rng.random((3,) * 4) < 0.7)
    tensor = models.from_plaquette_weights(faces).tensor if seed % 2 else faces[:2, :, :2]
    row = make(tensor, 3, 1e12)
    matrix = np.array([row.apply(column) for column in np.eye(row.size)]).T
    assert np.allclose(nonzero_moduli(matrix), nonzero_moduli(dense_row([tensor] * 3)))
    assert np.allclose(matrix[np.ix_(row.shifted, row.shifted)], matrix)
    assert np.all(row.shifted[row.shifted][row.shifted] == np.arange(row.size))


@pytest.mark.parametrize("direction", [(0, 1), (1, 1), (1, -1)])
def test_every_direction_gives_the_same_torus(direction):
    tensor = np.random.default_rng(0).random((2,) * 4)
    assert torus_log_z(along(tensor, direction), 3, 3) == pytest.approx(torus_log_z(tensor, 3, 3))


@pytest.mark.parametrize("power", [0.8, 1, 2, 3])
def test_a_limit_is_found_within_its_error(power):
    widths = np.arange(7, 13)
    value, error = extrapolate(widths, 1 + 0.5 / widths**2 - 0.7 / widths**4 + 0.05 / widths**power)
    assert abs(value - 1) < 3 * error < 0.03


@pytest.mark.parametrize(
    ("model", "copies", "periods"),
    [
        (models.ising(), 1, (1, 1)),
        (models.dimers(), 1, (2, 2)),
        (models.rsos(3), 2, (2, 2)),
        (models.hard_hexagons(), 1, (3, 3)),
    ],
    ids=["Ising", "dimers", "RSOS", "hexagons"],
)
def test_copies_and_periods(model, copies, periods):
    survey = surveyed(model)
    assert (survey.copies, survey.periods) == (copies, periods)


@pytest.mark.parametrize(
    "model",
    [models.ising(), models.from_triangular(3 ** (np.eye(2) / 2))],
    ids=["square", "sheared"],
)
def test_ising_data_lie_within_their_errors(model):
    found = surveyed(model).conformal
    assert abs(found.central_charge - 0.5) < 3 * found.central_charge_error < 0.03
    assert np.all(np.abs(found.dimensions[:2] - ISING_DIMENSIONS[:2]) < 3 * found.errors[:2])


def test_the_shape_of_the_triangular_lattice():
    gram = surveyed(models.from_triangular(3 ** (np.eye(2) / 2))).conformal.gram
    assert np.allclose(np.abs(gram), np.array([[2, 1], [1, 2]]) / 3**0.5, atol=1e-2)


@pytest.mark.parametrize(("beta", "trend"), [(0.4, "moving"), (None, "steady"), (0.48, "moving")])
def test_levels_stand_still_only_at_the_critical_point(beta, trend):
    assert surveyed(models.ising(beta)).trend == trend


@pytest.mark.slow
@pytest.mark.parametrize(("q", "trend"), [(3, "steady"), (4, "drifting"), (5, "drifting"), (8, "moving")])
def test_potts_transitions(q, trend):
    assert surveyed(models.potts(q), 10, THOROUGH).trend == trend
