from dataclasses import replace

import numpy as np
import pytest
from truth import BETA_C, ICE_LOG_Z, ONSAGER

import tnr_mpo as tm
from tnr_mpo import models


def test_critical_ising(ising_flow):
    error = abs(ising_flow.log_z_per_site - ONSAGER[BETA_C])
    assert ising_flow.phase.kind == "critical"
    assert error < 1e-6 * ONSAGER[BETA_C]
    assert error < 3 * ising_flow.log_z_error < 1e-5


def test_spin_ice(ice_flow):
    assert ice_flow.phase.kind == "critical"
    assert ice_flow.log_z_per_site == pytest.approx(ICE_LOG_Z, rel=5e-5)


def test_every_tensor_is_nonnegative(ising_flow, ice_flow, ising_fixed, anisotropic_fixed):
    steps = ising_flow.steps + ice_flow.steps + anisotropic_fixed.flow.steps
    rings = [step.ring for step in steps] + [*ising_fixed.rings, *anisotropic_fixed.rings]
    assert min(side.min() for ring in rings for side in ring.sides) >= 0
    assert min(corner.min() for step in steps for corner in step.block.corners) >= 0


@pytest.mark.parametrize(
    ("model", "symmetry"),
    [
        (models.ising(), "mirror ansatz, internal symmetry Z2"),
        (models.ising(field=0.1), "mirror ansatz, internal symmetry none"),
        (models.ising(jx=0.5), "two-mirror ansatz, internal symmetry Z2"),
        (models.potts(3).tensor, "mirror ansatz, internal symmetry S3"),
        (models.six_vertex(c=0.8), "rotation ansatz, internal symmetry U(1) and Z2"),
        (models.dimers(), "two-mirror ansatz, internal symmetry U(1)"),
    ],
)
def test_symmetries_are_detected(model, symmetry):
    assert tm.coarse_grain(model, steps=0).symmetry == symmetry


def disguises(tensor):
    across, along = np.array([1e-30, 7.0]), np.array([3.0, 1e12])
    yield 1e200 * tensor, 200 * np.log(10)
    yield 1e-200 * tensor, -200 * np.log(10)
    yield np.einsum("lurd,l,u,r,d->lurd", tensor, across, along, 1 / across, 1 / along), 0
    yield tensor[::-1, :, ::-1], 0
    yield np.pad(tensor, ((1, 0), (0, 2), (1, 0), (0, 2))), 0


def test_results_ignore_scale_gauge_order_and_unused_states():
    plain = tm.coarse_grain(models.ising(), 4, steps=8)
    for tensor, shift in disguises(models.ising().tensor):
        flow = tm.coarse_grain(tensor, 4, steps=8)
        assert flow.symmetry == plain.symmetry
        assert flow.log_z_per_site - shift == pytest.approx(plain.log_z_per_site, abs=2e-6)


@pytest.mark.parametrize(("beta", "log_z", "ground_states"), [(0, np.log(2), 1), (50, 100, 2)])
def test_extreme_temperatures(beta, log_z, ground_states):
    flow = tm.coarse_grain(models.ising(beta))
    assert (flow.phase.kind, flow.phase.ground_states) == ("gapped", ground_states)
    assert flow.log_z_per_site == pytest.approx(log_z, abs=1e-9)


@pytest.mark.parametrize(("beta", "ground_states"), [(0.35, 1), pytest.param(0.5, 2, marks=pytest.mark.slow)])
def test_a_gapped_flow_ends_at_an_exact_fixed_point(beta, ground_states):
    flow = tm.coarse_grain(models.ising(beta), 6)
    assert (flow.phase.kind, flow.phase.ground_states) == ("gapped", ground_states)
    assert flow.log_z_per_site == pytest.approx(ONSAGER[beta], rel=1e-5)
    assert flow.degeneracies[-1] == pytest.approx(ground_states)
    assert flow.steps[-1].block.bond_dim == ground_states
    assert tm.fixed_point_residual(flow) < 1e-13
    energies = tm.effective_hamiltonian(flow.steps[-1])[0]
    assert np.sum(energies < 1e-6) == np.sum(energies < 12) == ground_states


