"""Fix a chain's particle number or magnetization."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import brief, require_choice, require_real
from ..models import Chain
from ..models.internal import PARTICLES, SPIN
from ..rings.liquid import laws_filled, potentials_for, vacua_of


def _ranges(chain: Chain) -> dict[str, tuple[float, float]]:
    """Per site."""
    if not chain.parts:
        return {
            name: (x.min() / chain.sites_per_tensor, x.max() / chain.sites_per_tensor)
            for name, x in chain.conserved.items()
        }
    low, high = (np.mean([pick(x, axis=0) for x in chain.part_charges], axis=0) for pick in (np.min, np.max))
    return {name: (low[n], high[n]) for n, name in enumerate(chain.charge_names) if not chain.moduli[n]}


def _by_name(chain: Chain, filling: Any) -> dict[str, float]:
    ranges, found = _ranges(chain), {}
    particles, spin = ((chain.named(kind) or (kind,))[0] for kind in (PARTICLES, SPIN))
    if not isinstance(filling, Mapping):
        if particles not in ranges:
            example = next(iter(ranges), "2*Sz")
            raise ValueError(
                f"these sites count no particles; give the filling by charge, as {{{example!r}: 0.0}} per site"
            )
        filling = {particles: filling}
    aliases = {name: (name, 1) for name in ranges} | ({"Sz": (spin, 2)} if spin in ranges else {})
    for key, value in filling.items():
        if key in chain.charge_names and key not in aliases:
            raise ValueError(f"{key} is conserved only modulo a number, so it has no filling")
        name, factor = aliases[require_choice("charge", key, aliases)]
        if name in found:
            raise ValueError(f"the filling gives {name} twice, the second time as {key}; give it once")
        found[name], (low, high) = factor * require_real(f"the filling of {key}", value), ranges[name]
        if not low - 1e-12 <= found[name] <= high + 1e-12:
            raise ValueError(
                f"the sites hold {key} from {low / factor:g} to {high / factor:g} each, got {brief(value)}"
            )
    return found


def at_filling(chain: Chain, filling: Any) -> tuple[Chain, bool]:
    """With its filling and potentials, and whether those give exactly that filling in the ground state."""
    if filling is None or not (chain := replace(chain, filling=_by_name(chain, filling))).filling:
        return chain, True
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in chain.filling.items())
    chain = replace(chain, notes=(*chain.notes, f"the filling is fixed at {listed} per site"))
    if chain.parts:
        return chain, False
    vacua = vacua_of(chain)
    for name in chain.filling:
        if not (vacua and name in vacua.laws.names):
            raise ValueError(f"this Hamiltonian does not conserve {name} by itself, so it has no such filling")
    assert vacua is not None
    found, is_exact = potentials_for(vacua, laws_filled(chain, vacua.laws))
    potentials = dict(zip(chain.filling, (found / chain.time_step).tolist(), strict=True))
    listed = ", ".join(f"{round(value, 9) + 0:.6g} for {name}" for name, value in potentials.items())
    notes = (
        *chain.notes[:-1],
        f"{chain.notes[-1]}; a gap that changes it counts from a chemical potential of {listed}",
    )
    return replace(chain, potentials=potentials, notes=notes), is_exact
