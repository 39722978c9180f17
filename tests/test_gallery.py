"""Every shipped configuration and script, against truth from outside the method."""

import runpy
import warnings
from pathlib import Path

import discretised
import numpy as np
import pytest
from numpy import cos, cosh, exp, pi, sin, sqrt, tanh
from scipy import fft, integrate, linalg, special

import sobspec
from sobspec._api import solving
from sobspec._cli import main

ROOT = Path(__file__).parents[1]
NAMES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
FAILING = "ornstein_uhlenbeck_l2"
X = np.linspace(-20, 20, 801)


def close(values, truth, tolerance):
    """In the sense of `tolerance`: in the max norm, relative to the largest value."""
    assert np.abs(values - truth).max() <= tolerance * np.abs(truth).max()


class Box:
    """A Fourier grid on a periodic box, wide enough to stand for the line."""

    def __init__(self, half_width, points):
        self.x = np.linspace(-half_width, half_width, points, endpoint=False)
        self.h = 2 * half_width / points
        self.k = 2 * pi * fft.fftfreq(points, self.h)

    def d(self, u, order=1, axis=0):
        symbol = ((1j * self.k) ** order).reshape(-1, *[1] * (u.ndim - 1 - axis))
        result = fft.ifft(symbol * fft.fft(u, axis=axis), axis=axis)
        return result if np.iscomplexobj(u) else result.real


def runge_kutta(rate, u, end, tolerance=1e-10):
    result = integrate.solve_ivp(
        lambda t, y: rate(y.reshape(u.shape)).ravel(),
        (0, end),
        u.ravel(),
        "DOP853",
        t_eval=[end],
        rtol=tolerance,
        atol=tolerance / 100,
    )
    return result.y.reshape(u.shape)


def gaussian(x, mean, variance):
    return exp(-((x - mean) ** 2) / (2 * variance)) / sqrt(2 * pi * variance)


def ornstein_uhlenbeck(solution):
    close(solution(X), sqrt(pi) * gaussian(X, exp(1), 1.5 * exp(2) - 1), 1e-8)
    assert solution.norm == "H1"
    assert solution.growth_rate <= -0.5
    assert set(solution.checks) == {"H1", "energy"}


def ornstein_uhlenbeck_l2(solution):
    assert solution.norms["H1"][0] == pytest.approx((2 * pi) ** 0.25, rel=1e-2)
    assert solution.norms["H1"].max() > 1.2 * solution.norms["H1"][0]
    assert not solution.checks["H1"].passed


def pinned(solution):
    close(solution(X), pi * special.voigt_profile(X, sqrt(2), 1), 1e-8)
    assert (set(solution.sizes), set(solution.scales)) == ({128}, {4})


def fokker_planck(solution):
    close(solution(X), gaussian(X, 2 * exp(-4), 1 - 0.75 * exp(-8)), 1e-8)


def diffusion(solution):
    box = Box(24, 401)
    d = box.d(np.eye(401))
    flow = linalg.expm(2 * d @ ((1 + 0.6 * tanh(box.x))[:, None] * d))
    close(solution(box.x), flow @ exp(-(box.x**2)), 1e-8)


def diffusion_weighted(solution):
    diffusion(solution)
    assert solution.norms["norm"][0] ** 2 == pytest.approx(sqrt(2 * pi))  # tanh is odd


def schrodinger(solution):
    box, eps = Box(4, 256), 0.05
    x = box.x
    energies, states = linalg.eigh(-eps * box.d(np.eye(256), 2) + np.diag(x**2 + x**4 / 10) / eps)
    initial = (pi * eps) ** -0.25 * exp(-((x - 1) ** 2) / (2 * eps))
    close(solution(x), states @ (exp(-5j * energies) * (initial @ states)), 1e-8)


def schrodinger_energy(solution):
    schrodinger(solution)
    variance = 0.05 / 2
    potential = 1 + variance + (1 + 6 * variance + 3 * variance**2) / 10
    close(solution.norms["norm"] ** 2, 0.5 + potential / 0.05, 1e-10)


