"""Read a TeNPy Hamiltonian."""

from numbers import Real
from typing import Any

import numpy as np
from tenpy.models.model import NearestNeighborModel
from tenpy.networks.mpo import MPO
from tenpy.networks.site import Site

from ..models import Chain
from ..prepare import Cell, chain_of, require_narrow, summed
from ..support import Array
from ._initial_state import filling_of
from ._legs import moduli_of, names_of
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


def _species(site: Site) -> int:
    members = getattr(site, "sites", [site])
    return max(int(np.sum(np.isclose(_diagonal(members[0], "Ntot", "N"), 1))), 1)


def _notes(mpo: MPO) -> tuple[str, ...]:
    notes = [_JORDAN_WIGNER] * any((site.JW.to_ndarray().diagonal().real < 0).any() for site in mpo.sites)
    if (count := float(np.mean(list(map(member_count, mpo.sites))))) > 1:
        notes.append(f"TeNPy's sites are groups of {count:g}, so every value per site is per such group")
    return tuple(notes)


def from_tenpy(hamiltonian: Any, *, filling: Any = None, initial_state: Any = None) -> Chain:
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
        mapping of ``initial_state_params``.

    Returns
    -------
    Chain
        It goes wherever a lattice model goes, and results are in the Hamiltonian's units.

    Raises
    ------
    ValueError
        If the chain is finite, too wide or not Hermitian, or its terms reach too far. Also if the sites cannot hold the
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
    mpo = getattr(hamiltonian, "H_MPO", hamiltonian)
    if isinstance(mpo, NearestNeighborModel):
        mpo = mpo.calc_H_MPO_from_bond()
    if not isinstance(mpo, MPO) or isinstance(mpo, TransferMPO):
        raise ValueError(f"expected a TeNPy model or its H_MPO, got a {type(hamiltonian).__name__}")
    if mpo.bc != "infinite":
        raise ValueError(_FINITE)
    require_narrow(mpo.dim, [chi - 2 for chi in mpo.chi[:-1]])
    info, site = mpo.chinfo, mpo.sites[0]
    names = sorted(site.opnames - site.need_JW_string - {"Id"})
    cell = Cell(
        _tensors(mpo),
        float(mpo.unit_cell_width),
        [each.leg.to_qflat() for each in mpo.sites],
        names_of(info),
        moduli_of(info),
        {name: site.get_op(name).to_ndarray() for name in names},
        [_diagonal(each, "Ntot", "N") for each in mpo.sites],
        _notes(mpo),
        [_diagonal(each, "Sz") for each in mpo.sites],
        _species(site),
    )
    if initial_state is not None:
        filling = filling_of(initial_state, getattr(getattr(hamiltonian, "lat", None), "unit_cell", None), mpo.sites)
    given = dict(hamiltonian.options.as_dict()) if hasattr(hamiltonian, "options") else {}
    # This only defines TeNPy's operator dN, and would pass for the density.
    given.pop("filling", None)
    couplings = {k: float(x) for k, x in given.items() if isinstance(x, Real) and not isinstance(x, bool) and x}
    return chain_of(cell, "chain" if hamiltonian is mpo else type(hamiltonian).__name__, couplings, filling)
