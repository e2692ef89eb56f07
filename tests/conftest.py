"""The expensive results that many tests share."""

import os
import pickle
from types import SimpleNamespace
from zlib import crc32

import pytest
from truth import CRITICAL_KY

import tnr_mpo as tm


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Parallel workers of one run take over each other's results."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def shared(name, compute):
        if not (folder / name).exists():
            (own / "partial").write_bytes(pickle.dumps(compute()))
            (own / "partial").replace(folder / name)
        return pickle.loads((folder / name).read_bytes())

    return shared


@pytest.fixture(scope="session")
def default_run(once):
    """The flow's verdict and the conformal data of a bare tensor, from a run with no settings.

    A `rough` one leaves the fixed point at the size that the answer needs, which saves most of the time.
    """

    def outcome(tensor, seed, rough):
        results = tm.run(tensor, until="radial", seed=seed, fixed_point_accuracy=1.0 if rough else None)
        return SimpleNamespace(kind=results.flow.phase.kind, cft=results.cft)

    def shared(tensor, seed=0, rough=False):
        return once(f"run-{crc32(tensor.tobytes())}-{seed}-{rough}", lambda: outcome(tensor, seed, rough))

    return shared


@pytest.fixture(scope="session")
def ising_flow(once):
    return once("ising_flow", lambda: tm.coarse_grain(tm.models.ising(), bond_dim=6))


@pytest.fixture(scope="session")
def ising_fixed(once, ising_flow):
    return once("ising_fixed", lambda: tm.find_fixed_point(ising_flow))


@pytest.fixture(scope="session")
def small_fixed():
    return tm.find_fixed_point(tm.coarse_grain(tm.models.ising(), bond_dim=4, steps=14))


@pytest.fixture(scope="session")
def anisotropic_fixed(once):
    model = tm.models.ising(1, jx=0.3, jy=CRITICAL_KY)
    return once("anisotropic_fixed", lambda: tm.find_fixed_point(tm.coarse_grain(model, 6, steps=14), starts=1))


@pytest.fixture(scope="session")
def ice_flow(once):
    return once("ice_flow", lambda: tm.coarse_grain(tm.models.spin_ice(), bond_dim=8, steps=12))


@pytest.fixture(scope="session")
def ice_fixed(once, ice_flow):
    return once("ice_fixed", lambda: tm.find_fixed_point(ice_flow, starts=1))
