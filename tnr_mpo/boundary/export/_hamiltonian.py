"""Read a TeNPy Hamiltonian."""

from collections import Counter
from numbers import Number, Real
from typing import Any

import numpy as np
from tenpy.models.model import NearestNeighborModel
from tenpy.networks.mpo import MPO
from tenpy.networks.site import Site

from ...core import Array, InputWarning, require_boolean, warn
from ...models import Chain
from ...prepare import Cell, chain_of, require_narrow, summed
from ._initial_state import filling_of
from ._legs import charges_of, moduli_of, names_of, uniform_laws
from ._transfer_mpo import TransferMPO, member_count, site_tensors

_JORDAN_WIGNER = (
    "momenta are those of the spin chain that the Jordan-Wigner transformation makes of these fermions; "
    "a single fermion's own momentum differs by pi if the ground state has odd parity on each site, as a full band does"
)
_FINITE = "this chain is finite, but conformal data need an infinite one; set bc_MPS='infinite'"


def _in_order(size: int, first: int | None, last: int | None) -> list[int]:
    if first is None or last is None:
        raise ValueError(
            "this MPO has no IdL and IdR, so it is not a Hamiltonian; a transfer MPO goes to boundary_vumps"
        )
    return [first % size, *(k for k in range(size) if k not in (first % size, last % size)), last % size]


def _tensors(mpo: MPO) -> list[Array]:
    tensors = []
    for n, w in enumerate(site_tensors(mpo)):
        rows, columns = (_in_order(w.shape[2 * k], mpo.IdL[n + k], mpo.IdR[n + k]) for k in (0, 1))
        w = w[rows][:, :, columns]
        if not np.isfinite(w).all():
            raise ValueError("the Hamiltonian has a NaN or infinite coupling")
        ends = all(np.allclose(w[k, :, k], np.eye(w.shape[1])) for k in (0, -1))
        if not ends or w[1:, :, 0].any() or w[-1, :, :-1].any():
            raise ValueError("this MPO is not a sum of local terms, so it is not a Hamiltonian")
        tensors.append(summed([w, w.transpose(0, 3, 2, 1).conj()]) if mpo.explicit_plus_hc else w)
    return tensors


def _diagonal(site: Site, *operators: str) -> Array:
    """Of the first of these that the site has, or zeros. A group of sites names its members' with their labels."""
    labels = getattr(site, "labels", [""])
    names = [next((name + label for name in operators if name + label in site.opnames), None) for label in labels]
    return sum((site.get_op(name).to_ndarray().diagonal().real for name in names if name), np.zeros(site.dim))


def _members(site: Site) -> list[Site]:
    return [each for member in site.sites for each in _members(member)] if hasattr(site, "n_sites") else [site]


def _one_particle_states(site: Site) -> Array:
    return np.isclose(_diagonal(site, "Ntot", "N"), 1)


def _species(mpo: MPO, lattice: Any) -> int:
    """How many kinds of particle one place holds. They may share a site, or have one each."""
    sites, laws = [member for site in mpo.sites for member in _members(site)], uniform_laws(mpo.chinfo)
    by_charge = {tuple(x) for site in sites for x in charges_of(site.leg)[_one_particle_states(site)][:, laws]}
    by_place: Counter[tuple[float, ...]] = Counter()
    if hasattr(lattice, "N_species"):
        for site, position in zip(lattice.unit_cell, lattice.unit_cell_positions, strict=True):
            by_place[tuple(position)] += int(_one_particle_states(site).sum())
    by_site = [int(_one_particle_states(site).sum()) for site in sites]
    return max(1, len(by_charge), *by_place.values(), *by_site)


def _notes(mpo: MPO, lattice: Any) -> tuple[str, ...]:
    notes = []
    if any((site.JW.to_ndarray().diagonal().real < 0).any() for site in mpo.sites):
        notes.append(_JORDAN_WIGNER)
    if (count := float(np.mean(list(map(member_count, mpo.sites))))) > 1:
        notes.append(f"TeNPy's sites are groups of {count:g}, so every value per site is per such group")
    elif (species := getattr(lattice, "N_species", 1)) > 1:
        notes.append(f"each of the {species} species has a site of its own, and every value per site is per such site")
    for law, name in enumerate(names_of(mpo.chinfo)):
        if law not in uniform_laws(mpo.chinfo):
            notes.append(f"a shift changes the charge {name}, so it labels no sector and is not held fixed")
    return tuple(notes)


