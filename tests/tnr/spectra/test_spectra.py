from collections import Counter
from functools import partial

import numpy as np
import pytest
from truth import ICE_DIMENSIONS, ISING_DIMENSIONS, dense_ring, dense_row, soft_spins

import tnr_mpo as tm
from tnr_mpo.core._eigensolver import leading_subspace
from tnr_mpo.tnr.fixed_point._cycle import close_cycle
from tnr_mpo.tnr.network._cylinder import site_tensors, staircase
from tnr_mpo.tnr.spectra._correction import _matrix_of, corrected
from tnr_mpo.tnr.spectra._radial_matrix import RadialMatrix
from tnr_mpo.tnr.spectra._sectors import diagonalize
from tnr_mpo.tnr.spectra._spins import resolve_spins


def assert_honest(spectrum, exact):
    misses = np.abs(spectrum.dimensions - exact)
    assert spectrum.converged
    assert np.mean(misses <= 3 * spectrum.errors) >= 0.75
    assert np.median(spectrum.errors / misses) < 15


@pytest.mark.parametrize("shape", ["2x2", "4x2"])
def test_linear_ising(ising_fixed, shape):
    spectrum = tm.linear_spectrum(ising_fixed, 4, shape=shape)
    assert spectrum.central_charge == pytest.approx(0.5, abs={"4x2": 5e-5, "2x2": 5e-4}[shape])
    assert np.allclose(spectrum.dimensions, ISING_DIMENSIONS[:4], atol=2e-3)
    assert np.all(np.abs(spectrum.dimensions - ISING_DIMENSIONS[:4]) < 3 * spectrum.errors)


def test_linear_spectrum_of_a_flow_and_of_a_step(ising_flow, ice_flow):
    for source in (ising_flow, ising_flow.steps[10]):
        assert np.allclose(tm.linear_spectrum(source).dimensions, ISING_DIMENSIONS, atol=4e-3)
    spectrum = tm.linear_spectrum(ice_flow, 4)
    assert np.all(np.abs(spectrum.dimensions - ICE_DIMENSIONS[:4]) < np.minimum(5e-3, 3 * spectrum.errors))
    assert sorted(spectrum.sectors) == ["Q=+2", "Q=+4", "Q=-2", "Q=-4"]


@pytest.mark.parametrize("twist", range(6))
def test_the_twisted_cylinder_against_dense_rows(twist):
    block = tm.coarse_grain(tm.models.potts(), 3, steps=1).steps[0].block
    string, (even, odd) = block.symmetry.bond(3).action[twist], site_tensors(block)
    rows = dense_row([even[string], odd, even, odd]) @ dense_row([odd[string], even, odd, even])
    expected = np.sort(np.abs(np.linalg.eigvals(rows)))[::-1][:12]
    assert np.allclose(staircase(block, 4, twist).moduli(12) ** 2, expected)


@pytest.mark.slow
def test_radial_ising_up_to_the_third_level(ising_fixed):
    spectrum = tm.radial_spectrum(ising_fixed, 22)
    assert np.allclose(spectrum.dimensions[:8], ISING_DIMENSIONS, atol=2e-4)
    found = Counter(zip(np.round(8 * spectrum.dimensions), np.abs(spectrum.spins), spectrum.sectors, strict=True))
    odd = {(1, 0): 1, (9, 1): 2, (17, 0): 1, (17, 2): 2, (25, 1): 2, (25, 3): 4}
    even = {(8, 0): 1, (16, 1): 2, (16, 2): 2, (24, 0): 1, (24, 2): 2, (24, 3): 2}
    assert found == {(*k, name): n for name, part in (("odd", odd), ("even", even)) for k, n in part.items()}
    assert spectrum.primaries == [0, 1]
    assert Counter(spectrum.towers) == {0: 12, 1: 6, -1: 4}
    assert_honest(tm.radial_spectrum(ising_fixed), ISING_DIMENSIONS)


def radial_step(sides, hole):
    """On all eight legs, straight from the definition."""
    hole = np.moveaxis(hole, 0, -1)
    for n in range(4):
        hole = np.tensordot(hole, sides[(n + 2) % 4], ((0, 1), (2, 1))).swapaxes(-1, -2)
    return hole


