"""Shapes that depend on the angle between two waves, against the coupling of angular momenta."""

from functools import cache
from itertools import combinations_with_replacement, product
from math import factorial, prod

import h5py
import modal_kokkos
import numpy as np
import pytest
from scipy.special import spherical_jn

LMAX, KMAX = 50, 0.03


@cache
def triangle(a, b, c):
    return factorial(a + b - c) * factorial(a - b + c) * factorial(b + c - a) / factorial(a + b + c + 1)


@cache
def three_j(a, b, c):
    """With all orders 0."""
    half, odd = divmod(a + b + c, 2)
    if odd or max(a, b, c) > half:
        return 0
    return (-1) ** half * triangle(a, b, c) ** 0.5 * factorial(half) / prod(factorial(half - n) for n in (a, b, c))


def six_j(a, b, c, d, e, f):
    triads, fours = [(a, b, c), (a, e, f), (d, b, f), (d, e, c)], [a + b + d + e, a + c + d + f, b + c + e + f]
    terms = [
        (-1) ** t
        * factorial(t + 1)
        / (prod(factorial(t - sum(x)) for x in triads) * prod(factorial(x - t) for x in fours))
        for t in range(max(map(sum, triads)), min(fours) + 1)
    ]
    return prod(triangle(*x) for x in triads) ** 0.5 * sum(terms)


def gaunt(a, b, c):
    return ((2 * a + 1) * (2 * b + 1) * (2 * c + 1) / (4 * np.pi)) ** 0.5 * three_j(a, b, c)


def coupled_sigma(path, order):
    """P_L of the angle between two sides shifts the order of their Bessel functions, and nothing cancels."""
    with h5py.File(path) as file:
        k = file["k"][()]
        k = k[k <= KMAX]
        delta, cl = file["transfer/T"][: LMAX - 1, : len(k)] * np.gradient(k), file["cl/lensed/TT"][: LMAX + 1]
        amplitude, ns = 2 * np.pi**2 * 0.36 * file.attrs["As"], file.attrs["ns"]
    r = np.arange(0, 20000, 50.0)
    bessel = [2 / np.pi * spherical_jn(n, np.outer(r, k)) for n in range(LMAX + 3)]

    @cache
    def leg(ell, shifted, has_power):
        return bessel[shifted] @ (delta[ell - 2] * ((k / 0.05) ** (ns - 1) / k if has_power else k * k))

    def term(l1, l2, l3):
        total = 0
        for m1, m2 in product(range(l1 - order, l1 + order + 1, 2), range(l2 - order, l2 + order + 1, 2)):
            if gaunt(m1, m2, l3) == 0:
                continue
            sign = (-1) ** ((m1 + m2 - l1 - l2) // 2 % 2 + l1 + l3 + m1)
            reduced = prod(((2 * m + 1) * (2 * n + 1)) ** 0.5 * three_j(m, order, n) for m, n in ((m1, l1), (m2, l2)))
            radial = 50 * np.sum(r * r * leg(l1, m1, True) * leg(l2, m2, True) * leg(l3, l3, False))
            total += sign * reduced * six_j(l3, m2, m1, order, l1, l2) * gaunt(m1, m2, l3) * radial
        return 2 * amplitude**2 * (5 / 3) ** 3 * total

    fisher = 0
    for a, b, c in combinations_with_replacement(range(2, LMAX + 1), 3):
        if three_j(a, b, c) != 0:
            symmetry = {1: 6, 2: 2, 3: 1}[len({a, b, c})]
            fisher += (term(a, b, c) + term(b, c, a) + term(c, a, b)) ** 2 / (symmetry * cl[a] * cl[b] * cl[c])
    return fisher**-0.5


@pytest.mark.filterwarnings("error::modal_kokkos.ModalWarning")
def test_powers_give_the_sigma_of_coupled_angular_momenta(dense_transfer):
    keys = {"transfer": dense_transfer, "lmax": LMAX, "primordial.kmax": KMAX}
    result = modal_kokkos.run(keys, carrier="auto", shapes=[{"name": "direction", "L": [0, 1, 2]}])
    assert result.forecast.sigma_optimal == pytest.approx(
        [coupled_sigma(dense_transfer, L) for L in range(3)], rel=0.01
    )


def quadrupole(k1, k2, k3):
    def term(a, b, c):
        return c * c / (3 * a * b) * (1.5 * ((c * c - a * a - b * b) / (2 * a * b)) ** 2 - 0.5)

    return term(k1, k2, k3) + term(k2, k3, k1) + term(k3, k1, k2)


def test_automatic_bases_take_powers_for_a_callable():
    keys = {"lmax": 100, "primordial.kmax": 0.1}
    result = modal_kokkos.run(keys, bases="auto", shapes=[{"function": quadrupole, "tilt": False}])
    assert result.forecast.converged.all()
    named = result.constrain([{"name": "direction", "L": 2, "tilt": False}])
    assert named.sigma == pytest.approx(result.forecast.sigma, rel=1e-3)


def test_an_injected_quadrupole_comes_back(folder):
    keys = {"lmax": 100, "primordial.kmax": 0.1, "carrier": "auto", "shapes": ["local", {"name": "direction", "L": 2}]}
    for name, fnl in (("up", 1000), ("down", -1000)):
        folder.run(keys | {"simulate": {"count": 1, "seed": 2, "fnl": [0, fnl], "output": name + "{}.fits"}})
    found = folder.run(keys | {"maps": {"data": ["up0.fits", "down0.fits"]}}).estimate
    assert (found.fnl[0, 1] - found.fnl[1, 1]) / 2 == pytest.approx(1000, rel=0.15)
