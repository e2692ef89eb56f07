from dataclasses import replace

import numpy as np
import pytest
from truth import BETA_C, ONSAGER, corner_double_line

import tnr_mpo as tm
from tnr_mpo.core.symmetry._group import Bond, Group
from tnr_mpo.tnr.ansatz._symmetry import Symmetry
from tnr_mpo.tnr.fit._search import LoopSearch
from tnr_mpo.tnr.flow._step import rg_step
from tnr_mpo.tnr.network._block import Block
from tnr_mpo.tnr.network._cylinder import site_tensors


@pytest.mark.parametrize("weights", [(1, 1), (1, 0.7)])
@pytest.mark.parametrize("options", [{}, {"ansatz": "general", "internal_symmetry": False}])
def test_corner_double_lines_flow_to_a_trivial_tensor(weights, options):
    flow = tm.coarse_grain(corner_double_line(weights), 8, steps=6, **options)
    assert flow.steps[-1].block.bond_dim == 1
    assert flow.log_z_per_site == pytest.approx(np.log(np.sum(np.power(weights, 4))), abs=1e-6)


def moved_by_one_site(block):
    """The same lattice, grouped into blocks round the plaquettes between the old rings."""
    even, odd = site_tensors(block)
    corners = [odd.transpose(3, 0, 1, 2), even, odd.transpose(1, 2, 3, 0), even.transpose(2, 3, 0, 1)]
    bonds = tuple(Bond.plain(len(corner)) for corner in corners)
    return Block.repeating(corners, Symmetry(4, (), Group.trivial(), bonds))


@pytest.mark.parametrize(("regroup", "bond_dim"), [(lambda block: block, 1), (moved_by_one_site, 2)])
def test_only_the_vertex_grouping_removes_double_lines(regroup, bond_dim):
    flow = tm.coarse_grain(corner_double_line((1, 0.7)), 8, steps=1, ansatz="general")
    step = flow.steps[0]
    for index in range(1, 6):
        step = rg_step(regroup(step.next_block()), index, 1, 0.0, flow.settings)
        assert step.error < 1e-12
        assert step.next_block().bond_dim == bond_dim


def log_z_error(**options):
    return abs(tm.coarse_grain(tm.models.ising(), 4, steps=10, **options).log_z_per_site - ONSAGER[BETA_C])


def test_the_ring_fit_improves_on_nonnegative_trg():
    assert 5 * log_z_error() < log_z_error(solver="none") < 1e-2


@pytest.mark.slow
def test_the_sweeping_solver():
    assert log_z_error(solver="sweep", max_iterations=60) < 1e-4


@pytest.mark.slow
def test_the_penalty_ties_a_ring_to_the_one_two_steps_earlier():
    flow = tm.coarse_grain(tm.models.ising(), 4, steps=11, penalty=1e-3)
    rings = [step.ring for step in flow.steps]

    def distance(*pair):
        first, second = (ring.sides[0] / np.linalg.norm(ring.sides[0]) for ring in pair)
        return np.linalg.norm(first - second)

    def refitted(penalty):
        search = LoopSearch(flow.steps[8].block, replace(flow.settings, penalty=penalty), np.random.default_rng(0))
        return search.tied_to(search.best(), rings[6], turn=False)

    free, tied = refitted(1e-12), refitted(1e-2)
    assert distance(tied.ring, rings[6]) < distance(free.ring, rings[6]) / 2
    assert tied.error > free.error
    # About every second flow settles by then, and the others are held in a poor gauge.
    flows = (tm.coarse_grain(tm.models.ising(), 4, steps=11, penalty=1e-3, seed=seed) for seed in range(12))
    assert any(distance(f.steps[10].ring, f.steps[8].ring) < 0.04 and f.steps[10].error < 1e-4 for f in flows)
