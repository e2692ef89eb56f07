"""Which numbers make up the answer, and when they may name a theory."""

from dataclasses import replace

import numpy as np
import pytest

import tnr_mpo as tm
from tnr_mpo.core._conformal_data import ConformalData


def test_only_measurements_are_kept():
    data = ConformalData(0.4, 0.01, np.array([0.4, 1.0, 1.05]), np.array([0.01, 10, 0.1]), "rings")
    assert data.resolved().dimensions.tolist() == [0.4]
    assert replace(data, central_charge=0.57, central_charge_error=0.6).resolved() is None


@pytest.mark.parametrize(
    "changes", [{"drifting": True}, {"central_charge_error": 0.2}, {"errors": np.array([0.1, 0.1, 0.1, 0.1])}]
)
def test_a_name_needs_data_that_tell_theories_apart_and_exponents_do_not(changes):
    data = ConformalData(1.0, 1e-3, np.array([0.25, 0.25, 1, 1]), np.full(4, 1e-3), "rings")
    assert "boson" in tm.identify(data).name and tm.exponents(data).eta == 0.5
    names, exponents = (function(replace(data, **changes)) for function in (tm.identify, tm.exponents))
    assert (len(names), names.name) == (0, "not named") and names.doubt in repr(names)
    assert exponents.eta == 0.5 and exponents.errors["eta"] == pytest.approx(2 * changes.get("errors", data.errors)[0])
    assert ("drift" in repr(exponents)) == ("drifting" in changes)


def test_the_error_of_an_exponent_reaches_as_far_as_that_of_its_dimension():
    data = ConformalData(0.5, 0.1, np.array([0.125, 1.3]), np.array([0.01, 0.2]), "rings", spins=np.zeros(2))
    found = tm.exponents(data)
    assert found.nu + found.errors["nu"] == pytest.approx(1 / (2 - 1.5))
