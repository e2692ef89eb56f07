"""Critical data from the infinite row alone, against exact solutions."""

import numpy as np
import pytest
from scipy.integrate import quad
from tenpy.models import SpinChain, TFIChain, XXZChain
from truth import BETA_C, ONSAGER, parafermions

import tnr_mpo as tm
from tnr_mpo.infinite._ground_states import GroundStates
from tnr_mpo.infinite._ladder import chain_ladder, lattice_ladder
from tnr_mpo.infinite._scaling import evidence_of_ladder, fitted_rungs, lowest_dimensions
from tnr_mpo.infinite._sound import luttinger_parameter, velocity
from tnr_mpo.tnr.opening._signs import working_form

INFINITE = {"bc_MPS": "infinite"}


def climbed(ladder, top=32):
    ladder.rung(top)
    return ladder


def evidence_of_lattice(model):
    form = working_form(model.tensor)
    return evidence_of_ladder(climbed(lattice_ladder(form.tensor)), model, form.log_scale, 8)


def assert_near(found, exact, share):
    assert abs(found[0] - exact) < 4 * found[1] < 4 * share * abs(exact)


@pytest.mark.parametrize(
    ("model", "charge", "lowest"),
    [(tm.models.ising(), 1 / 2, [1 / 8]), (tm.models.potts(), 4 / 5, [2 / 15] * 2)],
    ids=str,
)
def test_a_critical_lattice_model(model, charge, lowest):
    found = evidence_of_lattice(model)
    assert found.phase.kind == "critical" and "would not show" in found.phase.reason
    assert_near((found.cft.central_charge, found.cft.central_charge_error), charge, 0.06)
    for *level, exact in zip(found.cft.dimensions, found.cft.errors, lowest, strict=True):
        assert_near(level, exact, 0.06)
    if charge == 1 / 2:
        assert_near(found.value("log_z_per_site"), ONSAGER[BETA_C], 1e-8)


@pytest.mark.parametrize("beta", [0.3, 0.43, 0.445, 0.6])
def test_a_gapped_model_gives_none(beta):
    assert evidence_of_lattice(tm.models.ising(beta)) is None


@pytest.mark.slow
def test_a_row_that_is_not_hermitian_gives_none():
    assert evidence_of_lattice(tm.models.from_triangular(3 ** (np.eye(2) / 2))) is None


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 4))])
def test_random_xxz_chains(seed):
    rng = np.random.default_rng(seed)
    jxx, anisotropy = (-1) ** (seed // 2) * rng.uniform(0.5, 2), (-1) ** seed * rng.uniform(0.1, 0.6)
    chain = tm.from_tenpy(XXZChain({"Jxx": jxx, "Jz": abs(jxx) * anisotropy, **INFINITE}))
    ladder, angle = climbed(chain_ladder(states := GroundStates(chain))), np.arccos(anisotropy)
    found, stiffness = evidence_of_ladder(ladder, chain, 0.0, 8).cft, np.pi / (2 * (np.pi - angle))
    assert_near((found.central_charge, found.central_charge_error), 1, 0.08)
    assert len(found.dimensions) == 2
    assert_near((found.dimensions[0], found.errors[0]), 1 / (4 * stiffness), 0.08)
    assert_near(luttinger_parameter(fitted_rungs(ladder), chain, ladder.symmetries), stiffness, 0.1)
    assert_near(velocity(ladder.rung(16), states), abs(jxx) * np.pi * np.sin(angle) / (2 * angle), 0.05)


@pytest.mark.slow
def test_the_order_parameter_of_the_heisenberg_chain_is_a_triplet():
    chain = tm.from_tenpy(SpinChain(dict(INFINITE)))
    found = evidence_of_ladder(climbed(chain_ladder(GroundStates(chain))), chain, 0.0, 8).cft
    assert len(found.dimensions) == 3 and found.dimensions[0] == pytest.approx(1 / 2, abs=0.06)


def test_a_run_with_a_given_d_takes_the_row_on_request(tmp_path):
    results = tm.run(tm.models.potts(), 3, steps=1, until="flow", row_chi=32, out=tmp_path)
    assert results.evidence["boundary"].cft.central_charge == pytest.approx(0.8, abs=0.08)
    assert results.choices["row_chi"] == 32 and tm.load(tmp_path / "data.h5").summary() == results.summary()


@pytest.mark.slow
def test_a_large_cell_gets_its_c_from_tenpy():
    """The fields multiply to one, which makes the chain critical."""
    fields = np.array([0.8, 1.25, 1, 0.5, 2])
    results = tm.run(TFIChain({"L": 5, "g": fields, **INFINITE}), until="radial")
    assert (results.phase.kind, results.cft.source) == ("critical", "boundary")
    assert_near((results.cft.central_charge, results.cft.central_charge_error), 1 / 2, 0.1)

    def band_sum(k):
        links = np.diag(fields) + np.roll(np.eye(5), 1, axis=1) * np.exp(1j * k / 5)
        return np.linalg.svd(links, compute_uv=False).sum() / 5

    assert_near((results.energy_per_site, results.chain.energy_error), -quad(band_sum, 0, np.pi)[0] / np.pi, 1e-5)


def test_two_multiplets_of_like_weight_are_told_apart():
    """Z5 has order fields at 4/35 and at 6/35, two of each."""
    ladder = lattice_ladder(parafermions(5), 1)
    found = lowest_dimensions([ladder.rung(chi) for chi in (10, 13, 16, 20, 25, 32)], ladder.symmetries)
    assert len(found) == 2 and abs(found[0].value - 4 / 35) < 5 * found[0].error
