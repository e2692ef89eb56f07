"""Luttinger liquids from density waves on exact rings, against the Bethe ansatz and free fermions."""

from itertools import islice

import bethe
import numpy as np
import pytest
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.models import BoseHubbardChain, FermiHubbardChain, FermionChain, SpinChain, SpinModel, TFIChain, XXZChain
from tenpy.models.tj_model import tJChain
from tenpy.networks.mps import MPS

import tnr_mpo as tm
from tnr_mpo.core._deadline import OutOfTimeError
from tnr_mpo.rings.liquid._luttinger import liquid_passes

INFINITE = {"bc_MPS": "infinite"}
slow = pytest.mark.slow


def quick(model, passes=3, **options):
    """Three passes take rings of a third of a million states at most."""
    return list(islice(liquid_passes(tm.from_tenpy(model, **options), 4, 0.0, passes < 4), passes))[-1]


def assert_close(value, error, exact, most):
    assert abs(value - exact) < min(5 * error + 1e-9, most)


def assert_liquid(cft, charge, parameter, velocity, most):
    assert not cft.drifting
    assert_close(cft.central_charge, cft.central_charge_error, charge, 10 * most)
    assert_close(cft.luttinger_parameter, cft.luttinger_parameter_error, parameter, most)
    assert_close(cft.velocities[-1], cft.velocity_errors[-1], velocity, most * velocity)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=slow) for seed in range(2, 24))])
def test_xxz_in_a_field(seed):
    rng = np.random.default_rng(seed)
    jz = rng.uniform(0.1, 0.8) * (-1) ** seed
    field, hopping = rng.uniform(0.3, 0.8) * (1 + jz) * rng.choice([-1, 1]), rng.choice([-1, 1])
    found, exact = (
        quick(XXZChain({"Jxx": hopping, "Jz": jz, "hz": field, **INFINITE}), 3 + (seed > 1)),
        bethe.xxz_in_a_field(jz, field),
    )
    assert_liquid(found.cft, 1, exact.luttinger_parameter, exact.velocity, 3e-3)
    assert_close(*found.values["magnetization"], exact.density, 1e-4)
    assert_close(*found.values["energy"], exact.energy, 1e-5)
    assert all(found.cft.derived) and "derived from K" in str(found.cft)


def test_the_derived_levels_are_those_of_a_ring():
    """Free fermions at a third of a filling, on 24 sites: the cost of a particle, and of a current."""
    chain = tm.from_tenpy(FermionChain({"V": 0, **INFINITE}), filling=1 / 3)
    cft, length, particles = list(islice(liquid_passes(chain, 8, 0.0, True), 2))[-1].cft, 24, 8

    def energy(count, moved=0):
        return np.sum(-2 * np.cos(2 * np.pi * (np.arange(count) - (count - 1) / 2 + moved) / length))

    unit, ground = 2 * np.pi * 2 * np.sin(np.pi / 3) / length, energy(particles)
    charged, current = (energy(particles + 1) + energy(particles - 1)) / 2 - ground, energy(particles, 1) - ground
    assert tm.identify(cft).derived
    levels = dict(zip(cft.sectors, cft.dimensions, strict=True))
    assert (levels["N=+1"], levels["N=0 k=+2kF"]) == pytest.approx((charged / unit, current / unit), abs=1e-2)


@slow
def test_the_error_of_k_holds_where_the_carriers_are_further_apart_than_a_ring_is_long():
    found = tm.finite_size_scaling(tm.from_tenpy(FermionChain({"V": 6, **INFINITE}), filling=0.48))
    assert abs(found.luttinger_parameter - 0.30133) < 2 * found.luttinger_parameter_error < 0.15


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 8))])
def test_doped_electrons_have_two_velocities(seed):
    rng = np.random.default_rng(seed)
    u, filling = rng.uniform(2, 8), rng.uniform(0.4, 0.7)
    model, exact = FermiHubbardChain({"U": u, "t": (-1) ** seed, **INFINITE}), bethe.hubbard(u, filling)
    found = quick(model, 3 + (seed > 0), filling=2 - filling if seed % 4 > 1 else filling)
    assert_liquid(found.cft, 2, exact.luttinger_parameter, exact.velocity, 2e-2)
    assert (len(found.cft.velocities), found.cft.velocity, len(found.cft.dimensions)) == (2, None, 0)


def test_a_phase_of_the_hopping_is_no_obstacle():
    found = quick(SpinChain({"Jz": 0, "muJ": -0.7, "hz": 0.3, **INFINITE}), 2)
    assert_liquid(found.cft, 1, 1, np.sqrt(1 + 0.7**2 - 0.3**2), 1e-3)