def split_step(box, potential, u, end, steps):
    """i u_t = −u_xx/2 + potential(u) u by Strang splitting, extrapolated to fourth order."""

    def strang(u, steps):
        dt = end / steps
        drift = exp(-0.5j * dt * box.k**2)
        for _ in range(steps):
            u = fft.ifft(drift * fft.fft(u * exp(-0.5j * dt * potential(u))))
            u = u * exp(-0.5j * dt * potential(u))
        return u

    return (4 * strang(u + 0j, 2 * steps) - strang(u + 0j, steps)) / 3


def nls_collision(solution):
    box = Box(60, 1024)
    x = box.x
    initial = exp(1j * x) / cosh(x + 4) + exp(-1j * x) / cosh(x - 4)
    close(solution(x), split_step(box, lambda u: -(abs(u) ** 2), initial, 8, 1000), 1e-5)


def gross_pitaevskii(solution):
    box = Box(16, 256)
    x = box.x
    initial = pi**-0.25 * exp(-((x - 2) ** 2) / 2)
    truth = split_step(box, lambda u: x**2 / 2 + 5 * abs(u) ** 2, initial, 2 * pi, 1500)
    close(solution(x), truth, 1e-6)
    close(solution.integrals["position"], 2 * cos(solution.t), 1e-6)  # Kohn's theorem


def tunnelling(solution):
    box = Box(64, 1024)
    x = box.x
    initial = (4 * pi) ** -0.25 * exp(-((x + 10) ** 2) / 8 + 2j * x)
    truth = split_step(box, lambda u: 2.2 * exp(-(x**2)), initial, 9, 500)
    close(solution(x), truth, 1e-5)
    transmitted = integrate.simpson(abs(truth[x >= 0]) ** 2, dx=box.h)
    close(solution.integrals["transmitted"][-1], transmitted, 1e-5)


def kdv(solution):
    x, t = X / 2, 3 / 8  # the two-soliton solution from 6 sech² x, stretched by 2
    top = 3 + 4 * cosh(2 * x - 8 * t) + cosh(4 * x - 64 * t)
    close(solution(X), 3 * top / (3 * cosh(x - 28 * t) + cosh(3 * x - 36 * t)) ** 2, 1e-6)


def burgers(solution):
    x, y = np.linspace(-5, 8, 261)[:, None], np.linspace(-15, 18, 1651)
    action = sqrt(pi) / 2 * special.erf(y) + (x - y) ** 2 / 8
    weights = special.softmax(-action / (2 * 0.05), axis=1)  # Cole and Hopf's formula
    close(solution(x[:, 0]), (weights * (x - y) / 4).sum(axis=1), 1e-8)


def bistable_front(solution):
    box = Box(40, 256)  # in which a second front, far from the first, closes the period
    x, near = box.x, abs(box.x) < 20
    initial = (1 - tanh(x) + tanh(x - 40) + tanh(x + 40)) / 2 + exp(-((x - 8) ** 2) / 4) / 2
    truth = runge_kutta(lambda u: box.d(u, 2) + u * (1 - u) * (u - 0.25), initial, 4)
    close(solution(x[near], t=4), truth[near], 1e-6)
    place = solution.integrals["mass"][-1]
    close(solution(place + X), special.expit(-X / sqrt(2)), 1e-7)  # Huxley's front
    close(solution.integrals["speed"][-1], sqrt(2) / 4, 1e-7)


def dark_soliton(solution):
    close(solution(X), (0.8 * tanh(0.8 * (X - 6)) + 0.6j) * exp(-10j), 1e-8)
    close(solution.integrals["mass"], -1.6, 1e-8)
    close(solution.integrals["energy"], 4 / 3 * 0.8**3, 1e-8)


def benjamin_ono(solution):
    close(solution(10 * X), 4 / (1 + (10 * X - 5) ** 2), 1e-8)


def fractional_heat(solution):
    close(solution(10 * X), 6 / (36 + (10 * X) ** 2), 1e-8)


