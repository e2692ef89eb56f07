"""Each public method that our objects inherit from TeNPy is right, or refuses clearly."""

import warnings

import numpy as np
import pytest
from tenpy.algorithms.exact_diag import ExactDiag
from tenpy.algorithms.plane_wave_excitation import PlaneWaveExcitationEngine
from tenpy.models.spins import SpinChain
from tenpy.networks.momentum_mps import MomentumMPS
from tenpy.networks.mpo import MPO
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfSite, SpinSite
from tenpy.networks.terms import TermList
from tenpy.networks.uniform_mps import UniformMPS
from truth import ONSAGER, dense_row, ising_band, ising_in_charges

import tnr_mpo as tm
from tnr_mpo import models

RANDOM = np.random.default_rng(0).random((2, 2, 2, 2, 2)) ** 2 + 0.1


def own_mpo(tensors, site=None):
    sites = [site or SpinHalfSite(conserve=None)] * len(tensors)
    return MPO.from_Wflat(sites, [t.transpose(1, 3, 0, 2) for t in tensors], "infinite", unit_cell_width=len(sites))


@pytest.mark.parametrize(("length", "n"), [(2, 2), (1, 2), (3, 2), (4, 2), (3, 3)])
@pytest.mark.parametrize("ours", [True, False])
def test_grouped_sites_keep_log_z_per_site(ours, length, n):
    model = models.ising(0.35)
    mpo = tm.to_mpo(model, length=length) if ours else own_mpo([model.tensor] * length)
    mpo.group_sites(n)
    assert tm.boundary_vumps(mpo, 8).log_z_per_site == pytest.approx(ONSAGER[0.35], abs=1e-8)


@pytest.mark.parametrize("conserve", [None, "Zn"])
def test_grouped_sites_keep_observables_and_symmetries(conserve):
    mpo = tm.to_mpo(models.ising(0.6), length=2, conserve=conserve)
    mpo.group_sites(2)
    mpo.sort_legcharges()
    boundary = tm.boundary_vumps(mpo, 8)
    assert abs(boundary.expectation_value("spin")) == pytest.approx((1 - np.sinh(1.2) ** -4) ** (1 / 8))
    assert tm.dispersion(boundary, 0, domain_wall=True).energies[0, 0] == pytest.approx(ising_band(0.6, 0))


def test_sorted_charges_keep_observables():
    tensor = models.six_vertex(1, 0.7, 1.1).tensor
    mpo = tm.to_mpo(tm.Model(tensor, observables={"one": tensor}), conserve="U1")
    mpo.sort_legcharges()
    assert np.array_equal(mpo.observables["one"], mpo.get_W(0).transpose(["wL", "p", "wR", "p*"]).to_ndarray())


def test_the_adjoint_and_copies_keep_scale_and_observables(small_fixed):
    for source in (small_fixed.flow.steps[2], models.hard_squares(), tm.Model(RANDOM[0], observables={"x": RANDOM[1]})):
        mpo = tm.to_mpo(source)
        expected = tm.boundary_vumps(mpo, 6)
        for other in (mpo.dagger(), mpo.copy()):
            found = tm.boundary_vumps(other, 6)
            assert found.log_z_per_site == pytest.approx(expected.log_z_per_site, abs=1e-7)
            for name in mpo.observables:
                assert found.expectation_value(name) == pytest.approx(expected.expectation_value(name), abs=1e-6)
    mpo.copy().set_W(0, 2 * mpo.get_W(0))
    assert mpo.is_equal(tm.to_mpo(RANDOM[0], length=2))
    assert mpo.extract_segment(0, 2).observables.keys() == {"x"}


def test_infinite_rows_are_compared_as_products():
    mpo = tm.to_mpo(RANDOM[0])
    assert mpo.is_equal(mpo.dagger().dagger())
    assert not any(mpo.is_equal(tm.to_mpo(other)) for other in (RANDOM[1], 1.001 * RANDOM[0], models.potts()))


def test_what_needs_a_hamiltonian_refuses():
    mpo = tm.to_mpo(models.ising(0.3))
    psi = tm.boundary_vumps(mpo, 4).psi
    calls = {"make_U": [0.1], "make_U_I": [0.1], "make_U_II": [0.1], "plus_identity": [1, 1], "prefactor": [0, "Id"]}
    calls |= {name: [psi] for name in dir(MPO) if name.startswith("expectation_value")}
    calls |= {"overlap": [mpo], "distance": [mpo], "__add__": [mpo], "to_TermList": [["Id"]]}
    for name, arguments in (calls | {"apply_naively": [psi], "apply": [psi, {}]}).items():
        with pytest.raises(NotImplementedError, match="transfer matrix|to_MPS"):
            getattr(mpo, name)(*arguments)


