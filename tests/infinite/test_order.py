"""Which phase a gapped ground state belongs to."""

import numpy as np
import pytest
from tenpy.models import SpinChain, TFIChain
from tenpy.models.aklt import AKLTChain
from tenpy.models.spins_nnn import SpinChainNNN2

import tnr_mpo as tm
from tnr_mpo.infinite._bands import InfiniteChain
from tnr_mpo.infinite._gap_search import search_chain, search_lattice
from tnr_mpo.infinite._ladder import lattice_ladder
from tnr_mpo.tnr.opening._signs import working_form

INFINITE = {"bc_MPS": "infinite"}
slow = pytest.mark.slow


def order_of(model):
    return search_chain(InfiniteChain(tm.from_tenpy(model))).order


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=slow) for n in range(2, 6))])
def test_ordered_ising_chains(seed):
    rng = np.random.default_rng(seed)
    j, ratio = (-1) ** seed * rng.uniform(0.5, 2), (-1) ** (seed // 2) * rng.uniform(0.1, 0.7)
    found = order_of(TFIChain({"J": j, "g": ratio * j, **INFINITE}))
    assert (found.broken, found.period) == (("exp(i pi Sz)",), 1 if j > 0 else 2)
    assert found.value == pytest.approx(
        (1 - ratio**2) ** (1 / 8) * {"Sx": 1 / 2, "Sigmax": 1}[found.parameter], abs=1e-6
    )


def test_the_aklt_chain_is_protected():
    found = order_of(AKLTChain(dict(INFINITE)))
    assert not found.is_ordered and found.protected_by == ("exp(i pi Sx) with exp(i pi Sy)", "reflection")


def test_a_large_d_is_trivial():
    found = order_of(SpinChain({"S": 1, "D": 4, **INFINITE}))
    assert (found.is_ordered, found.protected_by, len(found.trivial_under)) == (False, (), 2)


@slow
@pytest.mark.parametrize(("couplings", "period"), [([1, 0.3], 0), ([0.3, 1], 1)])
def test_the_index_of_a_dimerized_chain_is_that_of_the_bond_between_cells(couplings, period):
    found = order_of(SpinChain({"L": 2, **dict.fromkeys(["Jx", "Jy", "Jz"], np.array(couplings)), **INFINITE}))
    assert bool(found.protected_by) == bool(period)


@slow
def test_the_majumdar_ghosh_chain_has_order_on_its_bonds():
    found = order_of(SpinChainNNN2({"Jxp": 0.5, "Jyp": 0.5, "Jzp": 0.5, **INFINITE}))
    assert (found.broken, found.period, found.parameter.endswith("on a bond")) == ((), 2, True)


@pytest.mark.parametrize(
    ("model", "is_broken", "period"),
    [(tm.models.ising(0.3), False, 1), (tm.models.potts(3, 1.3), True, 1), (tm.models.six_vertex(c=4), True, 2)],
    ids=str,
)
def test_lattice_models(model, is_broken, period):
    found = search_lattice(lattice_ladder(working_form(model.tensor).tensor, period)).order
    assert (bool(found.broken), found.period) == (is_broken, period)


def test_a_run_prints_and_keeps_its_phase(tmp_path):
    results = tm.run(tm.models.ising(0.6), 2, steps=10, chi=4, momenta=1, out=tmp_path)
    assert "Its phase: ordered, breaking a Z2 permutation" in str(results) and "gap of the transfer" in str(results)
    assert tm.load(tmp_path / "data.h5").phase == results.phase


def test_an_order_that_no_symmetry_of_the_bonds_explains_is_not_called_trivial():
    found = tm.run(tm.models.hard_squares(10), 4, steps=10, until="flow").phase
    assert (found.ground_states, found.order.unexplained) == (2, True)
