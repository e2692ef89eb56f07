"""A chain's Luttinger liquid in its Hamiltonian's units, and how that joins what its rings' levels show."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from ...core import ConformalData, Estimate, QuantumNumber, Sector
from ...core.evidence import LiquidData
from ...models import Chain
from ...models.internal import PARTICLES, SPIN
from ._laws import ConservedNumbers
from ._liquid import WORKS, Liquid, liquids
from ._vacua import laws_filled, vacua_of

_SURE = 3
"""Error estimates by which two numbers must differ."""
_ONE_BOSON = 0.1
"""No other theory with a conserved density has a c so close to 1."""
QUICK_PASSES = 3
"""They take a second or two."""
_PARTITIONS = (1, 1, 2, 3, 5)


def _scaled(limit: Estimate, factor: float) -> tuple[float, float]:
    return float(limit.value * factor), float(limit.error * factor)


def _unit(laws: ConservedNumbers, law: int) -> int:
    return int(np.gcd.reduce(laws.charges[:, law] - laws.charges[0, law]))


def _may_lock(found: Liquid, laws: ConservedNumbers) -> bool:
    """Whether scattering that the lattice allows at this density is relevant. A gap then opens beyond the rings."""
    for law in set(found.locked) - set(found.gaps):
        particles = (found.densities[law].value - laws.charges[0, law]) / (unit := _unit(laws, law))
        order = next((n for n in range(1, 13) if abs(n * particles - round(n * particles)) < 1e-9), np.inf)
        if (found.weights[law].value + _SURE * found.weights[law].error) * (order / unit) ** 2 < 2:
            return True
    return False


def _vertex(found: Liquid, laws: ConservedNumbers) -> tuple[Estimate, int, int] | None:
    """Of one boson: the dimension of its lowest charged field, and the law and size of that charge."""
    if len(found.velocities) > 1 or abs(found.central_charge.value - 1) > _ONE_BOSON:
        return None
    law = max(range(len(laws)), key=lambda n: found.weights[n].value / _unit(laws, n) ** 2)
    sums = [a + b for a, b in product([*laws.steps, 0 * laws.steps[0]], laws.steps)]
    if not (size := min((abs(x[law]) for x in sums if x[law] and not x[list(found.gaps)].any()), default=0)):
        return None
    value, error = found.weights[law]
    return Estimate(size**2 / (4 * value), size**2 * error / (4 * value**2)), law, int(size)


def _levels(vertex: Estimate, name: str, size: int, count: int) -> list[tuple[float, float, int, Sector, bool]]:
    """A conserved density and c = 1 leave no choice: Δ = q² x + m² / 4x, and whole numbers above that."""
    levels, (x, error) = [], vertex
    for q, m, left, right in product(range(-count, count + 1), range(-4, 5), range(5), range(5)):
        sector = Sector((QuantumNumber(q * size, name=name),), momentum=f"{2 * m:+d}kF" if m else "")
        level = q * q * x + m * m / (4 * x) + left + right, error * (q * q + m * m / (4 * x * x)), q * m + left - right
        levels += [(*level, sector, not (q or m))] * _PARTITIONS[left] * _PARTITIONS[right]
    return sorted(levels, key=lambda level: (round(level[0], 9), level[2], str(level[3])))[1 : count + 1]


def _data_of(found: Liquid, laws: ConservedNumbers, chain: Chain, count: int) -> LiquidData:
    sites, vertex = chain.sites_per_tensor, _vertex(found, laws)
    energy, error = _scaled(found.energy, 1 / (chain.time_step * sites))
    values, parameters = {"energy": (chain.offset + energy, error)}, []
    for kind, key, unit, species in ((PARTICLES, "density", 1, chain.species), (SPIN, "magnetization", 2, 1)):
        if (named := chain.native.named(kind)) and named[0] in laws.names:
            values[key] = _scaled(found.densities[law := laws.names.index(named[0])], 1 / (unit * sites))
            if law not in found.gaps and found.weights[law].value > _SURE * found.weights[law].error:
                parameters.append(_scaled(found.weights[law], 1 / (unit**2 * species)))
    levels = _levels(vertex[0], laws.names[vertex[1]], vertex[2], count) if vertex else []
    dimensions, errors, spins, sectors, pinned = zip(*levels, strict=True) if levels else [()] * 5
    cft = ConformalData(
        *found.central_charge, np.array(dimensions), np.add(errors, 1e-9), "rings", _may_lock(found, laws)
    )
    speeds, doubts = zip(*(_scaled(x, chain.length / chain.time_step) for x in found.velocities), strict=True)
    cft = replace(
        cft, spins=np.array(spins, float), _sectors=sectors, pinned=pinned, velocities=speeds, velocity_errors=doubts
    )
    cft = replace(cft, derived=(True,) * len(levels))
    if speeds[-1] - speeds[0] <= min(doubts):
        cft = replace(cft, velocity=float(np.mean(speeds)), velocity_error=max(doubts))
    if parameters:
        cft = replace(cft, luttinger_parameter=parameters[0][0], luttinger_parameter_error=parameters[0][1])
    gaps = {laws.names[law] or "Q": _scaled(gap, 1 / chain.time_step) for law, gap in found.gaps.items()}
    is_plain = len(found.locked) == len(laws) and len(speeds) == 1 and not (gaps or chain.native.obstacle)
    return LiquidData(cft, values, found.widths, gaps, vertex and float(vertex[0].value), is_plain)


def liquid_passes(chain: Chain, count: int, accuracy: float, is_quick: bool) -> Iterator[LiquidData | None]:
    """From ever larger rings, until they meet this accuracy. A quick search takes a second or two, and is all that
    a plain liquid needs, since the rings' levels do better there."""
    if not (vacua := vacua_of(chain)):
        return
    for work, found in zip((0, *WORKS), liquids(vacua, laws_filled(chain, vacua.laws)), strict=False):
        # If a mode's gap is within its error of zero, the count of gapless modes is unknown, and so is c.
        is_resolved = found and all(gap.value > gap.error for gap in found.gaps.values())
        # A c that cannot be told from zero is no sign of a critical point.
        is_resolved = is_resolved and found and found.central_charge.value > _SURE * found.central_charge.error
        yield (data := _data_of(found, vacua.laws, chain, count) if found and is_resolved else None)
        if (found and found.largest_error < accuracy) or (work >= WORKS[1] and (is_quick or (data and data.is_plain))):
            return


def levels_apply(chain: Chain) -> bool:
    """Whether the low levels of untwisted rings, among all charges, are those of the chain that was asked for."""
    native = chain.native
    return not (native.hermitian and native.obstacle and (native.filling or 0 in native.moduli))
