from dataclasses import replace

import numpy as np
import pytest
from truth import ISING_DIMENSIONS, dense_block, dense_ring

import tnr_mpo as tm
from tnr_mpo.tnr.fixed_point._cycle import Start, close_cycle, starts_from_block, with_signs
from tnr_mpo.tnr.fixed_point._equations import Equations
from tnr_mpo.tnr.fixed_point._fixed_point import Tries, _varying_level, solve_from
from tnr_mpo.tnr.fixed_point._pins import Pins, log_gaps
from tnr_mpo.tnr.flow._plateau import Plateau


def test_the_ring_equals_its_own_block(ising_fixed):
    block, ring = dense_block(ising_fixed.block.corners), dense_ring(ising_fixed.rings[0].sides)
    assert ising_fixed.converged
    assert ising_fixed.pinned == ()
    assert ising_fixed.residual < 1e-6
    assert np.sum((block - ring) ** 2) / np.sum(block**2) == pytest.approx(ising_fixed.residual, rel=0.05)


def test_growing_the_bond_dimension(small_fixed):
    grown = tm.find_fixed_point(small_fixed, bond_dim=6, starts=2)
    assert grown.bond_dim == 6
    assert grown.weighted_residual < small_fixed.weighted_residual / 5
    assert np.allclose(tm.radial_spectrum(grown).dimensions, ISING_DIMENSIONS, atol=3e-4)


@pytest.mark.slow
def test_the_general_ansatz_with_no_symmetry():
    flow = tm.coarse_grain(tm.models.ising(), 4, steps=12, ansatz="general", internal_symmetry=False)
    fixed = tm.find_fixed_point(flow, starts=1)
    spectrum = tm.radial_spectrum(fixed)
    assert np.allclose(spectrum.dimensions, ISING_DIMENSIONS, atol=3e-3)
    assert sorted(spectrum.spins) == [-2, -1, -1, 0, 0, 1, 1, 2]


def test_too_little_memory_for_the_hessian_gives_the_same_fixed_point(small_fixed, monkeypatch):
    monkeypatch.setattr("tnr_mpo.tnr.fixed_point._equations.memory_share", lambda: 1e5)
    monkeypatch.delattr(Equations, "hessian")
    fixed = tm.find_fixed_point(small_fixed.flow, starts=1)
    assert fixed.converged
    assert fixed.weighted_residual == pytest.approx(small_fixed.weighted_residual, rel=0.05)


def test_running_out_of_iterations_warns(small_fixed):
    with pytest.warns(tm.ConvergenceWarning, match="raise max_iterations"):
        fixed = tm.find_fixed_point(small_fixed.flow, starts=1, max_iterations=15)
    assert not fixed.converged
    assert not tm.radial_spectrum(fixed).converged


def solved_from(rings, flow):
    return solve_from([Start(rings[-1].next_block(turn=True), rings)], flow, Tries(1, 1), 300, 3e-3)


def test_a_start_near_the_trivial_fixed_point_is_refused(ice_flow):
    ring = tm.coarse_grain(tm.models.ising(0.3), 4, steps=8).steps[5].ring
    with pytest.raises(tm.FixedPointError, match="not trustworthy"):
        solved_from([ring], ice_flow)


def test_a_start_at_the_potts_theory_is_refused(ice_flow):
    flow = tm.coarse_grain(tm.models.potts(), 6, steps=5)
    with pytest.raises(tm.FixedPointError, match="not trustworthy"):
        solved_from(close_cycle(flow.steps[4:], flow.settings).rings, ice_flow)


def test_only_its_own_theory_agrees_with_a_flow(ice_flow, ice_fixed, small_fixed):
    assert Plateau.of(ice_flow).disagreement(ice_fixed.block) is None
    assert "lowest dimensions are" in Plateau.of(ice_flow).disagreement(small_fixed.block)


@pytest.mark.slow
def test_a_start_elsewhere_on_the_line_of_fixed_points(ice_fixed):
    other = tm.coarse_grain(tm.models.six_vertex(c=1.15), 8, steps=10)
    spectrum = tm.linear_spectrum(solved_from(ice_fixed.rings, other))
    assert ice_fixed.pinned == ("coupling",)
    assert spectrum.dimensions[0] == pytest.approx(np.arccos(1 - 1.15**2 / 2) / (2 * np.pi), abs=3e-3)


@pytest.mark.slow
def test_a_start_at_another_aspect_ratio(anisotropic_fixed):
    other = tm.coarse_grain(tm.models.ising(jx=0.6), 6, steps=12)
    assert anisotropic_fixed.pinned == ("shape",)
    expected = np.sinh(2 * 0.6 * other.model.parameters["beta"])
    assert tm.linear_spectrum(solved_from(anisotropic_fixed.rings, other)).aspect_ratio == pytest.approx(
        expected, rel=3e-3
    )


def test_another_theory_is_recognised(small_fixed, ice_flow):
    assert "lowest dimensions" in Plateau.of(ice_flow).disagreement(small_fixed.block)
    with pytest.raises(tm.FixedPointError, match="not trustworthy"):
        tm.find_fixed_point(replace(small_fixed, flow=ice_flow))


@pytest.mark.parametrize("signed", [False, True])
def test_a_square_fixed_point_has_all_symmetries(anisotropic_fixed, signed):
    fixed = tm.find_fixed_point(anisotropic_fixed.flow, starts=1, square=True, signed=signed)
    assert (len(fixed.rings), fixed.block.symmetry.ansatz, fixed.signed) == (1, "mirror", signed)
    assert np.allclose(tm.radial_spectrum(fixed, 2).dimensions, [1 / 8, 1], atol=1e-3)


@pytest.mark.slow
def test_the_pin_avoids_a_level_that_is_constant_along_the_line():
    """Ashkin-Teller's lowest two dimensions are 1/8 for any coupling, and the third varies."""
    flow = tm.run(tm.models.ashkin_teller().tensor, 8, prepare=True, steps=5, until="flow").flow
    block = with_signs(flow.steps[4].block)
    pins = [Pins(log_gaps(block.distinct, level)[0][None], 1e-2, 1e-2, level) for level in (0, 2)]
    assert _varying_level(next(starts_from_block(block, flow.settings)), pins, 1e-2) == 2
