"""Gapped chains through `run`. Their gaps owe nothing to the flow, so the quick tests give that one step."""

import pickle

import numpy as np
import pytest
from free_chains import fermion_chain, random_chain, xy_chain
from tenpy.models import (
    BoseHubbardChain,
    CouplingModel,
    FermiHubbardChain,
    MPOModel,
    SpinChain,
    SpinChainNNN2,
    TFIChain,
)
from tenpy.models.aklt import AKLTChain
from tenpy.models.lattice import Chain
from tenpy.networks.site import SpinHalfSite

import tnr_mpo as tm
from tnr_mpo.prepare._rings import rings_of
from tnr_mpo.rings.survey._survey import survey_rings
from tnr_mpo.tnr.flow._flow import opening_of

INFINITE = {"bc_MPS": "infinite"}
slow = pytest.mark.slow


def run(model, **options):
    return tm.run(model, 2, steps=1, chi=8, momenta=2, **options)


def assert_exact(results, case):
    chain = results.chain
    assert (results.flow.phase.kind, results.failures) == ("gapped", {})
    assert abs(chain.energy_per_site - case.energy) < 5 * chain.energy_error < 1e-4
    assert abs(chain.gap - case.gap) < 5 * chain.gap_error < case.gap


SMALL_GAP = 50


@slow
def test_a_small_gap_is_followed_to_the_largest_chi():
    assert_exact(results := run((case := random_chain(SMALL_GAP)).model), case)
    assert abs(results.chain.gap - case.gap) < results.chain.gap_error and case.gap < 0.01


@pytest.mark.parametrize(
    "seed", [*range(1, 4), *(pytest.param(seed, marks=slow) for seed in range(4, 104) if seed != SMALL_GAP)]
)
def test_random_free_chains(seed):
    assert_exact(run((case := random_chain(seed)).model), case)


@slow
@pytest.mark.parametrize("seed", range(200, 208))
def test_random_free_chains_with_no_settings(seed):
    assert_exact(tm.run((case := random_chain(seed)).model), case)


@pytest.mark.parametrize(
    ("couplings", "gap", "momentum"),
    [
        pytest.param((-4, 0, 0.2), 1.8, 0, id="a weak field", marks=slow),
        pytest.param((-2.6, -1.4, 1.78), 0.215967, 0.210, id="a minimum close to 0"),
        pytest.param((-3.2, -0.8, 1.04), 0.911921, 0.622, id="a minimum between the momenta", marks=slow),
        pytest.param((1, 0.8, 0.3), 0.094207, 1.227, id="incommensurate with period two", marks=slow),
        pytest.param((0, -1, 0.2), 0.3, 0, id="order along y"),
        pytest.param((8, 0, 2), 2, 0, id="an antiferromagnet", marks=slow),
    ],
)
def test_ordered_xy_chains(couplings, gap, momentum):
    results = run((case := xy_chain(*couplings)).model)
    assert_exact(results, case)
    assert (results.gap, results.flow.phase.ground_states) == (pytest.approx(gap, abs=2e-6), 2)
    assert results.chain.gap_momentum == pytest.approx(momentum, abs=2e-3)
    assert pickle.loads(pickle.dumps(results)).dispersion.state(1).p == pytest.approx(np.pi / 2)


@pytest.mark.parametrize("g", [0.3, 1])
@pytest.mark.parametrize("j", [-2, -0.7])
def test_an_antiferromagnet_has_period_two(j, g):
    assert survey_rings(rings_of(tm.from_tenpy(TFIChain({"J": j, "g": g, **INFINITE})))).best.period % 2 == 0


def test_a_magnon_with_a_dzyaloshinskii_moriya_term():
    results = run(SpinChain({"Jx": -1, "Jy": -1, "Jz": -2, "muJ": 0.5, **INFINITE}))
    assert (results.gap, results.chain.gap_momentum) == pytest.approx((2 - 1.25**0.5, np.arctan(0.5)), abs=2e-4)
    assert any("their walls are left out" in warning for warning in results.warnings)


@slow
def test_the_aklt_chain():
    results = run(AKLTChain(dict(INFINITE)))
    assert (results.energy_per_site, results.correlation_length) == pytest.approx((-2 / 3, 1 / np.log(3)), abs=1e-6)
    assert (results.gap, results.chain.gap_momentum) == pytest.approx((0.70025, np.pi), abs=2e-5)


