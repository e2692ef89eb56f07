"""Plain versions of the package's fast paths, written straight from the formulas, for the benchmark."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, eigs, gmres


def bounded_lbfgs(cost, start, goal, limit):
    """SciPy's L-BFGS-B until the cost is below `goal`; returns the cost reached."""

    def stop(intermediate_result):
        if intermediate_result.fun < goal:
            raise StopIteration

    options = {"maxiter": limit, "maxfun": 2 * limit, "ftol": 0, "gtol": 0, "maxcor": 30}
    bounds = [(0, None)] * len(start)
    return minimize(
        cost, np.maximum(start, 0), jac=True, method="L-BFGS-B", bounds=bounds, callback=stop, options=options
    ).fun


def full_radial_dimensions(side, count):
    """`eigs` on all D⁸ entries of the hole."""
    size = len(side)
    pair_map = side.transpose(2, 1, 3, 0).reshape(size**2, -1)

    def step(vector):
        vector = vector.reshape(size, -1).T
        for _ in range(4):
            vector = vector.reshape(size**2, -1).T @ pair_map
        return vector.ravel()

    start = np.random.default_rng(0).normal(size=size**8)
    values = eigs(
        LinearOperator((size**8,) * 2, step, dtype=float), count + 1, v0=start, tol=1e-7, return_eigenvectors=False
    )
    moduli = np.sort(np.abs(values))[::-1]
    return 2 * np.log2(moduli[0] / moduli[1:])


class BlockedExcitations:
    """The plane-wave ansatz with the whole block as one complex tensor, and nothing kept between momenta."""

    def __init__(self, tensor, psi):
        self.tensor = tensor.astype(complex)
        self.left, self.right = psi.get_AL(0).to_ndarray(), psi.get_AR(0).to_ndarray()
        self.bond = psi.get_C(0).to_ndarray()
        self.shape = (len(self.bond), len(tensor), len(self.bond))
        value, self.from_left = self.leading(lambda e: self.rightwards(e, self.left, self.left), self.shape, 1e-6)
        self.from_right = self.leading(lambda e: self.leftwards(e, self.right, self.right), self.shape, 1e-6)[1]
        self.tensor /= value
        self.from_right /= np.einsum(
            "awb,bd,cwd,ac", self.from_left, self.bond, self.from_right, self.bond, optimize=True
        )

    @staticmethod
    def leading(apply, shape, tolerance):
        size = int(np.prod(shape))
        operator = LinearOperator((size, size), lambda v: apply(v.reshape(shape)).ravel(), dtype=complex)
        values, vectors = eigs(operator, 1, v0=np.random.default_rng(0).random(size), tol=tolerance)
        return values[0], vectors.reshape(shape)

    def absorb(self, environment, ket):
        return np.tensordot(np.tensordot(environment, ket, 1), self.tensor, ((1, 2), (0, 3)))

    def rightwards(self, environment, bra, ket):
        return np.tensordot(bra.conj(), self.absorb(environment, ket), ((0, 1), (0, 2))).transpose(0, 2, 1)

    def leftwards(self, environment, bra, ket):
        half = np.tensordot(np.tensordot(environment, ket, (2, 2)), self.tensor, ((1, 3), (2, 3)))
        return np.tensordot(bra.conj(), half, ((2, 1), (0, 3))).transpose(0, 2, 1)

    def site(self, left, ket, right):
        return np.tensordot(self.absorb(left, ket), right, ((1, 3), (2, 1)))

    def geometric_sum(self, apply, source, phase, tolerance):
        size = source.size
        operator = LinearOperator(
            (size, size), lambda v: v - phase * apply(v.reshape(self.shape)).ravel(), dtype=complex
        )
        return gmres(operator, phase * source.ravel(), rtol=tolerance, restart=100)[0].reshape(self.shape)

    def apply(self, tensor, momentum, tolerance):
        """The projected row on one changed tensor, with both geometric sums from a cold start."""
        left, right, phase = self.left, self.right, np.exp(1j * momentum)
        sources = self.rightwards(self.from_left, left, tensor), self.leftwards(self.from_right, right, tensor)
        behind = self.geometric_sum(lambda e: self.rightwards(e, left, right), sources[0], 1 / phase, tolerance)
        ahead = self.geometric_sum(lambda e: self.leftwards(e, right, left), sources[1], phase, tolerance)
        image = self.site(self.from_left, tensor, self.from_right) + self.site(behind, right, self.from_right)
        image += self.site(self.from_left, left, ahead)
        return image - np.tensordot(left, np.tensordot(left.conj(), image, ((0, 1), (0, 1))), 1)
