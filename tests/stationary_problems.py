"""Seeded steady states and spectra with closed forms, from easy to beyond double precision.

A problem is `easy` where its conditioning, known from the closed form, leaves rounding far below
the tolerance. Such a problem has to be resolved.
"""

import warnings
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from domain_problems import well_levels
from scipy import special

import sobspec

EASY = 1e12  # the largest condition number, over the tolerance, of an easy problem


class Outcome(NamedTuple):
    tolerance: float
    easy: bool
    resolved: bool = False
    refused: bool = False
    error: float = 0.0
    estimate: float = 0.0
    value_error: float = 0.0  # of the eigenvalues that were reported, resolved or not


class Case(NamedTuple):
    equation: str
    tolerance: float
    condition: float
    error: Callable  # of a solution, relative as its estimate is
    count: int = 0  # of eigenvalues; 0 for a steady state
    edges: tuple = ()  # the domain of x, and the boundary conditions
    near: complex | None = None
    axes: str = "x"

    def outcome(self):
        known, (span, *conditions) = (self.tolerance, self.easy), self.edges or [None]
        edges = {"domain": span and {"x": span}, "boundary": conditions}
        problem = sobspec.Problem(self.equation, coordinates=self.axes, **edges)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sobspec.AccuracyWarning)
            try:
                if self.count:
                    solution = sobspec.eigen(
                        problem, self.count, near=self.near, tolerance=self.tolerance
                    )
                else:
                    solution = sobspec.steady(problem, tolerance=self.tolerance)
            except sobspec.InputError:
                return Outcome(*known, refused=True)
        error = float(self.error(solution))
        of_values = float(self.error(solution, modes=False)) if self.count else 0.0
        return Outcome(*known, solution.resolved, False, error, solution.error_estimate, of_values)

    @property
    def easy(self):
        return bool(self.condition / self.tolerance < EASY)


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def boltzmann(rng, tolerance, text, potential, reach):
    """p_t = (V′p)′ + D p″, whose steady state is exp(−V/D)/Z. By Kramers's law its gap is about
    exp(−B/D), with B the highest barrier on the way from any place to the lowest."""
    x = np.linspace(-reach, reach, 8001)
    v = potential(x) - potential(x).min()
    left, right = v[v.argmin() :: -1], v[v.argmin() :]
    barrier = max((np.maximum.accumulate(side) - side).max() for side in (left, right))
    diffusion = min(max(barrier, 0.05) / between(rng, 1, 60), v[0] / 45, v[-1] / 45)
    exact = np.exp(-v / diffusion)
    exact /= np.trapezoid(exact, x)
    return Case(
        f"p_t = {between(rng, 1e-6, 1e6)}*(dx(dx({text})*p) + {diffusion}*p_xx)",
        tolerance,
        30 * np.exp(barrier / diffusion),
        lambda solution: np.abs(solution(x) - exact).max() / exact.max(),
    )


def double_well(rng, tolerance):
    tilt = float(rng.choice([0, 1, 1, -1, -1])) * between(rng, 1e-3, 0.3)
    text = f"x^4/4 - x^2/2 + {tilt}*x"
    return boltzmann(rng, tolerance, text, lambda x: x**4 / 4 - x**2 / 2 + tilt * x, 4)


def triple_well(rng, tolerance):
    a, b = (float(value) for value in rng.uniform(-0.03, 0.03, 2))
    text = f"x^2*(x^2 - 1)^2 + {a}*x + {b}*x^2"
    return boltzmann(rng, tolerance, text, lambda x: x**2 * (x**2 - 1) ** 2 + a * x + b * x**2, 3)


def dimple(rng, tolerance):
    """A narrow well on the slope of a wide one."""
    place, width = float(rng.uniform(0.7, 2)), between(rng, 0.1, 0.5)
    depth = place**2 / 2 * float(rng.uniform(0.7, 2.5))

    def potential(x):
        return x**2 / 2 - depth * np.exp(-(((x - place) / width) ** 2))

    text = f"x^2/2 - {depth}*exp(-((x - {place})/{width})^2)"
    return boltzmann(rng, tolerance, text, potential, 10)


