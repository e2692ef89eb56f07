"""What short periodic rows say of the vertical legs, whatever the basis of the horizontal bond."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
import scipy.linalg
from scipy.optimize import least_squares

from .._matrices import on_leg, polar
from .._numbers import Array, Tensors
from ._laws import Support, continuous_law, finite_laws
from ._permutations import permutation_symmetries

_LARGEST_RING = 1e5
"""Entries of a row as a matrix."""
_LARGEST_JACOBIAN = 5e5
"""Entries, for a search that takes a fraction of a second."""
_CHARGE_RANGE = 32
"""A horizontal charge is at most so many times the range of the vertical ones."""
_STARTS = 12
_DEGENERATE = 1e-5
"""States that a symmetry mixes weigh the same to this, even if they are weak."""


def short_rings(tensor: Array) -> list[Array]:
    """Periodic rows of two to four tensors, with legs ``[up, down, up, down, ...]`` and largest entry one."""
    row = slices = tensor.transpose(1, 3, 0, 2)
    rings = [np.tensordot(row, slices, ((-2, -1), (3, 2)))]
    while len(rings) < 3 and rings[-1].size * tensor.shape[1] ** 2 <= _LARGEST_RING:
        row = row[..., None, None, :, :] @ slices
        rings.append(np.tensordot(row, slices, ((-2, -1), (3, 2))))
    return [ring / (np.abs(ring).max() or 1.0) for ring in rings]


def visible_laws(rings: Tensors, noise: float) -> list[tuple[int, Array]]:
    """The modulus of each law that the rings' zeros allow, and its generic element."""
    legs = rings[-1].ndim
    entries = [np.pad(np.argwhere(np.abs(ring) > noise), ((0, 0), (0, legs - ring.ndim))) for ring in rings]
    support = Support((len(rings[0]),), np.concatenate(entries), np.array([1, -1] * (legs // 2)))
    laws = continuous_law(support)[0] + finite_laws(support, [0])
    pairs = zip(laws.moduli, (laws.charges[0] - laws.charges[0][0]).T, strict=True)
    return [(n, np.diag(np.exp(2j * np.pi * q / (n or _CHARGE_RANGE * np.ptp(q))))) for n, q in pairs]


def visible_permutations(rings: Tensors, noise: float) -> list[Array]:
    elements = permutation_symmetries(rings[0].transpose(0, 2, 1, 3), noise)[1:]
    return [np.eye(len(g))[g].T for g, h in elements if np.array_equal(g, h)]


def visible_symmetries(rings: Tensors, noise: float) -> list[Array]:
    """The permutations and the phases of the Z_n laws that keep these rows, as matrices on the vertical legs."""
    phases = [np.real_if_close(y**k) for n, y in visible_laws(rings, noise) for k in range(1, n)]
    return visible_permutations(rings, noise) + phases


def rotations(rings: Tensors, noise: float) -> list[tuple[Array, bool]]:
    """Real twists that shift a boson, and whether each is its own inverse: half a turn of a law, or else the powers
    of a long cycle."""
    for modulus, generator in visible_laws(rings, noise):
        if modulus % 2 == 0 and modulus != 2:
            angles = np.angle(generator.diagonal())
            return [(np.diag(np.cos(np.pi * np.rint(angles / np.abs(angles[angles != 0]).min()))), True)]
    cycles = [[np.linalg.matrix_power(g, k) for k in range(1, len(g) + 1)] for g in visible_permutations(rings, noise)]
    orders = [1 + int(np.argmax([np.trace(power) for power in powers])) for powers in cycles]
    if (order := max(orders, default=0)) < 3:
        return []
    return [(power, 2 * k == order) for k, power in enumerate(cycles[orders.index(order)][: order // 2], 1)]


def _solved(rings: Tensors, start: Array, miss: Callable[[Array, Array], Array], noise: float) -> Array | None:
    """A unitary basis near `start`, and real if that is, in which ``miss(ring, rotated ring)`` vanishes."""
    size, imaginary = len(start), 1j if np.iscomplexobj(start) else 0
    if not (rings := [ring for ring in rings if ring.size * size**2 <= _LARGEST_JACOBIAN]):
        return None

    def basis_at(entries: Array) -> Array:
        matrix = entries.reshape(size, size)
        return np.asarray(start @ scipy.linalg.expm(matrix - matrix.T + imaginary * (matrix + matrix.T)))

    def misses(entries: Array) -> Array:
        basis, parts = basis_at(entries), []
        for ring in rings:
            rotated = ring
            for leg in range(ring.ndim):
                rotated = rotated.reshape(size, -1).T @ (basis if leg % 2 else basis.conj())
            parts.append(miss(ring.ravel(), rotated.ravel()))
        return np.concatenate(parts)

    found = least_squares(misses, np.zeros(size**2), xtol=1e-15, gtol=1e-15, ftol=1e-3, max_nfev=40)
    return basis_at(found.x) if np.abs(found.fun).max() <= noise else None


def real_basis(rings: Tensors, noise: float) -> Array | None:
    """A unitary basis in which these rows are real."""
    size, rng = len(rings[0]), np.random.default_rng(0)
    if max(np.abs(ring.imag).max() for ring in rings) <= noise:
        return np.eye(size)
    starts = (polar(rng.normal(size=(size, 2 * size)).view(complex)) for _ in range(_STARTS))
    found = (_solved(rings, start, lambda _, rotated: rotated.imag, noise) for start in starts)
    return next((basis for basis in found if basis is not None), None)


def hidden_charge(rings: Tensors, noise: float) -> Array | None:
    """A symmetric matrix, with no trace, whose sum over the sites commutes with these rows."""
    size = len(rings[0])
    if not (rings := [ring for ring in rings if ring.size * size**2 <= 10 * _LARGEST_JACOBIAN]):
        return None
    units = np.eye(size**2).reshape(-1, size, size)[np.ravel_multi_index(np.triu_indices(size), (size, size))]
    units = units + units.transpose(0, 2, 1)

    def commutator(unit: Array) -> Array:
        parts = [sum((-1) ** leg * on_leg(unit, ring, leg) for leg in range(ring.ndim)) for ring in rings]
        return np.concatenate([*map(np.ravel, parts), [np.trace(unit)]])

    _, values, vectors = np.linalg.svd(np.array(list(map(commutator, units))).T, full_matrices=False)
    return np.tensordot(vectors[-1], units, 1) if values[-1] < 100 * noise else None


def hidden_symmetries(rings: Tensors, gram: Array, noise: float) -> Iterator[Array]:
    """Some orthogonal matrices that keep these rows. They commute with `gram`, so they mix only its multiplets."""
    (weights, states), rng = np.linalg.eigh(gram), np.random.default_rng(0)
    same = np.abs(np.subtract.outer(weights, weights)) <= _DEGENERATE * weights
    # With no multiplet, all are signs in the basis of those states, where they are visible.
    for _ in range(_STARTS if same.sum() > len(same) else 0):
        start = states @ polar(same * rng.normal(size=same.shape)) @ states.T
        if (found := _solved(rings, start, np.subtract, noise)) is not None:
            yield found


def conserved_operators(rings: Tensors, noise: float) -> list[Array]:
    """A basis of the Hermitian matrices, with no trace, whose sums over the sites commute with these rows."""
    size = len(rings[0])
    if not (rings := [ring for ring in rings if ring.size * size**2 <= 20 * _LARGEST_JACOBIAN]):
        return []
    units = np.eye(size**2).reshape(-1, size, size)
    units = (units + units.transpose(0, 2, 1)) + 1j * (units - units.transpose(0, 2, 1))

    def commutator(unit: Array) -> Array:
        parts = [sum(on_leg(-unit.T if leg % 2 else unit, ring, leg) for leg in range(ring.ndim)) for ring in rings]
        return np.concatenate([*map(np.ravel, parts), [np.trace(unit)]]).view(float)

    _, values, vectors = np.linalg.svd(np.array(list(map(commutator, units))).T, full_matrices=False)
    return [np.tensordot(vector, units, 1) for vector in vectors[values < 100 * noise]]


def in_site_basis(basis: Array, ring: Array) -> Array:
    """A unitary one."""
    return reduce(lambda x, leg: on_leg(basis.T if leg % 2 else basis.conj().T, x, leg), range(ring.ndim), ring)


def keeps(element: Array, ring: Array, noise: float) -> bool:
    return bool(np.abs(in_site_basis(element, ring) - ring).max() < noise)