def aggregation(solution):
    box = Box(22, 864)
    slope, heat = -2j * box.k / (1 + box.k**2), -0.2 * box.k**2

    def rate(waves):
        flux = fft.ifft(waves).real * fft.ifft(slope * waves).real
        return heat * waves + 1j * box.k * fft.fft(flux)

    initial = fft.fft(exp(-((box.x + 2) ** 2)) + exp(-((box.x - 2) ** 2)) / 2)
    close(solution(box.x), fft.ifft(runge_kutta(rate, initial, 20, 1e-8)), 1e-6)


def raman_pulse(solution):
    box, (t1, t2) = Box(60, 2048), (0.244, 0.64)
    response = (t1**2 + t2**2) / (t2**2 + (t1 + 1j * box.k * t1 * t2) ** 2)

    def potential(u):
        return -fft.ifft((0.82 + 0.18 * response) * fft.fft(abs(u) ** 2)).real

    close(solution(box.x), split_step(box, potential, 2 / cosh(box.x), 3, 1000), 1e-5)
    assert solution.integrals["frequency"][-1] < -0.5


def schrodinger_newton(solution):
    energy, state = discretised.schrodinger_newton()
    close(solution.eigenvalues, energy, 1e-8)
    close(abs(solution(abs(X))), state(abs(X)), 1e-7)
    close(solution.integrals["potential"], -2 * solution.integrals["kinetic"], 1e-7)


def double_well(solution):
    mean, t = solution.integrals["mean"], solution.t
    # The slowest rate, from the equivalent Schrödinger operator.
    box = Box(3, 128)
    potential = (box.x**3 - box.x) ** 2 / 0.4 - (3 * box.x**2 - 1) / 2
    rate = linalg.eigvalsh(-0.1 * box.d(np.eye(128), 2) + np.diag(potential))[1]
    close(mean[20:], mean[20] * exp(-rate * (t[20:] - t[20])), 1e-7)
    close(solution.integrals["mass"], 1, 1e-8)


def double_well_steady(solution):
    boltzmann = exp(-(X**4 / 4 - X**2 / 2 + X / 20) / 0.1)
    close(solution(X), boltzmann / np.trapezoid(boltzmann, X), 1e-8)


def quartic_oscillator(solution):
    box = Box(6, 96)
    levels = linalg.eigvalsh(-box.d(np.eye(96), 2) + np.diag(box.x**4))
    close(solution.eigenvalues, levels[:6], 1e-10)


def driven_oscillator(solution):
    t = solution.t
    position, momentum = (sin(t) - t * cos(t)) / 4, t * sin(t) / 4
    close(solution.integrals["energy"], (1 + position**2 + momentum**2) / 2, 1e-8)
    close(abs(solution(X)), sqrt(gaussian(X, position[-1], 0.5)), 1e-8)


def wave(solution):
    box = Box(16, 512)
    speed = 0.75 - 0.25 * tanh(2 * (box.x - 3))
    initial = np.array([exp(-(box.x**2)), 0 * box.x])
    truth = runge_kutta(lambda y: np.array([y[1], box.d(speed**2 * box.d(y[0]))]), initial, 8)
    close(solution(box.x), truth, 1e-6)


def kramers(solution):
    flow = linalg.expm(5 * np.array([[0, 1], [-1, -1]]))
    covariance = np.eye(2) - flow @ flow.T / 2
    points = np.stack(np.meshgrid(X[::10] / 3, X[::10] / 3), axis=-1)
    z = points - flow @ [3, 0]
    truth = exp(-(z @ linalg.inv(covariance) * z).sum(axis=-1) / 2)
    truth /= 2 * pi * sqrt(linalg.det(covariance))
    close(solution(points[..., 0], points[..., 1]), truth, 1e-8)


def kramers_double_well(solution):
    along, across = Box(3.4, 64), Box(6, 48)
    x, v = along.x[:, None], across.x

    def rate(p):
        flux = (x**3 - 2 * x + v) * p + 0.5 * across.d(p, axis=1)
        return across.d(flux, axis=1) - v * along.d(p)

    initial = 2 / pi * exp(-2 * (x + 1.4) ** 2 - 2 * (v - 1) ** 2)
    close(solution(x, v), runge_kutta(rate, initial, 5, 1e-6), 1e-4)


