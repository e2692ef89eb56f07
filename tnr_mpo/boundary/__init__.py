"""The infinite row-to-row transfer matrix, on TeNPy objects."""

from .._compatibility import keep_released_names
from ..infinite.vumps import VumpsSettings
from ._boundary import Boundary
from ._dispersion import Dispersion, Minimum
from ._engine import BoundaryVUMPSEngine, boundary_vumps
from ._excitations import TransferExcitationEngine, dispersion
from ._lengths import CorrelationLengths, correlation_lengths
from ._scaling import EntanglementScaling, entanglement_scaling
from .export import BoundaryMPS, ExcitedMPS, TransferMPO, from_tenpy, stochastic_mera, to_mpo

__all__ = [
    "Boundary",
    "BoundaryMPS",
    "BoundaryVUMPSEngine",
    "CorrelationLengths",
    "Dispersion",
    "EntanglementScaling",
    "ExcitedMPS",
    "Minimum",
    "TransferExcitationEngine",
    "TransferMPO",
    "VumpsSettings",
    "boundary_vumps",
    "correlation_lengths",
    "dispersion",
    "entanglement_scaling",
    "from_tenpy",
    "stochastic_mera",
    "to_mpo",
]

keep_released_names(globals())
