"""The Bethe equations of the XXZ chain in a field and of the Hubbard chain, by quadrature."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)


class Liquid(NamedTuple):
    density: float
    energy: float
    luttinger_parameter: float
    velocity: float


def _solver(kernel, end):
    """For f + kernel * f = source on [-end, end]: the nodes with `end` behind them, their weights, and the solver."""
    x, w = np.r_[end * _NODES, end], np.r_[end * _WEIGHTS, 0]
    return x, w, lambda source: np.linalg.solve(np.eye(len(x)) + kernel(x[:, None], x) * w, source)


def xxz_in_a_field(jz, field):
    """For |jz| < 1 and a field below 1 + jz. The density is S^z per site."""
    gamma = np.arccos(jz)

    def a(n, x):
        return np.sin(n * gamma) / np.pi / (np.cosh(2 * x) - np.cos(n * gamma))

    def slope(n, x):
        return -2 * np.sinh(2 * x) * a(n, x) / (np.cosh(2 * x) - np.cos(n * gamma))

    def solved(end):
        x, w, solve = _solver(lambda x, y: a(2, x - y), end)
        return x, w, solve(a(1, x)), solve(np.ones(len(x))), solve(abs(field) - np.pi * np.sin(gamma) * a(1, x))

    x, w, density, charge, energy = solved(brentq(lambda end: solved(end)[-1][-1], 1e-3, 12))
    rise = -np.pi * np.sin(gamma) * slope(1, x[-1]) - (slope(2, x[-1] - x) * w) @ energy
    total = jz / 4 - abs(field) / 2 + (w * a(1, x)) @ energy
    return Liquid(np.sign(field) * (1 / 2 - w @ density), total, charge[-1] ** 2, rise / (2 * np.pi * density[-1]))


def hubbard(u, filling):
    """For t = 1, u > 0 and a filling below 1. K and the velocity are those of the charge."""
    omega = 40 / u * (1 + _NODES)
    spin = 40 / u * _WEIGHTS / (1 + np.exp(omega * u / 2)) / np.pi

    def solved(end):
        s = np.sin(np.r_[end * _NODES, end])
        cosines, sines = np.cos(np.outer(s, omega)), np.sin(np.outer(s, omega))
        kernel = (cosines * spin) @ cosines.T + (sines * spin) @ sines.T
        k, w, dressed = _solver(lambda _, y: -kernel * np.cos(y), end)
        density = _solver(lambda x, _: -np.cos(x) * kernel, end)[2](np.full(len(k), 1 / (2 * np.pi)))
        rise = _solver(lambda x, _: -np.cos(x) * kernel, end)[2](2 * np.sin(k))[-1]
        return k, w, density, dressed(np.ones(len(k)))[-1], rise

    k, w, density, charge, rise = solved(brentq(lambda end: np.dot(*solved(end)[1:3]) - filling, 1e-2, np.pi))
    return Liquid(filling, -2 * (w * np.cos(k)) @ density, charge**2 / 2, rise / (2 * np.pi * density[-1]))
