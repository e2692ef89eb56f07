"""Fixed points of flows that never stand still, and fixed points that grow for their own sake."""

from dataclasses import replace

import numpy as np
import pytest
from chain_models import Golden, OBrienFendley, parafermion_chain
from tenpy.models import XXZChain
from truth import ISING_DIMENSIONS, parafermions

import tnr_mpo as tm
from tnr_mpo.core import Estimate
from tnr_mpo.core.evidence import KnownLevels
from tnr_mpo.tnr.flow import with_known_levels

TRICRITICAL, Z5 = (3 / 40, 1 / 5, 7 / 8), np.array([4, 4, 6, 6]) / 35


@pytest.mark.parametrize("model", [tm.models.ising(), tm.models.ising(jx=0.6)])
def test_three_steps_and_the_rings_give_the_fixed_point(model, tmp_path):
    flow = tm.coarse_grain(model, 4, steps=3)
    assert flow.phase.kind == "undecided"
    tm.save(tm.find_fixed_point(flow), tmp_path / "fixed.h5")
    fixed = tm.load(tmp_path / "fixed.h5")
    assert fixed.pinned == () and np.allclose(tm.radial_spectrum(fixed).dimensions, ISING_DIMENSIONS, atol=5e-3)


def test_a_solution_that_is_another_theory_is_refused(small_fixed, tmp_path):
    known = KnownLevels(Estimate(0.7, 1e-3), tuple(Estimate(x, 1e-3) for x in TRICRITICAL))
    tm.save(with_known_levels(tm.coarse_grain(tm.models.ising(), 4, steps=3), known), tmp_path / "flow.h5")
    with pytest.raises(tm.FixedPointError, match=r"\[0.075, 0.2, 0.875\] were measured"):
        tm.find_fixed_point(replace(small_fixed, flow=tm.load(tmp_path / "flow.h5")))


def test_rings_that_move_guide_nothing():
    with pytest.raises(tm.FixedPointError, match="no critical fixed point"):
        tm.find_fixed_point(tm.coarse_grain(tm.models.ising(0.35), 4, steps=3))


@pytest.mark.slow
def test_the_fixed_point_meets_the_accuracy_by_itself():
    results = tm.run(tm.models.ising(), accuracy=3e-5, until="radial")
    assert results.fixed_point.bond_dim > 6 and results.operators.ope_error < 3e-5
    assert np.allclose(results.radial.dimensions, ISING_DIMENSIONS, rtol=0, atol=3e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("build", "exact", "tolerance"),
    [
        (lambda: tm.models.rsos(6), (1 / 28, 2 / 21, 5 / 28), 5e-3),
        (lambda: OBrienFendley({"bc_MPS": "infinite"}), TRICRITICAL, 5e-3),
        (lambda: Golden({"L": 1, "bc_MPS": "infinite"}), TRICRITICAL, 5e-3),
        (lambda: parafermions(5), Z5, 2e-2),
        (lambda: parafermion_chain(5), Z5, 2e-2),
        (lambda: XXZChain({"Jz": 0, "L": 2, "bc_MPS": "infinite"}), (1 / 4, 1 / 4, 1, 1), 2e-2),
    ],
    ids=["A6", "O'Brien-Fendley", "golden", "Z5", "Z5 chain", "XX"],
)
def test_a_run_finds_a_fixed_point(build, exact, tolerance):
    results = tm.run(build(), fixed_point_accuracy=0.1, until="radial")
    assert np.allclose(results.radial.dimensions[: len(exact)], exact, rtol=0, atol=tolerance)
