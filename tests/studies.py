"""Studies that the tests run in part, and benchmarks/accuracy.py in full."""

from itertools import product

import closed_forms as forms
import numpy as np

import sobspec

METHODS = [
    {"method": "backward_euler"},
    {"method": "crank_nicolson"},
    {"method": "exponential"},
    *({"method": "gauss", "order": order} for order in (4, 8, 16)),
    *({"method": "radau", "order": order} for order in (3, 9, 17)),
]
DRIFTS = (1, 5, 20)
DECAY_GRID = list(product(DRIFTS, (8, 16, 33, 64, 128), METHODS, (1e-3, 1e-2, 0.1, 1, 10)))


def largest_change(norms):
    """The largest relative rise between neighbours: negative if the norm falls at every step."""
    alive = norms[:-1] > 1e-140
    return (norms[1:][alive] / norms[:-1][alive] - 1).max()


def paper(a):
    return sobspec.Problem("u_t = u_xx - a*dx(x*u)", "exp(-(x - 1)^2)", {"a": a})


def decay(a, size, method, step, steps=20):
    """The largest change of H¹ in a step of u_t = u_xx − a (xu)_x, and the growth rate."""
    solution = sobspec.solve(
        paper(a),
        steps * step,
        step=step,
        snapshots=steps,
        norm="H1",
        basis={"family": "hermite", "size": size, "scale": 1, "center": 0},
        **method,
    )
    return largest_change(solution.norms["H1"]), solution.growth_rate


def split_step(u, potential, squares, end, steps):
    """Strang splitting for i u_t = −Δu/2 + (V + 2|u|²) u, given |k|² on the Fourier grid."""
    h = end / steps
    kinetic = np.exp(-0.5j * h * squares)
    for k in range(steps + 1):
        u = u * np.exp(-1j * (h if 0 < k < steps else h / 2) * (potential + 2 * np.abs(u) ** 2))
        u = np.fft.ifft2(kinetic * np.fft.fft2(u)) if k < steps else u
    return u


def condensate(end, **options):
    """Gross–Pitaevskii in an anisotropic trap, and its difference from Fourier splitting."""
    problem = sobspec.Problem(
        "i*u_t = -laplacian(u)/2 + (x^2 + 2*y^2)/2*u + 2*abs(u)^2*u",
        "exp(-((x - 0.5)^2 + y^2)/2 + i*y/2)",
        coordinates=("x", "y"),
    )
    solution = sobspec.solve(problem, end, snapshots=4, **options)
    axis, k = np.linspace(-13, 13, 160, endpoint=False), 2 * np.pi * np.fft.fftfreq(160, 26 / 160)
    x, y = np.ix_(axis, axis)
    start = np.exp(-((x - 0.5) ** 2 + y * y) / 2 + 0.5j * y)
    coarse, fine = (
        split_step(start, (x * x + 2 * y * y) / 2, k[:, None] ** 2 + k**2, end, round(n * end))
        for n in (250, 500)
    )
    reference = (4 * fine - coarse) / 3
    return solution, np.abs(solution(x, y) - reference).max() / np.abs(reference).max()


def oscillator(end, **options):
    """A Gaussian in a three-dimensional anisotropic oscillator, and its largest error."""
    problem = sobspec.Problem(
        "i*u_t = -laplacian(u)/2 + (x^2 + 2*y^2 + 3*z^2)/2*u",
        "exp(-((x - 1)^2 + y^2 + (z + 0.5)^2)/2 + i*y)",
        coordinates=("x", "y", "z"),
    )
    solution = sobspec.solve(problem, end, snapshots=2, **options)
    factors = (
        forms.packet(end, K=1, q=1),
        forms.packet(end, K=2, p=1),
        forms.packet(end, K=3, q=-0.5),
    )
    points, errors = np.ix_(*[np.linspace(-6, 6, 25)] * 3), []
    for state in solution:
        x, y, z = (case.exact(p, state.t) for case, p in zip(factors, points, strict=True))
        errors.append(np.abs(state(*points) - x * y * z).max() / np.abs(x * y * z).max())
    return solution, max(errors)
