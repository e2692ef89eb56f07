"""The evidence of each method, read from its results."""

from collections.abc import Iterable, Mapping, Sequence

from ..conformal import ConformalData, LinearSpectrum, Spectrum
from ..conformal.internal import SOURCES, LiquidData, from_spectra
from ..flow import Phase
from ..survey import Survey
from ._evidence import Evidence, Measurement


def of_spectra(linear: LinearSpectrum | None, radial: Spectrum | None, pinned_level: int) -> ConformalData | None:
    """The radial levels, unless the cylinder resolves more."""
    if not linear or not (linear.step is None or linear.converged):
        return None
    offers = [from_spectra(linear, levels, pinned_level).resolved() for levels in (radial, linear) if levels]
    return max(filter(None, offers), key=lambda data: len(data.dimensions), default=None)


def verdict_of_rings(data: ConformalData | None, survey: Survey | None, liquid: LiquidData | None) -> Phase | None:
    """Rings are too short to show a gap, so they can only say critical."""
    if not data or data.drifting:
        return None
    if liquid and not liquid.is_plain:
        return Phase(
            "critical", f"the sound modes of exact rings, of up to {liquid.widths[-1]} tensors, approach fixed limits"
        )
    if survey and survey.conformal and survey.conformal.is_stationary:
        return Phase("critical", f"the levels of exact rings, of up to {survey.width} tensors, approach fixed limits")
    return None


def by_method(
    phases: Mapping[str, Phase | None], data: Iterable[ConformalData | None], measurements: Sequence[Measurement]
) -> dict[str, Evidence]:
    """For the methods that have found anything."""
    cfts = {each.source: each for each in data if each}
    found = {
        method: (phases.get(method), cfts.get(method), tuple(x for x in measurements if x.source == method))
        for method in SOURCES
    }
    return {method: Evidence(*parts) for method, parts in found.items() if any(parts)}
