"""Results as plain JSON values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._version import __version__
from ..core import Array, ByChi, ByWidth, public_fields
from ..models import exact_results
from ._record import RunRecord

_ATTEMPT = ("bond_dim", "metric_exponent", "steps", "fixed_point_dim", "outcome", "error", "values", "errors")
_NO_FLOW = {"log_z_per_site": None, "log_z_error": None, "converged": True, "degeneracies": ()}
_TRUE = ("true_central_charge", "true_central_charge_error", "true_dimensions", "true_errors")
SPECTRUM_FIELDS = ("dimensions", "errors", "spins", "sectors", "towers", "converged", "pinned")


def plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so those become null. A complex number becomes its ``real`` and its ``imag``."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex | ByWidth | ByChi):
        value = {"real": value.real, "imag": value.imag} if isinstance(value, complex) else vars(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _picked(source: Any, *names: str) -> dict[str, Any] | None:
    return None if source is None else {name: getattr(source, name) for name in names}


def exact_energies(results: RunRecord) -> Array | None:
    """The lowest band, where the model's exact solution or conformal invariance with quarter turns gives it."""
    if results.dispersion is None:
        return None
    if results.boundary and results.boundary.source == "fixed_point" and results.fixed_point:
        stacked = results.preparation and results.preparation.cell != (1, 1)
        return results.dispersion.momenta if len(results.fixed_point.rings) == 1 and not stacked else None
    band = exact_results(results.flow.model).dispersion
    matches = results.dispersion.domain_wall or results.phase.ground_states == 1
    return band(results.dispersion.momenta) if band and matches else None


def summary(results: RunRecord) -> dict[str, Any]:
    flow, linear, exact = results.flow, results.linear, exact_results(results.flow.model)
    trusted = results.cft if results.phase.kind == "critical" else None
    dispersion = _picked(
        results.dispersion, "momenta", "energies", "converged", "domain_wall", "charges", "charge_names", "continuum"
    )
    if dispersion and results.dispersion:
        dispersion["phases"] = np.angle(results.dispersion.eigenvalues)
    boundary = None if results.boundary is None else {k: v for k, v in vars(results.boundary).items() if k != "tensor"}
    return dict(
        plain(
            {
                "package_version": __version__,
                "model": _picked(results.model, "name", "parameters", "sites_per_tensor"),
                "settings": vars(flow.settings) | vars(results.settings),
                "cft": results.cft and public_fields(results.cft) | (_picked(results.cft, *_TRUE) or {}),
                "values": {name: each._asdict() for name, each in results.answer.values.items()},
                "measurements": [each._asdict() for found in results.evidence.values() for each in found.measurements],
                "conflicts": results.answer.conflicts,
                "theories": [fit.summary() for fit in results.theories] if results.theories else [],
                "exponents": results.exponents and vars(results.exponents),
                "operators": results.operators and vars(results.operators),
                "energy_per_site": results.energy_per_site,
                "gap": results.gap,
                "correlation_length": results.correlation_length,
                "chain": results.chain and vars(results.chain),
                "notes": results.notes,
                "choices": results.choices,
                "attempts": [_picked(each, *_ATTEMPT) for each in results.attempts],
                "ended": results.ended or None,
                "symmetry": flow.symmetry if flow.steps else "",
                "signed": bool(flow.steps) and flow.signed,
                "phase": results.phase.kind,
                "phase_reason": results.phase.reason,
                "order": results.phase.order and vars(results.phase.order),
                "ground_states": results.phase.ground_states,
                "log_z_per_site": results.log_z_per_site,
                "central_charge": trusted and trusted.central_charge,
                "central_charge_error": trusted and trusted.central_charge_error,
                "flow": _picked(flow, *_NO_FLOW) if flow.steps else _NO_FLOW,
                "fixed_point": _picked(results.fixed_point, "bond_dim", "residual", "converged", "pinned", "square"),
                "rings": results.rings and public_fields(results.rings),
                "by_chi": results.by_chi,
                "linear": _picked(linear, *SPECTRUM_FIELDS, "aspect_ratio", "shear", "step", "effective"),
                "radial": _picked(results.radial, *SPECTRUM_FIELDS),
                "boundary": boundary,
                "dispersion": dispersion,
                "edges": [vars(edge) for edge in results.edges],
                "strip": results.strip and vars(results.strip),
                "exact": {
                    "log_z_per_site": exact.log_z_per_site,
                    "central_charge": exact.central_charge,
                    "dimensions": exact.dimensions[: results.settings.count],
                    "energies": exact_energies(results),
                },
                "complete": results.complete,
                "cut": results.cut,
                "failures": results.failures,
                "warnings": results.warnings,
            }
        )
    )