def spectrum_error(values, mode, x, unit):
    """Of eigenvalues, relative to themselves or a unit, and of eigenfunctions up to a factor."""

    def error(solution, modes=True):
        found = [0.0]
        for k, value in enumerate(solution.eigenvalues):
            found.append(abs(value - values[k]) / max(abs(values[k]), unit))
            if modes and mode:
                computed, exact = (
                    solution[k](*x) if isinstance(x, tuple) else solution[k](x),
                    mode(k),
                )
                exact = exact / np.abs(exact).max()
                exact = exact * np.vdot(exact, computed) / np.vdot(exact, exact)
                found.append(np.abs(computed - exact).max() / np.abs(exact).max())
        return max(found)

    return error


def hermite(k, z, exponent=0.0):
    return np.polynomial.Hermite.basis(k)(z) * np.exp(exponent - z * z / 2)


def advected_trap(rng, tolerance):
    """−u″ + 2a u′ + x²u is the oscillator under exp(ax), with condition numbers over exp(a²)."""
    a, count, unit = between(rng, 0.3, 7), int(rng.integers(1, 9)), between(rng, 1e-12, 1e12)
    x, values = np.linspace(a - 10, a + 10, 1001), unit * (a * a + 2 * np.arange(count) + 1)
    return Case(
        f"E*u = {unit}*(-u_xx + {2 * a}*u_x + x^2*u)",
        tolerance,
        np.exp(a * a) * special.eval_laguerre(count - 1, -2 * a * a),
        spectrum_error(values, lambda k: hermite(k, x, a * x), x, 0),
        count,
    )


def complex_oscillator(rng, tolerance):
    """−u″ + exp(4iθ) x²u, whose condition numbers grow exponentially along the spectrum.

    Past θ = π/8 the real part of the potential is upside down, and no such problem is easy.
    """
    angle, count = float(rng.uniform(0.05, 0.45)), int(between(rng, 2, 40))
    x, turn = np.linspace(-25, 25, 2001), np.exp(1j * angle)
    last = hermite(count - 1, turn * x)
    return Case(
        f"E*u = -u_xx + exp({4 * angle}*i)*x^2*u",
        tolerance,
        count * np.vdot(last, last).real / abs(last @ last) if angle < np.pi / 8 else np.inf,
        spectrum_error(turn**2 * (2 * np.arange(count) + 1), lambda k: hermite(k, turn * x), x, 0),
        count,
    )


def advected_well(rng, tolerance):
    """−u″ + 2a u′ − s(s + 1) sech²(x) u is the Pöschl–Teller well under exp(ax)."""
    s, count = float(rng.uniform(5, 12)), int(rng.integers(1, 4))
    a, x = float(rng.uniform(0, 0.7)) * (s - count), np.linspace(-25, 25, 2001)

    def mode(k):
        polynomial = special.eval_gegenbauer(k, s - k + 0.5, np.tanh(x))
        return polynomial * np.exp(a * x) / np.cosh(x) ** (s - k)

    last = mode(count - 1)
    return Case(
        f"E*u = -u_xx + {2 * a}*u_x - {s * (s + 1)}*sech(x)^2*u",
        tolerance,
        s * s * (last @ last) / abs(last @ last[::-1]),
        spectrum_error(a * a - (s - np.arange(count)) ** 2, mode, x, s * s / 100),
        count,
    )


def resonance(rng, tolerance):
    """A source that drives two modes of an oscillator, one of them close to its eigenvalue."""
    detuning, weight = between(rng, 1e-13, 0.5), between(rng, 1e-12, 1)
    energy, x = 3 + detuning, np.linspace(-9, 9, 1001)
    exact = (1 / (1 - energy) + weight * x / (3 - energy)) * np.exp(-x * x / 2)
    return Case(
        f"-u_xx + x^2*u - {energy}*u = (1 + {weight}*x)*exp(-x^2/2)",
        tolerance,
        10 / detuning,
        lambda solution: np.abs(solution(x) - exact).max() / np.abs(exact).max(),
    )


