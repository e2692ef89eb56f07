"""Slow and obvious computations, and published values, that the package is checked against."""

from itertools import product

import numpy as np
import scipy.linalg
from scipy.special import ellipe, ellipk

BETA_C = np.log(1 + np.sqrt(2)) / 2
ONSAGER = {BETA_C: 0.92969539834161, 0.35: 0.83001878236088, 0.5: 1.02579281269482, 0.6: 1.21013238828841}
ICE_LOG_Z = 1.5 * np.log(4 / 3)
ISING_DIMENSIONS = np.array([1 / 8, 1, 9 / 8, 9 / 8, 2, 2, 2, 2])
ICE_DIMENSIONS = np.array([1, 1, 4, 4, 6, 6, 7, 7]) / 6
CRITICAL_KY = 0.61667915941610


def dense_row(tensors, edge=None):
    """The matrix (up legs) × (down legs) of a row, periodic unless the ends get the vector `edge`."""
    row = tensors[0]
    for tensor in tensors[1:]:
        row = np.einsum("luxd,xvre->luvrde", row, tensor)
        row = row.reshape(len(row), -1, row.shape[3], row.shape[4] * row.shape[5])
    return np.einsum("lurd,lr->ud", row, np.eye(len(row)) if edge is None else np.outer(edge, edge))


def torus_log_z(tensor, width, height):
    return np.log(np.trace(np.linalg.matrix_power(dense_row([tensor] * width), height)))


def spin_sum_log_z(states, bond_weight, site_weight, width, height, neighbours=((0, 1), (1, 0))):
    """log Z by summing over every configuration of a torus."""
    spins = np.array(list(product(states, repeat=width * height))).reshape(-1, height, width)
    weights = site_weight(spins).prod(axis=(1, 2))
    for direction, shift in enumerate(neighbours):
        weights = weights * bond_weight(spins, np.roll(spins, shift, (1, 2)), direction).prod(axis=(1, 2))
    return np.log(weights.sum())


def dense_ring(tensors):
    return np.einsum("aijb,bklc,cmnd,dopa->ijklmnop", *tensors, optimize=True)


def dense_block(corners):
    """With its legs in the order of the ring's: q0 p1 q1 p2 q2 p3 q3 p0."""
    return np.moveaxis(dense_ring(corners), 0, -1)


def ising_band(beta, momenta):
    dual = np.arcsinh(1 / np.sinh(2 * beta)) / 2
    return np.arccosh(np.cosh(2 * beta) * np.cosh(2 * dual) - np.cos(momenta))


def corner_double_line(weights):
    """Four lines, each of which turns a corner of the site and so closes round a plaquette."""
    corner, size = np.diag(np.asarray(weights, float)), len(weights) ** 2
    return np.einsum("ac,de,fh,gb->abcdefgh", *[corner] * 4).reshape((size,) * 4)


def in_random_gauge(tensor, condition, seed):
    """The same model with a change of basis on its vertical bonds, and that change."""
    u, _, v = np.linalg.svd(np.random.default_rng(seed).normal(size=(tensor.shape[1],) * 2))
    gauge = u * np.geomspace(1, condition, len(u)) @ v
    return np.einsum("au,lurd,db->larb", gauge, tensor, np.linalg.inv(gauge)), gauge


def assert_gradient(cost, point, seed=0):
    direction = np.random.default_rng(seed).normal(size=point.shape)
    step = 1e-6 * np.linalg.norm(point) / np.linalg.norm(direction)
    slope = (cost(point + step * direction)[0] - cost(point - step * direction)[0]) / (2 * step)
    np.testing.assert_allclose(cost(point)[1] @ direction, slope, rtol=1e-5)


def ising_in_charges(beta):
    """As most textbooks write it: the even and odd combinations of the spins on the bonds."""
    root = np.sqrt([np.cosh(beta), np.sinh(beta)]) * [[1, 1], [1, -1]]
    return np.einsum("sl,su,sr,sd->lurd", *[root] * 4)


def currents(weights, modulus=None, charges=None):
    """Currents that are conserved modulo n, with these weights on each bond."""
    charges, root = np.arange(len(weights)) if charges is None else np.array(charges), np.sqrt(weights)
    left, up, right, down = np.ix_(*[charges] * 4)
    return np.einsum("l,u,r,d->lurd", *[root] * 4) * ((left + up - right - down) % (modulus or len(weights)) == 0)


