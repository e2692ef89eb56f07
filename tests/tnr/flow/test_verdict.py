"""Truncation may leave a verdict undecided, but never reverses it."""

import numpy as np
import pytest
from tenpy.models import CouplingModel, MPOModel
from tenpy.models.lattice import Chain
from tenpy.networks.site import SpinHalfSite
from truth import edge_colourings, parafermions, tilted_ice, yang_lee

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.core._findings import Phase
from tnr_mpo.core.evidence._verdict import confirmed, needs_gap_search
from tnr_mpo.infinite._gap_search import search_lattice
from tnr_mpo.infinite._ladder import lattice_ladder
from tnr_mpo.prepare._rings import rings_of
from tnr_mpo.rings.survey._survey import survey_rings
from tnr_mpo.tnr.flow import _agreement
from tnr_mpo.tnr.opening._signs import working_form

slow = pytest.mark.slow


def verdict_if_the_flow_read(kind, tensor):
    model, reading = models.from_array(tensor), Phase(kind, "so it seems")
    trend = survey_rings(rings_of(model)).trend
    gap_search = (
        search_lattice(lattice_ladder(working_form(tensor).tensor)) if needs_gap_search(reading, trend) else None
    )
    return confirmed(reading, trend, gap_search).kind


@pytest.mark.parametrize(
    "tensor",
    [
        pytest.param(edge_colourings(), id="edge colourings"),
        pytest.param(yang_lee(), id="Yang-Lee"),
        pytest.param(models.rsos(5).tensor, id="A5"),
        pytest.param(models.rsos(6).tensor, id="A6", marks=slow),
        pytest.param(parafermions(6), id="Z6", marks=slow),
        pytest.param(tilted_ice(), id="tilted ice", marks=slow),
        pytest.param(models.baxter_wu().tensor, id="Baxter-Wu", marks=slow),
        pytest.param(models.potts(4).tensor, id="four-state Potts", marks=slow),
    ],
)
def test_no_flow_makes_a_critical_model_gapped(tensor):
    assert verdict_if_the_flow_read("gapped", tensor) == "undecided"


@pytest.mark.parametrize("model", [models.ising(0.438), models.potts(3, 1.0), models.six_vertex(c=2.6)], ids=str)
@pytest.mark.parametrize("kind", ["gapped", "critical"])
def test_no_flow_makes_a_gapped_model_critical(model, kind):
    assert verdict_if_the_flow_read(kind, model.tensor) == "gapped"


@slow
def test_rings_that_lack_a_chains_terms_are_no_witness():
    model = CouplingModel(lattice := Chain(2, SpinHalfSite(None), bc="periodic", bc_MPS="infinite"))
    model.add_onsite(-1, 0, "Sigmaz")
    for strength, distance in ((1, 1), (0.1, 13)):
        model.add_coupling(-strength, 0, "Sigmax", 0, "Sigmax", distance)
    chain = tm.from_tenpy(MPOModel(lattice, model.calc_H_MPO()))
    assert survey_rings(rings_of(chain)).conformal is None


@slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    ("tensor", "charge", "lowest"),
    [
        pytest.param(models.rsos(5).tensor, 4 / 5, [1 / 20, 2 / 15, 1 / 4], id="A5"),
        pytest.param(models.rsos(6).tensor, 6 / 7, [1 / 28, 2 / 21, 5 / 28], id="A6"),
        pytest.param(parafermions(6), 5 / 4, np.array([5, 5, 8, 8, 9]) / 48, id="Z6"),
        pytest.param(yang_lee(), 2 / 5, [2 / 5, 1, 1], id="Yang-Lee"),
    ],
)
def test_hard_critical_models_get_honest_numbers(tensor, charge, lowest, seed, default_run):
    results = default_run(tensor, seed, rough=True)
    cft, count = results.cft, len(lowest)
    assert results.kind != "gapped"
    assert abs(cft.central_charge - charge) < 3 * cft.central_charge_error
    assert np.all(np.abs(cft.dimensions[:count] - lowest) < 3 * cft.errors[:count])
    assert np.all(cft.dimensions > cft.errors)
    if cft.drifting and charge == 5 / 4:
        pytest.xfail("rings of eight tensors do not tell Z6's slow correction from a marginal one")
    assert not cft.drifting


@slow
def test_a_theory_that_is_not_listed_gets_its_c_and_no_name():
    results = tm.run(edge_colourings(), until="radial", time_limit=100)
    assert results.flow.phase.kind != "gapped" and not results.theories
    assert results.cft.central_charge == pytest.approx(2, abs=2e-2)


@slow
def test_ice_at_a_density_that_no_short_row_holds():
    cft = tm.run(tilted_ice(), until="radial", fixed_point_accuracy=1.0).cft
    assert abs(cft.central_charge - 1) < 3 * cft.central_charge_error < 1e-2
    assert np.all(np.abs(cft.dimensions[:2] - 1 / 4) < 3 * cft.errors[:2])


def test_a_verdict_after_each_step_solves_no_cylinder_twice(monkeypatch):
    solved, cylinder = [], _agreement.brick_wall
    monkeypatch.setattr(_agreement, "brick_wall", lambda block: solved.append(block) or cylinder(block))
    flow = tm.coarse_grain(models.ising(), 4, steps=12, on_step=lambda flow: None)
    assert flow.phase.kind == "critical" and len(solved) == len(set(solved)) > 5
