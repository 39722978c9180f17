"""NumPy and SciPy, written for each problem with the fastest method that was found for it."""

import numpy as np
from scipy.fft import fft, ifft, irfft, rfft
from scipy.linalg import circulant, eigh, eigh_tridiagonal, expm

from peers.fourier import box, evaluate, focusing, on_plane, series, split
from peers.workloads import DRIFT, END, EPS, INITIAL, POINTS, X, condensate

VERSION = np.__version__


def derivatives(k):
    """The Fourier collocation matrices of ∂ and ∂²."""
    return circulant(ifft(1j * k).real), circulant(ifft(-k * k).real)


def chebyshev(w, L, size, c):
    """Chebyshev collocation with Dirichlet ends, exponentiated."""
    x = c + L * np.cos(np.pi * np.arange(size + 1) / size)
    b = (-1.0) ** np.arange(size + 1) * np.r_[0.5, np.ones(size - 1), 0.5]
    D = b / b[:, None] / (x[:, None] - x + np.eye(size + 1))
    D -= np.diag(D.sum(1))
    A = (D @ D + DRIFT[w] * D * x)[1:-1, 1:-1]
    u = np.r_[0, expm(END[w] * A) @ INITIAL[w](x[1:-1]), 0]
    weights = b / (X[:, None] - x + 1e-100)
    return weights @ u / weights.sum(1)


def fourier_dense(w, L, size, c=0.0):
    """Fourier collocation, exponentiated."""
    x, k = box(L, size, c)
    if w == "W3":
        H = np.diag(x * x / EPS) - EPS * circulant(ifft(-k * k).real)
        energies, V = eigh(H, driver="evd")
        u = V @ (np.exp(-1j * END[w] * energies) * (V.T @ INITIAL[w](x)))
        return evaluate(fft(u), X, L, size, c)
    D, D2 = derivatives(k)
    u = expm(END[w] * (D2 + DRIFT[w] * D * x)) @ INITIAL[w](x)
    return evaluate(rfft(u), X, L, size, c, real=True)


def fourier_exact(w, L, N):
    """Each Fourier mode decays at its own rate."""
    x, k = box(L, N, real=True)
    v = rfft(INITIAL[w](x))
    if w == "W8":  # the box is huge, and the flow leaves nothing of most of its modes
        k = k[: np.searchsorted(k, 24 / END[w])]
    v = v[: k.size] * np.exp(-END[w] * (k if w == "W8" else k * k))
    return evaluate(v, *POINTS[w], L, N, real=True)


def fourier_splitting(w, L, N, steps, c):
    """Split-step Fourier of order 4."""
    x, k = box(L, N, c)

    def drift(s):
        factor = np.exp(-0.5j * s * k * k)
        return lambda u: ifft(factor * fft(u))

    return evaluate(fft(split(INITIAL[w](x), focusing, drift, END[w], steps)), X, L, N, c)


def etdrk4_weights(z):
    def direct(z):
        e, cube = np.exp(z), z * z * z
        return np.array(
            [
                (np.exp(z / 2) - 1) / z,
                (-4 - z + e * (4 - 3 * z + z * z)) / cube,
                2 * (2 + z + e * (z - 2)) / cube,
                (-4 - 3 * z - z * z + e * (4 - z)) / cube,
            ]
        )

    weights, small = direct(z), abs(z) < 0.2
    circle = 0.6 * np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)
    weights[:, small] = direct(z[small, None] + circle).mean(-1)
    return weights


def fourier_etdrk4(w, L, N, steps, c):
    """Benjamin–Ono by exponential time differencing of order 4."""
    x, k = box(L, N, c, real=True)
    h, slope = END[w] / steps, -0.5j * k
    z = 1j * h * k * k
    whole, half = np.exp(z), np.exp(z / 2)
    Q, f1, f2, f3 = h * etdrk4_weights(z)

    def nonlinear(v):
        return slope * rfft(irfft(v) ** 2)

    v = rfft(INITIAL[w](x))
    for _ in range(steps):
        Nv, halfway = nonlinear(v), half * v
        a = halfway + Q * Nv
        Na = nonlinear(a)
        Nb = nonlinear(halfway + Q * Na)
        Nc = nonlinear(half * a + Q * (2 * Nb - Nv))
        v = whole * v + f1 * Nv + f2 * (Na + Nb) + f3 * Nc
    return evaluate(v, X, L, N, c, real=True)


def sinh_grid(w, left, right, size, scale, c):
    """Fourier collocation in s, where x = c + scale sinh(s), exponentiated."""
    low, high = np.arcsinh(-left / scale), np.arcsinh(right / scale)
    L, middle = (high - low) / 2, (high + low) / 2
    s, k = box(L, size, middle)
    x = c + scale * np.sinh(s)
    D = derivatives(k)[0] / (scale * np.cosh(s))[:, None]
    # What leaves at one end would come back at the other, so the ends are held at zero.
    A = (D @ D + DRIFT[w] * D * x)[1:, 1:]
    u = np.r_[0, expm(END[w] * A) @ INITIAL[w](x[1:])]
    return evaluate(rfft(u), np.arcsinh((POINTS[w][0] - c) / scale), L, size, middle, real=True)


def tangent_grid(w, size, scale):
    """Fourier series in θ of (1 − iy) u, where x/scale = y = tan(θ/2): |∂| is tridiagonal in it.

    These are the functions of sobspec's `laguerre`. A real u needs only half of them.
    """
    n, samples = np.arange(size // 2), 2 * size
    y = np.tan(np.pi * ((np.arange(samples) + 0.5) / samples - 0.5))
    a = fft((1 - 1j * y) * INITIAL[w](scale * y))[: n.size] / samples
    a *= np.exp(1j * np.pi * n * (1 - 1 / samples))
    rates, V = eigh_tridiagonal((n + 0.5) / scale, n[1:] / (2 * scale))
    a = V @ (np.exp(-END[w] * rates) * (V.T @ a))
    y = POINTS[w][0] / scale
    return 2 * (series(a, 2 * np.arctan(y)) / (1 - 1j * y)).real


def fourier_extrapolated(w, L, N, Ly, Ny, c, cy, steps, order):
    """Kramers by Strang splitting into exact flows along x and v, with Richardson extrapolation."""
    (x, kx), (v, kv) = box(L, N, c, real=True), box(Ly, Ny, cy, real=True)
    D, D2 = derivatives(box(Ly, Ny)[1])
    friction, start = (D2 + D * v).T, INITIAL[w](x[:, None], v)
    counts, total = steps * np.arange(1, order // 2 + 1), 0
    for count in counts:
        h = END[w] / count
        half = np.exp(-0.5j * h * np.outer(kx, v))
        whole, force = half * half, np.exp(1j * np.expm1(h) * np.outer(x, kv))
        relax, p = expm(h * friction), start
        for step in range(count):
            p = irfft((whole if step else half) * rfft(p, axis=0), axis=0)
            p = irfft(force * rfft(p)) @ relax
        weight = np.prod([1 / (1 - (other / count) ** 2) for other in counts if other != count])
        total = total + weight * half * rfft(p, axis=0)
    return on_plane(irfft(total, axis=0), *POINTS[w], L, Ly, c, cy)


def fourier_splitting_2d(w, L, N, steps, Ly, Ny):
    """Split-step Fourier of order 4."""
    return condensate(END[w], L, N, steps, Ly, Ny, *POINTS[w])


CHOICES = {"Kramers": [{"order": order} for order in (8, 10, 12, 14)]}
