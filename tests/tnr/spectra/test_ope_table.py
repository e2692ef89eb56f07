"""OPE tables and the operators on exported sites, against the exact coefficients and correlators."""

import numpy as np
import pytest
from scipy.special import gamma

import tnr_mpo as tm

K = np.sqrt(gamma(1 / 5) * gamma(3 / 5) ** 3 / gamma(4 / 5) / gamma(2 / 5) ** 3)
T = 2 / (3 * K)
POTTS = {"sigma sigma sigma": K, "sigma sigma* epsilon": K / 2, "sigma epsilon Z*": 2 / 3, "sigma sigma Z": 1 / 3}
TRICRITICAL = {
    "sigma sigma epsilon": 3 * T / 2,
    "sigma sigma epsilon'": T / 4,
    "epsilon epsilon epsilon'": T,
    "epsilon' epsilon' epsilon'": T,
    "sigma epsilon sigma'": 1 / 2,
    "sigma sigma' epsilon'": 3 / 4,
}


def test_the_ising_table(ising_fixed):
    table = tm.ope_table(ising_fixed)
    assert table.names == ("sigma", "epsilon") and list(table.nonzero()) == [("sigma", "sigma", "epsilon")]
    exact = np.zeros((3, 3, 3))
    for place in ((0, 0, 0), (0, 1, 1), (0, 2, 2), (1, 1, 2)):
        for shift in range(3):
            exact[tuple(np.roll(place, shift))] = 1 if 0 in place else 1 / 2
    assert np.all(np.abs(table.ope_coefficients - exact) < 5 * table.ope_errors) and table.ope_error < 1e-3
    with pytest.raises(ValueError, match="did you mean 'sigma'"):
        table.coefficient("sigm", "sigma", "epsilon")


def test_a_degenerate_pair_comes_with_its_charges():
    fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.potts(), 6, steps=3), starts=1, signed=True)
    table = tm.ope_table(fixed)
    assert table.conjugates[:3] == (1, 0, 2) and table.sectors[:2] == ("doublet, q=1/3", "doublet, q=-1/3")
    assert table.charged_coefficients[1, 1, 1:3] == pytest.approx([K, 0], abs=2e-2)
    assert table.ope_coefficients[1, 1, 1] == pytest.approx(K / 2**0.5, abs=2e-2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "exact"), [(tm.models.potts(), POTTS), (tm.models.blume_capel(1.6431759, 1.9658149), TRICRITICAL)]
)
def test_a_run_gives_all_coefficients_below_two(model, exact):
    table = tm.run(model, until="radial").operators
    for names, value in exact.items():
        found = table.coefficient(*names.split())
        assert abs(found.value - value) < min(1e-3, 5 * found.error)


@pytest.mark.slow
def test_vertex_operators_whose_charges_add_up(ice_fixed):
    ((names, found),) = tm.ope_table(ice_fixed).nonzero().items()
    assert found.value == pytest.approx(1, abs=2e-2) and names[0] == names[1] and names[2].endswith("*")


@pytest.mark.parametrize("conserve", [None, "best"])
def test_tenpy_measures_the_power_laws_and_the_three_point_function(ising_fixed, conserve):
    psi = tm.boundary_vumps(tm.to_mpo(ising_fixed, conserve=conserve, blocked=False), 24).psi
    near, far = psi.correlation_function("phi1", "phi1", [0], [4, 16])[0]
    assert np.log(near / far) / np.log(16) == pytest.approx(1 / 8, abs=5e-3)
    assert near == pytest.approx(4 ** (-1 / 4), rel=1e-2)
    energy = psi.expectation_value("phi2")[0]
    assert psi.correlation_function("phi2", "phi2", [0], [8])[0, 0] - energy**2 == pytest.approx(1 / 64, rel=3e-2)
    three = psi.expectation_value_term([("phi1", 0), ("phi2", 8), ("phi1", 16)]) - energy * far
    assert three * 64 * 16 ** (1 / 4 - 1) == pytest.approx(1 / 2, abs=3e-2)


def test_the_sites_of_whole_blocks_count_distances_in_blocks(small_fixed):
    psi = tm.boundary_vumps(tm.to_mpo(small_fixed), 12).psi
    assert psi.correlation_function("phi1", "phi1", [0], [4])[0, 0] == pytest.approx(4 ** (-1 / 4), rel=3e-2)
    assert "phi1" not in tm.to_mpo(small_fixed, fields=False).sites[0].opnames
