"""The row, projected on plane waves of one changed tensor B between two boundary states.

::

    Σ_n exp(ikn)  ... AL - AL - B[n] - AR' - AR' ...

The two states are the same except in the domain-wall sector. B is orthogonal to AL, so these waves are
orthonormal, and of the terms in which bra and ket differ only two geometric sums remain.
"""

from functools import cached_property

import numpy as np

from ...core import Array, LinearMap, Tensors, random_vector
from ...core.symmetry import Packing
from ._channel import Environments, Row, apply_to_bond, join
from ._resolvent import Resolvent
from ._sectors import Sectors
from ._state import State, mirrored

Mode = tuple[Array, Array]
"""The ground state's own eigenvector of a transfer matrix, and its dual."""


class GeometricSum:
    """Of a transfer matrix on packed arrays. The `mode` is left out: its sum diverges, and no B can see it."""

    def __init__(
        self, cross: LinearMap, packing: Packing, dtype: np.dtype, mode: Mode | None, tolerance: float
    ) -> None:
        self._packing, self._mode, shape = packing, None, packing.packed_shape
        if mode is not None:
            self._mode = packing.pack(mode[0]).ravel(), packing.pack(mode[1]).ravel() / np.sum(mode[0] * mode[1])
        self.resolvent = Resolvent(
            lambda vector: self._projected(cross(vector.reshape(shape)).ravel()), int(np.prod(shape)), dtype, tolerance
        )

    def _projected(self, vector: Array) -> Array:
        return vector if self._mode is None else vector - self._mode[0] * (self._mode[1] @ vector)

    def __call__(self, phase: complex, source: Array) -> Array:
        return self._packing.unpack(self.resolvent.solve(phase, self._projected(self._packing.pack(source).ravel())))


class Wake:
    """The environment on one side of a site, summed over all places of B on that side; here the left.

    `ground` has the environment of each site with no B. Beyond B lie the left isometries of `bra`, and the right ones
    of `ket`.
    """

    def __init__(self, row: Row, ground: Tensors, bra: State, ket: State, mode: Mode | None, tolerance: float) -> None:
        self.row, self.ground, self.bras, self.kets, self.tolerance = row, ground, bra.left, ket.right, tolerance
        dtype = np.result_type(row.dtype, *self.bras, *self.kets)
        self.sum = GeometricSum(*self._transfer(bra.sectors, ket.sectors), dtype, mode, tolerance)

    def _transfer(self, bra: Sectors, ket: Sectors) -> tuple[LinearMap, Packing]:
        """The map whose geometric sum is needed, and the entries on which it acts."""
        return self.row.crossing(self.bras, self.kets, bra, ket.with_bonds(ket.right))

    def _cross(self, environment: Array) -> Array:
        return self.row.cross(environment, self.bras, self.kets)

    def _over_cells(self, phase: complex, source: Array) -> Array:
        return self.sum(phase, source)

    def environments(self, here: Tensors, phase: complex) -> list[Array]:
        """For each site; `here` holds `Row.absorb` of B on each site, and `phase` is gained per site crossed."""
        row = self.row

        def advance(n: int, wake: Array) -> Array:
            return phase * row.close(n, here[n] + row.absorb(n, wake, self.kets[n]), self.bras[n])

        source = phase * row.close(0, here[0], self.bras[0])
        for n in range(1, len(row)):
            source = advance(n, source)
        wakes = [self._over_cells(phase ** len(row), source)]
        for n in range(len(row) - 1):
            wakes.append(advance(n, wakes[-1]))
        return wakes

    def absorbed(self, tensors: Tensors) -> list[Array]:
        return [self.row.absorb(n, self.ground[n], tensor) for n, tensor in enumerate(tensors)]


class TangentSpace:
    """The tensors B that are orthogonal to a state's AL, as vectors of their free entries.

    `right` follows them, and its charges are raised by theirs.
    """

    def __init__(self, state: State, right: State) -> None:
        self._nulls, charges = zip(*map(state.null_space, range(len(state.left))), strict=True)
        self._shapes = [(*a.shape[:2], b.shape[2]) for a, b in zip(state.left, right.right, strict=True)]
        moduli, self._centers = state.sectors.moduli, state.centers
        self._packings = [Packing(moduli, q, -right.sectors.right_bond(n + 1)) for n, q in enumerate(charges)]
        self._ends = np.cumsum([np.prod(packing.packed_shape) for packing in self._packings])
        self.size = int(self._ends[-1])

    def tensors(self, vector: Array) -> list[Array]:
        parts = zip(self._nulls, self._packings, np.split(vector, self._ends[:-1]), self._shapes, strict=True)
        return [(null @ packing.unpack(part)).reshape(shape) for null, packing, part, shape in parts]

    def vector(self, tensors: Tensors) -> Array:
        parts = zip(self._nulls, self._packings, tensors, strict=True)
        return np.concatenate([each.pack(null.conj().T @ x.reshape(len(null), -1)).ravel() for null, each, x in parts])

    @cached_property
    def start(self) -> Array:
        """A random operator on one site, plus noise that reaches every state.

        In a critical row many levels crowd at the edge of a continuum. Noise alone may hold so little of the
        lowest that the eigensolver stops at the next, but a local operator has most of its weight there.
        """
        rng, noise = np.random.default_rng(0), random_vector(self.size, 0, complex)
        local = self.vector([rng.normal(size=(center.shape[1],) * 2) @ center for center in self._centers])
        return np.asarray(local / (np.linalg.norm(local) or 1.0) + 0.5 * noise / np.linalg.norm(noise))


