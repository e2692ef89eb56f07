"""TeNPy's `MomentumMPS`, with the methods mended that raise there."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.momentum_mps import MomentumMPS

from ...core import Tensors
from ._boundary_mps import BoundaryMPS


class ExcitedMPS(MomentumMPS):
    """The state ``Σ_n exp(ipn) ... AL B[n] AR ...``, with n counting sites, as TeNPy defines its `MomentumMPS`.

    The excited tensor is ``B = VL X``, with VL from TeNPy's ``construct_orthogonal``. To its right lies
    `uMPS_right`, which differs from `uMPS_GS` for a domain wall.
    """

    __module__ = "tnr_mpo.boundary"  # TeNPy writes this into its files.

    def __init__(self, Xs: Sequence[npc.Array], uMPS: Any, p: float, n_sites: int = 1, uMPS_right: Any = None) -> None:
        # As for BoundaryMPS, TeNPy's own constructor would warn.
        if len(Xs) != uMPS.L:
            raise ValueError(f"expected one X for each of the {uMPS.L} sites of the cell, got {len(Xs)}")
        self.dtype, self.p, self.n_sites = np.result_type(*(X.dtype for X in Xs)), p, n_sites
        self._X = [X.astype(self.dtype) for X in Xs]
        self.uMPS_GS, self.uMPS_right = uMPS, uMPS if uMPS_right is None else uMPS_right

    @property
    def L(self) -> int:
        return len(self._X)

    def for_plane_wave_engine(self) -> tuple[float, list[npc.Array]]:
        """The same state as the momentum and the tensors X of TeNPy's ``PlaneWaveExcitationEngine.run``.

        That engine departs from the definition: its phase is exp(-ipL) per cell of L sites, and none within one.
        """
        if self.uMPS_right is not self.uMPS_GS:
            raise ValueError("TeNPy's plane-wave engine has no domain walls")
        return -self.p, [X * np.exp(1j * self.p * n) for n, X in enumerate(self._X)]

    def copy(self) -> "ExcitedMPS":
        right = None if self.uMPS_right is self.uMPS_GS else self.uMPS_right.copy()
        return ExcitedMPS(self._X, self.uMPS_GS.copy(), self.p, self.n_sites, right)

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


def to_momentum_mps(excited: Tensors, left: BoundaryMPS, right: BoundaryMPS | None, momentum: float) -> ExcitedMPS:
    """`excited` holds the tensors B, in the left gauge of `left`."""
    from tenpy.algorithms.plane_wave_excitation import construct_orthogonal

    parameters = []
    for n, tensor in enumerate(excited):
        isometry, far = left.get_AL(n), (right or left).get_AR(n).get_leg("vR")
        if tensor.shape[0] * tensor.shape[1] == isometry.shape[2]:
            leg, entries = (
                isometry.get_leg("vR").project(np.arange(isometry.shape[2]) == 0)[2],
                np.zeros((1, far.ind_len)),
            )
        else:
            null = construct_orthogonal(isometry)
            leg, entries = null.get_leg("vR"), np.tensordot(null.to_ndarray().conj(), tensor, ((0, 1), (0, 1)))
        parameters.append(npc.Array.from_ndarray(entries, [leg.conj(), far], cutoff=0.0, labels=["vL", "vR"]))
    norm = np.linalg.norm([npc.norm(x) for x in parameters]) or 1.0
    return ExcitedMPS([x / norm for x in parameters], left, momentum, 1, right)