def test_the_half_filled_hubbard_chain_has_a_gapped_mode():
    found = quick(FermiHubbardChain({"U": 4, **INFINITE}), filling=1)
    assert_close(found.cft.velocity, found.cft.velocity_error, 1.2263060489, 0.05)
    assert_close(*found.gaps["N"], 1.2867270220, 0.1)
    assert found.values["density"] == (1, 0) and found.cft.dimensions[0] == pytest.approx(1 / 2, abs=0.06)


@pytest.mark.parametrize("model", [SpinChain({"S": 1, **INFINITE}), XXZChain({"hz": 3, **INFINITE})])
def test_a_gapped_chain_is_no_liquid(model):
    assert quick(model) is None


def test_a_gap_beyond_the_rings_is_flagged():
    """At half filling any repulsion opens one, since K is then below 1."""
    found = quick(FermiHubbardChain({"U": 1.5, **INFINITE}), filling=1)
    assert found is None or found.cft.drifting or found.gaps


@pytest.mark.parametrize(
    ("parameters", "options"),
    [({"Jz": 0.5, "muJ": 0.3, "hz": 0.2}, {}), ({"Jz": 0.5, "hz": 0.2}, {"filling": {"Sz": 0.25}})]
    + [({"Jy": 0.3, "hx": 0.3, "hy": 0.2, "hz": 1.0, "muJ": 0.3, "conserve": None}, {})],
)
def test_rings_have_tenpys_spectrum(parameters, options):
    exact = ExactDiag(SpinModel(parameters | {"L": 8, "lattice": "Chain", "bc_x": "periodic"}))
    exact.build_full_H_from_mpo()
    found = tm.exact_spectrum(tm.from_tenpy(SpinChain(parameters | INFINITE), **options), 8, 20)
    assert np.allclose(found.energies, np.linalg.eigvalsh(exact.full_H.to_ndarray())[:20])


def test_ways_to_give_a_filling():
    bosons, spins = BoseHubbardChain({"n_max": 2, "U": 4, **INFINITE}), XXZChain({"L": 4, **INFINITE})
    psi = MPS.from_product_state(spins.lat.mps_sites(), ["up"] * 3 + ["down"], "infinite", unit_cell_width=4)
    for state in (psi, ["up", "up", "down", "up"], {"method": "mps_state_in_charge_sector", "charge_sector": [2]}):
        assert tm.from_tenpy(spins, initial_state=state).filling == {"2*Sz": 0.5}
    assert tm.from_tenpy(bosons, initial_state=[[1], [0]]).filling == {"N": 0.5}
    symmetric = tm.from_tenpy(XXZChain({"Jz": 0.5, "hz": 0.4, **INFINITE}), initial_state=[["up"], ["down"]])
    assert not symmetric.obstacle and symmetric.potentials["2*Sz"] == pytest.approx(-0.2)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (FermionChain, {"filling": 1.2}, "hold N from 0 to 1"),
        (FermionChain, {"filling": "half"}, "finite real number"),
        (FermionChain, {"filling": {"M": 0.5}}, "unknown charge"),
        (FermionChain, {"filling": 0.5, "initial_state": [0, 1]}, "give one of them"),
        (XXZChain, {"filling": 0.5}, "count no particles"),
        (TFIChain, {"filling": {"parity_Sz": 0}}, "only modulo"),
        (lambda x: SpinChain(x | {"hx": 0.3, "conserve": None}), {"filling": {"Sz": 0.1}}, "does not conserve"),
        (lambda x: XXZChain(x | {"Jz": -1.5}), {"filling": {"Sz": 0.1}}, "separates into two phases"),
        (lambda x: tJChain(x | {"J": 5}), {"filling": 0.5}, "separates into two phases"),
        (tJChain, {"filling": {"N": 0.2, "Sz": 0.4}}, "cannot hold"),
    ],
)
def test_fillings_that_are_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        tm.from_tenpy(model(dict(INFINITE)), **options)


@pytest.mark.slow
def test_a_liquid_that_was_cut_goes_on(tmp_path):
    chain = tm.from_tenpy(FermiHubbardChain({"U": 4, "bc_MPS": "infinite"}), filling=0.5)

    def run_out(stage, done, total):
        if stage.startswith("sound modes of"):
            raise OutOfTimeError

    cut = tm.run(chain, time_limit=200, until="radial", out=tmp_path, progress=run_out)
    resumed = tm.run(chain, time_limit=300, until="radial", out=tmp_path)
    assert (cut.cut, resumed.cut) == (("sound modes",), ())
    assert resumed.cft.central_charge_error < cut.cft.central_charge_error / 2
