import numpy as np
import pytest
from tenpy.models import SpinChain

import tnr_mpo as tm
from tnr_mpo import models
from tnr_mpo.prepare._rings import rings_of
from tnr_mpo.rings.survey._hints import hints_of
from tnr_mpo.rings.survey._survey import survey_rings
from tnr_mpo.tnr.flow._agreement import _keeps_lowest_multiplet
from tnr_mpo.tnr.flow._phase import judge


def surveyed(model):
    return hints_of(survey_rings(rings_of(model)))


def test_a_plateau_of_another_theory_is_no_verdict(ising_flow):
    assert judge(ising_flow.steps, surveyed(ising_flow.model)).kind == "critical"
    verdict = judge(ising_flow.steps, surveyed(models.potts()))
    assert (verdict.kind, "rings contradict" in verdict.reason) == ("undecided", True)


def test_a_gap_that_the_rings_would_have_shown_is_no_verdict(ising_flow):
    gapped = tm.coarse_grain(models.ising(0.2), 4, steps=10)
    assert gapped.phase.kind == "gapped"
    assert judge(gapped.steps, surveyed(ising_flow.model)).kind == "undecided"


@pytest.mark.slow
def test_hard_hexagons_in_cells_of_nine_are_not_taken_for_ising():
    site = models.hard_hexagons().tensor
    for _ in range(2):
        row = np.einsum("luxd,xvye,ywrf->luvwrdef", site, site, site)
        row = row.reshape(len(site), site.shape[1] ** 3, len(site), -1)
        used = np.flatnonzero(row.any(axis=(0, 2, 3)) & row.any(axis=(0, 1, 2)))
        site = row[:, used][..., used].transpose(1, 0, 3, 2)
    flow = tm.coarse_grain(site, 8, steps=16)
    charge = tm.linear_spectrum(flow).central_charge if flow.phase.kind == "critical" else None
    assert (flow.phase.kind, charge) in (("undecided", None), ("critical", pytest.approx(0.8, abs=0.03)))


@pytest.mark.slow
def test_a_flow_must_keep_the_multiplets_of_the_rings(ice_flow):
    """Spin ice has a doublet at 1/6, and lies on the same line of bosons as the isotropic point with its triplet."""
    block = ice_flow.steps[6].block
    assert _keeps_lowest_multiplet(block, surveyed(ice_flow.model).multiplet)
    spins = tm.from_tenpy(SpinChain({"S": 1.5, "bc_MPS": "infinite"}))
    assert judge(ice_flow.steps, surveyed(spins)).kind == "undecided"
    assert not _keeps_lowest_multiplet(block, surveyed(spins).multiplet)
