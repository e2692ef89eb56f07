"""TeNPy's classes, extended where a transfer matrix needs more than they give, and mended where they raise."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.momentum_mps import MomentumMPS
from tenpy.networks.mpo import MPO
from tenpy.networks.site import Site
from tenpy.networks.uniform_mps import UniformMPS

from .._types import Array, Tensors
from ._frame import adjoint_defect
from ._state import State


@contextmanager
def _without_beta_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r"\w+MPS is a new")
        yield


def plain_site(size: int) -> Site:
    return Site(npc.LegCharge.from_trivial(size), sort_charge=False)


def site_tensors(mpo: MPO) -> list[Array]:
    """An MPO's tensors as ``[left, up, right, down]``."""
    return [mpo.get_W(n).transpose(["wL", "p", "wR", "p*"]).to_ndarray() for n in range(mpo.L)]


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
    """

    sites_per_tensor: int = 1
    log_scale: float = 0.0
    observables: Mapping[str, Array] = {}
    symmetries: Sequence[Array] | None = None
    cutoff: float = 1e-14
    _EXTRAS = ("sites_per_tensor", "log_scale", "observables", "symmetries", "cutoff")

    def is_hermitian(self, eps: float = 1e-10, max_range: Any = None) -> bool:
        """Whether the row equals its adjoint; for an infinite row, whether their overlap per cell is one."""
        if self.finite:
            return bool(super().is_hermitian(eps, max_range))
        return adjoint_defect(site_tensors(self)) < eps

    def save_hdf5(self, hdf5_saver: Any, h5gr: Any, subpath: str) -> None:
        super().save_hdf5(hdf5_saver, h5gr, subpath)
        for name in self._EXTRAS:
            hdf5_saver.save(getattr(self, name), subpath + name)

    @classmethod
    def from_hdf5(cls, hdf5_loader: Any, h5gr: Any, subpath: str) -> "TransferMPO":
        mpo: TransferMPO = super().from_hdf5(hdf5_loader, h5gr, subpath)
        for name in cls._EXTRAS:
            setattr(mpo, name, hdf5_loader.load(subpath + name))
        return mpo


def _labelled(arrays: Tensors, labels: list[str], sites: Sequence[Site]) -> list[npc.Array]:
    result = []
    for array, site in zip(arrays, sites, strict=True):
        outer = [npc.LegCharge.from_trivial(array.shape[k], qconj=sign) for k, sign in ((0, 1), (-1, -1))]
        legs = [outer[0], site.leg, outer[1]] if "p" in labels else outer
        result.append(npc.Array.from_ndarray(array, legs, cutoff=0.0, labels=labels))
    return result


class BoundaryMPS(UniformMPS):
    """A TeNPy `UniformMPS` whose spectrum, correlation length and HDF5 loading work."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        with _without_beta_warnings():
            super().__init__(*args, **kwargs)

    def entanglement_spectrum(self, by_charge: bool = False) -> Any:
        return self.copy().to_MPS().entanglement_spectrum(by_charge)

    def correlation_length(self, target: int = 1, tol_ev0: float = 1e-8, charge_sector: Any = 0) -> Any:
        """In sites; an array of the `target` longest if that is more than one."""
        lengths = read_state(self).correlation_lengths(target)
        return float(lengths[0]) if target == 1 else lengths

    def correlation_length2(self, target: int = 1, tol_ev0: float = 1e-8, charge_sector: Any = 0) -> Any:
        return self.correlation_length(target)

    def save_hdf5(self, hdf5_saver: Any, h5gr: Any, subpath: str) -> None:
        super().save_hdf5(hdf5_saver, h5gr, subpath)
        h5gr.attrs["unit_cell_width"] = self.unit_cell_width

    @classmethod
    def from_hdf5(cls, hdf5_loader: Any, h5gr: Any, subpath: str) -> "BoundaryMPS":
        psi = cls.__new__(cls)
        hdf5_loader.memorize_load(h5gr, psi)
        names = ("sites", "tensors_AL", "tensors_AR", "tensors_AC", "tensors_C")
        parts = [hdf5_loader.load(subpath + name) for name in names]
        cls.__init__(psi, *parts, float(h5gr.attrs["norm"]), int(h5gr.attrs["unit_cell_width"]))
        return psi