def rotating_condensate(solution):
    box = Box(8, 64)
    x, y = box.x[:, None], box.x

    def rate(u):
        kinetic = -(box.d(u, 2) + box.d(u, 2, axis=1)) / 2
        return -1j * (kinetic + ((x**2 + y**2) / 2 + 2 * abs(u) ** 2) * u)

    # In the frame at rest, against which the rotating one has made half a turn.
    initial = (x - 0.5 + 1j * y) * exp(-(x**2 + y**2) / 2) / sqrt(5 * pi / 4)
    close(solution(-x, -y), runge_kutta(rate, initial, 2 * pi, 1e-7), 1e-4)
    close(solution.integrals["angular_momentum"], 0.8, 1e-4)
    t = solution.t[10]  # Kohn's theorem again, which fixes the sense of the rotation
    centre = np.sum((x + 1j * y) * abs(solution(x, y, t=t)) ** 2) * box.h**2
    close(centre, -0.4 * exp(1j * t) * exp(-0.5j * t), 1e-4)


def wave_packet_3d(solution):
    points, density = np.ix_(*[np.linspace(-5, 5, 31)] * 3), 1
    for x, omega, q, p in zip(points, (1, sqrt(2), 2), (2, 0, 1), (0, 1, 0), strict=True):
        c, s = cos(3 * omega), sin(3 * omega) / omega
        density = density * gaussian(x, q * c + p * s, (c**2 + s**2) / 2)
    close(abs(solution(*points)), sqrt(density), 1e-6)


def condensate_modes(solution):
    close(solution.parameters["mu"], 6.5526830971, 1e-8)
    box = Box(10, 128)
    density = 31.371 * abs(solution(box.x)) ** 2
    single = -box.d(np.eye(128), 2) / 2 + np.diag(box.x**2 / 2 - solution.parameters["mu"])
    squares = linalg.eigvals((single + np.diag(density)) @ (single + np.diag(3 * density)))
    close(solution.eigenvalues.imag[3::2], sqrt(np.sort(squares.real)[1:5]), 1e-7)
    close(solution.eigenvalues[:4], np.array([0, 0, -1j, 1j]), 1e-8)  # Kohn's theorem


def vortex(solution):
    """u = r f(r) exp(iθ), with f and μ from a boundary value problem in r."""

    def slopes(r, y, mu):
        f, slope, _ = y
        curvature = (r**2 + 60 * (r * f) ** 2 - 2 * (mu[0] + 0.6)) * f
        return np.array([slope, curvature, 2 * pi * r**3 * f**2])

    r, singular = np.linspace(0, 7, 200), np.diag([0, -3, 0])
    guess = np.array([0.3 * exp(-(r**2) / 3), -0.2 * r * exp(-(r**2) / 3), tanh(r / 2)])
    truth = integrate.solve_bvp(
        slopes, lambda a, b, _: [a[1], a[2], b[0], b[2] - 1], r, guess, [3], singular, tol=1e-7
    )
    close(abs(solution(0.6 * r, 0.8 * r)), r * truth.sol(r)[0], 1e-5)
    close(solution.eigenvalues, truth.p, 1e-5)
    close(solution.integrals["angular_momentum"], 1, 1e-5)


def townes(solution):
    close(solution(0, 0), 2.20620086465, 1e-8)
    close(solution.integrals["power"], 11.70089652456, 1e-8)


def front_speed(solution):
    close(solution.parameters["c"], 0.5 / sqrt(2), 1e-8)
    close(solution(X), 1 / (1 + exp(X / sqrt(2))), 1e-8)