def _couplings(hamiltonian: Any) -> dict[str, float]:
    """The model's parameters that are plain numbers. TeNPy drops a term whose strength is NaN without a word."""
    given = dict(hamiltonian.options.as_dict()) if hasattr(hamiltonian, "options") else {}
    for key, value in given.items():
        entries = np.array(value, object).flat if isinstance(value, Number | list | np.ndarray) else ()
        if any(isinstance(x, Number) and x != x for x in entries):
            raise ValueError(f"the Hamiltonian has a NaN coupling: {key}")
    for terms in getattr(hamiltonian, "onsite_terms", {}), getattr(hamiltonian, "coupling_terms", {}):
        for category, own in terms.items():
            if np.isnan(own.to_TermList().strength).any():
                raise ValueError(f"the Hamiltonian has a NaN coupling among its terms {category}")
    # This only defines TeNPy's operator dN, and would pass for the density.
    given.pop("filling", None)
    return {key: float(x) for key, x in given.items() if isinstance(x, Real) and not isinstance(x, bool) and x}


def _infinite_mpo(hamiltonian: Any) -> MPO:
    mpo = getattr(hamiltonian, "H_MPO", hamiltonian)
    if isinstance(mpo, NearestNeighborModel):
        mpo = mpo.calc_H_MPO_from_bond()
    if not isinstance(mpo, MPO) or isinstance(mpo, TransferMPO):
        raise ValueError(f"expected a TeNPy model or its H_MPO, got a {type(hamiltonian).__name__}")
    if mpo.bc != "infinite":
        raise ValueError(_FINITE)
    require_narrow(mpo.dim, [chi - 2 for chi in mpo.chi[:-1]])
    return mpo


def read_chain(hamiltonian: Any, filling: Any, notes: tuple[str, ...], with_row: bool = True, **options: Any) -> Chain:
    """As `from_tenpy`. The `notes` say how the Hamiltonian and its filling were found."""
    mpo, lattice = _infinite_mpo(hamiltonian), getattr(hamiltonian, "lat", None)
    couplings, first, laws = _couplings(hamiltonian), mpo.sites[0], uniform_laws(mpo.chinfo)
    cell = Cell(
        tensors=_tensors(mpo),
        length=float(mpo.unit_cell_width),
        charges=[site.leg.to_qflat()[:, laws] for site in mpo.sites],
        charge_names=tuple(names_of(mpo.chinfo)[law] for law in laws),
        moduli=tuple(moduli_of(mpo.chinfo)[law] for law in laws),
        operators={x: first.get_op(x).to_ndarray() for x in sorted(first.opnames - first.need_JW_string - {"Id"})},
        particles=[_diagonal(site, "Ntot", "N") for site in mpo.sites],
        notes=(*notes, *_notes(mpo, lattice)),
        spins=[_diagonal(site, "Sz") for site in mpo.sites],
        species=_species(mpo, lattice),
    )
    return chain_of(
        cell, "chain" if hamiltonian is mpo else type(hamiltonian).__name__, couplings, filling, with_row, **options
    )


def from_tenpy(
    hamiltonian: Any, *, filling: Any = None, initial_state: Any = None, allowed: Any = None, hermitian: bool = True
) -> Chain:
    """A quantum chain as a model.

    Parameters
    ----------
    hamiltonian
        An infinite TeNPy model, or its ``H_MPO``.
    filling
        The particles per site, or a mapping from names of TeNPy's charges, or ``"Sz"``, to values per site. What it
        leaves open takes the value with the least energy, as everything does by default.
    initial_state
        In place of `filling`, a state with the same charges, as TeNPy takes it: an `MPS`, a product state, or a
        mapping of ``initial_state_params``. It fixes only the charges that the sites declare.
    allowed
        ``allowed[a][b]`` is 1 if the state b may follow the state a along the MPS, and else 0. States are numbered as
        in the site's ``state_labels``. H must not lead from such states to others.
    hermitian
        If False, H need not be Hermitian. The ground state is then the one whose energy has the least real part.

    Returns
    -------
    Chain
        It goes wherever a lattice model goes, and results are in the Hamiltonian's units.

    Raises
    ------
    ValueError
        If the chain is finite, too wide, leaves the allowed states, is not Hermitian without `hermitian` saying so, or
        its terms reach too far. Also if the sites cannot hold the
        filling, H does not conserve it, or short rings show that the chain separates into two phases at it.

    Examples
    --------
    >>> import tnr_mpo as tm
    >>> from tenpy.models import FermiHubbardChain
    >>> tm.from_tenpy(FermiHubbardChain({"U": 4, "bc_MPS": "infinite"}), filling=0.5).filling
    {'N': 0.5}
    """
    if filling is not None and initial_state is not None:
        raise ValueError("filling and initial_state both set the filling; give one of them")
    options: dict[str, Any] = {"allowed": allowed, "hermitian": require_boolean("hermitian", hermitian)}
    if initial_state is None:
        return read_chain(hamiltonian, filling, (), **options)
    read = filling_of(initial_state, _infinite_mpo(hamiltonian).sites, getattr(hamiltonian, "lat", None))
    for note in read.notes:
        warn(InputWarning(note))
    return read_chain(hamiltonian, read.values, read.notes, **options)