@pytest.mark.parametrize("bc", ["periodic", "open"])
def test_finite_rows_against_dense_ones(bc):
    first, second = (tm.to_mpo(tensor, bc, 3) for tensor in RANDOM)
    a, b = (dense_row([tensor] * 3, None if bc == "periodic" else np.ones(2)) for tensor in RANDOM)
    psi = MPS.from_product_state(first.sites, [0, 1, 1], unit_cell_width=3)
    assert first.expectation_value(psi) == pytest.approx(a[3, 3])
    assert first.variance(psi) == pytest.approx((a @ a)[3, 3] - a[3, 3] ** 2)
    assert (first.overlap(second), first.distance(second)) == pytest.approx((np.vdot(a, b), np.sum((a - b) ** 2)))
    assert first.prefactor(0, ["Id"] * 3) == pytest.approx(np.trace(a) / 8)
    for mpo, expected in ((first + second, a + b), (first.dagger(), a.T)):
        (solver := ExactDiag.from_H_mpo(mpo)).build_full_H_from_mpo()
        assert np.allclose(solver.full_H.split_legs().to_ndarray().reshape(8, 8), expected)
    first.apply_naively(psi)
    psi.canonical_form()
    assert np.allclose(np.abs(psi.get_theta(0, 3).to_ndarray().ravel()), a[:, 3] / np.linalg.norm(a[:, 3]))


def test_applying_an_infinite_row_keeps_its_eigenvector():
    mpo = tm.to_mpo(models.ising(0.3, 0.1), length=2)
    psi = tm.boundary_vumps(mpo, 8).psi
    mpo.apply(moved := psi.to_MPS(), {"compression_method": "SVD", "trunc_params": {"chi_max": 16}})
    moved.canonical_form()
    assert abs(psi.overlap(moved, understood_infinite=True)) / moved.norm == pytest.approx(1, abs=1e-6)


@pytest.fixture(scope="module")
def lopsided():
    """No mirror and no shift is a symmetry of this boundary."""
    return tm.boundary_vumps(own_mpo(RANDOM), 4, max_split_err=1e-5)


