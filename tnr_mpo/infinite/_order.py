"""Which gapped phase a ground state belongs to: the symmetries that it breaks, and those that protect it.

An unbroken symmetry acts on the Schmidt states as a matrix. Two that commute on the sites may commute there only up to
a phase, which no local change can undo (Pollmann and Turner, arXiv:1204.0704).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations, islice

import numpy as np
import scipy.linalg

from ..core import Array, Order, dominant, one_blas_thread, overlap_matrix, polar
from ..models import Chain
from ._entropy import CHIS
from ._ground_states import GroundStates
from ._ladder import Ladder, Rung
from ._symmetries import Symmetries, local_densities
from .vumps import State

_KEPT = 1e-4
"""A symmetry is unbroken if a state's overlap with its image falls short of one by less, per cell."""
_DEFINITE = 0.05
"""An index is a root of unity. One that misses the unit circle by more was not measured."""
_FAINT = 1e-3
_GENERATORS = ("Sx", "Sy", "Sz", "N", "Ntot")
_MOST_PAIRS = 60


def _action(state: State, image: State) -> Array | None:
    """The unitary matrix on the first bond that takes a state to its image. None if the two differ."""
    start = np.random.default_rng(0).random((len(state.left[0]), len(image.left[0]))) + 0j
    value, matrix, _ = dominant(overlap_matrix(state.left, image.left), start, 1e-10, False)
    return polar(matrix) if abs(value) > 1 - _KEPT and matrix.shape[0] == matrix.shape[1] else None


def _on_sites(state: State, element: Array) -> State:
    return state.transformed([element] * len(state.left))


def _mean(state: State, matrix: Array) -> complex:
    """Over the Schmidt states of the first bond, so that the weak ones, which χ cuts, do not count."""
    return complex(np.vdot(state.bonds[0], matrix @ state.bonds[0]))


def _are_proportional(first: Array, second: Array) -> bool:
    return bool(abs(np.vdot(first, second)) > (1 - 1e-8) * np.linalg.norm(first) * np.linalg.norm(second))


def _cycle(element: Array) -> int:
    """The least power that is a multiple of the identity."""
    powers = (np.linalg.matrix_power(element, n) for n in range(1, 25))
    return next((n for n, power in enumerate(powers, 1) if _are_proportional(power, np.eye(len(power)))), 0)


def _name(element: Array, operators: Mapping[str, Array]) -> str:
    for name in _GENERATORS:
        if name in operators and _are_proportional(element, scipy.linalg.expm(1j * np.pi * operators[name])):
            return f"exp(i pi {name})"
    named = (name for name, operator in operators.items() if operator.any() and _are_proportional(element, operator))
    if name := next(named, ""):
        return f"the product of all {name}"
    kind = "phase" if np.allclose(element, np.diag(element.diagonal())) else "permutation"
    return f"a Z{cycle} {kind} of the states" if (cycle := _cycle(element)) else "a symmetry of the states"


def _half_turns(symmetries: Symmetries, operators: Mapping[str, Array]) -> list[Array]:
    """Of the continuous symmetries that have a name."""
    found = []
    for name in _GENERATORS if symmetries.conserved else ():
        if name in operators:
            basis = np.array([np.eye(len(operators[name])), *symmetries.conserved]).reshape(-1, operators[name].size)
            if np.linalg.matrix_rank([*basis, operators[name].ravel()], 1e-6) == len(basis):
                found.append(scipy.linalg.expm(1j * np.pi * operators[name]))
    return found


def _elements(symmetries: Symmetries, operators: Mapping[str, Array]) -> list[Array]:
    """Without repeats, and without the identity."""
    found: list[Array] = []
    for element in (*_half_turns(symmetries, operators), *symmetries.finite):
        if not any(_are_proportional(element, known) for known in (np.eye(len(element)), *found)):
            found.append(element)
    return found


def _period(state: State) -> int:
    cell = len(state.left)
    return next(
        n for n in range(1, cell + 1) if n == cell or (cell % n == 0 and _action(state, state.moved(n)) is not None)
    )


def _indices(state: State, kept: Sequence[tuple[str, Array, Array]]) -> dict[str, complex]:
    """For the `kept` symmetries, each with its name and its actions on a site and on the bond."""
    found: dict[str, complex] = {}
    for (first, g, u), (second, h, v) in islice(combinations(kept, 2), _MOST_PAIRS):
        if np.allclose(g @ h, h @ g, atol=1e-6):
            index = _mean(state, u @ v @ u.conj().T @ v.conj().T)
            # One pair that protects is enough, and several may share a name.
            if not any(abs(known - 1) > _DEFINITE for known in found.values()):
                found = {f"{first} with {second}": index} if abs(index - 1) > _DEFINITE or not found else found
    if (mirror := _action(state, state.mirrored())) is not None:
        # The mirror image's bond is the transpose, which its unitary part takes back to the left Schmidt states.
        mirror = mirror @ polar(state.bonds[0]).T
        found["reflection"] = _mean(state, mirror @ mirror.conj())
    return {name: index for name, index in found.items() if abs(abs(index) - 1) < _DEFINITE}


