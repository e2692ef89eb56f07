"""The filling of an initial state, as TeNPy takes one. Nothing in it is evaluated."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from tenpy.networks.mps import MPS
from tenpy.networks.site import Site

from ..support import Array, brief, require_choice
from ._legs import charges_of, moduli_of, names_of

_METHODS = ("lat_product_state", "mps_product_state", "mps_state_in_charge_sector", "desired_bond_dimension")


def _charge(site: Site, entry: Any) -> Array:
    """An integer counts the states as they are without charges. A file gives labels such as 0.5 as numbers."""
    if isinstance(entry, int | np.integer) and not isinstance(entry, bool) and 0 <= entry < site.dim:
        return np.asarray(charges_of(site.leg)[np.argsort(site.perm)[entry]])
    label = require_choice("state of a site", str(entry) if isinstance(entry, float) else entry, site.state_labels)
    return np.asarray(charges_of(site.leg)[site.state_labels[label]])


def _of_product(state: Any, unit_cell: Sequence[Site] | None, sites: Sequence[Site]) -> Array:
    """A flat list follows the sites of the MPS, and a nested one has those of the lattice's unit cell innermost."""
    entries = np.array(state, object)
    if not (entries.ndim and entries.size) or any(isinstance(x, list | tuple | np.ndarray) for x in entries.flat):
        raise ValueError(f"a product state must be a list of states, or of equally long lists, got {brief(state)}")
    cycle = sites if entries.ndim == 1 or unit_cell is None else unit_cell
    count = np.lcm(entries.size, len(cycle))
    return np.asarray(
        np.mean([_charge(cycle[n % len(cycle)], entries.flat[n % entries.size]) for n in range(count)], 0)
    )


def _of_parameters(
    given: Mapping[str, Any], cell: Sequence[Site] | None, sites: Sequence[Site], count: int
) -> Array | None:
    method = given.get("randomized_from_method") if given.get("method") == "randomized" else given.get("method")
    if method not in _METHODS:
        raise ValueError(
            f"the initial state's method {brief(method)} is not read, since no file is opened and nothing evaluated; "
            f"give a filling instead, or use one of: {', '.join(_METHODS)}"
        )
    if method == "desired_bond_dimension":
        return None
    key = "charge_sector" if method == "mps_state_in_charge_sector" else "product_state"
    if given.get(key) is None:
        raise ValueError(f"the initial state's method {method} needs {key}")
    if key == "product_state":
        return _of_product(given[key], cell, sites)
    totals = np.atleast_1d(np.array(given[key], object))
    if totals.shape != (sites[0].leg.chinfo.qnumber,) or not all(isinstance(x, int | np.integer) for x in totals):
        raise ValueError(f"charge_sector must have one integer for each of {names_of(sites[0].leg.chinfo)}")
    return np.asarray(totals.astype(int) / count)


def filling_of(state: Any, unit_cell: Sequence[Site] | None, sites: Sequence[Site], count: int = 0) -> dict[str, float]:
    """Per site, of each U(1) charge that the sites declare. A `charge_sector` is the total of `count` sites."""
    info = sites[0].leg.chinfo
    if isinstance(state, MPS):
        if state.chinfo != info:
            raise ValueError("the initial state's sites have other charges than the Hamiltonian's")
        found = state.get_total_charge(only_physical_legs=state.bc == "finite") / state.L
    elif 0 not in moduli_of(info):
        return {}
    elif isinstance(state, Mapping):
        found = _of_parameters(state, unit_cell, sites, count or len(sites))
    else:
        found = _of_product(state, unit_cell, sites)
    laws = [] if found is None else zip(names_of(info), moduli_of(info), found, strict=True)
    return {name: float(value) for name, modulus, value in laws if not modulus}
