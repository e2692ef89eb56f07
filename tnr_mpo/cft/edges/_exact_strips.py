"""Exact diagonalization with edges: open strips of growing width, and cylinders of growing circumference."""

from collections import Counter
from functools import reduce
from math import lcm
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import eigsh

from ...core import (
    TINY,
    Array,
    Estimate,
    LinearMap,
    QuantumNumber,
    Sector,
    UnsuitableError,
    leading_eigenpairs,
    random_vector,
)
from ...core.symmetry import Group, wrapped
from ...models import Chain
from ...tnr.spectra import Leg, diagonalize
from ._bulk import Bulk
from ._chain_end import open_hamiltonian, with_ends
from ._edge import ROUNDING, Edge
from ._readings import (
    RESOLVED,
    StripLevels,
    agree,
    casimir,
    exponential,
    extrapolated,
    intercept,
    scaled,
    widths_within,
)
from ._rows import Strip, log_overlap

_WIDEST = 40
_CHAIN_WORK = 4
"""A Hamiltonian's levels take so many times more products than a transfer matrix's."""
_SPARE = 2
"""StripLevels beyond those asked for, which may cross them as the strip widens."""

Track = tuple[Sector, int]
"""A level's sector, and its rank there."""


class _Open(NamedTuple):
    """A map whose leading eigenvalues are the low levels: two rows of a lattice, or a chain's `ceiling` less H."""

    apply: LinearMap
    legs: list[Leg]
    group: Group
    ceiling: float | None = None

    @property
    def size(self) -> int:
        return int(np.prod([len(leg.charges) for leg in self.legs]))

    def logs(self, values: Array, time_step: float) -> Array:
        """log |λ| per row."""
        return np.log(np.abs(values) + TINY) / 2 if self.ceiling is None else (values.real - self.ceiling) * time_step

    def totals(self) -> Array:
        """``[state, law]``."""
        totals = reduce(lambda x, y: (x[:, None] + y).reshape(len(x) * len(y), -1), (leg.charges for leg in self.legs))
        return wrapped(totals, self.legs[0].moduli)

    def conserved(self) -> Array:
        """For each law, whether the edges keep it."""
        vector, kept = random_vector(self.size), []
        for values in self.totals().T if self.legs[0].moduli else ():
            image = self.apply(vector)
            kept.append(
                np.abs(self.apply(values * vector) - values * image).max() < ROUNDING**0.5 * np.abs(image).max()
            )
        return np.array(kept, bool)


def _open_chain(bulk: Bulk, chain: Chain, left: Edge, right: Edge, width: int) -> _Open:
    assert left.terms and right.terms
    if width not in bulk.open_chains:
        bulk.open_chains[width] = open_hamiltonian(chain, width)
    matrix = with_ends(bulk.open_chains[width], (left.terms[0], right.terms[1]))
    ceiling = float(eigsh(matrix, 1, which="LA", v0=random_vector(matrix.shape[0]), tol=1e-2)[0][0])
    leg = Leg(np.eye(len(chain.charges))[None], chain.charges, chain.moduli)
    return _Open(lambda vector: ceiling * vector - matrix @ vector, [leg] * width, Group.trivial(), ceiling)


def _open_lattice(bulk: Bulk, left: Edge, right: Edge, width: int) -> _Open:
    symmetry = bulk.first_block.symmetry
    tensors = zip((*left.sides.left, *right.sides.right), map(symmetry.bond, (1, 3, 3, 1)), strict=True)
    moved = np.max([np.abs(x.ravel()[bond.action] - x.ravel()).max(axis=1) for x, bond in tensors], axis=0)
    members = np.flatnonzero(moved < ROUNDING**0.5)
    pair = [
        Leg(np.eye(bond.size)[bond.action[members]].transpose(0, 2, 1), sign * bond.charges, bond.moduli)
        for bond, sign in ((symmetry.bond(2), 1), (symmetry.bond(0), -1))
    ]
    strip = Strip.of(bulk.first_block, left.sides.left, (width % 2 and right.shifted) or right.sides.right, width)
    return _Open(strip.apply, (pair * width)[:width], symmetry.group.subgroup(members))


def _open(bulk: Bulk, left: Edge, right: Edge, width: int) -> _Open:
    chain = bulk.model
    return (
        _open_chain(bulk, chain, left, right, width)
        if isinstance(chain, Chain)
        else _open_lattice(bulk, left, right, width)
    )


def _top(bulk: Bulk, left: Edge, right: Edge, width: int) -> float:
    strip = _open(bulk, left, right, width)
    values = leading_eigenpairs(strip.apply, 1 + random_vector(strip.size), 1, 1e-12, krylov_size=20).values
    return float(strip.logs(values, bulk.model.time_step)[0])


