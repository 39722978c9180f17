"""Problems with limits at infinity whose solutions are known, and seeded draws of them.

Each has the width w, the centre c, the height A and the duration T, as in random_problems.py.
"""

import numpy as np
from closed_forms import Case, sech
from scipy import special

Z = "((x - c)/w)"


def _along(c, w, distance):
    """The places of a feature that travels, at all the times that a run may save."""
    return [(c + distance * share, w) for share in np.linspace(0, 1, 11)]


def heat_front(T, D=1.0, b=0.0, k=0.0, left=-1.0, right=1.0, w=1.0, c=0.0, sharp=False):
    """An error function, or a step, that spreads, drifts at the speed b and grows at the rate k."""

    def width(t):
        return np.sqrt((not sharp) * w * w + 4 * D * t)

    def exact(x, t):
        share = special.erfc((c + b * t - x) / width(t)) / 2
        return np.exp(k * t) * (left + (right - left) * share)

    return Case(
        "u_t = D*u_xx - b*u_x + k*u",
        "where(x < c, left, right)" if sharp else f"left + (right - left)*(1 + erf({Z}))/2",
        {"D": D, "b": b, "k": k, "left": left, "right": right, "w": w, "c": c},
        exact,
        T,
        [(c + b * t, width(t)) for t in np.linspace(0.1, 1, 10) * T] + [(c, w)],
        rough=sharp,
        condition=1 + abs(k) * T + abs(b) * T / width(T),
    )


def bistable(T, widths=100.0, a=0.25, w=1.0, c=0.0, A=1.0):
    """Huxley's front of the Nagumo equation, which travels so many widths."""
    k = widths / (T * (0.5 - a))
    return Case(
        "u_t = k*(w^2*u_xx/2 + u*(1 - u/A)*(u/A - a))",
        f"A/(1 + exp({Z}))",
        {"k": k, "a": a, "w": w, "c": c, "A": A},
        lambda x, t: A * special.expit((c - x) / w + widths * t / T),
        T,
        _along(c, 2 * w, widths * w),
        condition=1 + k * T,
    )


def fisher(T, age=5.0, w=1.0, c=0.0, A=1.0):
    """Ablowitz and Zeppetella's front, which invades an unstable state for `age` e-folds."""
    return Case(
        "u_t = k*(w^2*u_xx/6 + u*(1 - u/A))",
        f"A/(1 + exp({Z}))^2",
        {"k": age / T, "w": w, "c": c, "A": A},
        lambda x, t: A * special.expit((c - x) / w + 5 * age * t / (6 * T)) ** 2,
        T,
        _along(c, 2 * w, 5 * age * w / 6),
        condition=np.exp(age),
    )


def shocks(T, nu, states, places):
    """Viscous shocks of Burgers' equation between falling `states`, which meet and merge.

    By Cole and Hopf, u is the mean of the states under weights that solve the heat equation.
    """
    states, c = np.array(states), places[0]
    offsets = np.cumsum([0, *(np.diff(states) * (np.array(places) - c))])

    def exact(x, t):
        phases = (states**2 * t / 2 - np.multiply.outer(x - c, states) + offsets) / (2 * nu)
        return special.softmax(phases, axis=-1) @ states

    phases = [f"(({o}) - ({s})*(x - c))/(2*nu)" for s, o in zip(states, offsets, strict=True)]
    top = phases[0]
    for phase in phases[1:]:
        top = f"max({top}, {phase})"
    weights = [f"exp({phase} - {top})" for phase in phases]
    moments = " + ".join(f"({s})*{weight}" for s, weight in zip(states, weights, strict=True))
    seen = []
    for i, j in zip(*np.triu_indices(len(states), 1), strict=True):
        rise, speed = states[j] - states[i], (states[i] + states[j]) / 2
        seen += _along(c + (offsets[j] - offsets[i]) / rise, -4 * nu / rise, speed * T)
    return Case(
        "u_t + u*u_x = nu*u_xx",
        f"({moments})/({' + '.join(weights)})",
        {"nu": nu, "c": c},
        exact,
        T,
        seen,
        condition=1 + np.abs(states).max() * np.ptp(states) * T / nu,
    )


def kink(T, widths=30.0, v=0.6, w=1.0, c=0.0, A=1.0):
    """The sine-Gordon kink at the share v of the speed of light, which travels so many widths."""
    speed = widths * w / T

    def exact(x, t):
        z = (x - c - speed * t) / w
        return A * np.array([4 * np.arctan(np.tanh(z / 2)) + np.pi, -2 * speed / w * sech(z)])

    return Case(
        "u_tt = (speed/v)^2*(u_xx - (1 - v^2)/w^2*A*sin(u/A))",
        {"u": f"4*A*atan(exp({Z}))", "u_t": f"-2*A*speed/w*sech({Z})"},
        {"speed": speed, "v": v, "w": w, "c": c, "A": A},
        exact,
        T,
        _along(c, 2 * w, widths * w),
        condition=(1 + abs(widths / v)) ** 2,
    )


