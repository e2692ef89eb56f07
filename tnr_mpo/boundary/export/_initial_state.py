"""The filling of an initial state, as TeNPy takes one. Nothing in it is evaluated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np
from tenpy.models.lattice import Lattice
from tenpy.networks.mps import MPS
from tenpy.networks.site import Site

from ...core import Array, brief, require_boolean, require_choice
from ._legs import charges_of, moduli_of, names_of, uniform_laws

_METHODS = ("lat_product_state", "mps_product_state", "mps_state_in_charge_sector", "desired_bond_dimension")
_NO_CHARGE = (
    "the initial state fixes no filling, since these sites declare no conserved number, and TeNPy would not keep it "
    "either; give a filling to fix one"
)


@dataclass(frozen=True)
class Filling:
    """Per site, by the name of each U(1) charge, and what the user must know of how it was read."""

    values: dict[str, float]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Chain:
    """`sites` are those of the infinite cell, and `count` is how many the chain of the state has."""

    sites: Sequence[Site]
    lattice: Lattice | None
    count: int
    is_finite: bool

    @property
    def laws(self) -> list[int]:
        info = self.sites[0].leg.chinfo
        return [law for law in uniform_laws(info) if not moduli_of(info)[law]]


def _charge(site: Site, entry: Any, laws: list[int]) -> Array:
    """An index and a local vector count the states as they are without charges."""
    charges = charges_of(site.leg)[:, laws]
    if isinstance(entry, list | tuple | np.ndarray):
        is_vector = len(entry) == site.dim and all(isinstance(x, Number) for x in entry)
        if not (is_vector and np.isfinite(list(entry)).all() and np.any(entry)):
            raise ValueError(f"a local vector must have {site.dim} finite numbers, not all zero, got {brief(entry)}")
        held = charges[np.asarray(entry)[site.perm] != 0]
        if (held != held[0]).any():
            raise ValueError(f"the local vector {brief(entry)} mixes states of different charge, so it has no filling")
        return np.asarray(held[0])
    if isinstance(entry, int | np.integer) and not isinstance(entry, bool) and 0 <= entry < site.dim:
        return np.asarray(charges[np.argsort(site.perm)[entry]])
    # A file gives labels such as 0.5 as numbers.
    label = require_choice("state of a site", str(entry) if isinstance(entry, float) else entry, site.state_labels)
    return np.asarray(charges[site.state_labels[label]])


def _follows_the_lattice(entries: Array, chain: _Chain) -> bool:
    """For a state given with no method. Only numbers on two axes could be either indices or local vectors."""
    if entries.ndim == 1 or chain.lattice is None:
        return False
    if entries.ndim > 2 or not all(isinstance(x, Number) for x in entries.flat):
        return True
    if entries.shape[1] != chain.sites[0].dim:
        return True
    return entries.shape[1] == len(chain.lattice.unit_cell) and len(entries) != chain.count


def _along_the_mps(state: Sequence[Any], chain: _Chain, is_cropped: bool) -> Array:
    """The mean charges of a pattern."""
    count = chain.count if is_cropped else math.lcm(len(state), len(chain.sites))
    charges = [_charge(chain.sites[n % len(chain.sites)], state[n % len(state)], chain.laws) for n in range(count)]
    return np.asarray(np.mean(charges, axis=0))


def _on_the_lattice(entries: Array, lattice: Lattice, laws: list[int], is_cropped: bool) -> Array:
    """The mean charges of a pattern with the lattice's axes, and one more if it holds local vectors."""
    axes = len(lattice.shape)
    if entries.ndim > axes + 1:
        raise ValueError(f"a product state on this lattice has {axes} axes, or one more for local vectors")
    if entries.ndim < axes:
        entries = entries.reshape(len(entries), *[1] * (axes - entries.ndim), *entries.shape[1:])
    own = entries.shape[:axes]
    shape = lattice.shape if is_cropped else (*own[:-1], math.lcm(own[-1], lattice.shape[-1]))
    charges = [
        _charge(lattice.unit_cell[place[-1] % lattice.shape[-1]], entries[tuple(np.mod(place, own))], laws)
        for place in np.ndindex(*shape)
    ]
    return np.asarray(np.mean(charges, axis=0))


