"""What holds for every result: it can be pickled, printed anywhere, and not changed."""

import io
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from dataclasses import is_dataclass
from threading import Barrier

import numpy as np
import pytest

import tnr_mpo as tm
from tnr_mpo.core._warnings import warn


@pytest.fixture(scope="module")
def results(small_fixed):
    model = tm.models.ising(0.5)
    boundary = tm.boundary_vumps(model, 4)
    return [
        model,
        small_fixed.flow,
        small_fixed,
        tm.linear_spectrum(small_fixed),
        tm.radial_spectrum(small_fixed),
        boundary,
        tm.dispersion(boundary, [0.5], domain_wall=True),
        tm.entanglement_scaling(tm.models.ising(), (2, 3, 4)),
        tm.run(tm.Model(tm.models.ising(0.2).tensor, "β 温"), 2, steps=10, chi=4, momenta=1),
    ]


def changeable(value, path, depth=0):
    """Whatever public attribute gives the same changeable object twice."""
    if isinstance(value, tuple):
        return [found for k, item in enumerate(value[:2]) for found in changeable(item, f"{path}[{k}]", depth)]
    if isinstance(value, dict):
        with pytest.raises(TypeError):
            value["x"] = 1
        return changeable(tuple(value.values()), path, depth)
    if isinstance(value, np.ndarray):
        return [path] * value.flags.writeable
    if not is_dataclass(value):
        return [path] * (isinstance(value, list) or hasattr(value, "sites"))
    names = [name for name in dir(value) if name[0] != "_" and getattr(value, name) is getattr(value, name)]
    return [found for name in names for found in changeable(getattr(value, name), f"{path}.{name}", depth + 1)]


def test_nothing_handed_out_changes_a_result(results):
    for result in results:
        for each in (result, pickle.loads(pickle.dumps(result))):
            assert changeable(each, type(result).__name__) == []


def test_states_are_the_users_own(results):
    boundary, dispersion = results[5:7]
    state = dispersion.state(0)
    before = [psi.get_AL(0).to_ndarray() for psi in (boundary.psi, state.uMPS_GS)]
    state.uMPS_GS.to_MPS()
    assert np.array_equal(state.uMPS_GS.get_AL(0).to_ndarray(), before[1])
    for psi in (boundary.psi, state.uMPS_GS):
        psi.get_AL(0).iscale_prefactor(2.0)
        psi.sites[0].add_op("mine", np.eye(2))
    for psi, tensor in zip((boundary.psi, dispersion.state(0).uMPS_GS), before, strict=True):
        assert np.array_equal(psi.get_AL(0).to_ndarray(), tensor)
        assert "mine" not in psi.sites[0].opnames


def test_every_result_can_be_pickled(results):
    copies = pickle.loads(pickle.dumps(results))
    assert list(map(repr, copies)) == list(map(repr, results))
    assert np.allclose(*(each[6].state(0).get_X(0).to_ndarray() for each in (copies, results)))
    assert np.allclose(*(each[4].eigenvector(0) for each in (copies, results)))


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_print_on_any_console(results, encoding):
    with redirect_stdout(console := io.TextIOWrapper(io.BytesIO(), encoding)):
        print(*results, results[1].table(), flush=True)
    assert b"\\u03b2" in console.buffer.getvalue()


def test_each_thread_keeps_its_own_warnings():
    barrier, filters = Barrier(2, timeout=30), list(warnings.filters)

    def run(seed):
        def progress(stage, done, total):
            if (stage, done) == ("flow", 1):
                barrier.wait()
                warn(f"from seed {seed}")
                barrier.wait()

        return tm.run(tm.models.ising(0.1), 2, steps=3, until="flow", seed=seed, progress=progress).warnings

    with ThreadPoolExecutor(2) as executor:
        assert list(executor.map(run, [0, 1])) == [("flow: from seed 0",), ("flow: from seed 1",)]
    assert warnings.filters == filters