def distant_resonance(rng, tolerance):
    """The faint tail of a response fills a distant sech² well whose level is nearly 0."""
    detuning, place = between(rng, 1e-7, 1e-2), float(rng.uniform(12, 32))
    k, x, y = (1 + detuning) ** 0.5, np.linspace(9, 50, 400), np.linspace(-9, 9, 400)

    def rising(z):
        return np.exp(k * z) * (k - np.tanh(z))

    # Green's function, to the right of the source. The response there is below 0.6 at its peak.
    source = np.trapezoid(rising(y - place) * np.exp(-y * y), y)
    exact = rising(place - x) * source / (2 * k * detuning)
    return Case(
        f"0 = u_xx - ({1 + detuning} - 2*sech(x - {place})^2)*u + exp(-x^2)",
        max(tolerance, 1e-8),
        100 / detuning,
        lambda solution: np.abs(solution(x) - exact).max() / max(exact.max(), 0.6),
    )


def heavy_tails(rng, tolerance):
    """A drift that dies out, so that the steady state (1 + x²)^(−a/2) has no gap beside it."""
    a, x = float(rng.uniform(3, 14)), np.sinh(np.linspace(-8, 8, 801))
    exact = (1 + x * x) ** (-a / 2) / special.beta(0.5, (a - 1) / 2)
    return Case(
        f"p_t = dx({a}*x/(1 + x^2)*p) + p_xx",
        max(tolerance, 1e-6),
        1e3 if a > 5 else np.inf,
        lambda solution: np.abs(solution(x) - exact).max() / exact.max(),
    )


def _of_levels(exact):
    return lambda s, modes=True: np.abs(s.eigenvalues / exact[: len(s)] - 1).max(initial=0)


def square_well(rng, tolerance):
    """All the bound states but the last, which may be as good as free."""
    depth, w = between(rng, 4, 3000), between(rng, 1e-6, 1e6)
    exact, c = well_levels(depth)[:-1][:12] ** 2, float(rng.uniform(-30, 30)) * w
    equation = f"E*u = -{w * w}*u_xx + {depth}*(abs(x - ({c})) > {w})*u"
    return Case(equation, tolerance, 100, _of_levels(exact), len(exact))


def coulomb(rng, tolerance):
    """Hydrogen in 2 to 4 dimensions, with any angular momentum and Bohr radius."""
    d, m, count = (int(rng.integers(*limits)) for limits in ((2, 5), (0, 4), (1, 9)))
    a, exact = between(rng, 1e-10, 1e3), -1 / (np.arange(count) + m + (d - 1) / 2) ** 2
    equation = f"E*u = {a * a}*({m * (m + d - 2)}/x^2*u - laplacian(u)) - {2 * a}/x*u"
    return Case(equation, tolerance, 30.0**d, _of_levels(exact), count, ({"radial": d},))


def layered_wall(rng, tolerance):
    """Heat through two slabs and a film, whose resistances add up."""
    w, share, k, h = (between(rng, *r) for r in ((1e-6, 1e3), (0.01, 0.9), (1e-3, 1e3), (0.1, 10)))
    x = np.linspace(0, w, 501)
    resistance = np.minimum(x / w, share) + np.maximum(x / w - share, 0) / k
    exact = 1 - resistance / (resistance[-1] + 1 / h)
    return Case(
        f"0 = dx(where(x < {share * w}, 1, {k})*u_x)",
        tolerance,
        1e3 * max(k, 1 / k),
        lambda solution: np.abs(solution(x) - exact).max(),
        edges=([0, w], "u = 1 at x = 0", f"{k * w}*u_x + {h}*u = 0 at x = {w}"),
    )


def sech_mode(s, k, x):
    """The k-th bound state of −u″ − s(s + 1) sech²(x) u, whose eigenvalue is −(s − k)²."""
    return special.eval_gegenbauer(k, s - k + 0.5, np.tanh(x)) / np.cosh(x) ** (s - k)


def morse(rng, tolerance):
    """All the levels of a well with an exponential wall, down to a weakly bound one."""
    count, width = int(between(rng, 1, 25)), between(rng, 1e-10, 1e3)
    depth, z = count - 0.5 + between(rng, 0.1, 1), np.linspace(-4, 60, 4001)

    def mode(k):
        y, decay = 2 * depth * np.exp(-z), depth - k - 0.5
        return np.exp(decay * np.log(y) - y / 2) * special.eval_genlaguerre(k, 2 * decay, y)

    values = -((depth - np.arange(count) - 0.5) ** 2)
    return Case(
        f"E*u = -{width**2}*u_xx + {depth**2}*(exp(-2*x/{width}) - 2*exp(-x/{width}))*u",
        tolerance,
        1e3 * count,
        spectrum_error(values, mode, width * z, depth**2 / 100),
        count,
    )


