"""Solutions of a `Model` by methods that share nothing with sobspec, with their own errors."""

from copy import copy
from functools import cache
from itertools import count

import numpy as np
from dimensionless import TRUTH_MARGIN, Truth, least_tolerance
from scipy import fft, integrate, linalg

PARTS = 10  # of a run, at whose ends the error is measured. Every saved time is among those
FINER, WIDER = 1.2, 1.1  # each refinement, of the spacing and of the box
REFINEMENTS = 3  # at most, which keeps the cost near 0.3 s


class Grid:
    """Trigonometric interpolation in a periodic box. An odd size leaves no unpaired wave."""

    def __init__(self, low, high, spacing):
        sizes = count(int((high - low) / spacing) | 1, 2)
        self.size = next(n for n in sizes if fft.next_fast_len(n) == n)
        self.low, self.high, self.spacing = low, high, (high - low) / self.size
        self.z = low + self.spacing * np.arange(self.size)
        self.k = 2 * np.pi * fft.fftfreq(self.size, self.spacing)

    def derivative(self, u, order=1):
        if np.iscomplexobj(u):
            return fft.ifft((1j * self.k) ** order * fft.fft(u))
        return fft.irfft((1j * self.k[: self.size // 2 + 1]) ** order * fft.rfft(u), self.size)

    def interpolate(self, u, z):
        """The barycentric formula (Henrici, 1979) in the box, and 0 outside."""
        inside = (self.low <= z) & (z < self.high)
        angle, nodes = (
            np.pi * (y - self.low) / (self.high - self.low) for y in (z[inside], self.z)
        )
        sines = np.outer(np.sin(angle), np.cos(nodes)) - np.outer(np.cos(angle), np.sin(nodes))
        weights = (-1.0) ** np.arange(self.size) / np.where(sines, sines, 1e-100)
        values = np.zeros((*u.shape[:-1], len(z)), u.dtype)
        values[..., inside] = u @ weights.T / weights.sum(axis=1)
        return values


class Trajectory:
    """The states on a grid at the ends of the parts of a run. `advance(u, dt)` makes them."""

    def __init__(self, model, grid, advance):
        self.grid, self.advance, self.part = grid, advance, model.duration / PARTS
        self.states = self.orbit(model.function(model.initial)(z=grid.z))
        self.peaks = np.abs(self.states).max(axis=1)

    def orbit(self, u):
        states = [u]
        for _ in range(PARTS):
            states.append(self.advance(states[-1], self.part))
        return np.array(states)

    def __call__(self, z, t):
        done = int(t / self.part + 1e-12)
        state, rest = self.states[done], t - done * self.part
        if rest > 1e-12 * self.part:
            state = self.advance(state, rest)
        return self.grid.interpolate(state, z)

    def distance(self, other):
        """The largest difference on this grid, relative to the peak at its time."""
        difference = self.states - other.grid.interpolate(other.states, self.grid.z)
        return float((np.abs(difference).max(axis=1) / self.peaks).max())

    def condition(self, growth, rate):
        """See `least_tolerance`. An error grows by growth[k] in k parts."""
        ends = range(1, PARTS + 1)
        gains = [growth[k::-1] * self.peaks[: k + 1] / self.peaks[k] for k in ends]
        return max(gain[0] + rate * np.trapezoid(gain, dx=self.part) for gain in gains)

    def truth(self, condition, error):
        low, high = self.grid.low, self.grid.high
        return Truth(self, [((low + high) / 2, (high - low) / 16)], condition, error)


def collocation(model, low, high, spacing, rate=1.0, growth=0.0):
    """Fourier collocation, on finer and wider grids until two agree.

    `rate` is the solution's fastest. A nonlinear equation magnifies errors like exp(growth t). A
    linear parabolic one keeps signs, so the error that it magnifies most is a constant.
    """
    flow = _exponential if model.is_linear else _runge_kutta

    def solved(level):
        margin = (WIDER**level - 1) * (high - low) / 2
        grid = Grid(low - margin, high + margin, spacing / FINER**level)
        return Trajectory(model, grid, flow(model, grid, level))

    fine = solved(0)
    if model.is_linear and not model.is_wave:
        gains = np.abs(fine.orbit(np.ones(fine.grid.size))).max(axis=1)
    else:
        gains = np.exp(growth * fine.part * np.arange(PARTS + 1))
    condition = float(fine.condition(gains, rate))
    for level in range(1, REFINEMENTS + 1):
        coarse, fine = fine, solved(level)
        if (error := fine.distance(coarse)) <= least_tolerance(condition) / TRUTH_MARGIN:
            break
    return fine.truth(condition, error)


def _right_side(model, grid):
    function = model.function(model.right)
    orders = {name: order for name, order in (("u_z", 1), ("u_zz", 2)) if name in model.names}

    def right_side(u):
        derivatives = {name: grid.derivative(u, order) for name, order in orders.items()}
        return function(z=grid.z, u=u, U=u, dz=grid.derivative, **derivatives)

    return right_side


def _exponential(model, grid, level):
    """The exact flow of a linear equation on the grid."""
    matrix = _right_side(model, grid)(np.eye(grid.size)).T
    factor = -1j if model.is_wave else 1.0
    if linalg.issymmetric(matrix, atol=1e-13 * np.abs(matrix).max()):
        values, vectors = linalg.eigh(matrix, driver="evd")
        return lambda u, dt: vectors @ (np.exp(factor * dt * values) * (u @ vectors))
    propagator = cache(lambda dt: linalg.expm(factor * dt * matrix))
    return lambda u, dt: propagator(dt) @ u


def _runge_kutta(model, grid, level):
    """Dormand and Prince's method of order 8, more strictly at each level."""
    right_side, factor = _right_side(model, grid), -1j if model.is_wave else 1.0
    tolerance = 2e-13 / 2**level

    def advance(u, dt):
        u = u.astype(type(factor))
        options = {"rtol": tolerance, "atol": tolerance * np.abs(u).max() / 10}
        run = integrate.solve_ivp(
            lambda t, v: factor * right_side(v), (0, dt), u, "DOP853", **options
        )
        return run.y[:, -1]

    return advance


def positive_splitting(model, low, high, react, step):
    """u_t = u_zz + f(z, u) for u > 0, with even the faintest tail right to many digits.

    `react(z, dt)` gives the flow of f as a function of u. Strang's splitting alternates it with a
    convolution with the heat kernel, so nothing is ever subtracted. Its error is a series in
    step², of which Richardson's extrapolation removes two terms at the ends of the parts.
    """
    # The trapezoidal rule integrates the narrowest kernel, of variance step/4, to exp(−2π² · 1.5).
    grid = Grid(low, high, (step / 4 / 1.5) ** 0.5)

    def strang(halvings):
        def advance(u, dt):
            steps = int(np.ceil(dt / step)) * 2**halvings
            h = dt / steps
            reach = int(12 * (2 * h) ** 0.5 / grid.spacing)
            kernel = np.exp(-((grid.spacing * np.arange(-reach, reach + 1)) ** 2) / (4 * h))
            kernel, half = kernel / kernel.sum(), react(grid.z, h / 2)
            for _ in range(steps):
                u = half(np.convolve(half(u), kernel, "same"))
            return u

        return Trajectory(model, grid, advance)

    def extrapolated(coarse, middle, fine):
        best = copy(fine)
        best.states = (64 * fine.states - 20 * middle.states + coarse.states) / 45
        return best

    runs = [strang(halvings) for halvings in range(4)]
    coarse, fine = extrapolated(*runs[:3]), extrapolated(*runs[1:])
    at_walls = (fine.states[:, [0, -1]].max(axis=1) / fine.peaks).max()
    return fine.truth(np.inf, fine.distance(coarse) + at_walls / grid.spacing)


@cache
def schrodinger_newton():
    """E and u(r) of the ground state of unit mass, from a boundary value problem for u and V."""

    def slopes(r, y, energy):
        u, du, v, dv = y
        return np.array([du, 2 * (v - energy[0]) * u, dv, 4 * np.pi * u * u])

    def ends(a, b, _):
        return [a[1], a[3], b[0], 50 * b[2] + 1, 50**2 * b[3] - 1]  # V = −1/r outside

    r = np.linspace(0, 50, 400)
    bell, well = 0.07 * np.exp(-r * r / 20), -1 / np.hypot(r, 3.2)
    guess = np.array([bell, np.gradient(bell, r), well, np.gradient(well, r)])
    found = integrate.solve_bvp(
        slopes, ends, r, guess, [-0.16], np.diag([0, -2, 0, -2]), tol=1e-10, max_nodes=9999
    )
    assert found.success
    return found.p[0], lambda r: found.sol(r)[0]