@slow
def test_the_aklt_chains_row_has_its_correlation_length():
    boundary = tm.boundary_vumps(tm.to_mpo(AKLTChain(dict(INFINITE))), 12, max_split_err=1e-7)
    assert boundary.correlation_length == pytest.approx(1 / np.log(3), abs=1e-5)


@slow
def test_a_shift_makes_the_walls_of_the_majumdar_ghosh_chain():
    results = run(SpinChainNNN2({"Jxp": 0.5, "Jyp": 0.5, "Jzp": 0.5, **INFINITE}))
    assert (results.flow.phase.ground_states, results.dispersion.domain_wall) == (2, True)
    # Two of them make the triplet gap, which is 0.234 by DMRG.
    assert (results.energy_per_site, 2 * results.gap) == (pytest.approx(-3 / 8), pytest.approx(0.234, abs=5e-4))


@pytest.mark.parametrize("mu", [3, pytest.param(1, marks=slow)])
def test_a_kitaev_chain_says_whose_momentum_it_reports(mu):
    results = run((case := fermion_chain([-mu], [[-1]], [[1]])).model)
    assert_exact(results, case)
    assert "momenta are those of the spin chain" in str(results)
    slope = (
        fermion_chain([1e-4 - mu], [[-1]], [[1]]).energy - fermion_chain([-1e-4 - mu], [[-1]], [[1]]).energy
    ) / 2e-4
    assert results.chain.density == pytest.approx(slope, abs=1e-7 + 3 * results.chain.density_error)


def test_the_density_that_was_found_is_printed_and_saved(tmp_path):
    results = run(BoseHubbardChain({"filling": 1, "mu": -3, "n_max": 2, **INFINITE}), until="flow")
    assert results.chain.density == pytest.approx(0, abs=1e-7)
    assert "particles per site" in str(results) and "filling" not in str(results)
    tm.save(results, tmp_path / "run.h5")
    assert tm.load(tmp_path / "run.h5").summary() == results.summary()


def test_grouped_sites_are_named():
    (model := TFIChain({"g": 2, **INFINITE})).group_sites(2)
    assert any("groups of 2" in note for note in tm.from_tenpy(model).notes)


def far_coupling(distance):
    model = CouplingModel(lattice := Chain(2, SpinHalfSite("parity"), bc="periodic", bc_MPS="infinite"))
    model.add_onsite(-2, 0, "Sigmaz")
    model.add_coupling(-1, 0, "Sigmax", 0, "Sigmax", distance)
    return MPOModel(lattice, model.calc_H_MPO())


@pytest.mark.parametrize("distance", [16, 32, 50])
def test_terms_that_no_row_holds_are_refused(distance):
    with pytest.raises(ValueError, match="reach too far"):
        tm.from_tenpy(far_coupling(distance))


def test_a_site_of_many_states_is_refused_before_it_is_read():
    with pytest.raises(ValueError, match="a site has 81 states"):
        tm.from_tenpy(SpinChain({"S": 40, **INFINITE}))


@pytest.mark.parametrize("hopping", [-0.92, *(pytest.param(t, marks=slow) for t in (1, -0.7, 0.43, 1.25, 1.65))])
def test_a_continuous_group_is_not_taken_for_a_finite_one(hopping):
    chain = tm.from_tenpy(FermiHubbardChain({"U": 0, "t": hopping, "cons_N": None, "cons_Sz": None, **INFINITE}))
    group = opening_of(tm.Flow(chain, tm.FlowSettings(), ())).block.symmetry.group
    assert all(sorted(row) == list(range(group.order)) for row in group.table.tolist())


def test_no_gap_exceeds_the_sum_of_two_with_its_charge():
    model = tm.from_tenpy(BoseHubbardChain({"n_max": 2, "U": 4, "t": 0.1, "bc_MPS": "infinite"}), filling=1)
    gaps = tm.run(model, momenta=1, chi=8).chain.gaps
    assert gaps["N=0"] == pytest.approx(gaps["N=+1"] + gaps["N=-1"]) == pytest.approx(3.42069, abs=1e-4)


@pytest.mark.slow
def test_the_triplet_of_the_majumdar_ghosh_chain_is_two_walls():
    model = SpinChainNNN2({"Jxp": 0.5, "Jyp": 0.5, "Jzp": 0.5, "conserve": "Sz", "bc_MPS": "infinite"})
    assert tm.run(model).chain.gaps["2*Sz=+2"] == pytest.approx(0.23388, abs=1e-4)