def _parameter(state: State, images: Sequence[State], operators: Mapping[str, Array]) -> tuple[str, float]:
    """The named operator, or product of two on neighbouring tensors, that differs most between the ground states."""
    densities, size = local_densities(state), state.left[0].shape[1]
    changes = np.array([densities - local_densities(image) for image in images]) / 2
    hermitian = {
        name: x
        for name, x in operators.items()
        if np.allclose(x, x.conj().T) and not _are_proportional(x + np.eye(size), np.eye(size))
    }
    has_pairs = densities.shape[-1] > size
    singles = {name: np.kron(x, np.eye(size)) if has_pairs else x for name, x in hermitian.items()}
    pairs = {f"{name} {name} on a bond": np.kron(x, x) for name, x in hermitian.items() if has_pairs}
    for candidates in (singles, pairs):
        values = {name: float(np.abs(np.einsum("gnab,ba->gn", changes, x)).max()) for name, x in candidates.items()}
        shares = {name: round(value / np.linalg.norm(candidates[name], 2), 6) for name, value in values.items()}
        if max(shares.values(), default=0.0) > _FAINT:
            return (name := max(shares, key=shares.__getitem__)), values[name]
    return "", 0.0


def named_operators(chain: Chain) -> dict[str, Array]:
    """TeNPy's sites lack Sx and Sy where they conserve Sz."""
    found = dict(chain.operators)
    if {"Sp", "Sm"} <= set(found):
        found = {"Sx": (found["Sp"] + found["Sm"]) / 2, "Sy": (found["Sp"] - found["Sm"]) / 2j} | found
    return found


def _totals(operators: Mapping[str, Array], sites: int) -> dict[str, Array]:
    """Those of the first site, summed over a tensor's sites. Nothing is known of sites that differ in size."""
    found = {}
    for name, operator in operators.items():
        if (size := round(len(operator) ** (1 / sites))) ** sites == len(operator):
            own = operator[:: len(operator) // size, :: len(operator) // size]
            places = ((np.eye(size**n), own, np.eye(size ** (sites - 1 - n))) for n in range(sites))
            found[name] = np.sum([reduce(np.kron, factors) for factors in places], axis=0)
    return found


def order_of_state(state: State, symmetries: Symmetries, operators: Mapping[str, Array], sites: int) -> Order:
    """For one ground state of a Hermitian row, with its period in tensors. The `operators` of the first of a
    tensor's `sites` name what they can."""
    kept, broken, totals = [], {}, _totals(operators, sites)
    for element in _elements(symmetries, totals):
        if (action := _action(state, image := _on_sites(state, element))) is None:
            broken[_name(element, totals)] = image
        else:
            kept.append((_name(element, totals), element, action))
    # An order that a symmetry of the sites reverses is complex in some bases.
    if symmetries.is_real and not broken and _period(state) == 1 and _action(state, state.conjugated()) is None:
        broken["time reversal"] = state.conjugated()
    images = [*broken.values(), *map(state.moved, range(1, period := _period(state)))]
    if images:
        return Order(tuple(broken), period, *_parameter(state, images, operators))
    indices = _indices(state, kept)
    protecting = tuple(name for name, index in indices.items() if abs(index - 1) > _DEFINITE)
    return Order(protected_by=protecting, trivial_under=tuple(name for name in indices if name not in protecting))


def chain_order(states: GroundStates) -> Order:
    """Near a critical point a small χ orders a state that has no order, so a large one is taken."""
    chain = states.chain
    with one_blas_thread():
        state = states.at(max(states.levelled_at or 0, CHIS[-2])).state
        found = order_of_state(state, Symmetries.of_chain(chain), named_operators(chain), chain.sites_per_tensor)
    return replace(found, period=found.period * chain.sites_per_tensor if found.period > 1 else 1)


def lattice_order(rung: Rung, ladder: Ladder) -> Order | None:
    """None for a sum of ordered states. The boundary's Schmidt states say nothing of a lattice model's phase."""
    if rung.state.branches > 1:
        return None
    with one_blas_thread():
        elements = _elements(ladder.symmetries, {})
        broken = [_name(x, {}) for x in elements if _action(rung.state, _on_sites(rung.state, x)) is None]
        return Order(tuple(dict.fromkeys(broken)), _period(rung.state))
