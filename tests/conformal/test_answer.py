"""Which numbers make up the answer, and when they may name a theory."""

from dataclasses import replace

import numpy as np
import pytest
from truth import parafermions

import tnr_mpo as tm
from tnr_mpo.conformal._answer import ConformalData, from_rings, from_spectra
from tnr_mpo.flow.internal import thorough_survey


@pytest.mark.parametrize(("offset", "error", "taken"), [(1, 0.1, True), (1, 0.5, False), (10, 0.1, False)])
def test_c_is_that_of_the_rings_only_if_they_agree_and_are_far_more_precise(small_fixed, offset, error, taken):
    linear = tm.linear_spectrum(small_fixed)
    own, unit = from_spectra(linear, linear, None), linear.central_charge_error
    rings = replace(own, central_charge=own.central_charge + offset * unit, central_charge_error=error * unit)
    found = from_spectra(linear, linear, rings)
    assert found.central_charge == (rings if taken else own).central_charge
    assert abs(found.central_charge - rings.central_charge) <= found.central_charge_error + 3.1 * error * unit


def test_only_measurements_are_kept():
    data = ConformalData(0.4, 0.01, np.array([0.4, 1.0, 1.05]), np.array([0.01, 10, 0.1]), "rings")
    assert data.resolved().dimensions.tolist() == [0.4]
    assert replace(data, central_charge=0.57, central_charge_error=0.6).resolved() is None


@pytest.mark.parametrize(
    "changes", [{"drifting": True}, {"central_charge_error": 0.2}, {"errors": np.array([0.1, 0.1, 0.1, 0.1])}]
)
def test_names_and_exponents_need_data_that_tell_theories_apart(changes):
    data = ConformalData(1.0, 1e-3, np.array([0.25, 0.25, 1, 1]), np.full(4, 1e-3), "rings")
    assert "boson" in tm.identify(data).name and tm.exponents(data).eta == 0.5
    names, exponents = (function(replace(data, **changes)) for function in (tm.identify, tm.exponents))
    assert (len(names), names.name, exponents.eta, exponents.errors) == (0, "not named", None, {})
    assert names.doubt in repr(names) and names.doubt in repr(exponents)


@pytest.mark.parametrize(
    ("tensor", "exact"),
    [
        (tm.models.rsos(6).tensor, [6 / 7, 1 / 28, 2 / 21, 5 / 28]),
        pytest.param(parafermions(6), np.array([60, 5, 5, 8, 8, 9, 24]) / 48, marks=pytest.mark.slow),
    ],
    ids=["A6", "Z6"],
)
def test_slow_corrections_count_among_the_errors_and_are_no_drift(tensor, exact):
    found = from_rings(thorough_survey(tm.Flow(tm.Model(tensor), tm.FlowSettings(), ())), len(exact) - 1)
    misses = np.abs(np.r_[found.central_charge, found.dimensions] - exact)
    assert not found.drifting and np.all(misses < 3 * np.r_[found.central_charge_error, found.errors])
