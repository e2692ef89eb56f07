"""Between TeNPy's legs and arrays of charges ``[state, law]``.

A modulus of 0 stands for U(1), and 1 for a law of the sites that a state does not keep.
"""

import copy
from collections.abc import Sequence

import numpy as np
import tenpy.linalg.np_conserved as npc
from tenpy.networks.site import Site

from ...core import Array


def moduli_of(info: npc.ChargeInfo) -> tuple[int, ...]:
    return tuple(0 if modulus == 1 else int(modulus) for modulus in info.mod)


def names_of(info: npc.ChargeInfo) -> tuple[str, ...]:
    return tuple(name or f"charge{k}" for k, name in enumerate(info.names))


def uniform_laws(info: npc.ChargeInfo) -> list[int]:
    """Those that a shift along the chain keeps. A dipole moment depends on where the sites are."""
    units = info.make_valid(np.eye(info.qnumber, dtype=int))
    is_kept = (info.shift_charges_horizontal(units, 1) == units).all(axis=0)
    return [law for law in range(info.qnumber) if is_kept[law]]


def charges_of(leg: npc.LegCharge) -> Array:
    return np.asarray(leg.to_qflat() * leg.qconj, int)


def kept_laws(moduli: Sequence[int]) -> list[int]:
    return [law for law, modulus in enumerate(moduli) if modulus != 1]


def leg_of(info: npc.ChargeInfo, charges: Array, moduli: Sequence[int], qconj: int = 1) -> npc.LegCharge:
    return npc.LegCharge.from_qflat(info, info.make_valid(charges[:, kept_laws(moduli)]), qconj).bunch()[1]


def plain_site(size: int) -> Site:
    return Site(npc.LegCharge.from_trivial(size), sort_charge=False)


def with_moduli(site: Site, moduli: Sequence[int]) -> Site:
    """A copy with the same states and named operators, and only these of its laws; with no moduli, none."""
    site, laws = copy.deepcopy(site), kept_laws(moduli)
    if tuple(moduli) == moduli_of(site.leg.chinfo):
        return site
    info = npc.ChargeInfo([moduli[n] or 1 for n in laws], [site.leg.chinfo.names[n] for n in laws])
    return site.change_charge(leg_of(info, charges_of(site.leg), moduli) if laws else None)
