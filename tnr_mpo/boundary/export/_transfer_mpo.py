"""TeNPy's `MPO` as a transfer matrix. What it inherits for Hamiltonians is corrected, or refuses."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce, wraps
from typing import Any

import numpy as np
from tenpy.networks.mpo import MPO
from tenpy.networks.uniform_mps import UniformMPS

from ...core import Array, FrozenDict, adjoint_defect, row_distance


def site_tensors(mpo: MPO) -> list[Array]:
    """An MPO's tensors as ``[left, up, right, down]``."""
    return [mpo.get_W(n).transpose(["wL", "p", "wR", "p*"]).to_ndarray() for n in range(mpo.L)]


def member_count(site: Any) -> int:
    """How many sites TeNPy has grouped into this one."""
    return sum(map(member_count, site.sites)) if hasattr(site, "n_sites") else 1


def sites_per_tensor(mpo: MPO) -> float:
    """How many of the model's sites one tensor holds on average, also after TeNPy's ``group_sites``."""
    if isinstance(mpo, TransferMPO):
        return mpo.sites_per_tensor
    return float(np.mean(list(map(member_count, mpo.sites)))) if mpo.grouped > 1 else 1


def _for_hamiltonians(method: Callable[..., Any], right_if_finite: bool = False) -> Callable[..., Any]:
    @wraps(method)
    def checked(mpo: MPO, *args: Any, **kwargs: Any) -> Any:
        if right_if_finite and mpo.bc == "finite":
            return method(mpo, *args, **kwargs)
        raise NotImplementedError(
            f"MPO.{method.__name__} takes {'an infinite MPO' if right_if_finite else 'the MPO'} for a sum of local "
            "terms, but a transfer matrix is a product; boundary_vumps gives its eigenvalue and observables"
        )

    return checked