def driven_soliton_fold(solution):
    close(solution.folds, np.array([0.2]), 1e-6)
    heights = np.array([abs(state(0)) for state in solution])
    close((heights**2 - 1) ** 2 + 0.2**2, solution.parameters["h"] ** 2, 1e-5)
    # By a Fourier discretisation of its modes, the taller one starts to oscillate at h = 0.226.
    stable = (heights > 1) & (solution.parameters["h"] < 0.226)
    assert (solution.stable == stable)[abs(heights - 1) > 1e-3].all()


def square_barrier(solution):
    x, k = np.linspace(0.5, 30, 60)[:, None], np.linspace(-2, 8, 4000)
    q = sqrt(k * k - 8 + 0j)
    passed = exp(-1j * k) / (cos(q) - 0.5j * (k / q + q / k) * sin(q))
    spectrum = exp(-((k - 3) ** 2) + 12j * (k - 3)) / sqrt(pi * sqrt(2 * pi))
    truth = integrate.trapezoid(spectrum * passed * exp(1j * k * x - 3j * k * k), k)
    close(solution(x[:, 0]), truth, 1e-4)


def hydrogen(solution):
    n = np.arange(2, 5)
    close(solution.eigenvalues, -0.5 / n**2, 1e-8)
    close(solution.integrals["mean_radius"], (3 * n**2 - 2) / 2, 1e-7)


def first_passage(solution):
    start = np.linspace(0, 6, 601)
    density = exp(-4 * (start - 3) ** 2) * 2 / sqrt(pi)
    ahead, image = (special.ndtr((side * start - 5) / sqrt(10)) for side in (1, -1))
    survival = integrate.trapezoid(density * (ahead - exp(start) * image), start)
    close(solution.integrals["mass"][-1], survival, 1e-7)


def black_scholes(solution):
    x, spread = X / 4, 0.3 * sqrt(2)
    d = (x + 2 * 0.05) / spread - spread / 2
    close(solution(x), exp(-0.1) * special.ndtr(-d) - exp(x) * special.ndtr(-d - spread), 1e-8)


@pytest.fixture
def each_job_once(monkeypatch):
    """A script whose job resolves to that of its configuration would repeat it bit for bit."""
    execute, done = solving.execute, []

    def remembered(job, *rest):
        if job.needs_code or not done or done[0].header.config != job.config:
            done[:] = [execute(job, *rest)]
        return done[0]

    monkeypatch.setattr(solving, "execute", remembered)


@pytest.mark.usefixtures("each_job_once")
@pytest.mark.parametrize("name", NAMES)
def test_example(name, capsys):
    """The configuration is right, and the script of the same name finds the same solution."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if name == FAILING else "error", sobspec.AccuracyWarning)
        solution = sobspec.run(ROOT / "configs" / f"{name}.yaml")
        script = runpy.run_path(str(ROOT / "problems" / f"{name}.py"), run_name="__main__")
    assert solution.status == "complete"
    assert solution.resolved == (name != FAILING)
    globals()[name](solution)

    assert capsys.readouterr().out
    points = np.random.default_rng(0).uniform(-6, 6, (len(script["problem"].coordinates), 400))
    points = np.abs(points) if script["problem"].domain else points
    allowed = 1e-8 + 3 * (solution.error_estimate + script["solution"].error_estimate)
    close(script["solution"](*points), solution(*points), min(allowed, 1e-3))


def test_every_example_is_whole():
    assert sorted(path.stem for path in (ROOT / "problems").glob("*.py")) == NAMES
    gallery = (ROOT / "docs/gallery.md").read_text("utf-8")
    for name in NAMES:
        assert (ROOT / "configs" / f"{name}.yaml").read_text("utf-8").startswith("# ")
        assert f"configs/{name}.yaml" in gallery


@pytest.mark.parametrize(("norm", "status"), [("L2", 3), ("H1", 0)])
def test_the_norm_decides_whether_the_h1_check_passes(norm, status, tmp_path):
    config, output = ROOT / "configs" / f"{FAILING}.yaml", tmp_path / "result.h5"
    arguments = ["run", str(config), "-o", str(output), "--no-plots", "--set", f"norm={norm}"]
    assert main(arguments) == status
    assert sobspec.load(output).checks["H1"].passed == (status == 0)