def dark_soliton(T, age=10.0, angle=0.6, w=1.0, c=0.0, A=1.0):
    """A grey soliton of the defocusing equation, on a background that turns by `age` radians."""
    cos, sin = np.cos(angle), np.sin(angle)

    def exact(x, t):
        s = age * t / T
        return A * (cos * np.tanh(cos * ((x - c) / w - sin * s)) + 1j * sin) * np.exp(-1j * s)

    return Case(
        "i*u_t = k*(-w^2*u_xx/2 + abs(u/A)^2*u)",
        f"A*(cos(angle)*tanh(cos(angle)*{Z}) + i*sin(angle))",
        {"k": age / T, "angle": angle, "w": w, "c": c, "A": A},
        exact,
        T,
        _along(c, w / cos, sin * age * w),
        condition=(1 + age) ** 2,
    )


def peregrine(T, age=2.0, w=1.0, c=0.0, A=1.0):
    """The rogue wave, which rises threefold from an unstable background and has tails like 1/x²."""

    def exact(x, t):
        s, z = age * (t / T - 0.5), (x - c) / w
        return A * (1 - 4 * (1 + 2j * s) / (1 + 4 * z * z + 4 * s * s)) * np.exp(1j * age * t / T)

    return Case(
        "i*u_t = -k*(w^2*u_xx/2 + abs(u/A)^2*u)",
        f"A*(1 - 4*(1 - i*age)/(1 + 4*{Z}^2 + age^2))",
        {"k": age / T, "age": age, "w": w, "c": c, "A": A},
        exact,
        T,
        [(c, w / 2), (c, w * age)],
        condition=10 * np.exp(age),
    )


def put(T, sigma=0.2, r=0.05, c=0.0, A=1.0):
    """Black and Scholes' put in the logarithm of the price, with the time to expiry as t."""

    def exact(x, t):
        d = (x - c + (r - sigma**2 / 2) * t) / (sigma * t**0.5)
        stock = np.exp(x - c + special.log_ndtr(-d - sigma * t**0.5))
        return A * (np.exp(-r * t) * special.ndtr(-d) - stock)

    return Case(
        "u_t = sigma^2/2*u_xx + (r - sigma^2/2)*u_x - r*u",
        "A*max(1 - exp(x - c), 0)",
        {"sigma": sigma, "r": r, "c": c, "A": A},
        exact,
        T,
        [(c, sigma * (T / 10) ** 0.5), (c, 1.0)],
        rough=True,
    )


def forced(T, D=1.0, S=1.0, omega=3.0, level=0.0, w=1.0, c=0.0, A=1.0):
    """A Gaussian on a uniform level that a source moves up and down."""

    def exact(x, t):
        square = w * w + 4 * D * t
        bump = A * w / square**0.5 * np.exp(-((x - c) ** 2) / square)
        return level + S / omega * np.sin(omega * t) + bump

    return Case(
        "u_t = D*u_xx + S*cos(omega*(t - t0))",
        f"level + A*exp(-{Z}^2)",
        {"D": D, "S": S, "omega": omega, "level": level, "w": w, "c": c, "A": A},
        exact,
        T,
        [(c, w), (c, np.sqrt(w * w + 4 * D * T))],
        condition=1 + abs(S * T / A) * np.sqrt(1 + 4 * D * T / w**2),
    )


def poisson_front(T, a=1.0, w=1.0, c=0.0, A=1.0):
    """An arc tangent under the half Laplacian."""
    return Case(
        "u_t = -a*fractional_laplacian(u, 0.5)",
        f"A*atan({Z})",
        {"a": a, "w": w, "c": c, "A": A},
        lambda x, t: A * np.arctan((x - c) / (w + a * t)),
        T,
        [(c, w), (c, w + a * T)],
    )


def linear_fronts(d, w, c, A, T):
    D, b = d.size(0.03, 100) * w * w / T, d.pick(0, d.signed(0.3, 100)) * w / T
    ends = d.pick(0, A * d.signed(0.01, 100)), A
    return heat_front(T, D, b, d.pick(0, d.signed(0.1, 5)) / T, *ends, w, c, d.pick(False, True))


def changing_limits(d, w, c, A, T):
    D, S, level = d.size(0.03, 30) * w * w / T, d.signed(0.1, 30) * A / T, d.signed(0.01, 10) * A
    return d.pick(
        forced(T, D, S, d.size(1, 30) / T, d.pick(0, level), w, c, A),
        put(T, d.size(0.1, 1) / T**0.5, d.signed(0.01, 0.3) / T, d.signed(0.1, 5), A),
        poisson_front(T, d.size(0.1, 30) * w / T, w, c, A),
    )


def travelling_fronts(d, w, c, A, T):
    jump = d.size(0.3, 100) * w / T
    states = d.signed(0.1, 3) * jump - np.cumsum([0, jump, d.size(0.5, 2) * jump])
    count = d.pick(1, 2)
    return d.pick(
        bistable(T, d.size(1, 300), d.size(0.1, 0.4), w, c, A),
        fisher(T, d.size(1, 12), w, c, A),
        shocks(T, jump * w / 4, states[: count + 1], [c, c + d.size(2, 20) * w][:count]),
    )


def kinks_and_dark_solitons(d, w, c, A, T):
    return d.pick(
        kink(T, d.signed(1, 50), d.size(0.2, 0.9), w, c, A),
        dark_soliton(T, d.size(1, 30), d.signed(0.1, 1.2), w, c, A),
        peregrine(T, d.size(0.5, 4), w, c, A),
    )


KINDS = {
    "heat fronts": linear_fronts,
    "changing limits": changing_limits,
    "travelling fronts": travelling_fronts,
    "kinks and dark solitons": kinks_and_dark_solitons,
}