def to_uniform_mps(state: State) -> BoundaryMPS:
    sites = [plain_site(tensor.shape[1]) for tensor in state.left]
    tensors = [_labelled(part, ["vL", "p", "vR"], sites) for part in (state.left, state.right, state.centers)]
    return BoundaryMPS(sites, *tensors, _labelled(state.bonds, ["vL", "vR"], sites), unit_cell_width=len(sites))


def read_state(psi: Any) -> State:
    """From a TeNPy `UniformMPS` or infinite `MPS`."""
    if getattr(psi, "bc", None) != "infinite" or not hasattr(psi, "get_B"):
        raise ValueError(f"psi must be an infinite TeNPy MPS or a UniformMPS, got {psi!r:.60}")
    form = "B" if psi.form[0] is not None or isinstance(psi, UniformMPS) else None
    return State.canonical([psi.get_B(n, form).transpose(["vL", "p", "vR"]).to_ndarray() for n in range(psi.L)])


class ExcitedMPS(MomentumMPS):
    """A TeNPy `MomentumMPS` whose `get_X` and HDF5 loading work.

    The excited tensor is ``B = VL X``, with VL from TeNPy's ``construct_orthogonal``. To its right lies
    `uMPS_right`, which differs from `uMPS_GS` for a domain wall. The momentum `p` is per site.
    """

    def __init__(self, Xs: Sequence[npc.Array], uMPS: Any, p: float, n_sites: int = 1, uMPS_right: Any = None) -> None:
        with _without_beta_warnings():
            super().__init__(Xs, uMPS, p, n_sites)
        self.uMPS_right = uMPS if uMPS_right is None else uMPS_right

    @property
    def L(self) -> int:
        return len(self._X)

    def _to_valid_index(self, i: int) -> int:
        return i % self.L

    def copy(self) -> "ExcitedMPS":
        return ExcitedMPS(self._X, self.uMPS_GS, self.p, self.n_sites, self.uMPS_right)

    def save_hdf5(self, hdf5_saver: Any, h5gr: Any, subpath: str) -> None:
        super().save_hdf5(hdf5_saver, h5gr, subpath)
        hdf5_saver.save(self.uMPS_right, subpath + "right_uMPS")

    @classmethod
    def from_hdf5(cls, hdf5_loader: Any, h5gr: Any, subpath: str) -> "ExcitedMPS":
        state = cls.__new__(cls)
        hdf5_loader.memorize_load(h5gr, state)
        tensors, left, p, right = (
            hdf5_loader.load(subpath + n) for n in ("tensors", "GS_uMPS", "momentum", "right_uMPS")
        )
        cls.__init__(state, tensors, left, p, int(h5gr.attrs["n_sites"]), right)
        return state


def to_momentum_mps(excited: Tensors, left: BoundaryMPS, right: BoundaryMPS, momentum: float) -> ExcitedMPS:
    """`excited` holds the tensors B, in the left gauge of `left`."""
    from tenpy.algorithms.plane_wave_excitation import construct_orthogonal

    parameters = []
    for n, tensor in enumerate(excited):
        full = tensor.shape[0] * tensor.shape[1] == left.get_AL(n).shape[2]
        null = construct_orthogonal(left.get_AL(n)).to_ndarray() if not full else np.zeros((*tensor.shape[:2], 1))
        parameters.append(np.tensordot(null.conj(), tensor, ((0, 1), (0, 1))))
    norm = np.sqrt(sum(np.vdot(x, x).real for x in parameters)) or 1.0
    return ExcitedMPS(_labelled([x / norm for x in parameters], ["vL", "vR"], left.sites), left, momentum, 1, right)
