"""The periodic box [c − L, c + L], and the splitting that several solvers use on it."""

import numpy as np
from scipy.fft import fft2

# Blanes and Moan's Runge–Kutta–Nyström splitting of order 4 in six stages
_A = [0.0829844064174052, 0.396309801498368, -0.0390563049223486]
_B = [0.245298957184271, 0.604872665711080]
KICKS = [*_A, 1 - 2 * sum(_A), *_A[::-1]]
DRIFTS = [*_B, 0.5 - sum(_B), 0.5 - sum(_B), *_B[::-1]]


def box(L, N, c=0.0, real=False):
    """The grid and the wave numbers."""
    k = np.arange(N // 2 + 1) if real else np.fft.fftfreq(N, 1 / N)
    return c - L + 2 * L * np.arange(N) / N, k * np.pi / L


def on_box(function, x, L, c=0.0):
    """The function inside the box and zero outside, which counts in the error."""
    inside = (x >= c - L) & (x <= c + L)
    values = function(x[inside])
    out = np.zeros(x.size, values.dtype)
    out[inside] = values
    return out


def series(v, angles):
    """Σ v[k] exp(ik angle). A long sum goes by blocks, to need few exponentials."""
    if len(v) <= 400:
        return np.vander(np.exp(1j * angles), len(v), increasing=True) @ v
    side = int(len(v) ** 0.5) + 1
    blocks = np.pad(v, (0, side * side - len(v))).reshape(side, side)
    slow, fast = (np.vander(np.exp(1j * m * angles), side, increasing=True) for m in (side, 1))
    return ((slow @ blocks) * fast).sum(1)


def evaluate(v, x, L, N, c=0.0, real=False):
    """The trigonometric interpolant, from the output of fft or, if real, of rfft."""
    if real:
        v = 2 * v
        v[[0, -1]] /= 2
    else:
        v = np.fft.fftshift(v)

    def interpolant(x):
        angles = np.pi * (x - c + L) / L
        total = series(v, angles)
        return total.real / N if real else total * np.exp(-1j * (N // 2) * angles) / N

    return on_box(interpolant, x, L, c)


def on_plane(u, x, y, L, Ly, c=0.0, cy=0.0):
    """The trigonometric interpolant of grid values, on the product of the points x and y."""
    left, right = (
        np.exp(1j * np.outer(p - centre + half, box(half, n)[1])) / n
        for p, half, centre, n in zip((x, y), (L, Ly), (c, cy), u.shape, strict=True)
    )
    values = left @ fft2(u) @ right.T
    return values.real if np.isrealobj(u) else values


def split(u, kick, drift, end, steps):
    """`kick(s)` and `drift(s)` give the two flows over a time s. Adjacent kicks are merged."""
    h = end / steps
    drifts = [drift(h * s) for s in DRIFTS[:3]]
    kicks = [kick(h * s) for s in (2 * KICKS[0], *KICKS[1:-1])]
    stages = list(zip(kicks, drifts + drifts[::-1], strict=True))
    u = kick(-h * KICKS[0])(u)
    for _ in range(steps):
        for first, second in stages:
            u = second(first(u))
    return kick(h * KICKS[0])(u)


def focusing(s):
    """The flow of i u_t = −|u|² u."""
    return lambda u: np.exp((1j * s) * abs(u) ** 2) * u
