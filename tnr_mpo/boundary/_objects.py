"""TeNPy's HDF5 files name each class by its module, and those of the first release name this one."""

from ._boundary_mps import BoundaryMPS
from ._excited_mps import ExcitedMPS
from ._transfer_mpo import TransferMPO

__all__ = ["BoundaryMPS", "ExcitedMPS", "TransferMPO"]