TERMS = TermList([[("Sz", 0), ("Sx", 1)], [("Sx", 1)]], [1.0, 0.3])
PAIR = [("Sz", 0)], [("Sx", 0)]
MEASUREMENTS = {
    "expectation_value": lambda psi: psi.expectation_value("Sigmaz"),
    "correlation_function": lambda psi: psi.correlation_function("Sz", "Sx", range(3), range(4)),
    "expectation_value_multi_sites": lambda psi: psi.expectation_value_multi_sites(["Sz", "Sx", "Sz"], 1),
    "expectation_value_term": lambda psi: psi.expectation_value_term([("Sz", 0), ("Sx", 3)]),
    "expectation_value_terms_sum": lambda psi: psi.expectation_value_terms_sum(TERMS)[0],
    "term_correlation_function_right": lambda psi: psi.term_correlation_function_right(*PAIR, 0, [1, 4]),
    "term_correlation_function_left": lambda psi: psi.term_correlation_function_left(*PAIR, [0, 1], 4),
    "term_list_correlation_function_right": lambda psi: psi.term_list_correlation_function_right(
        TERMS, TERMS, 0, [2, 4]
    ),
    "entanglement_entropy": lambda psi: psi.entanglement_entropy(),
    "entanglement_entropy_segment": lambda psi: psi.entanglement_entropy_segment([0, 1]),
    "entanglement_spectrum": lambda psi: np.exp(-np.sort(psi.entanglement_spectrum()[1])),
    "correlation_length2": lambda psi: psi.correlation_length2(2, return_charges=True)[0],
    "mutinf_two_site": lambda psi: psi.mutinf_two_site(2)[1],
    "get_total_charge": lambda psi: psi.get_total_charge(),
    "get_theta": lambda psi: [np.linalg.norm(psi.get_theta(0, 2, formL=k).to_ndarray()) for k in (0.0, 1.0)],
    "norm_test": lambda psi: psi.norm_test(),
    "overlap": lambda psi: abs(psi.overlap(psi.copy(), understood_infinite=True)),
    "sample_measurements": lambda psi: psi.sample_measurements(0, 5, rng=np.random.default_rng(0))[0],
}
CHANGES = {
    "nothing": lambda psi: None,
    "inversion": lambda psi: psi.spatial_inversion(),
    "roll": lambda psi: psi.roll_mps_unit_cell(),
    "enlarge": lambda psi: psi.enlarge_mps_unit_cell(),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("diagonal", [False, True])
def test_the_state_agrees_with_tenpys_plain_mps(lopsided, change, diagonal):
    ours, theirs = lopsided.psi, lopsided.psi.to_MPS()
    if diagonal:
        ours.to_diagonal_gauge(0.0)
    for psi in (ours, theirs):
        CHANGES[change](psi)
    theirs.canonical_form()
    for name, measure in MEASUREMENTS.items():
        np.testing.assert_allclose(measure(ours), measure(theirs), atol=1e-8, err_msg=name)


def test_every_other_method_of_the_state_refuses(lopsided):
    """A method that a new TeNPy adds fails here until somebody has looked at it."""
    plain = ("get_", "set_", "shift_", "test_", "to_", "from_MPS", "from_Bflat", "from_hdf5", "save_hdf5", "copy")
    plain += ("correlation_length", "entanglement_", "outer_virtual_legs", "apply_JW_string", "spatial_inversion")
    plain += ("roll_mps_unit_cell", "enlarge_mps_unit_cell", *MEASUREMENTS)
    plain += ("average_charge", "charge_variance", "probability_per_charge")
    psi = lopsided.psi
    for name in dir(UniformMPS):
        if not name.startswith(("_", *plain)) and callable(method := getattr(psi, name)):
            code = method.__code__
            with pytest.raises(NotImplementedError):
                method(*[None] * max(code.co_argcount - 1, 0))


def test_our_constructors_set_what_tenpys_do(lopsided):
    psi = lopsided.psi
    state = tm.dispersion(lopsided, 1.0).state(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert vars(UniformMPS(psi.sites, psi._AL, psi._AR, psi._AC, psi._C, 1.0, 2)).keys() == vars(psi).keys()
        assert vars(MomentumMPS(state._X, psi, 1.0)).keys() < vars(state).keys()


@pytest.mark.parametrize("conserve", [None, "parity"])
def test_the_state_has_the_users_sites(conserve):
    tensor = ising_in_charges(0.3)
    site = SpinHalfSite(conserve, sort_charge=False)
    mpo = own_mpo([tensor], site) if conserve is None else tm.to_mpo(models.ising(0.3), conserve="Zn")
    if conserve:
        mpo.sites[0].add_op("Sigmaz", np.diag([1.0, -1.0]))
    boundary = tm.boundary_vumps(mpo, 8)
    vector = np.linalg.eigh(dense_row([tensor] * 10))[1][:, -1].reshape(2, -1)
    expected = vector[0] @ vector[0] - vector[1] @ vector[1]
    for psi in (boundary.psi, boundary.psi_top, tm.dispersion(boundary, 1.0).state(0).uMPS_GS):
        assert psi.expectation_value("Sigmaz") == pytest.approx([expected], abs=1e-3)


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.filterwarnings("ignore:.*(is a new|nused option)")
def test_a_state_against_tenpys_plane_wave_engine(length):
    """The row commutes with an XY chain, so both have the same excited states."""
    beta, momentum = 0.3, 0.7
    ratio, site = np.exp(-2 * beta), SpinSite(0.5, conserve=None)
    couplings = {"Jz": -4, "Jy": -4 * ratio**2, "Jx": 0, "hx": 4 * ratio / np.tanh(2 * beta)}
    chain = SpinChain({"L": length, "S": 0.5, "bc_MPS": "infinite", "conserve": None, **couplings})
    boundary = tm.boundary_vumps(own_mpo([models.ising(beta).tensor] * length, site), 6)
    state = tm.dispersion(boundary, momentum).state(0)
    engine = PlaneWaveExcitationEngine(state.uMPS_GS, chain, {})
    p, tensors = state.for_plane_wave_engine()

    def overlap(p, tensors):
        pairs = zip(tensors, engine.run(p)[1][0]._X, strict=True)
        return abs(sum(np.vdot(x.to_ndarray(), y.to_ndarray()) for x, y in pairs))

    assert overlap(p, tensors) == pytest.approx(1, abs=1e-4)
    assert length == 1 or overlap(state.p, state._X) < 0.99
