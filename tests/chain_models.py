"""Chains that TeNPy lacks."""

import numpy as np
from tenpy.models.lattice import Chain
from tenpy.models.model import CouplingModel, CouplingMPOModel, MPOModel
from tenpy.networks.site import ClockSite, SpinHalfSite, SpinSite


class BilinearBiquadratic(CouplingMPOModel):
    """S·S + b (S·S)² for spin 1."""

    default_lattice = "Chain"

    def init_sites(self, parameters):
        return SpinSite(1, "Sz")

    def init_terms(self, parameters):
        terms, b = [(0.5, "Sp", "Sm"), (0.5, "Sm", "Sp"), (1, "Sz", "Sz")], parameters.get("b", 0.0)
        for first, x, y in terms:
            self.add_coupling(first, 0, x, 0, y, 1)
            for second, z, w in terms:
                self.add_coupling(b * first * second, 0, f"{x} {z}", 0, f"{y} {w}", 1)


class Rydberg(CouplingMPOModel):
    """With a blockade over two sites, so that every third atom is excited."""

    default_lattice = "Chain"

    def init_sites(self, parameters):
        site = SpinHalfSite(None)
        site.add_op("N", np.diag([1.0, 0.0]))
        return site

    def init_terms(self, parameters):
        self.add_onsite(0.5, 0, "Sigmax")
        self.add_onsite(-3.0, 0, "N")
        for distance in (1, 2, 3):
            self.add_coupling(min((2.4 / distance) ** 6, 30), 0, "N", 0, "N", distance)


class Golden(CouplingMPOModel):
    """Fibonacci anyons. Two neighbouring N are forbidden, which a penalty stands for."""

    default_lattice = "Chain"

    def init_sites(self, parameters):
        site = SpinHalfSite(None)
        site.add_op("N", np.diag([1.0, 0.0]))
        site.add_op("P", np.diag([0.0, 1.0]))
        return site

    def init_terms(self, parameters):
        phi = (1 + 5**0.5) / 2
        for strength, names in ((1, "N P N"), (phi**-2, "P N P"), (1 / phi, "P P P"), (phi**-1.5, "P Sigmax P")):
            self.add_multi_coupling(-strength, [(name, [k], 0) for k, name in enumerate(names.split())])
        self.add_coupling(10.0, 0, "N", 0, "N", 1)


class OBrienFendley(CouplingMPOModel):
    """At its tricritical point, which is known to three digits."""

    default_lattice = "Chain"

    def init_sites(self, parameters):
        return SpinHalfSite("parity")

    def init_terms(self, parameters):
        self.add_onsite(-1, 0, "Sigmaz")
        self.add_coupling(-1, 0, "Sigmax", 0, "Sigmax", 1)
        for names in ("zxx", "xxz"):
            self.add_multi_coupling(0.428, [(f"Sigma{name}", n, 0) for n, name in enumerate(names)])


def parafermion_chain(n):
    model = CouplingModel(lattice := Chain(1, ClockSite(n, "Z"), bc="periodic", bc_MPS="infinite"))
    for k in range(1, n):
        strength, (z, x, back) = -1 / np.sin(np.pi * k / n), (" ".join([name] * k) for name in ("Z", "X", "Xhc"))
        model.add_onsite(strength, 0, z)
        model.add_coupling(strength, 0, x, 0, back, 1)
    return MPOModel(lattice, model.calc_H_MPO())


def blockade(u, v):
    """Σ -PXP + u n + v n_j n_{j+2}. State 1 is the excited one."""
    site = SpinHalfSite(None)
    site.add_op("N", np.diag([0.0, 1.0]))
    site.add_op("P", np.diag([1.0, 0.0]))
    model = CouplingModel(lattice := Chain(1, site, bc="periodic", bc_MPS="infinite"))
    model.add_multi_coupling(-1.0, [("P", 0, 0), ("Sigmax", 1, 0), ("P", 2, 0)])
    model.add_onsite(u, 0, "N")
    model.add_coupling(v, 0, "N", 0, "N", 2)
    return MPOModel(lattice, model.calc_H_MPO())


def complex_potts_chain(n=5, coupling=0.0788 + 0.0603j):
    """-Σ (T + D) + coupling Σ {T_j + T_{j+1}, D_j}, in the basis where the Z_n charge shows."""
    model = CouplingModel(lattice := Chain(1, ClockSite(n, "Z"), bc="periodic", bc_MPS="infinite"))
    for k in range(1, n):
        z, x, back = (" ".join([name] * k) for name in ("Z", "X", "Xhc"))
        model.add_onsite(-1.0, 0, z)
        model.add_coupling(-1.0, 0, x, 0, back, 1)
        for flip in (" ".join(["Z"] * m) for m in range(1, n)):
            for pair in ((f"{flip} {x}", back), (f"{x} {flip}", back), (x, f"{flip} {back}"), (x, f"{back} {flip}")):
                model.add_coupling(coupling, 0, pair[0], 0, pair[1], 1)
    return MPOModel(lattice, model.calc_H_MPO())
