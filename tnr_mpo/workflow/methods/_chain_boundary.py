"""The boundary stage of a quantum chain: its ground state, its lowest band and its gap."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...boundary import Dispersion
from ...boundary.internal import chain_dispersion
from ...core import Array, ConvergenceError, warn
from ...infinite import Band, InfiniteChain, WaveSector, sector_gaps
from ...report import BoundaryRecord


def ground_state_record(states: InfiniteChain, chi: int) -> BoundaryRecord:
    found = states.at(chi)
    if not (converged := states.has_converged(chi)):
        warn(f"VUMPS stopped at residual {found.residual:.1e}; try another chi")
    return BoundaryRecord(
        source="model",
        cell=len(states.row),
        chi=found.state.chi,
        log_z_per_site=states.chain.log_z(states.energy(chi).value),
        converged=converged,
        residual=found.residual,
        nonhermitian_error=0.0,
        correlation_length=float(found.state.correlation_lengths(1)[0]),
        entanglement_entropy=found.state.entropy(),
        tensor=found.state.left[0],
    )


def gap_fields(states: InfiniteChain) -> dict[str, Any]:
    """The momentum is folded into the zone of the ground state's cell. Time reversal makes its sign arbitrary."""
    gap, cell = states.dips.lowest(), len(states.row)
    if any(image.conjugate for image in states.images):
        warn("only time reversal relates some ground states; their walls are left out of the gap, and may lie lower")
    if not gap.is_resolved:
        warn(f"the gap has not settled with chi; it is about {gap.value:.2g}")
        return {}
    momentum = abs(float(np.angle(np.exp(1j * cell * gap.momentum)))) / (cell * states.chain.length)
    return {"gap": gap.value, "gap_error": gap.error, "gap_momentum": momentum}


def lowest_dispersion(
    states: InfiniteChain, chi: int, gapped: bool, momenta: Array, on_momentum: Callable[[], None]
) -> Dispersion:
    """That of the band which holds the gap."""
    # Without a gap, a wider excited tensor would give several spin waves in place of the single band.
    band = (
        Band(states, states.at(chi), chi, states.dips.lowest().sector, square=True)
        if gapped
        else Band(states, states.at(chi), 0, WaveSector())
    )
    found = chain_dispersion(band, momenta, on_momentum)
    if not (stable := found.energies.min() > -100 * band.noise):
        warn("an excitation lies below the ground state, so the band is rough near its bottom; raise chi")
    return replace(found, converged=bool(found.converged and stable and states.has_converged(chi)))


def sector_gap_fields(states: InfiniteChain) -> dict[str, Any]:
    try:
        found = sector_gaps(states)
    except ConvergenceError as error:
        warn(f"there are no gaps by sector, since {error}")
        return {}
    return {
        "gaps": {x: gap.value for x, gap in found.items()},
        "gap_errors": {x: gap.error for x, gap in found.items()},
    }
