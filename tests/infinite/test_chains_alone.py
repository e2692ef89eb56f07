"""The Hamiltonian's own boundary, against closed forms and exact rings."""

import numpy as np
import pytest
from free_chains import xy_chain
from tenpy.models import CouplingModel, MPOModel, XXZChain
from tenpy.models.lattice import Chain
from tenpy.networks.site import SpinHalfSite

import tnr_mpo as tm
from tnr_mpo.infinite._bands import Band, InfiniteChain, WaveSector
from tnr_mpo.models._terms import fewest_channels, strength_beyond
from tnr_mpo.models._whole_chain import WholeChainRing


def ising_with(first, second, field):
    """-Σ first·first - Σ second·second one site further - Σ field, each given by its parts along 1, x and z."""
    site = SpinHalfSite(None)
    for name, (one, x, z) in (("A", first), ("B", second), ("F", field)):
        site.add_op(name, one * site.Id + x * site.Sigmax + z * site.Sigmaz, hc=name)
    model = CouplingModel(lattice := Chain(2, site, bc="periodic", bc_MPS="infinite"))
    model.add_coupling(-1, 0, "A", 0, "A", 1)
    model.add_coupling(-1, 0, "B", 0, "B", 2)
    model.add_onsite(-1, 0, "F")
    return tm.from_tenpy(MPOModel(lattice, model.calc_H_MPO()))


def test_fewer_channels_hold_the_same_terms():
    hamiltonian = ising_with((0.3, 1, 0.2), (0.5, 0.1, 0.7), (0, 0.2, 1)).hamiltonian
    terms = fewest_channels(hamiltonian)
    assert len(terms.hamiltonian) < len(hamiltonian)
    assert np.allclose(*(WholeChainRing(w, 5).matrix.toarray() for w in (hamiltonian, terms.hamiltonian)))
    assert [strength_beyond(hamiltonian, width) for width in (2, 3)] == pytest.approx([0.1**2 + 0.7**2, 0])


def test_a_walls_energy_does_not_depend_on_how_the_terms_are_written():
    """This is the Ising chain in a turned basis, with a constant in its coupling that the field makes up for."""
    axis, normal = np.array([0, 0.6, 0.8]), np.array([0, 0.8, -0.6])
    states = InfiniteChain(ising_with(axis + [0.7, 0, 0], (0, 0, 0), 0.4 * normal - 1.4 * axis))
    (wall,) = states.images
    band, momenta = Band(states, states.at(8), 8, WaveSector(wall)), np.array([0, 1, 2.5])
    assert [band.level(k).energy for k in momenta] == pytest.approx(2 * np.sqrt(1.16 - 0.8 * np.cos(momenta)), abs=1e-6)


def test_sites_that_only_distant_terms_entangle():
    states = InfiniteChain(ising_with((0, 0, 0), (0, 1, 0), (0, 0, 2)))
    energy, error = states.energy(16)
    assert abs(energy - xy_chain(-4, 0, 4).energy) < error < 1e-4


def test_a_ferromagnet_with_a_quadratic_band_is_not_gapped():
    chain = tm.from_tenpy(XXZChain({"Jxx": -1, "Jz": -1, "bc_MPS": "infinite"}))
    assert (states := InfiniteChain(chain)).levelled_at and not states.gapped_states()
