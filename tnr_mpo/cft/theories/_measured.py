"""The measured numbers that theories are compared with, from whatever holds them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import ConformalData
from ...tnr.fixed_point import FixedPoint
from ...tnr.flow import Flow
from ...tnr.spectra import LinearSpectrum, crosscap, from_spectra, is_plain_mirror, linear_spectrum, radial_spectrum

_COARSEST = 0.05
"""A theory may miss by five errors. With a larger relative error than this, that is a quarter of the value."""


@dataclass(frozen=True, eq=False)
class Measured:
    """`crosscap` is g and its error."""

    cft: ConformalData
    crosscap: tuple[float, float] | None = None

    @property
    def doubt(self) -> str:
        """Why these data cannot tell theories apart; empty if they can."""
        cft = self.cft
        if cft.is_complex:
            return "its data are complex, and those of the known theories are real"
        if cft.drifting:
            return "the levels drift with the size"
        if len(cft.velocities) > 1 and not len(cft.dimensions):
            return f"this Luttinger liquid of {len(cft.velocities)} modes is known by them, and not by its levels"
        values, errors = [cft.central_charge, *cft.dimensions[:1]], [cft.central_charge_error, *cft.errors[:1]]
        if len(values) < 2 or not np.all(np.array(errors) < _COARSEST * np.array(values)):
            return "the errors of c or the lowest level are too large to tell theories apart"
        return ""

    @classmethod
    def of(cls, source: Any) -> "Measured":
        if isinstance(source, ConformalData):
            return cls(source)
        if isinstance(source, Flow | LinearSpectrum):
            linear = source if isinstance(source, LinearSpectrum) else linear_spectrum(source)
            if linear.twist or not linear.converged:
                raise ValueError("this spectrum is twisted or has not converged, so it is not that of a theory")
            return cls(from_spectra(linear, linear))
        if isinstance(source, FixedPoint):
            radial, found = (
                radial_spectrum(source),
                crosscap(source) if is_plain_mirror(source) else None,
            )
            return cls(
                from_spectra(linear_spectrum(source), radial, source.pinned_level),
                (found.g, found.error) if found else None,
            )
        if not hasattr(source, "cft"):
            raise ValueError(
                f"expected the results of a run, a fixed point or conformal data, got a {type(source).__name__}"
            )
        if source.cft is None:
            raise ValueError("there are no conformal data, so there is no theory to name")
        operators = None if source.cft.nearby else getattr(source, "operators", None)
        known = operators and is_plain_mirror(source.fixed_point)
        return cls(source.cft, (operators.crosscap, operators.crosscap_error) if operators and known else None)
