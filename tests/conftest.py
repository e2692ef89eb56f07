"""The expensive results that many tests share."""

import pytest
from truth import CRITICAL_KY

import tnr_mpo as tm


@pytest.fixture(scope="session")
def ising_flow():
    return tm.coarse_grain(tm.models.ising(), bond_dim=6)


@pytest.fixture(scope="session")
def ising_fixed(ising_flow):
    return tm.find_fixed_point(ising_flow)


@pytest.fixture(scope="session")
def small_fixed():
    return tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), bond_dim=4, steps=14))


@pytest.fixture(scope="session")
def anisotropic_fixed():
    return tm.find_fixed_point(tm.coarse_grain(tm.models.ising(1, jx=0.3, jy=CRITICAL_KY), 6, steps=14), starts=2)


@pytest.fixture(scope="session")
def ice_flow():
    return tm.coarse_grain(tm.models.spin_ice(), bond_dim=8, steps=12)


@pytest.fixture(scope="session")
def ice_fixed(ice_flow):
    return tm.find_fixed_point(ice_flow, starts=1)
