"""One answer from made-up evidence."""

from itertools import permutations

import numpy as np
import pytest

from tnr_mpo.conformal import ConformalData
from tnr_mpo.core.evidence._combine import combine
from tnr_mpo.core.evidence._evidence import Evidence, Measurement
from tnr_mpo.flow import Phase


def levels(source, dimensions, errors, spins=(), charge=(0.8, 1e-3), **labels):
    errors = np.broadcast_to(errors, len(dimensions))
    return Evidence(cft=ConformalData(*charge, np.array(dimensions), errors, source, spins=np.array(spins), **labels))


def test_each_value_is_the_most_precise_and_names_its_source():
    rings = levels("rings", [0.2, 0.9], [1e-6, 1e-2], [0, 0], (0.79, 1e-2))
    fixed = levels("fixed_point", [0.2001, 0.905], 1e-3, [0, 0])
    for order in permutations([rings, fixed]):
        cft = combine(order).cft
        assert (cft.dimensions.tolist(), cft.errors.tolist()) == ([0.2, 0.905], [1e-6, 1e-3])
        assert (cft.sources, cft.central_charge_source) == (("rings", "fixed_point"), "fixed_point")
        assert (cft.source, cft.central_charge) == ("fixed_point", 0.8)


def test_levels_are_matched_by_spin_and_not_by_position():
    rings = levels("rings", [0.99, 1.001], [1e-2, 1e-6], [0, 1])
    cft = combine([rings, levels("fixed_point", [1.0, 1.004], 1e-3, [-1, 0])]).cft
    assert (cft.dimensions.tolist(), np.abs(cft.spins).tolist()) == ([1.001, 1.004], [1, 0])


def test_levels_are_matched_by_charge():
    rings = levels("rings", [0.49, 0.501], [1e-2, 1e-6], [0, 0], sectors=("N=0", "N=+1 k=1/2"))
    cft = combine([rings, levels("fixed_point", [0.5, 0.504], 1e-3, [0, 0], sectors=("N=+1", "N=0"))]).cft
    assert (cft.dimensions.tolist(), cft.sectors[1]) == ([0.501, 0.504], "N=0")


def test_disagreement_widens_the_error_and_is_reported():
    answer = combine([levels("rings", [1.0], 1e-6), levels("fixed_point", [1.01], 1e-4)])
    assert answer.cft.errors[0] == pytest.approx(1e-2 - 5e-4) and "disagree" in answer.conflicts[0]


def test_a_pinned_value_casts_no_doubt():
    answer = combine([levels("rings", [1.0], 1e-6), levels("fixed_point", [1.01], 1e-4, pinned=(True,))])
    assert (answer.cft.errors[0], answer.cft.pinned, answer.conflicts) == (1e-6, (False,), ())


def test_a_short_list_is_continued_and_a_missing_level_is_reported():
    rings = levels("rings", [0.2, 0.9], 1e-6)
    assert combine([rings, levels("flow", [0.2, 0.9, 1.2], 1e-3)]).cft.sources == ("rings", "rings", "flow")
    assert "the flow alone" in combine([rings, levels("flow", [0.2, 0.5, 0.9], 1e-3)]).conflicts[0]


def test_a_drift_overrules_errors_that_assume_a_fixed_point():
    cft = combine([levels("rings", [0.5], 0.1, drifting=True), levels("flow", [0.45], 1e-3)]).cft
    assert (cft.source, cft.drifting) == ("rings", True)


@pytest.mark.parametrize(
    ("kinds", "kind"), [(("undecided", "critical"), "critical"), (("critical", "gapped"), "gapped")]
)
def test_the_verdict(kinds, kind):
    answer = combine(
        [levels("rings", [0.5], 1e-3), *(Evidence(Phase(each, ""), source=str(n)) for n, each in enumerate(kinds))]
    )
    assert (answer.phase.kind, answer.cft is None) == (kind, kind == "gapped")


def test_plain_numbers():
    flow, rings = Measurement("log_z_per_site", 1.0001, 1e-3, "flow"), Measurement("log_z_per_site", 1.0, 1e-9, "rings")
    assert combine([Evidence(measurements=(each,)) for each in (flow, rings)]).values == {"log_z_per_site": rings}


def ashkin_teller(source, dimensions, errors, spins, charge=1.0):
    return Evidence(cft=ConformalData(charge, 1e-3, np.array(dimensions), np.array(errors), source, spins=spins))


@pytest.mark.parametrize("charge", [1.0, 0.8])
def test_a_level_below_its_spin_loses_to_rough_rings(charge):
    flow = ashkin_teller("flow", [0.110, 0.146, 0.91], [0.006, 0.008, 0.05], [0, 0, 1], charge)
    rings = ashkin_teller("rings", [0.114, 0.118, 1.19], [0.02, 0.007, 0.1], [0, 0, 1], charge)
    answer = combine([flow, rings])
    assert answer.cft.dimensions.tolist() == [0.114, 0.118, 1.19] and "unitarity" in answer.conflicts[0]


def test_a_truncated_level_that_may_have_slid_needs_a_check():
    sliding, isolated = (ashkin_teller("fixed_point", [0.14], [1e-3], [0], charge) for charge in (1.0, 0.5))
    assert len(combine([isolated]).cft.dimensions) == 1
    answer = combine([sliding])
    assert (answer.cft.central_charge, len(answer.cft.dimensions)) == (1, 0) and "no exact ring" in answer.conflicts[0]


def test_a_row_that_has_frozen_a_sound_mode_is_left_out():
    rings = ConformalData(
        1.9, 0.4, np.zeros(0), np.zeros(0), "rings", velocities=(0.7, 1.8), velocity_errors=(0.1, 0.1)
    )
    for charge, best in ((0.95, 1.9), (1.95, 1.95)):
        row = ConformalData(charge, 0.03, np.zeros(0), np.zeros(0), "boundary")
        answer = combine([Evidence(cft=rings, source="rings"), Evidence(cft=row, source="boundary")])
        assert answer.cft.central_charge == best and bool(answer.conflicts) == (charge < 1)
