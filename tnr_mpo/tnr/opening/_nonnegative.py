"""Search for bases of the bonds in which a tensor has no negative entry."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import scipy.linalg
from scipy.optimize import least_squares

from ...core import Array, Tensors, check_deadline, polar
from ...core.symmetry import Group
from ._gauges import Bases

_STARTS = 12
"""The negative part has local minima."""
_ENTRIES_TRIED = 400
"""The starts of a small tensor are quick, so it gets more."""


def _permutation_forms(matrices: Array, table: Array) -> list[Array]:
    """The ways to write this representation as permutations, from the fewest orbits up."""
    group = Group(table, np.ones(len(table), int))
    orbits = [group.orbit(subgroup, (), ()).action for subgroup in reversed(group.subgroups)]
    fixed = [(action == action[0]).sum(axis=1) for action in orbits]
    traces = np.rint(np.trace(matrices, axis1=1, axis2=2))

    def sums(rest: Array, first: int) -> Iterator[tuple[int, ...]]:
        """The orbits, from this one on, whose fixed points add up to these traces."""
        check_deadline()
        if not rest.any():
            yield ()
        for k in range(first, len(orbits)):
            if np.all(fixed[k] <= rest):
                yield from ((k, *others) for others in sums(rest - fixed[k], k))

    found = []
    for picks in sorted(sums(traces, 0), key=len):
        blocks = [[np.eye(orbits[k].shape[1])[orbits[k][g]].T for k in picks] for g in range(len(table))]
        found.append(np.array([scipy.linalg.block_diag(*each) for each in blocks]))
    return found


def _search(
    tensor: Array, actions: Tensors, forms: Tensors, tolerance: float, rng: np.random.Generator
) -> Bases | None:
    """Among the bases that turn the `actions` on the first legs into these `forms`."""

    def bases_at(entries: Array) -> Bases:
        bases = [np.eye(size) for size in tensor.shape[:2]]
        for leg, part in enumerate(np.split(entries, [len(tensor) ** 2])[: len(forms)]):
            images = forms[leg] @ part.reshape(bases[leg].shape) @ actions[leg].transpose(0, 2, 1)
            bases[leg] = polar(images.mean(axis=0)).T
        return bases[0], bases[1]

    def negative_part(entries: Array) -> Array:
        check_deadline()
        rotated = tensor
        for basis in bases_at(entries) * 2:
            rotated = rotated.reshape(len(basis), -1).T @ basis
        return np.minimum(rotated, 0).ravel()

    for _ in range(max(_STARTS, _ENTRIES_TRIED // tensor.size)):
        start = rng.normal(size=sum(action[0].size for action in actions))
        found = least_squares(negative_part, start, xtol=1e-15, gtol=1e-15, ftol=1e-4, max_nfev=60)
        if found.fun.min() > -tolerance:
            return bases_at(found.x)
    return None


def nonnegative_bases(tensor: Array, symmetries: Sequence[Tensors], table: Array, tolerance: float) -> Bases | None:
    """Orthogonal ones that the symmetries permute. The vertical basis changes only if its matrices are given too.

    ``symmetries[leg]`` are a group with this `table`, and a further matrix is that of a mirror.
    """
    actions, rng = list(map(np.array, symmetries)), np.random.default_rng(0)
    if len(actions[0]) > len(table):
        actions = [np.concatenate([matrices[:-1], matrices[:-1] @ matrices[-1]]) for matrices in actions]
        table = np.block([[table, table + len(table)], [table + len(table), table]])
    choices = product(*(_permutation_forms(matrices, table) for matrices in actions))
    found = (_search(tensor / np.abs(tensor).max(), actions, forms, tolerance, rng) for forms in choices)
    return next(filter(None, found), None)
