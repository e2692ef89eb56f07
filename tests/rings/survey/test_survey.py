import numpy as np
import pytest
from truth import ISING_DIMENSIONS

from tnr_mpo import models
from tnr_mpo.core.extrapolation._limits import limits_of
from tnr_mpo.core.extrapolation._rough import extrapolate
from tnr_mpo.prepare._rings import rings_of
from tnr_mpo.rings.survey._survey import THOROUGH, survey_rings


def surveyed(model, *arguments):
    return survey_rings(rings_of(model), *arguments)


def made_up(power, seed, growth=0.0):
    """A ground state with bulk term 0.7 and limit 1, and three levels with limits 1."""
    widths, factors = np.arange(4, 15.0)[:, None], np.random.default_rng(seed).normal(size=(4, 4))
    coupling = 0.2 * widths**-power
    values = 1 + factors[0] * coupling * [0, 1, 1, 1] + factors[1] * coupling**2 + factors[2] / widths**2
    values += factors[3] / widths**4 + growth * widths * [0, 1, 1, 1] + 0.7 * widths**2 * [1, 0, 0, 0]
    return limits_of(widths[:, 0], values)


@pytest.mark.parametrize(("power", "seed"), [(0.5, 0), (0.8, 1), (1.4, 2)])
def test_the_power_of_the_corrections_is_measured(power, seed):
    found = made_up(power, seed)
    assert found.power == pytest.approx(power, abs=0.03) and found.growth < 0.1
    assert np.all(np.abs(found.values - 1) < 4 * found.errors) and found.errors.max() < 1e-3
    assert abs(found.bulk - 0.7) < 4 * found.bulk_error


def test_a_correction_that_grows_is_noticed():
    assert made_up(0.8, 1, growth=1e-3).growth > 0.9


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
    found = surveyed(models.from_triangular(3 ** (np.eye(2) / 2))).conformal
    assert (found.height.value, abs(found.shear)) == pytest.approx((3**0.5 / 2, 1 / 2), abs=1e-6)


@pytest.mark.parametrize(("beta", "trend"), [(0.4, "moving"), (None, "steady"), (0.48, "moving")])
def test_levels_stand_still_only_at_the_critical_point(beta, trend):
    assert surveyed(models.ising(beta)).trend == trend


@pytest.mark.slow
@pytest.mark.parametrize(("q", "trend"), [(3, "steady"), (4, "drifting"), (5, "drifting"), (8, "moving")])
def test_potts_transitions(q, trend):
    assert surveyed(models.potts(q), 10, THOROUGH).trend == trend


@pytest.mark.parametrize("seed", range(8))
def test_rows_with_few_levels_or_none_are_no_error(seed):
    rng = np.random.default_rng(seed)
    tensor = rng.random((2,) * 4) * (rng.random((2,) * 4) < 0.3) if seed else np.ones((2,) * 4)
    tensor[0, 0, 0, 0] = 1
    survey = surveyed(models.from_array(tensor), 8, 3e7)
    assert survey.trend != "steady" or not survey.conformal or survey.conformal.central_charge < 0.1
