"""Conformal field theory data from 2D classical lattice models, with TNR+ and TeNPy.

A site tensor is always ``A[left, up, right, down]``. Names load on first use, so importing this is quick.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__

if _TYPE_CHECKING:
    from . import boundary, conformal, factorization, flow, models, report
    from .boundary import (
        Boundary,
        BoundaryVUMPSEngine,
        CorrelationLengths,
        Dispersion,
        EntanglementScaling,
        TransferExcitationEngine,
        boundary_vumps,
        correlation_lengths,
        dispersion,
        entanglement_scaling,
    )
    from .boundary.export import from_tenpy, stochastic_mera, to_mpo
    from .cft import OperatorExpansion, operator_expansion
    from .cft.edges import EdgeEntropy, SeamSpectrum, StripSpectrum
    from .cft.theories import Exponents, Identification, exponents, identify
    from .core import (
        ByChi,
        ByWidth,
        ConformalData,
        ConvergenceError,
        ConvergenceWarning,
        FixedPointError,
        InputWarning,
        Order,
        Phase,
    )
    from .infinite.vumps import VumpsSettings
    from .models import Chain, Model
    from .report import Attempt, BoundaryRecord, ChainRecord, OperatorRecord, Results, RunSettings, Thermodynamics
    from .report.storage import load, save
    from .rings import ExactSpectrum, FiniteSizeScaling
    from .tnr.fit import FlowSettings
    from .tnr.fixed_point import FixedPoint, effective_hamiltonian, find_fixed_point, fixed_point_residual
    from .tnr.flow import Flow, Step
    from .tnr.spectra import (
        Crosscap,
        LinearSpectrum,
        RadialSpectrum,
        Spectrum,
        crosscap,
        linear_spectrum,
        ope_coefficients,
        radial_spectrum,
    )
    from .workflow import (
        coarse_grain,
        edge_entropy,
        exact_spectrum,
        finite_size_scaling,
        ope_table,
        run,
        scan,
        seam_spectrum,
        strip_spectrum,
    )
    from .workflow.locate import (
        CriticalPoint,
        NoTransitionError,
        TricriticalPoint,
        find_critical_point,
        find_tricritical_point,
    )
    from .workflow.thermal import thermodynamics

__all__ = [
    "Attempt",
    "Boundary",
    "BoundaryRecord",
    "BoundaryVUMPSEngine",
    "ByChi",
    "ByWidth",
    "Chain",
    "ChainRecord",
    "ConformalData",
    "ConvergenceError",
    "ConvergenceWarning",
    "CorrelationLengths",
    "CriticalPoint",
    "Crosscap",
    "Dispersion",
    "EdgeEntropy",
    "EntanglementScaling",
    "ExactSpectrum",
    "Exponents",
    "FiniteSizeScaling",
    "FixedPoint",
    "FixedPointError",
    "Flow",
    "FlowSettings",
    "Identification",
    "InputWarning",
    "LinearSpectrum",
    "Model",
    "NoTransitionError",
    "OperatorExpansion",
    "OperatorRecord",
    "Order",
    "Phase",
    "RadialSpectrum",
    "Results",
    "RunSettings",
    "SeamSpectrum",
    "Spectrum",
    "Step",
    "StripSpectrum",
    "TransferExcitationEngine",
    "TricriticalPoint",
    "VumpsSettings",
    "__version__",
    "boundary",
    "boundary_vumps",
    "coarse_grain",
    "conformal",
    "correlation_lengths",
    "crosscap",
    "dispersion",
    "edge_entropy",
    "effective_hamiltonian",
    "entanglement_scaling",
    "exact_spectrum",
    "exponents",
    "factorization",
    "find_critical_point",
    "find_fixed_point",
    "find_tricritical_point",
    "finite_size_scaling",
    "fixed_point_residual",
    "flow",
    "from_tenpy",
    "identify",
    "linear_spectrum",
    "load",
    "models",
    "ope_coefficients",
    "ope_table",
    "operator_expansion",
    "radial_spectrum",
    "report",
    "run",
    "save",
    "scan",
    "seam_spectrum",
    "stochastic_mera",
    "strip_spectrum",
    "thermodynamics",
    "Thermodynamics",
    "to_mpo",
]

# They are searched in this order, and those that are slow to load come last.
_HOMES = (
    *("core", "models", "rings", "tnr.fit", "tnr.flow", "tnr.fixed_point", "tnr.spectra", "infinite.vumps"),
    *("cft", "cft.theories", "cft.edges", "report", "report.storage", "workflow", "workflow.locate"),
    *("workflow.thermal", "boundary"),
)
_PACKAGES = ("boundary", "conformal", "factorization", "flow", "models", "report")


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return _import_module(f".{name}", __name__)
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := _import_module(f".{home}", __name__), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
