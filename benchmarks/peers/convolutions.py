"""Nonlinear workloads with a convolution, each with a tuned Fourier script that pads with zeros."""

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy.fft import dctn, fftn, ifftn, irfftn, rfftn

from peers.research import DRIFTS, KICKS, Workload, etdrk4, grid, half, sech


def doubled(box):
    return [(a, 2 * b - a, 2 * n) for a, b, n in box]


def padded(symbols, box):
    """The map from a real field to its convolutions, with symbols given on the doubled box."""
    shape, inside = [2 * n for _, _, n in box], tuple(slice(n) for _, _, n in box)

    def convolutions(field):
        waves = rfftn(field, shape)
        return [irfftn(symbol * waves, shape, overwrite_x=True)[inside] for symbol in symbols]

    return convolutions


def coulomb(box):
    """The symbol of −1/r, cut off at a cube's diagonal: Vico, Greengard and Ferrando (2016)."""
    (a, b, n), reach = box[0], sqrt(3) * (box[0][1] - box[0][0])
    side = 2 * pi / (3 * (b - a)) * np.arange(3 * n // 2 + 1)
    k = sqrt(sum(j * j for j in np.ix_(side, side, side)))
    kernel = dctn(-2 * pi * (reach * np.sinc(reach * k / (2 * pi))) ** 2, 1) / (3 * n) ** 3
    octant, mirror = dctn(kernel[: n + 1, : n + 1, : n + 1], 1), np.r_[: n + 1, n - 1 : 0 : -1]
    return octant[mirror][:, mirror]


def mean_field(initial, symbol):
    """i u_t = −Δu/2 + (K ∗ |u|²) u, by Blanes and Moan's splitting. `symbol` takes the box."""

    def solve(box, steps, end):
        x, k = grid(box)
        u, h, convolutions = initial(*x) + 0j, end / steps, padded([symbol(box)], box)
        drifts = [exp(-1j * h * s * half(*k)) for s in DRIFTS[:3]]
        shares = [2 * KICKS[0], *KICKS[1:-1]]

        def kick(u, s):
            angle, turn = -h * s * convolutions(u.real**2 + u.imag**2)[0], np.empty_like(u)
            cos(angle, out=turn.real), sin(angle, out=turn.imag)
            u *= turn
            return u

        for step in range(steps):
            for j, drift in enumerate(drifts + drifts[::-1]):
                u = fftn(kick(u, shares[j] if step or j else KICKS[0]), overwrite_x=True)
                u *= drift
                u = ifftn(u, overwrite_x=True)
        return kick(u, KICKS[0])

    return solve


def kerr_and_raman(box):
    (k,) = grid(doubled(box), real=True)[1]
    return -0.82 - 0.18 * (4**2 + 1.5**2) / (4**2 + (1.5 + 1j * k) ** 2)


def swarms(initial, diffusion, symbol):
    """u_t = D Δu + ∇·(u ∇W ∗ u), where W has a symbol that is given as a function of |k|²."""

    def solve(box, steps, end):
        waves = grid(doubled(box), real=True)[1]
        slopes = padded([1j * k * symbol(2 * half(*waves)) for k in waves], box)

        def nonlinear(u, _, k):
            return sum(1j * j * rfftn(u * v) for j, v in zip(k, slopes(u), strict=True))

        return etdrk4(initial, lambda *k: -2 * diffusion * half(*k), nonlinear)(box, steps, end)

    return solve


WORKLOADS = {
    "C1": Workload(
        "a swarm that absorbs another on the line",
        "u_t = u_xx/5 + dx(u*dx(convolve(-exp(-abs(x)), u)))",
        "exp(-(x + 2)^2) + exp(-(x - 2)^2)/2",
        20,
        swarms(
            lambda x: exp(-((x + 2) ** 2)) + exp(-((x - 2) ** 2)) / 2, 0.2, lambda k2: -2 / (1 + k2)
        ),
        [(-15, 16.25, 576)],
        960,
    ),
    "C2": Workload(
        "third-order soliton split by a Raman response",
        "i*u_t = -u_xx/2"
        " - (0.82*abs(u)^2 + 0.18*convolve((x > 0)*73/16*exp(-1.5*x)*sin(4*x), abs(u)^2))*u",
        "3*sech(x)",
        3,
        mean_field(lambda x: 3 * sech(x), kerr_and_raman),
        [(-31.67, 35, 1458)],
        1012,
    ),
    "C3": Workload(
        "two swarms that merge in the plane",
        "u_t = laplacian(u)/2 + dx(u*dx(convolve(-exp(-sqrt(x^2 + y^2)), u)))"
        " + dy(u*dy(convolve(-exp(-sqrt(x^2 + y^2)), u)))",
        "exp(-(x + 1.5)^2 - y^2) + exp(-(x - 1.5)^2 - (y - 1)^2)",
        6,
        swarms(
            lambda x, y: exp(-((x + 1.5) ** 2) - y * y) + exp(-((x - 1.5) ** 2) - (y - 1) ** 2),
            0.5,
            lambda k2: -2 * pi / (1 + k2) ** 1.5,
        ),
        [(-14, 14, 80), (-13, 14, 80)],
        60,
    ),
    "C4": Workload(
        "a self-gravitating packet in space",
        "i*u_t = -laplacian(u)/2 + 4*pi*inverse_laplacian(abs(u)^2)*u",
        "0.4*exp(-x^2/4 - y^2/3 - z^2/2)",
        2.5,
        mean_field(lambda x, y, z: 0.4 * exp(-x * x / 4 - y * y / 3 - z * z / 2), coulomb),
        [(-14.22, 14.22, 48)] * 3,
        5,
        1e-5,
    ),
}