def _of_product(state: Any, method: str | None, chain: _Chain, is_cropped: bool) -> tuple[Array, bool]:
    """The mean charges, and whether they are a finite chain's total rather than those of a pattern."""
    entries = np.array(state, object)
    if not (entries.ndim and entries.size):
        raise ValueError(f"a product state must be a list of states, or of equally long lists, got {brief(state)}")
    on_lattice = _follows_the_lattice(entries, chain) if method is None else method == "lat_product_state"
    # Labels in lists of their own are no local vectors, whatever the method says.
    on_lattice |= entries.ndim > 1 and all(isinstance(x, str) for x in entries.flat)
    if on_lattice and entries.ndim > 1 and chain.lattice is not None:
        length = chain.count * chain.lattice.Ls[0] // chain.lattice.N_sites
        found = _on_the_lattice(entries, chain.lattice, chain.laws, is_cropped)
    else:
        length = chain.count
        if entries.ndim > 1 and (on_lattice or entries.shape[-1] == 1):
            entries = entries.ravel()
        found = _along_the_mps(list(entries.tolist()), chain, is_cropped)
    return found, chain.is_finite and 2 * len(entries) > length


def _of_parameters(given: Mapping[str, Any], chain: _Chain) -> tuple[Array | None, bool]:
    method = given.get("randomized_from_method") if given.get("method") == "randomized" else given.get("method")
    if method not in _METHODS:
        raise ValueError(
            f"the initial state's method {brief(method)} is not read, since no file is opened and nothing evaluated; "
            f"give a filling instead, or use one of: {', '.join(_METHODS)}"
        )
    if method == "desired_bond_dimension":
        return None, False
    key = "charge_sector" if method == "mps_state_in_charge_sector" else "product_state"
    if given.get(key) is None:
        raise ValueError(f"the initial state's method {method} needs {key}")
    if key == "product_state":
        may_crop = require_boolean("allow_incommensurate", given.get("allow_incommensurate") or False)
        # What is cut from a pattern at the end of a finite chain is no part of its bulk.
        return _of_product(given[key], method, chain, may_crop and not chain.is_finite)
    info, totals = chain.sites[0].leg.chinfo, np.atleast_1d(np.array(given[key], object))
    if totals.shape != (info.qnumber,) or not all(
        isinstance(x, int | np.integer) and abs(int(x)) < 2**62 for x in totals
    ):
        raise ValueError(f"charge_sector must have one integer for each of {names_of(info)}")
    return totals[chain.laws].astype(int) / chain.count, chain.is_finite


def _without_the_ends(mean: float, law: int, chain: _Chain) -> float:
    """The simple fraction from which a finite chain's total differs by no more than its two ends can carry."""
    charges = [charges_of(site.leg)[:, law] for site in chain.sites]
    step = int(np.gcd.reduce(np.concatenate([own - own.min() for own in charges]))) or 1
    lowest, span = np.mean([own.min() for own in charges]), np.mean([np.ptp(own) for own in charges]) / step
    steps = (mean - lowest) / step
    for denominator in range(1, chain.count + 1):
        fraction = round(steps * denominator) / denominator
        # A fraction of this denominator would come so close by chance only once in four times, or less often.
        is_near = abs(steps - fraction) <= min(min(2, span) / chain.count, 1 / (8 * denominator**2)) + 1e-12
        if is_near and 0 < fraction < span:
            return float(lowest + step * fraction)
    return mean


def filling_of(state: Any, sites: Sequence[Site], lattice: Lattice | None, finite_count: int | None = None) -> Filling:
    """For the cell of `sites`. The state is that of a finite chain if its number of sites is given."""
    info, found = sites[0].leg.chinfo, None
    chain = _Chain(sites, lattice, finite_count or len(sites), finite_count is not None)
    if isinstance(state, MPS):
        if state.chinfo != info:
            raise ValueError("the initial state's sites have other charges than the Hamiltonian's")
        chain = _Chain(sites, lattice, state.L, is_total := state.bc == "finite")
        found = state.get_total_charge(only_physical_legs=is_total)[chain.laws] / state.L
    elif isinstance(state, Mapping):
        found, is_total = _of_parameters(state, chain)
    else:
        found, is_total = _of_product(state, None, chain, is_cropped=False)
    if found is None:
        return Filling({})
    if not chain.laws:
        return Filling({}, (_NO_CHARGE,))
    values, notes = {}, []
    for law, mean in zip(chain.laws, map(float, found), strict=True):
        name = names_of(info)[law]
        values[name] = _without_the_ends(mean, law, chain) if is_total else mean
        if not math.isclose(values[name], mean, abs_tol=1e-12):
            notes.append(
                f"the finite state has {name} = {mean:.6g} per site, of which all but {values[name]:.6g} is left to "
                "its ends; give a filling to spread it over the bulk"
            )
    return Filling(values, tuple(notes))
