"""Which source gives the answer's central charge."""

from dataclasses import replace

import pytest

import tnr_mpo as tm
from tnr_mpo.conformal._answer import from_spectra


@pytest.mark.parametrize(("offset", "error", "taken"), [(1, 0.1, True), (1, 0.5, False), (10, 0.1, False)])
def test_c_is_that_of_the_rings_only_if_they_agree_and_are_far_more_precise(small_fixed, offset, error, taken):
    linear = tm.linear_spectrum(small_fixed)
    own, unit = from_spectra(linear, linear, None), linear.central_charge_error
    rings = replace(own, central_charge=own.central_charge + offset * unit, central_charge_error=error * unit)
    found = from_spectra(linear, linear, rings)
    assert found.central_charge == (rings if taken else own).central_charge
    assert abs(found.central_charge - rings.central_charge) <= found.central_charge_error + 3.1 * error * unit
