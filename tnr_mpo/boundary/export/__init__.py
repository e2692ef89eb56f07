"""TeNPy's classes, and the ways into and out of them."""

from ._boundary_mps import BoundaryMPS, read_state, to_uniform_mps
from ._charges import symmetry_matrices
from ._dmrg import DmrgEngine
from ._excited_mps import ExcitedMPS, to_momentum_mps
from ._export import symmetric_legs, to_mpo
from ._hamiltonian import from_tenpy, read_chain
from ._legs import kept_laws, moduli_of, names_of, plain_site
from ._mera import stochastic_mera
from ._named_models import tenpy_chain
from ._reading import read_frame
from ._transfer_mpo import TransferMPO

__all__ = [
    "BoundaryMPS",
    "DmrgEngine",
    "ExcitedMPS",
    "TransferMPO",
    "from_tenpy",
    "kept_laws",
    "moduli_of",
    "names_of",
    "plain_site",
    "read_chain",
    "read_frame",
    "read_state",
    "stochastic_mera",
    "symmetric_legs",
    "symmetry_matrices",
    "tenpy_chain",
    "to_momentum_mps",
    "to_mpo",
    "to_uniform_mps",
]