@pytest.mark.parametrize(
    ("model", "bond_dim", "kind"),
    [
        pytest.param(models.ising(0.98 * BETA_C), 6, "gapped", marks=pytest.mark.slow),
        (models.ising(), 2, "undecided"),
        pytest.param(models.potts(8), 8, "undecided", marks=pytest.mark.slow),
    ],
)
def test_no_scaling_dimensions_without_a_critical_flow(model, bond_dim, kind):
    flow = tm.coarse_grain(model, bond_dim, steps=17)
    assert flow.phase.kind == kind
    with pytest.raises(tm.FixedPointError, match=kind):
        tm.linear_spectrum(flow)
    # Critical rings guide a solve even so, and two states are too few for it.
    with pytest.raises(tm.FixedPointError, match=f"{kind}|not trustworthy"):
        tm.find_fixed_point(flow)
    assert not tm.linear_spectrum(flow.steps[8]).converged


def test_a_seed_repeats_and_a_flow_resumes():
    whole = tm.coarse_grain(models.ising(), 4, steps=6, seed=3)
    half = tm.coarse_grain(models.ising(), 4, steps=3, seed=3)
    assert tm.coarse_grain(models.ising(), 4, steps=6, seed=3, resume=half).log_z_per_site == whole.log_z_per_site
    with pytest.raises(ValueError, match="another seed"):
        tm.coarse_grain(models.ising(), 4, resume=half)


@pytest.mark.slow
def test_a_search_with_a_given_bond_dim():
    found = tm.find_critical_point(models.ising, 0.41, 0.48, bond_dim=4, width=1e-3, max_iterations=60)
    assert (found.converged, found.ground_states) == (True, (1, 2))
    assert found.value == pytest.approx(BETA_C, abs=1e-3)
    with pytest.raises(ValueError, match="no transition between"):
        tm.find_critical_point(models.ising, 0.1, 0.2, bond_dim=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bond_dim": 0}, "bond_dim must be an integer"),
        ({"bond_dim": 500}, r"needs about .* GB.*bond_dim=\d+ would fit"),
        ({"step": 3}, "did you mean 'steps'"),
        ({"ansatz": "mirror"}, "allows the two-mirror ansatz at most"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        tm.coarse_grain(models.ising(jx=0.5), **options)


@pytest.mark.parametrize("seed", range(4))
def test_an_unlucky_start_does_not_lose_ordered_states(seed):
    assert tm.coarse_grain(tm.models.potts(4, 1.3), 4, steps=8, seed=seed, max_iterations=60).phase.ground_states == 4


def test_a_failed_fit_leaves_the_ground_states_uncounted():
    flow = tm.coarse_grain(tm.models.ising(0.6), 4, steps=8, max_iterations=60)
    steps = (*flow.steps[:2], replace(flow.steps[2], error=0.7), *flow.steps[3:])
    assert (flow.phase.ground_states, replace(flow, steps=steps).phase.ground_states) == (2, None)


@pytest.mark.parametrize("symmetric", [True, False])
def test_five_ordered_states_are_not_miscounted(symmetric):
    flow = tm.coarse_grain(tm.models.potts(5, 1.5), 5, steps=8, max_iterations=45, internal_symmetry=symmetric)
    assert flow.phase.ground_states in ((5,) if symmetric else (5, None))


@pytest.mark.parametrize(("field", "counts"), [(0, [None, 2]), (1e-7, [None, 1]), (1e-3, [1])])
@pytest.mark.slow
def test_a_count_that_errors_could_explain_is_not_stated(field, counts):
    phase = tm.coarse_grain(models.ising(0.5, field), 5, steps=18, internal_symmetry=False).phase
    assert phase.ground_states in counts
    assert phase.ground_states or "uncertain" in phase.reason or phase.kind == "undecided"


def test_a_flow_with_no_steps_knows_that_its_log_z_is_rough():
    flow = tm.Flow(model := tm.models.baxter_wu(), tm.FlowSettings(), ())
    assert abs(flow.log_z_per_site - tm.models.exact_results(model).log_z_per_site) < flow.log_z_error