def soft_spins(beta, terms=3):
    """Spins -1, -1/2, 1/2 and 1, with exp(βst) as a Taylor series: parity is conserved, and permutes nothing."""
    powers = np.array([-1, -0.5, 0.5, 1])[:, None] ** np.arange(terms)
    root = powers * np.sqrt(beta ** np.arange(terms) / np.cumprod([1, *range(1, terms)]))
    return np.einsum("sl,su,sr,sd->lurd", *[root] * 4)


def in_diagonal_gauge(tensor, seed):
    across, along = (np.exp(np.random.default_rng([seed, k]).normal(size=tensor.shape[k])) for k in (0, 1))
    return np.einsum("lurd,l,u,r,d->lurd", tensor, across, along, 1 / across, 1 / along)


def edge_colourings():
    """Of the honeycomb lattice, with three colours; c = 2."""
    different = 1 - np.eye(3)
    vertex = np.einsum("ab,bc,ca->abc", *[different] * 3)
    return np.einsum("lum,mrd->lurd", vertex, vertex)


def parafermions(n):
    """The critical Z_n spins of Fateev and Zamolodchikov."""
    steps = np.arange(n - 1)
    weights = np.cumprod(np.r_[1, np.sin(np.pi * (steps + 1 / 4) / n) / np.sin(np.pi * (steps + 3 / 4) / n)])
    root = scipy.linalg.sqrtm(scipy.linalg.circulant(weights)).real
    return np.einsum("sl,su,sr,sd->lurd", *[root] * 4)


def tilted_ice():
    """Free-fermion arrows in a field on the vertical ones; c = 1, at a density that no small ring fits."""
    tensor = np.zeros((2,) * 4)
    for left, up, right, down in product((0, 1), repeat=4):
        if left + down == right + up:
            tensor[left, up, right, down] = 2 ** (0.5 * (left != right)) * np.exp(0.3 * (1 - up - down))
    return tensor


def yang_lee():
    """Hard squares at their singularity on the negative axis; the effective c is 2/5."""
    allowed = np.array([[1, 1], [1, 0]])
    return np.einsum("s,sl,su,sr,sd->lurd", [1, -0.11933888188], np.eye(2), np.eye(2), allowed, allowed)


def loops(n):
    """O(n) loops on the honeycomb lattice at their critical point, with n colours. Beyond n = 2 it is complex."""
    vertex, weight = np.zeros((n + 1,) * 3, complex), (2 + np.sqrt(2 - n + 0j)) ** -0.5
    vertex[0, 0, 0] = 1
    for c in range(1, n + 1):
        vertex[0, c, c] = vertex[c, 0, c] = vertex[c, c, 0] = weight
    return np.einsum("lux,xrd->lurd", vertex, vertex)


def restricted_heights(p, q):
    """The weights of the faces of Forrester and Baxter, for the minimal model M(p, q), as ``[a, b, c, d]``."""
    sines = np.sin(np.arange(1, q) * np.pi * (q - p) / q)
    links, same = np.eye(q - 1, k=1) + np.eye(q - 1, k=-1), np.eye(q - 1)
    faces = same[None, :, None, :] + same[:, None, :, None] * (sines / sines[:, None])[:, :, None, None]
    return faces * np.einsum("ab,bc,cd,da->abcd", *[links] * 4)


def onsager_energy(beta):
    modulus = 2 * np.sinh(2 * beta) / np.cosh(2 * beta) ** 2
    return -(1 + 2 / np.pi * (2 * np.tanh(2 * beta) ** 2 - 1) * ellipk(modulus**2)) / np.tanh(2 * beta)


def onsager_specific_heat(beta):
    square, other = (2 * np.sinh(2 * beta) / np.cosh(2 * beta) ** 2) ** 2, 2 * np.tanh(2 * beta) ** 2 - 1
    inner = 2 * ellipk(square) - 2 * ellipe(square) - (1 - other) * (np.pi / 2 + other * ellipk(square))
    return 2 / np.pi * (beta / np.tanh(2 * beta)) ** 2 * inner


def frustrated_plaquette(beta, g):
    """Ising spins with a ferromagnetic bond, and an antiferromagnetic diagonal that is g times as strong."""
    a, b, c, d = np.ix_(*[np.array([1, -1])] * 4)
    return np.exp(beta * ((a * b + b * c + c * d + d * a) / 2 - g * (a * c + b * d)))
