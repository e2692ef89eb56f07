"""PEPS whose norms are known, and the brute-force contraction of any."""

from itertools import product

import numpy as np

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def rvb():
    tensor = np.zeros((2, 3, 3, 3, 3))
    for spin, leg in product(range(2), range(4)):
        tensor[(spin, *(spin if n == leg else 2 for n in range(4)))] = 1
    return tensor


def filtered_toric_code(h):
    """A tensor holds its right and its lower link."""
    link, even = np.eye(2) + h * (X + Z) / 2**0.5, np.indices((2,) * 4).sum(axis=0) % 2 == 0
    return np.einsum("lurd,pr,qd->pqlurd", even, link, link).reshape(4, 2, 2, 2, 2)


def loop_gas():
    state, tensor = np.linalg.eigh(X + Y + Z)[1][:, -1], np.zeros((2, 2, 2, 2), complex)
    tensor[:, 0, 0, 0], tensor[:, 0, 1, 1], tensor[:, 1, 0, 1], tensor[:, 1, 1, 0] = (
        state,
        X @ state,
        Y @ state,
        Z @ state,
    )
    return tensor


def torus(cell):
    """All amplitudes of the PEPS ``cell[y][x]`` on a torus, with the sites row by row."""
    height, width, operands = len(cell), len(cell[0]), []
    count = height * width
    for y, x in np.ndindex(height, width):
        own, right, below = y * width + x, y * width + (x + 1) % width, (y + 1) % height * width + x
        operands += [cell[y][x], [own, count + own, 2 * count + own, count + right, 2 * count + below]]
    return np.einsum(*operands, list(range(count)), optimize="greedy")
