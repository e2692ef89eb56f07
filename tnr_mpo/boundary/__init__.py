"""The infinite row-to-row transfer matrix, on TeNPy objects."""

from ._boundary import Boundary
from ._boundary_mps import BoundaryMPS
from ._engine import BoundaryVUMPSEngine, boundary_vumps
from ._excitations import Dispersion, TransferExcitationEngine, dispersion
from ._excited_mps import ExcitedMPS
from ._export import to_mpo
from ._mera import stochastic_mera
from ._scaling import EntanglementScaling, entanglement_scaling
from ._transfer_mpo import TransferMPO
from ._vumps import VumpsSettings

__all__ = [
    "Boundary",
    "BoundaryMPS",
    "BoundaryVUMPSEngine",
    "Dispersion",
    "EntanglementScaling",
    "ExcitedMPS",
    "TransferExcitationEngine",
    "TransferMPO",
    "VumpsSettings",
    "boundary_vumps",
    "dispersion",
    "entanglement_scaling",
    "stochastic_mera",
    "to_mpo",
]