def interior(rng, tolerance):
    """The levels nearest to a target, of two oscillators that are far apart."""
    target, count = between(rng, 5, 80), int(rng.integers(1, 6))
    ratio, offset = float(rng.uniform(0.6, 1.6)), float(rng.uniform(0, 0.8)) * target
    place, odd = float(rng.uniform(0, 25)), 2 * np.arange(200) + 1
    values = np.concatenate([odd, offset + ratio * odd])
    return Case(
        ("E*u = -u_xx + x^2*u", f"E*v = -v_xx + ({offset} + ({ratio}*(x - {place}))^2)*v"),
        tolerance,
        1e4,
        spectrum_error(values[np.argsort(np.abs(values - target))], None, None, 0),
        count,
        near=target,
    )


def barrier(rng, tolerance):
    """The resonances of a sech² barrier, which a rotation of x uncovers among the continuum."""
    height, count = between(rng, 10, 100), int(rng.integers(1, 3))
    values = ((height - 0.25) ** 0.5 - 1j * (np.arange(count) + 0.5)) ** 2
    angle = float(-np.angle(values[-1]) / 2 + rng.uniform(0.2, 0.35))
    return Case(
        f"E*u = -exp(-{2 * angle}*i)*u_xx + {height}*sech(x*exp({angle}*i))^2*u",
        tolerance,
        1e4 * np.exp(height**0.5),
        spectrum_error(values, None, None, 0),
        count,
        near=height * float(rng.uniform(0.7, 1.2)),
    )


def turned_well(rng, tolerance):
    """A sech² well across a harmonic valley, turned so that it does not separate."""
    s, valley, angle = (float(rng.uniform(*span)) for span in ((5, 9), (1, 3), (0.2, 1.3)))
    c, d, count = np.cos(angle), np.sin(angle), int(rng.integers(1, 5))
    pairs = sorted(np.ndindex(3, 9), key=lambda n: valley * (2 * n[1] + 1) - (s - n[0]) ** 2)
    values = np.array([valley * (2 * n + 1) - (s - k) ** 2 for k, n in pairs])
    x, y = np.ix_(*[np.linspace(-5, 5, 61)] * 2)

    def mode(k):
        return sech_mode(s, pairs[k][0], c * x + d * y) * hermite(
            pairs[k][1], valley**0.5 * (c * y - d * x)
        )

    well = f"{valley**2}*({c}*y - {d}*x)^2 - {s * (s + 1)}*sech({c}*x + {d}*y)^2"
    return Case(
        f"E*u = -laplacian(u) + ({well})*u",
        max(tolerance, 1e-8),
        1e3,
        spectrum_error(values, mode, (x, y), s * s / 100),
        count,
        axes="x y",
    )


def levy_flights(rng, tolerance):
    """Cauchy noise in a quartic well, whose steady state is 1/(π(1 − x² + x⁴))."""
    width, z = between(rng, 1e-9, 1e3), np.sinh(np.linspace(-5, 5, 401))
    place, exact = width * float(rng.uniform(-30, 30)), 1 / (np.pi * width * (1 - z**2 + z**4))
    return Case(
        f"p_t = dx(((x - {place})/{width})^3*p) - fractional_laplacian(p, 0.5)",
        tolerance,
        1e3,
        lambda solution: np.abs(solution(place + width * z) - exact).max() / exact.max(),
    )


KINDS = {
    "double wells": double_well,
    "triple wells": triple_well,
    "a narrow well beside a wide one": dimple,
    "heavy tails": heavy_tails,
    "advection in a trap": advected_trap,
    "complex oscillators": complex_oscillator,
    "advection in a sech² well": advected_well,
    "near resonance": resonance,
    "a distant resonance": distant_resonance,
    "square wells": square_well,
    "Coulomb": coulomb,
    "layered walls": layered_wall,
    "Morse wells": morse,
    "interior levels of two wells": interior,
    "resonances of a barrier": barrier,
    "a turned well in the plane": turned_well,
    "Lévy flights in a quartic well": levy_flights,
}


def draw(kind, seed):
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    return KINDS[kind](rng, between(rng, 1e-11, 1e-3))
