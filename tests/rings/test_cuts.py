"""Rings along the diagonal, with a constraint, and with an alternating law, against whole matrices and exact data."""

import numpy as np
import pytest
from chain_models import blockade
from tenpy.models import TFIChain
from truth import parafermions

import tnr_mpo as tm
from tnr_mpo.core import row_matrix
from tnr_mpo.models.internal import WholeChainRing
from tnr_mpo.prepare import diagonal_rings, rings_for
from tnr_mpo.rings.exact._two_layers import two_layers, two_layers_row

BLOCKADE = [[1, 1], [1, 0]]
POTTS = (2 / 15, 2 / 15, 4 / 5, *[17 / 15] * 4, 4 / 3)


@pytest.mark.parametrize(("across", "size", "width"), [(2, 2, 2), (2, 2, 9), (3, 3, 6), (2, 3, 5), (5, 5, 4)])
def test_the_product_in_two_layers(across, size, width):
    rng = np.random.default_rng(width)
    tensor, vector = (
        np.einsum("lur,ldr->lurd", *rng.normal(size=(2, across, size, across))),
        rng.normal(size=size**width),
    )
    found = two_layers_row(two_layers(tensor), width)(vector)
    assert np.allclose(found, row_matrix([tensor] * width)(vector), rtol=0, atol=1e-12 * np.abs(found).max())


def test_the_diagonal_is_found_in_any_basis():
    """Random weights with no symmetry. Both diagonals must give the log Z of the boundary."""
    rng = np.random.default_rng(0)
    across, down = 1 + rng.random((2, 3, 3))
    first, second = np.eye(3) + 0.2 * rng.normal(size=(2, 3, 3))
    plain = np.einsum("lu,lr,ld->lurd", np.eye(3), across, down)
    tensor = np.einsum("lurd,al,bu,rc,de->abce", plain, first, second, *map(np.linalg.inv, (first, second)))
    for rings in diagonal_rings(tm.Model(tensor)).values():
        log_z = (rings.at(8).lowest(1).logs[0].real / 8 + rings.log_scale) / 2
        assert log_z == pytest.approx(tm.boundary_vumps(tm.to_mpo(plain), 8).log_z_per_site, abs=1e-8)
    assert not diagonal_rings(tm.models.spin_ice())


def test_potts_gets_its_digits_from_the_diagonal(tmp_path):
    tm.save(tm.finite_size_scaling(tm.models.potts().tensor, ring_width=10), tmp_path / "rings.h5")
    found = tm.load(tmp_path / "rings.h5")
    misses = np.abs([found.central_charge - 4 / 5, *(found.dimensions - POTTS)])
    assert found.cut == "diagonal" and "along the diagonal" in str(found) and misses[:4].max() < 1e-4
    assert np.all(misses < 5 * np.r_[found.central_charge_error, found.errors])
    assert found.log_z_per_site == pytest.approx(tm.models.exact_results(tm.models.potts()).log_z_per_site, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "tolerance"), [(5, 2e-3), (6, 1e-2)])
def test_parafermions_given_along_the_axes(n, tolerance):
    results = tm.run(parafermions(n), until="linear", accuracy=tolerance, fixed_point_accuracy=1.0, time_limit=300)
    assert results.phase.kind == "critical" and not results.cft.drifting
    assert results.cft.central_charge == pytest.approx(2 * (n - 1) / (n + 2), abs=tolerance)
    assert results.cft.dimensions[:4] == pytest.approx(np.repeat([n - 1, 2 * n - 4], 2) / n / (n + 2), abs=tolerance)


def test_the_alternating_law_of_dimers_labels_the_same_levels():
    model = tm.models.dimers()
    levels = rings_for(model, None)["rows"].at(8).lowest(12)
    energies = tm.exact_spectrum(model, 8, 12).energies
    assert np.allclose(levels.logs[0].real - levels.logs[:12].real, energies - energies[0])
    assert levels.charges[:3, -1].tolist() == [0, 1, 1]


@pytest.mark.parametrize(("u", "v"), [(-1.3, 0.0), (-3.0, 3.3), (0.7, -2.0)])
def test_a_ring_holds_only_the_allowed_states(u, v):
    free, length = tm.from_tenpy(blockade(u, v)), 9
    states = [x for x in range(2**length) if not x & (x >> 1 | (x & 1) << length - 1)]
    matrix = WholeChainRing(free.hamiltonian, length).matrix.toarray()[np.ix_(states, states)]
    chain = tm.from_tenpy(blockade(u, v), allowed=BLOCKADE)
    exact = np.linalg.eigvalsh(matrix) + length * free.offset
    assert np.allclose(tm.exact_spectrum(chain, length, 200).energies, exact)
    # The other methods see the penalty, which must leave the low levels as they are.
    lifted = np.linalg.eigvalsh(WholeChainRing(chain.hamiltonian, length).matrix.toarray()) + length * chain.offset
    assert np.allclose(lifted[:3], exact[:3])


def test_the_infinite_row_keeps_the_constraint(tmp_path):
    """With no constraint, this chain would be full."""
    chain = tm.from_tenpy(blockade(-4.0, 0.0), allowed=BLOCKADE)
    tm.run(chain, until="linear", out=tmp_path, time_limit=60)
    results = tm.load(tmp_path / "data.h5")
    assert (results.phase.kind, results.phase.ground_states) == ("gapped", 2) and results.model.is_same(chain)
    assert results.energy_per_site == pytest.approx(tm.exact_spectrum(chain, 20, 1).energies[0] / 20, abs=1e-6)


def test_the_potts_point_of_the_blockaded_chain():
    chain = tm.from_tenpy(blockade(-3.0299075708, 3.3301906768), allowed=BLOCKADE)
    found = tm.finite_size_scaling(chain, ring_width=27)
    assert [found.central_charge, *found.dimensions[:3]] == pytest.approx([4 / 5, *POTTS[:3]], abs=2e-3)


@pytest.mark.slow
def test_its_ising_point_is_located():
    found = tm.find_critical_point(lambda u: tm.from_tenpy(blockade(u, 0.0), allowed=BLOCKADE), -2.0, -0.8)
    assert found.value == pytest.approx(-1.31020, abs=1e-4)


@pytest.mark.parametrize(
    ("allowed", "message"),
    [(BLOCKADE, "leads from the allowed states"), ([[1, 1]], "2x2 matrix"), ([[1, 2], [1, 0]], "zeros and ones")]
    + [([[0, 1], [0, 0]], "leaves no state"), ("blockade", "2x2 matrix")],
)
def test_bad_constraints(allowed, message):
    with pytest.raises(ValueError, match=message):
        tm.from_tenpy(TFIChain({"bc_MPS": "infinite"}), allowed=allowed)