def test_eigenvectors_are_those_of_the_uncompressed_matrix(small_fixed):
    step, spectrum = partial(radial_step, small_fixed.rings[0].sides), tm.radial_spectrum(small_fixed, rank=16)
    block = dense_ring(small_fixed.block.corners)
    assert np.linalg.norm(step(block) - block) < 1e-2 * np.linalg.norm(block)
    for k, (dimension, spin) in enumerate(zip(spectrum.dimensions, spectrum.spins, strict=True)):
        vector = spectrum.eigenvector(k)
        value = np.vdot(vector, step(vector))
        assert np.linalg.norm(step(vector) - value * vector) < 1e-5
        assert value**2 == pytest.approx(2.0**-dimension * 1j**spin, abs=1e-3)


@pytest.mark.parametrize("spectrum_of", [tm.linear_spectrum, tm.radial_spectrum])
def test_the_twisted_sector_holds_disorder_field_and_fermions(ising_fixed, anisotropic_fixed, spectrum_of):
    for fixed, tolerance in ((ising_fixed, 2e-4), (anisotropic_fixed, 2e-3)):
        spectrum = spectrum_of(fixed, 3, twist=1)
        assert np.allclose(spectrum.dimensions, [1 / 8, 1 / 2, 1 / 2], atol=tolerance)
        assert sorted(spectrum.spins) == [-0.5, 0, 0.5]
    with pytest.raises(ValueError, match="twist must number a symmetry element"):
        spectrum_of(ising_fixed, twist=2)


def test_anisotropy_is_measured(anisotropic_fixed):
    linear, radial = tm.linear_spectrum(anisotropic_fixed), tm.radial_spectrum(anisotropic_fixed)
    assert linear.aspect_ratio == pytest.approx(np.sinh(0.6), rel=2e-3)
    assert linear.central_charge == pytest.approx(0.5, abs=2e-3)
    assert np.allclose(radial.dimensions, ISING_DIMENSIONS, atol=1e-3)
    assert sorted(radial.spins) == [-2, -1, -1, 0, 0, 1, 1, 2]


def test_the_spectrum_along_a_flow(anisotropic_fixed):
    dimensions, charges = tm.conformal.spectrum_along_flow(anisotropic_fixed.flow, 2)
    assert np.allclose(dimensions[8:11], ISING_DIMENSIONS[:2], atol=1e-2)
    assert np.allclose(charges[8:11], 0.5, atol=1e-2)


@pytest.mark.slow
def test_shear_is_measured():
    """The triangular Ising model, drawn on the square lattice with one diagonal."""
    s, coupling = np.array([1, -1]), np.log(3) / 4
    a, b, c, d = np.ix_(s, s, s, s)
    model = tm.models.from_plaquette_weights(np.exp(coupling * ((a * b + b * c + c * d + d * a) / 2 + a * c)))
    spectrum = tm.linear_spectrum(tm.coarse_grain(model, 6, steps=10), 4)
    assert (spectrum.aspect_ratio, spectrum.shear) == pytest.approx((np.sqrt(3) / 2, 1 / 2), abs=1e-2)
    assert spectrum.central_charge == pytest.approx(0.5, abs=1e-2)
    assert np.allclose(spectrum.dimensions, ISING_DIMENSIONS[:4], atol=2e-2)


def test_radial_spin_ice(ice_fixed):
    spectrum = tm.radial_spectrum(ice_fixed, rank=20)
    assert spectrum.pinned == ("coupling",)
    assert np.allclose(spectrum.dimensions, ICE_DIMENSIONS, atol=2e-2)
    assert np.abs(spectrum.spins).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]
    assert_honest(spectrum, ICE_DIMENSIONS)


def test_ising_ope(ising_fixed):
    expected = np.zeros((3, 3, 3))
    for a in range(3):
        expected[0, a, a] = expected[a, 0, a] = expected[a, a, 0] = 1
    expected[1, 1, 2] = expected[1, 2, 1] = expected[2, 1, 1] = 0.5
    found = tm.ope_coefficients(ising_fixed, 2)
    assert np.allclose(found, expected, atol=1e-3)
    assert np.allclose(found[expected == 0.5], 0.5, atol=2e-4)


def test_too_many_primaries_are_refused(small_fixed):
    with pytest.raises(ValueError, match="2 spinless primaries"):
        tm.ope_coefficients(small_fixed, 3)


