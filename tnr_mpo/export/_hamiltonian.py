"""Read a TeNPy Hamiltonian."""

import difflib
import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import tenpy.models
from tenpy.models.model import MPOModel, NearestNeighborModel
from tenpy.networks.mpo import MPO
from tenpy.networks.site import Site
from tenpy.tools.params import Config

from ..models import Chain
from ..models.internal import parse_number
from ..prepare import Cell, chain_of, require_narrow, summed
from ..support import Array, brief, require_choice
from ._legs import moduli_of, names_of
from ._transfer_mpo import TransferMPO, member_count, site_tensors

_LARGEST = {"L": 64, "Lx": 64, "Ly": 8, "N_ladder_legs": 8, "S": 7.5, "n_max": 15, "Nmax": 15, "q": 16}
_MOST_CELLS = 128
"""Of a lattice that a file asks for. Beyond these sizes TeNPy would take long to build what is then refused."""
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


def _particles(site: Site) -> Array:
    """Their number in each state. A group of sites names its members' operators with their labels."""
    labels = getattr(site, "labels", [""])
    names = [next((name + label for name in ("Ntot", "N") if name + label in site.opnames), None) for label in labels]
    return sum((site.get_op(name).to_ndarray().diagonal().real for name in names if name), np.zeros(site.dim))


def _notes(mpo: MPO) -> tuple[str, ...]:
    notes = [_JORDAN_WIGNER] * any((site.JW.to_ndarray().diagonal().real < 0).any() for site in mpo.sites)
    if (count := float(np.mean(list(map(member_count, mpo.sites))))) > 1:
        notes.append(f"TeNPy's sites are groups of {count:g}, so every value per site is per such group")
    return tuple(notes)


def from_tenpy(hamiltonian: Any) -> Chain:
    """A quantum chain as a model.

    The ground state is that of all charges together, so a filling must be set by a chemical potential.

    Parameters
    ----------
    hamiltonian
        An infinite TeNPy model, or its ``H_MPO``.

    Returns
    -------
    Chain
        It goes wherever a lattice model goes, and results are in the Hamiltonian's units.

    Raises
    ------
    ValueError
        If the chain is finite, too wide, not Hermitian or complex in every basis, or its terms reach too far.
    """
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
        list(map(_particles, mpo.sites)),
        _notes(mpo),
    )
    given = dict(hamiltonian.options.as_dict()) if hasattr(hamiltonian, "options") else {}
    # This only defines TeNPy's operator dN, and would pass for the density.
    given.pop("filling", None)
    couplings = {k: float(x) for k, x in given.items() if isinstance(x, Real) and not isinstance(x, bool) and x}
    return chain_of(cell, "chain" if hamiltonian is mpo else type(hamiltonian).__name__, couplings)


class _QuietConfig(Config):
    """TeNPy would only warn of a mistyped parameter, and then forget it."""

    def get(self, key: str, default: Any, *arguments: Any, **options: Any) -> Any:
        if self.options.get(key, default) is None and isinstance(default, Real):
            raise ValueError(f"{key} has no value; give a number, or leave it out for TeNPy's default of {default}")
        return super().get(key, default, *arguments, **options)

    def warn_unused(self, recursive: bool = False) -> None:
        pass


def _model_classes() -> dict[str, Any]:
    """Those of TeNPy itself, which its package has imported already."""
    modules = [module for module in vars(tenpy.models).values() if getattr(module, "__package__", "") == "tenpy.models"]
    return {
        name: cls
        for module in modules
        for name, cls in vars(module).items()
        if isinstance(cls, type) and issubclass(cls, MPOModel) and cls.__module__ != MPOModel.__module__
    }


def _model_class(name: str) -> Any:
    if name in (classes := _model_classes()):
        return classes[name]
    # A name that only adds to one of TeNPy's is the user's own class, and no slip of the pen.
    near = [known for known in classes if abs(len(known) - len(name)) < 2]
    hint = "".join(f"did you mean {known!r}? " for known in difflib.get_close_matches(name, near, 1, 0.8))
    raise ValueError(
        f"unknown model_class {brief(name)}; {hint}a file may name only TeNPy's own models, since nothing "
        "that it names is imported. For your own class, build the model in a Python script and pass it to "
        f"tnr_mpo.run. TeNPy has: {', '.join(sorted(classes))}"
    )


def _require_small(model_params: Mapping[str, Any]) -> None:
    given = {key: parse_number(x) if isinstance(x := model_params.get(key), str) else x for key in _LARGEST}
    sizes = {key: size for key, size in given.items() if isinstance(size, int | float)}
    for key, size in sizes.items():
        if size > _LARGEST[key]:
            raise ValueError(
                f"this chain is too wide or too long: {key} may be at most {_LARGEST[key]}, got {brief(size)}"
            )
    if (cells := math.prod(sizes.get(key, 1) for key in ("L", "Lx", "Ly", "N_ladder_legs"))) > _MOST_CELLS:
        raise ValueError(f"this lattice is too wide or too long: it may have at most {_MOST_CELLS} cells, got {cells}")


def tenpy_chain(model_class: str, model_params: Mapping[str, Any]) -> Chain:
    """One of TeNPy's own models by name. Nothing that the arguments name is imported."""
    build, name = _model_class(model_class), model_class
    if model_params.get("bc_MPS") != "infinite":
        raise ValueError(_FINITE)
    _require_small(model_params)
    try:
        model = build(options := _QuietConfig(dict(model_params), name))
    except Exception as error:
        raise ValueError(f"TeNPy cannot build {name} from these model_params: {str(error)[:300]}") from None
    for key in sorted(options.unused):
        require_choice(f"parameter of {name}", key, [known for known in options if known not in options.unused])
    return from_tenpy(model)