def _tracks(bulk: Bulk, strip: _Open, count: int) -> tuple[dict[Track, float], bool]:
    """log |λ| by falling size, with charges counted from the first level's."""
    laws = np.flatnonzero(strip.conserved())
    moduli = tuple(strip.legs[0].moduli[law] for law in laws)
    legs = [Leg(leg.representation, leg.charges[:, laws], moduli) for leg in strip.legs]
    found = diagonalize(strip.apply, legs, strip.group, 0, min(count, strip.size), 1e-11)
    logs, charges = strip.logs(found.values[:count], bulk.model.time_step), np.zeros((count, 0), int)
    if len(laws):
        charges = strip.totals()[np.abs(found.basis @ found.coefficients[:, :count]).argmax(axis=0)][:, laws]
        # Of a degenerate lowest level, rounding must not choose the member.
        charges = wrapped(charges - min(charges[logs > logs[0] - ROUNDING].tolist()), moduli)
    names = (
        bulk.model.charge_names if isinstance(bulk.model, Chain) else ["q" if n else "Q" for n in strip.legs[0].moduli]
    )
    tracks, ranks = {}, Counter[Sector]()
    for log, own, known in zip(logs.tolist(), charges.tolist(), found.sectors, strict=False):
        sector = Sector(tuple(map(QuantumNumber, own, moduli, [names[law] for law in laws])), known.representations)
        ranks[sector] += 1
        tracks[sector, ranks[sector]] = log
    return tracks, found.converged


def _states(bulk: Bulk, kind: int) -> float:
    return float(np.sqrt(np.prod([bulk.first_block.symmetry.bond(kind + n).size for n in (0, 2)])))


def exact_levels(bulk: Bulk, left: Edge, right: Edge, count: int, most: float) -> StripLevels | None:
    """From all strips of up to so many states."""
    is_chain = isinstance(bulk.model, Chain)
    step = lcm(bulk.period, 1 if is_chain or (left.shifted and right.shifted) else 2)
    sizes = widths_within(most / _CHAIN_WORK**is_chain, _states(bulk, 0), step, 3, _WIDEST)
    if len(sizes) < 3:
        return None
    solved = [_tracks(bulk, _open(bulk, left, right, width), count + _SPARE) for width in sizes]
    tracks = list(solved[-1][0])[:count]
    logs = np.array([[found.get(track, np.nan) for track in tracks] for found, _ in solved])
    tops = np.array([max(found.values()) for found, _ in solved])
    if tops[-1] < np.log(TINY) / 4:
        raise UnsuitableError("the strip between these edges has no weight: no configuration fits both")
    differences = 0 * tops
    if left is not right and not bulk.has_marginal_fields:
        pairs = (left, left), (right, right), (right, left)
        others = np.array([[_top(bulk, *pair, width) for pair in pairs] for width in sizes])
        differences = (others @ [1, 1, -1] - tops) / 2

    # A strip acts as if it were wider by a constant. Taking that out leaves smaller corrections.
    gaps, widths = logs[:, :1] - logs, np.array(sizes, float)
    first = gaps[-2:, min(int(np.argmax(gaps[-1] > gaps[-1, -1] / count)), len(tracks) - 1)]
    if first[0] > first[1] > 0:
        widths += np.clip(step * first[1] / (first[0] - first[1]) - widths[-2], -1, widths[-1])
    unit, share = 1 / (np.pi * bulk.shape.slimness), bulk.shape.error
    limits, is_steady = extrapolated(widths, np.column_stack([differences, gaps]) * widths[:, None] * unit)
    lowest, *levels = (scaled(x, 1.0, share) for x in limits)
    # A limit that is not resolved could land anywhere in the order, so its level keeps its place on the widest strip.
    levels = [
        x if x.error < RESOLVED else Estimate(gap * widths[-1] * unit, x.error)
        for x, gap in zip(levels, gaps[-1], strict=True)
    ]
    term = scaled(casimir(widths, tops * unit, True), 1.0, share)
    measured = Estimate(bulk.cft.central_charge / 24 - term.value, term.error + bulk.cft.central_charge_error / 24)
    # The ratios assume that equal edges hold the identity, and the Casimir term assumes nothing.
    lowest = measured if bulk.has_marginal_fields or not agree(lowest, measured) else lowest
    order = np.argsort([round(x.value, 7) for x in levels], kind="stable")
    converged = is_steady and all(done for _, done in solved)
    return StripLevels(lowest, tuple(levels[n] for n in order), tuple(str(tracks[n][0]) for n in order), converged)


def meets_vacuum(bulk: Bulk, edge: Edge) -> bool:
    """On the narrowest cylinder that suits the bulk. Further on, rounding would make an edge of one with no weight."""
    return log_overlap(bulk, bulk.first_block, edge.sides, lcm(bulk.period, 2) // 2) > np.log(ROUNDING)


def exact_g(bulk: Bulk, edge: Edge, most: float) -> tuple[Estimate, bool]:
    """From all cylinders of up to so many states, and whether they show no crossover."""
    sizes = np.array(widths_within(most, _states(bulk, 1), lcm(bulk.period, 2), 2, _WIDEST), float)
    logs = np.array([log_overlap(bulk, bulk.first_block, edge.sides, int(n) // 2) for n in sizes])
    found, is_steady = intercept(sizes, logs)
    return exponential(found), is_steady