def test_two_twisted_steps_are_one_step_twice():
    flow = tm.coarse_grain(tm.models.potts(), 3, steps=3)
    (ring,), group = close_cycle(flow.steps[2:], flow.settings).rings, flow.steps[0].block.symmetry.group
    for twist in range(group.order):
        matrices = [RadialMatrix(rings, 0, 6) for rings in ([ring], [ring, ring])]
        one, two = (
            diagonalize(partial(m.apply, twist=twist), [p.leg for p in m.hole], group, twist, 4, 1e-9) for m in matrices
        )
        assert np.allclose(np.abs(one.values[:4]) ** 2, np.abs(two.values[:4]), rtol=1e-4)


def test_spins_when_a_step_hides_a_symmetry():
    """A quarter turn swaps the sublattices of hard squares, and no permutation shows that it is their Z₂."""
    fixed = tm.find_fixed_point(tm.coarse_grain(tm.models.hard_squares(3.79625517391234), 5, steps=14), starts=1)
    for spectrum in (tm.radial_spectrum(fixed, 11), tm.linear_spectrum(fixed, 11)):
        assert spectrum.primaries == [0, 1]
        assert np.abs(spectrum.spins[:4]).tolist() == [0, 0, 1, 1]
        assert [sorted(spectrum.spins[k]) for k in (slice(4, 8), slice(8, 11))] == [[-2, -1, 1, 2], [-2, 0, 2]]
    assert tm.ope_coefficients(fixed)[1, 1, 2] == pytest.approx(0.5, abs=5e-3)


@pytest.mark.parametrize("period", [4, 8])
def test_towers_keep_the_shift_of_their_primary(period):
    """Three-state Potts, with its Z₃ hidden in the phases."""
    levels = [(2 / 15, 0, 1), (2 / 15, 0, -1), (4 / 5, 0, 0), *((17 / 15, s, q) for s in (1, -1) for q in (1, -1))]
    dimensions, spins, charges = np.array([*levels, (4 / 3, 0, 1), (4 / 3, 0, -1), (9 / 5, 1, 0), (9 / 5, -1, 0)]).T
    raw = (spins + charges * period / 3 + period / 2) % period - period / 2
    assert resolve_spins(raw, period, dimensions, [""] * len(raw), "", 1).tolist() == spins.tolist()


def test_sectors_of_a_law_that_is_kept_as_charges():
    step = tm.coarse_grain(soft_spins(0.6), 9, steps=1).steps[0]
    spectrum, row = tm.linear_spectrum(step, 6), dense_row([soft_spins(0.6)] * 4)
    parities = np.indices((3,) * 4).sum(axis=0).ravel() % 2
    values = [np.linalg.eigvalsh(row[np.ix_(parities == q, parities == q)])[::-1] for q in (0, 1)]
    for q, expected in enumerate((values[0][1], values[1][0])):
        found = spectrum.dimensions[spectrum.sectors.index(f"q={q}/2")]
        assert found == pytest.approx(np.log(values[0][0] / expected) * 2 / np.pi)


@pytest.mark.parametrize("twist", [0, 1])
@pytest.mark.parametrize("name", ["ising_fixed", "anisotropic_fixed"])
def test_a_small_radial_matrix_is_corrected_by_a_larger_one(name, twist, request):
    rings = request.getfixturevalue(name).rings
    small, fine = (RadialMatrix(rings, 0, rank) for rank in (7, 12))
    x, y = np.random.default_rng(0).normal(size=(2, np.prod(small.shape)))
    assert y @ small.apply(x, twist) == pytest.approx(small.apply_transposed(y, twist) @ x, rel=1e-3)
    rough, exact = (leading_subspace(partial(m.apply, twist=twist), np.prod(m.shape), 6, 1e-6) for m in (small, fine))
    matrices = rough.matrix, corrected(rough, [], (small, fine), twist, (6, 0)), exact.matrix
    before, after, wanted = (np.sort(np.abs(np.linalg.eigvals(matrix)))[-3:] for matrix in matrices)
    assert np.abs(after - wanted).max() < np.abs(before - wanted).max() / 5


def test_symmetries_supply_most_of_a_matrix():
    turn, products = np.roll(np.eye(6), 1, axis=0), []
    matrix = sum(weight * np.linalg.matrix_power(turn, k) for k, weight in enumerate([3, 1, 4, 1, 5, 9]))
    found = _matrix_of(lambda x: products.append(x) or matrix @ x, 6, [(turn, turn)])
    assert np.allclose(found, matrix)
    assert len(products) <= 2