class TransferMPO(MPO):
    """A row-to-row transfer matrix: a TeNPy `MPO` with legs wL, wR, p (up) and p* (down).

    Attributes
    ----------
    sites_per_tensor, log_scale
        If λ is the eigenvalue per tensor, log Z per site is ``log_scale + log(λ) / sites_per_tensor``.
    observables
        The model's impurity tensors by name, in this MPO's basis.
    symmetries
        Matrices on the leg p that commute with the row, or None if they have not been looked for.
    cutoff
        The engines' default `mpo_cutoff`: the block of a flow is itself approximate, and a model's tensor is not.
    time_step
        For a quantum chain the row is ``exp(-time_step * H)``, and the engines' energies are those of H.
    precision
        The error of the entries of a chain's row. A boundary's Schmidt values below it are noise.
    tensors_per_block
        2 for the rows of ``blocked=False``. The engines then give momenta and lengths per block.
    accuracy
        How closely such rows stand for their model. The engines' default tolerances go no further.
    is_critical
        A fixed point has one phase, so the engine needs only one start.
    """

    __module__ = "tnr_mpo.boundary"  # TeNPy writes this into its files.

    dtype: np.dtype
    sites_per_tensor: float = 1
    log_scale: float = 0.0
    observables: Mapping[str, Array] = FrozenDict()
    symmetries: Sequence[Array] | None = None
    cutoff: float = 1e-14
    time_step: float = 1.0
    precision: float = 0.0
    tensors_per_block: float = 1
    accuracy: float = 0.0
    is_critical: bool = False
    _EXTRAS = (
        "sites_per_tensor",
        "log_scale",
        "observables",
        "symmetries",
        "cutoff",
        "time_step",
        "precision",
        "tensors_per_block",
        "accuracy",
        "is_critical",
    )

    make_U = _for_hamiltonians(MPO.make_U)
    make_U_I = _for_hamiltonians(MPO.make_U_I)
    make_U_II = _for_hamiltonians(MPO.make_U_II)
    plus_identity = _for_hamiltonians(MPO.plus_identity)
    expectation_value_TM = _for_hamiltonians(MPO.expectation_value_TM)
    expectation_value_power = _for_hamiltonians(MPO.expectation_value_power)
    expectation_value = _for_hamiltonians(MPO.expectation_value, right_if_finite=True)
    expectation_value_finite = _for_hamiltonians(MPO.expectation_value_finite, right_if_finite=True)
    overlap = _for_hamiltonians(MPO.overlap, right_if_finite=True)
    distance = _for_hamiltonians(MPO.distance, right_if_finite=True)
    to_TermList = _for_hamiltonians(MPO.to_TermList, right_if_finite=True)
    __add__ = _for_hamiltonians(MPO.__add__, right_if_finite=True)

    def _with_extras(self, mpo: MPO) -> "TransferMPO":
        result = TransferMPO.__new__(TransferMPO)
        values = vars(mpo) | {name: getattr(self, name) for name in (*self._EXTRAS, "grouped")}
        result.__dict__.update({name: x.copy() if type(x) in (list, dict) else x for name, x in values.items()})
        return result

    def copy(self) -> "TransferMPO":
        """Unlike TeNPy's, it does not share the list of tensors, so `set_W` leaves the original alone."""
        return self._with_extras(self)

    def extract_segment(self, first: int, last: int) -> "TransferMPO":
        return self._with_extras(super().extract_segment(first, last))

    def dagger(self) -> "TransferMPO":
        """The row turned upside down and conjugated, with its scale and observables."""
        result = self._with_extras(super().dagger())
        result.observables = {name: x.transpose(0, 3, 2, 1).conj() for name, x in self.observables.items()}
        result.symmetries = self.symmetries and [matrix.conj().T for matrix in self.symmetries]
        return result

    def set_W(self, i: int, W: Any) -> None:
        """The observables and symmetries belonged to the old tensor, so they are dropped."""
        super().set_W(i, W)
        self.dtype, self.observables, self.symmetries = np.result_type(self.dtype, W.dtype), {}, None

    def group_sites(self, n: int = 2, grouped_sites: Any = None) -> None:
        """log Z stays per site of the model, and an observable sits on the first site of its group."""
        tensors, sites = site_tensors(self), self.L * self.sites_per_tensor
        super().group_sites(n, grouped_sites)
        self.sites_per_tensor = int(sites // self.L) if sites % self.L == 0 else sites / self.L
        self.tensors_per_block *= self.L / len(tensors) if self.tensors_per_block != 1 else 1
        group = self.sites[0]
        if self.finite or any(site.n_sites != group.n_sites for site in self.sites):
            self.observables, self.symmetries = {}, None
            return
        order = np.argsort([group.leg.map_incoming_flat(k) for k in np.ndindex(*(s.dim for s in group.sites))])
        rest = tensors[1 : group.n_sites]
        self.observables = {
            name: reduce(_side_by_side, rest, x)[:, order][..., order] for name, x in self.observables.items()
        }
        self.symmetries = self.symmetries and [
            reduce(np.kron, [matrix] * group.n_sites)[np.ix_(order, order)] for matrix in self.symmetries
        ]

    def sort_legcharges(self) -> None:
        leg = self.get_W(0).get_leg("wL")
        order = leg.perm_flat_from_perm_qind(leg.sort()[0])
        super().sort_legcharges()
        self.observables = {} if self.finite else {name: x[order][:, :, order] for name, x in self.observables.items()}

    def prefactor(self, i: int, ops: Any) -> Any:
        if self.bc != "finite" or i != 0 or isinstance(ops, str) or len(ops) != self.L:
            raise NotImplementedError(
                "a transfer matrix has no local terms; name an operator on each site of a finite row"
            )
        return super().prefactor(i, ops)

    def apply(self, psi: Any, options: Any) -> Any:
        _require_plain_mps(psi)
        return super().apply(psi, options)

    def apply_naively(self, psi: Any) -> None:
        _require_plain_mps(psi)
        super().apply_naively(psi)

    def is_equal(self, other: MPO, eps: float = 1e-10, max_range: Any = None) -> bool:
        """Two infinite rows are equal if their overlap and their norms per cell are."""
        if self.bc == "finite":
            return bool(super().is_equal(other, eps, max_range))
        if not self.bc == other.bc == "infinite":
            raise NotImplementedError(f"cannot compare rows with bc={self.bc!r} and bc={other.bc!r}")
        rows = [site_tensors(mpo) * (int(np.lcm(self.L, other.L)) // mpo.L) for mpo in (self, other)]
        return all(x.shape[1] == y.shape[1] for x, y in zip(*rows, strict=True)) and row_distance(*rows) < eps

    def is_hermitian(self, eps: float = 1e-10, max_range: Any = None) -> bool:
        """Whether the row equals its adjoint; for an infinite row, whether their overlap per cell is one."""
        if self.finite:
            return bool(super().is_hermitian(eps, max_range))
        return adjoint_defect(site_tensors(self)) < eps

    def save_hdf5(self, hdf5_saver: Any, h5gr: Any, subpath: str) -> None:
        super().save_hdf5(hdf5_saver, h5gr, subpath)
        for name in self._EXTRAS:
            hdf5_saver.save(dict(self.observables) if name == "observables" else getattr(self, name), subpath + name)

    @classmethod
    def from_hdf5(cls, hdf5_loader: Any, h5gr: Any, subpath: str) -> "TransferMPO":
        mpo: TransferMPO = super().from_hdf5(hdf5_loader, h5gr, subpath)
        for name in filter(h5gr.__contains__, cls._EXTRAS):
            setattr(mpo, name, hdf5_loader.load(subpath + name))
        return mpo


def _side_by_side(left: Array, right: Array) -> Array:
    both = np.einsum("luxd,xvre->luvrde", left, right)
    return np.asarray(both.reshape(len(left), left.shape[1] * right.shape[1], right.shape[2], -1))


def _require_plain_mps(psi: Any) -> None:
    if isinstance(psi, UniformMPS):
        raise NotImplementedError("TeNPy cannot apply an MPO to a UniformMPS; apply it to psi.to_MPS()")
