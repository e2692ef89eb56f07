"""A fixed point grows by splitting its states."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import tnr_mpo as tm
from tnr_mpo.tnr.fixed_point import _growth
from tnr_mpo.tnr.network._cylinder import square_moduli


def unnudged(ring, bond_dim):
    with mock.patch.object(_growth, "_NUDGE", 0.0), mock.patch.object(_growth, "_NEARLY_AS_GOOD", np.inf):
        return _growth.split_ring(ring, bond_dim, np.random.default_rng(0))


@pytest.mark.parametrize(("model", "size", "larger"), [(tm.models.potts(), 3, 9), (tm.models.spin_ice(), 4, 6)])
def test_splitting_keeps_the_spectrum_and_the_symmetry(model, size, larger):
    ring = tm.coarse_grain(model, size, steps=4, max_iterations=30).steps[-1].ring
    grown = unnudged(ring, larger)
    before, after = (square_moduli(each.next_block())[:6] for each in (ring, grown))
    assert grown.sides[0].shape == (larger,) * 4
    assert grown.sides[0].min() >= 0
    assert np.allclose(before, after, rtol=1e-9)


def test_no_orbit_fits_the_room():
    ring = tm.coarse_grain(tm.models.potts(), 3, steps=4, max_iterations=30).steps[-1].ring
    assert unnudged(ring, 5) is None


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_a_grown_fixed_point_needs_no_fresh_fit(seed, small_fixed):
    flow = small_fixed.flow
    source = replace(small_fixed, flow=replace(flow, settings=replace(flow.settings, seed=seed)))
    with mock.patch("tnr_mpo.tnr.fixed_point._cycle.starts_from_block", return_value=iter(())):
        grown = tm.find_fixed_point(source, 6, starts=1)
    # There are two minima, and the limits hold for both. The higher is 17 times below the start.
    assert grown.weighted_residual < small_fixed.weighted_residual / 10
    assert np.allclose(tm.radial_spectrum(grown, 2).dimensions, [1 / 8, 1], atol=1e-3)


def test_a_solution_that_a_plain_cut_would_beat_is_cramped(small_fixed):
    assert not _growth.is_cramped(small_fixed.rings)
    assert _growth.is_cramped([small_fixed.rings[0].powered(0.1)])
