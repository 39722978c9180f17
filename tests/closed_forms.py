"""Problems whose solutions are known in closed form, and the true error of a run on them.

Each function gives a `Case`. Its exact solution takes the time since the start.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

import sobspec


@dataclass
class Case:
    equation: str | list[str]
    initial: str | dict[str, str]
    parameters: dict[str, float]
    exact: Callable
    duration: float
    features: list[tuple[float, float]]  # the centre and the width of all that has to be looked at
    start: float = 0.0
    rough: bool = False  # whether no basis can hold the initial value
    condition: float = 1.0  # the factor by which the problem magnifies rounding errors
    truth_error: float = 0.0  # that of `exact`, where it is a discretisation
    x: np.ndarray = field(init=False)

    def __post_init__(self):
        near, far = np.linspace(-8, 8, 201), np.geomspace(8, 1e5, 60)
        offsets = np.concatenate([near, far, -far])
        around = np.array([center + width * offsets for center, width in self.features])
        inner = around[:, : len(near)]
        self.x = np.union1d(around, np.linspace(inner.min(), inner.max(), 1501))

    @property
    def problem(self):
        parameters = self.parameters | {"t0": self.start}
        return sobspec.Problem(self.equation, self.initial, parameters)

    def solve(self, **options):
        return sobspec.solve(self.problem, self.start + self.duration, start=self.start, **options)

    def misfit(self, values, t):
        """The max-norm error of the values at `x`, relative to max|u|."""
        exact = self.exact(self.x, t - self.start)
        return np.abs(values - exact).max() / (np.abs(exact).max() or 1.0)

    def error(self, solution):
        """The largest error at a saved time."""
        states = list(solution)[self.rough :]
        return np.max([self.misfit(state(self.x), state.t) for state in states])


def _moments(m, w, D, a, b, t):
    """The centre and the width of exp(−((x − m)/w)²) under the drift a x + b."""
    once, twice = t * special.exprel(a * t), t * special.exprel(2 * a * t)
    return m + (a * m + b) * once, np.sqrt(w * w * np.exp(2 * a * t) + 4 * D * twice)


def drift_diffusion(bumps, T, D=1.0, a=0.0, b=0.0, c=0.0):
    """Gaussians, each given by height, centre and width, under the drift a (x − c) + b."""

    def exact(x, t):
        moved = [(A * w, *_moments(m - c, w, D, a, b, t)) for A, m, w in bumps]
        return sum(area / w * np.exp(-(((x - c - m) / w) ** 2)) for area, m, w in moved)

    seen = [_moments(m - c, w, D, a, b, t) for _, m, w in bumps for t in (0, T / 8, T / 2, T)]
    return Case(
        "u_t = D*u_xx - dx((a*(x - c) + b)*u)" if a or b else "u_t = D*u_xx",
        " + ".join(f"({A})*exp(-((x - ({m}))/{w})^2)" for A, m, w in bumps),
        {"D": D, "a": a, "b": b, "c": c},
        exact,
        T,
        [(c + m, w) for m, w in seen],
    )


def packet(T, eps=1.0, M=1.0, K=0.0, q=0.0, p=0.0, w=1.0, c=0.0, A=1.0):
    """A Gaussian of mass M and momentum p, at q from the centre c of the potential K (x − c)²/2.

    It follows the classical path, and its width follows the linearised one (Q, P).
    """
    omega = np.sqrt(complex(K / M))

    def path(t):
        cos, sin = np.cos(omega * t).real, (t * np.sinc(omega * t / np.pi)).real
        flow = np.array([[cos, sin / M], [-K * sin, cos]])
        return *flow @ [q, p], *flow @ [1, 1j * eps / w**2]

    def exact(x, t):
        center, momentum, Q, P = path(t)
        turn, y = omega.real * t, x - c - center
        root = np.exp(-0.5j * turn) / np.sqrt(Q * np.exp(-1j * turn))
        action = P / Q * y * y / 2 + momentum * y + (center * momentum - q * p) / 2
        return A * root * np.exp(1j * action / eps)

    return Case(
        "i*eps*u_t = -eps^2/(2*M)*u_xx + K/2*(x - c)^2*u",
        "A*exp(-(x - c - q)^2/(2*w^2) + i*p*(x - c - q)/eps)",
        {"eps": eps, "M": M, "K": K, "q": q, "p": p, "w": w, "c": c, "A": A},
        exact,
        T,
        [(c + path(t)[0], w * abs(path(t)[2])) for t in np.linspace(0, T, 6)],
    )


def airy(T, b=1.0, D=0.0, w=1.0, c=0.0, A=1.0):
    def exact(x, t):
        s, r = w * w / 4 + D * t, 3 * b * t
        if not t:
            return A * np.exp(-(((x - c) / w) ** 2))
        y, z = (x - c) * r / s**2, s * s / r ** (4 / 3)
        e = y / (1 + np.sqrt(1 + y.clip(-1)))  # the two large exponents cancel in this form
        right = special.airye((z * (1 + y)).clip(0, 1e6))[0] * np.exp(
            -(z**1.5) * e * e * (1 + e / 1.5).clip(0)
        )
        left = special.airy((z * (1 + y)).clip(-1e4, 0))[0] * np.exp(
            z**1.5 * (2 / 3 + y.clip(max=-1))
        )
        return A * w * np.pi**0.5 / r ** (1 / 3) * np.where(y > -1, right, left)

    return Case(
        "u_t = -b*u_xxx + D*u_xx",
        "A*exp(-((x - c)/w)^2)",
        {"b": b, "D": D, "w": w, "c": c, "A": A},
        exact,
        T,
        [(c, w), (c, w + 20 * b * T / w**2)],
    )


def cauchy(T, D=1.0, b=0.0, w=1.0, c=0.0, A=1.0):
    return Case(
        "u_t = -D*fractional_laplacian(u, 1/2) - b*u_x",
        "A/(1 + ((x - c)/w)^2)",
        {"D": D, "b": b, "w": w, "c": c, "A": A},
        lambda x, t: A * w * (w + D * t) / ((w + D * t) ** 2 + (x - c - b * t) ** 2),
        T,
        [(c, w), (c + b * T, w + D * T)],
    )


def voigt(T, D=1.0, w=1.0, c=0.0, A=1.0):
    return Case(
        "u_t = D*u_xx",
        "A/(1 + ((x - c)/w)^2)",
        {"D": D, "w": w, "c": c, "A": A},
        lambda x, t: A * np.pi * w * special.voigt_profile(x - c, np.sqrt(2 * D * t), w),
        T,
        [(c, w), (c, w + np.sqrt(D * T))],
    )


def sech(x):
    return 1 / np.cosh(np.clip(x, -300, 300))


def nls(T, k=1.0, v=0.5, c=0.0, A=1.0):
    return Case(
        "i*u_t = -u_xx/2 - (k/A)^2*abs(u)^2*u",
        "A*sech(k*(x - c))*exp(i*v*(x - c))",
        {"k": k, "v": v, "c": c, "A": A},
        lambda x, t: (
            A * sech(k * (x - c - v * t)) * np.exp(1j * (v * (x - c) + (k * k - v * v) * t / 2))
        ),
        T,
        [(c, 1 / k), (c + v * T, 1 / k)],
    )


def kdv(T, k=1.0, c=0.0):
    return Case(
        "u_t = -6*u*u_x - u_xxx",
        "2*k^2*sech(k*(x - c))^2",
        {"k": k, "c": c},
        lambda x, t: 2 * k * k * sech(k * (x - c - 4 * k * k * t)) ** 2,
        T,
        [(c, 1 / k), (c + 4 * k * k * T, 1 / k)],
    )


def benjamin_ono(T, k=1.0, c=0.0):
    return Case(
        "u_t = -u*u_x + hilbert(u_xx)",
        "4*k/(1 + k^2*(x - c)^2)",
        {"k": k, "c": c},
        lambda x, t: 4 * k / (1 + (k * (x - c - k * t)) ** 2),
        T,
        [(c, 1 / k), (c + k * T, 1 / k)],
    )


def cole_hopf(T, D=0.1, R=10.0, w=1.0, c=0.0):
    """−2D φ_x/φ, where φ − 1 is a spreading Gaussian of height R."""

    def exact(x, t):
        square = w * w + 4 * D * t
        bump = R * w / square**0.5 * np.exp(-((x - c) ** 2) / square)
        return 4 * D * (x - c) / square * bump / (1 + bump)

    return Case(
        "u_t = -u*u_x + D*u_xx",
        "4*D*(x - c)/w^2/(1 + exp(((x - c)/w)^2)/R)",
        {"D": D, "R": R, "w": w, "c": c},
        exact,
        T,
        [(c, w), (c, w + 2 * np.sqrt(D * T))],
    )


def heated(T, D=1.0, w=1.0, c=0.0, d=2.0, A=1.0, S=1.0):
    """A Gaussian that diffuses beside a steady source, at the distance d."""

    def primitive(y, square):
        r = np.abs(y) / square**0.5
        return square**0.5 * (np.exp(-r * r) - np.pi**0.5 * r * special.erfc(r))

    def exact(x, t):
        square, y = w * w + 4 * D * t, x - c - d
        free = A * w / square**0.5 * np.exp(-((x - c) ** 2) / square)
        return free + S * w / (2 * D) * (primitive(y, square) - primitive(y, w * w))

    return Case(
        "u_t = D*u_xx + S*exp(-((x - c - d)/w)^2)",
        "A*exp(-((x - c)/w)^2)",
        {"D": D, "w": w, "c": c, "d": d, "A": A, "S": S},
        exact,
        T,
        [(c, w), (c + d, w), (c, w + 2 * np.sqrt(D * T))],
    )


def modulated(T, D=1.0, b=1.0, omega=3.0, loss=1.0, when=0.5, sigma=0.1, w=1.0, c=0.0, A=1.0):
    """Diffusion and drift that oscillate in time, and a pulse of absorption."""

    def exact(x, t):
        square = w * w + 4 * D * (t + np.sin(omega * t) / (2 * omega))
        lost = loss * (special.erf((t - when) / sigma) + special.erf(when / sigma)) / 2
        y = x - c - b * (1 - np.cos(omega * t)) / omega
        return A * w / square**0.5 * np.exp(-y * y / square - lost)

    return Case(
        "u_t = D*(1 + cos(omega*(t - t0))/2)*u_xx - b*sin(omega*(t - t0))*u_x"
        " - loss/(sigma*sqrt(pi))*exp(-((t - t0 - when)/sigma)^2)*u",
        "A*exp(-((x - c)/w)^2)",
        {"D": D, "b": b, "omega": omega, "loss": loss, "when": when, "sigma": sigma}
        | {"w": w, "c": c, "A": A},
        exact,
        T,
        [(c, w), (c + b / omega, w + abs(b / omega) + 2 * np.sqrt(D * T))],
    )


def dalembert(T, v=1.0, w=1.0, c=0.0, A=1.0, lean=0.0):
    """u and u_t for the wave equation. With `lean` 1 all of the bump moves to the right."""

    def exact(x, t):
        total = 0
        for side in (1, -1):
            y = (x - c - side * v * t) / w
            bump = A * (1 + side * lean) / 2 * np.exp(-y * y)
            total = total + np.array([bump, 2 * side * v * y / w * bump])
        return total

    return Case(
        "u_tt = v^2*u_xx",
        {"u": "A*exp(-((x - c)/w)^2)", "u_t": "2*lean*v*(x - c)/w^2*A*exp(-((x - c)/w)^2)"},
        {"v": v, "w": w, "c": c, "A": A, "lean": lean},
        exact,
        T,
        [(c, w), (c - v * T, w), (c + v * T, w), (c, w + v * T / 6)],
    )


def exchange(T, D=1.0, k=1.0, spin=2.0, w=1.0, c=0.0, d=1.0, A=1.0):
    """Two species that diffuse and turn into each other, as real and imaginary parts do."""

    def exact(x, t):
        square = w * w + 4 * D * t
        z = np.exp(-((x - c) ** 2) / square) + 1j * np.exp(-((x - c - d) ** 2) / square)
        z = A * w / square**0.5 * np.exp((1j * spin - k) * t) * z
        return np.array([z.real, z.imag])

    return Case(
        ["u_t = D*u_xx - k*u - spin*v", "v_t = D*v_xx - k*v + spin*u"],
        {"u": "A*exp(-((x - c)/w)^2)", "v": "A*exp(-((x - c - d)/w)^2)"},
        {"D": D, "k": k, "spin": spin, "w": w, "c": c, "d": d, "A": A},
        exact,
        T,
        [(c, w), (c + d, w), (c, w + 2 * np.sqrt(D * T))],
    )


def rough(shape, T, D=1.0, w=1.0, c=0.0, A=1.0):
    """The heat equation from a box, a hat or a cusp."""

    def exact(x, t):
        y, s = np.abs(x - c) / w, 2 * np.sqrt(D * t) / w

        def ramp(z):
            return (s / np.pi**0.5 * np.exp(-((z / s) ** 2)) - z * special.erfc(z / s)) / 2

        if shape == "box":
            return A * (special.erfc((y - 1) / s) - special.erfc((y + 1) / s)) / 2
        if shape == "hat":
            return A * (ramp(y - 1) - 2 * ramp(y) + ramp(y + 1))
        inner = np.exp(s * s / 4 - y) * special.erfc(s / 2 - y / s)
        return A * (inner + np.exp(-((y / s) ** 2)) * special.erfcx(s / 2 + y / s)) / 2

    initial = {
        "box": "where(abs(x - c) < w, A, 0)",
        "hat": "A*max(1 - abs(x - c)/w, 0)",
        "cusp": "A*exp(-abs(x - c)/w)",
    }
    features = [(c, w), (c, w + 2 * np.sqrt(D * T))]
    parameters = {"D": D, "w": w, "c": c, "A": A}
    return Case("u_t = D*u_xx", initial[shape], parameters, exact, T, features, rough=True)


def coherent(eps, T=5.0):
    """iε u_t = −ε² u_xx + x² u from exp(−(x − 1)²/(2ε))."""
    return packet(T, eps, M=0.5, K=2.0, q=1.0, w=eps**0.5)


WORKLOADS = {
    "W1": drift_diffusion([(1, 1, 1)], 1, a=1),
    "W2": drift_diffusion([(1, 2, 0.5**0.5)], 2, a=-1),
    "W3": coherent(0.05),
    "W4": voigt(1),
    "W5": nls(4),
    "W6": benjamin_ono(1),
}


# Kernels of unit mass in z = x/b, with their symbols in q = bk.
KERNELS = {
    "exp(-(z - 1)^2)/sqrt(pi)": lambda q: np.exp(-q * q / 4 - 1j * q),
    "exp(-abs(z))/2": lambda q: 1 / (1 + q * q),
    "(z > 0)*exp(-z)": lambda q: 1 / (1 + 1j * q),
    "(abs(z) < 1)/2": lambda q: np.sinc(q / np.pi),
    "max(1 - abs(z), 0)": lambda q: np.sinc(q / (2 * np.pi)) ** 2,
}


def jumps(T, kernel, rate, b, D, w, c, A):
    """A Gaussian that diffuses and jumps, by the trapezoidal rule for its Fourier integral."""
    reach = 10 * np.sqrt(w * w + 4 * D * T) + (45 + 4 * rate * T) * b
    k = np.arange(0, 13 / w, np.pi / reach)
    weights = np.where(k, 1, 0.5) * A * w * np.sqrt(np.pi) / reach * np.exp(-((k * w / 2) ** 2))

    def exact(x, t):
        waves = weights * np.exp(t * (rate * (KERNELS[kernel](b * k) - 1) - D * k * k))
        inside, values = np.abs(x - c) < reach, np.zeros(x.shape)
        values[inside] = np.polyval(waves[::-1], np.exp(1j * k[1] * (x[inside] - c))).real
        return values

    return Case(
        f"u_t = D*u_xx + rate*(convolve({kernel}, u)/b - u)",
        "A*exp(-((x - c)/w)^2)",
        {"D": D, "rate": rate, "b": b, "z": "x/b", "w": w, "c": c, "A": A},
        exact,
        T,
        [(c, w), (c, reach / 8)],
    )