class PlaneWaves:
    """An operator on the free entries of B, from its wakes to the left and, mirrored, to the right.

    `behind` is the ket to the left of B, and the result is divided by `norm`.
    """

    def __init__(
        self, space: TangentSpace, wakes: tuple[Wake, Wake], behind: Tensors, norm: complex, shift: int
    ) -> None:
        self.space, self._wakes, self._norm, self._shift = space, wakes, norm, shift
        self._ground = wakes[0].absorbed(behind)

    @property
    def converged(self) -> bool:
        return all(wake.sum.resolvent.converged for wake in self._wakes)

    def apply(self, vector: Array, momentum: float) -> Array:
        excited = self.space.tensors(vector)
        excited = excited[self._shift :] + excited[: self._shift]
        return self._projected(self._wakes[0].absorbed(excited), self._wakes[1].absorbed(mirrored(excited)), momentum)

    def of_impurities(self, impurities: Tensors, centers: Tensors, momentum: float) -> Array:
        """The image of the ground state under a wave of rows, in each of which one tensor is replaced."""
        row, (left, right) = Row(impurities, False), self._wakes
        forwards = [row.absorb(n, left.ground[n], x) for n, x in enumerate(centers)]
        backwards = [row.mirrored.absorb(n, right.ground[n], x) for n, x in enumerate(mirrored(centers))]
        return self._projected(forwards, backwards, momentum)

    def _projected(self, here: Tensors, mirrored_here: Tensors, momentum: float) -> Array:
        """From `Row.absorb` of what is changed on each site, in both directions."""
        (left, right), phase = self._wakes, np.exp(1j * momentum)
        from_left, from_right = left.environments(here, 1 / phase), right.environments(mirrored_here, phase)[::-1]
        images = []
        for n in range(len(here)):
            image = join(here[n] + left.row.absorb(n, from_left[n], left.kets[n]), right.ground[-1 - n])
            images.append(image + join(self._ground[n], from_right[n]))
        return np.asarray(self.space.vector(images) / self._norm)


class TangentRow(PlaneWaves):
    """The projected row divided by the ground state's eigenvalue, acting on the free entries of B.

    `around` are the environments of `left_state`, and `far` the right environment at bond 0 of `right_state`, in the
    scale and phase that the symmetry between the two states gives them.
    """

    def __init__(
        self,
        row: Row,
        left_state: State,
        right_state: State,
        around: Environments,
        far: Array,
        tolerance: float,
    ) -> None:
        count, value = len(row), around.value
        size = abs(value) ** (1 / count)
        sign = value / abs(value) if np.iscomplexobj(around.left[0]) else np.sign(value.real)
        # Environments step by the modulus, so the eigenvalue's phase is taken out where the cell ends.
        self._scales = [size * (sign if n == count - 1 else 1) for n in range(count)]
        scaled = Row([w / scale for w, scale in zip(row.tensors, self._scales, strict=True)], False, 0, row.charges)
        left_ket, right_ket = left_state.moved(row.shift), right_state.moved(row.shift)
        forwards = self._walk(scaled, around.left[0], left_state.left, left_ket.left)
        backwards = self._walk(scaled.mirrored, far, mirrored(right_state.right), mirrored(right_ket.right))
        above, below = left_state.bonds[0], left_ket.bonds[0]
        norm = complex(np.vdot(above, apply_to_bond(around.left[0], below, around.right[0])))
        modes: tuple[Mode | None, ...] = (None, None)
        if right_state is left_state:
            modes = (
                (around.left[0] @ below, np.tensordot(above.conj(), far, 1)),
                (far @ below.T, np.tensordot(above.conj().T, around.left[0], 1)),
            )
        wakes = (
            Wake(scaled, forwards, left_state, right_ket, modes[0], tolerance),
            Wake(scaled.mirrored, backwards, right_state.mirrored(), left_ket.mirrored(), modes[1], tolerance),
        )
        super().__init__(TangentSpace(left_state, right_state), wakes, left_ket.left, norm, row.shift)
        self._centers = left_ket.centers

    def created(self, impurities: Tensors, momentum: float) -> Array:
        """`of_impurities`, for tensors in the scale of the row's own."""
        return self.of_impurities(
            [x / y for x, y in zip(impurities, self._scales, strict=True)], self._centers, momentum
        )

    @staticmethod
    def _walk(row: Row, first: Array, bras: Tensors, kets: Tensors) -> list[Array]:
        found = [first]
        for n in range(len(row) - 1):
            found.append(row.step(n, found[-1], bras[n], kets[n]))
        return found
