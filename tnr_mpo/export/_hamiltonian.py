"""Read a TeNPy Hamiltonian."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import tenpy.models
from tenpy.models.model import MPOModel, NearestNeighborModel
from tenpy.networks.mpo import MPO
from tenpy.tools.params import Config

from ..models import Chain
from ..prepare import Cell, chain_of, summed
from ..support import Array, require_choice
from ._transfer_mpo import TransferMPO, site_tensors

_LARGEST_SIZE = 64
"""Of a lattice that a file asks for, in cells. A larger one would take TeNPy long, only to be refused."""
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


def from_tenpy(hamiltonian: Any) -> Chain:
    """A quantum chain as a model, from an infinite TeNPy model or its ``H_MPO``.

    The ground state is that of all charges together, so a filling must be set by a chemical potential.
    """
    mpo = getattr(hamiltonian, "H_MPO", hamiltonian)
    if isinstance(mpo, NearestNeighborModel):
        mpo = mpo.calc_H_MPO_from_bond()
    if not isinstance(mpo, MPO) or isinstance(mpo, TransferMPO):
        raise ValueError(f"expected a TeNPy model or its H_MPO, got a {type(hamiltonian).__name__}")
    if mpo.bc != "infinite":
        raise ValueError(_FINITE)
    info, site = mpo.chinfo, mpo.sites[0]
    names = sorted(site.opnames - site.need_JW_string - {"Id"})
    cell = Cell(
        _tensors(mpo),
        float(mpo.unit_cell_width),
        [each.leg.to_qflat() for each in mpo.sites],
        tuple(name or f"charge{k}" for k, name in enumerate(info.names)),
        tuple(0 if modulus == 1 else int(modulus) for modulus in info.mod),
        {name: site.get_op(name).to_ndarray() for name in names},
    )
    given = hamiltonian.options.as_dict() if hasattr(hamiltonian, "options") else {}
    couplings = {k: float(x) for k, x in given.items() if isinstance(x, Real) and not isinstance(x, bool) and x}
    return chain_of(cell, "chain" if hamiltonian is mpo else type(hamiltonian).__name__, couplings)


class _QuietConfig(Config):
    """TeNPy would only warn of a mistyped parameter, and then forget it."""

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


def tenpy_chain(model_class: str, model_params: Mapping[str, Any]) -> Chain:
    """One of TeNPy's own models by name. Nothing that the arguments name is imported."""
    classes = _model_classes()
    name = require_choice("model_class of TeNPy", model_class, sorted(classes))
    if model_params.get("bc_MPS") != "infinite":
        raise ValueError(_FINITE)
    if any(
        isinstance(size := model_params.get(key), int | float) and size > _LARGEST_SIZE for key in ("L", "Lx", "Ly")
    ):
        raise ValueError(
            f"this lattice is too wide or too long: L, Lx and Ly may be at most {_LARGEST_SIZE}, got {size}"
        )
    try:
        model = classes[name](options := _QuietConfig(dict(model_params), name))
    except Exception as error:
        raise ValueError(f"TeNPy cannot build {name} from these model_params: {error}") from None
    for key in sorted(options.unused):
        require_choice(f"parameter of {name}", key, [known for known in options if known not in options.unused])
    return from_tenpy(model)
