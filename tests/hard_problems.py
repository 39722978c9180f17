"""Kinds of random problem with long times, distant wells, variable coefficients or nonlinearity.

Each takes the dice and the units (width, centre, height and duration), and gives a `Case`.
Double precision can answer `KINDS`, and in general cannot answer `BEYOND`.
"""

from dataclasses import replace

import closed_forms as forms
import numpy as np
from closed_forms import sech
from dimensionless import Model, Truth
from discretised import collocation, positive_splitting
from scipy import integrate

LONGEST = 1e8  # run, in units of the fastest time scale
BUMP = "exp(-((z - m)/s)^2)"


def _bump(z, m, s):
    return np.exp(-(((z - m) / s) ** 2))


def _on_grid(model, units, *box, **options):
    return model.case(collocation(model, *box, **options), *units)


# Long times


def linear_relaxation(d, w, c, A, T):
    """Ornstein–Uhlenbeck, long after it has reached its equilibrium."""
    length = d.size(10, LONGEST)
    count = d.pick(1, 1, 2)
    bumps = [
        (A * d.size(0.1, 1), c + d.signed(0.1, 10) * w, d.size(0.3, 3) * w) for _ in range(count)
    ]
    case = forms.drift_diffusion(bumps, T, length * w * w / (2 * T), -length / T, 0.0, c)
    return replace(case, condition=length)


def anharmonic_relaxation(d, *units):
    """Fokker–Planck in one well, which is steeper or flatter than a parabola."""
    drift, reach, spacing = d.pick(
        ("z^3 + k*z", 6, 0.09), ("k*z + sin(2*z)/2", 9, 0.13), ("(2 + k)*tanh(z)", 14, 0.14)
    )
    numbers = {"k": d.size(0.7, 2), "m": d.signed(0.1, 1.5), "s": d.size(0.5, 0.8)}
    model = Model(f"u_t = dz(({drift})*u) + u_zz", BUMP, numbers, d.size(3, LONGEST / 3))
    return _on_grid(model, units, -reach, reach, spacing)


def _squeezed_state(d, w, c, A, T):
    eps, q, p, squeeze = d.size(1e-3, 1), d.signed(0.1, 4), d.signed(0.1, 2), d.size(0.6, 1.6)
    energy = 1 + (q * q + p * p) / 2
    omega = d.size(30, LONGEST / energy) / T
    M = eps / (omega * w * w)
    case = forms.packet(T, eps, M, M * omega**2, q * w, p * eps / w, squeeze * w, c, A)
    features = [(c, w * (1 + abs(q) + abs(p)) / 2)]
    return replace(case, features=features, condition=energy * omega * T)


def _poschl_teller(d, *units):
    """The two lowest states of the potential −n (n + 1) sech² z, which beat."""
    n, mix = d.pick(2, 3, d.size(2, 6)), d.pick(0, d.signed(0.1, 2))
    model = Model(
        "i*u_t = -u_zz - n*(n + 1)*sech(z)^2*u",
        "sech(z)^n + mix*sech(z)^(n - 1)*tanh(z)",
        {"n": n, "mix": mix},
        d.size(30, LONGEST) / n**2,
    )

    def exact(z, t):
        odd = mix * sech(z) ** (n - 1) * np.tanh(z)
        return sech(z) ** n * np.exp(1j * n * n * t) + odd * np.exp(1j * (n - 1) ** 2 * t)

    return model.case(Truth(exact, [(0, 1), (0, 4)], n * n * model.duration), *units)


def _anharmonic_oscillator(d, *units):
    numbers = {"k": d.size(0.01, 0.5), "m": d.signed(0.1, 1.2), "s": d.size(1, 1.5)}
    model = Model("i*u_t = -u_zz + (z^2 + k*z^4)*u", BUMP, numbers, d.size(10, LONGEST / 5))
    return _on_grid(model, units, -10, 10, 0.1, rate=5)


def bound_states(d, *units):
    return d.pick(_squeezed_state, _poschl_teller, _anharmonic_oscillator)(d, *units)


def mehler(m, s, gain, duration):
    """A Gaussian under absorption by z² − 1 − gain. In the end it changes like exp(gain t)."""
    numbers = {"m": m, "s": s, "gain": gain}
    model = Model("u_t = u_zz + (1 + gain - z^2)*u", BUMP, numbers, duration)

    def exact(z, t):
        a, q = 2 / s**2, np.exp(-2 * t)
        cosh, sinh = (1 + q * q) / 2, -np.expm1(-4 * t) / 2  # of 2t, times q
        square = (a * cosh + sinh) * z * z - 2 * a * m * q * z + a * m * m * cosh
        return np.exp(gain * t - square / (2 * (cosh + a * sinh))) / np.sqrt(cosh + a * sinh)

    seeding = np.exp(m * m / (2 + s * s))  # the inverse of the part that is in the slowest mode
    return model, Truth(exact, [(m, s), (0, 1), (m / 2, 1)], seeding * (1 + m * m) + duration)


def _absorbed(d, *units):
    duration = d.size(10, LONGEST)
    gain = -d.size(0.1, 100) / duration
    model, truth = mehler(d.signed(0.1, 5), d.size(0.5, 2), gain, duration)
    return model.case(truth, *units)


def _spread(d, w, c, A, T):
    """Heat from two bumps, whose masses may nearly cancel. What is left decays most slowly."""
    left = d.pick(2, d.size(1e-4, 1))
    bumps = [(A, c, w), (A * (left - 1), c + d.signed(1, 5) * w, w)]
    case = forms.drift_diffusion(bumps, T, d.size(1e2, LONGEST) * w * w / T)
    return replace(case, condition=100 / left)


def _spread_by_jumps(d, w, c, A, T):
    return forms.cauchy(T, d.size(1e2, LONGEST) * w / T, 0.0, w, c, A)


def long_decay(d, *units):
    return d.pick(_absorbed, _absorbed, _spread, _spread, _spread_by_jumps)(d, *units)


# Distant wells and gains


def tilted_wells(a, tilt, duration):
    """Absorption with wells at ±a. The data lie in the left one, and the right one absorbs less."""
    equation = "u_t = u_zz - ((z^2 - a^2)^2/a^2 + tilt*(a - z))*u"
    return Model(equation, "exp(-(z + a)^2)", {"a": a, "tilt": tilt}, duration)


def _tilted_wells(d, *units):
    a, gap = d.size(2.3, 4), d.size(0.5, 4)
    takeover = 4 / 3 * a * a / gap  # the tail in the other well is about exp(−4a²/3)
    model = tilted_wells(a, gap / (2 * a), d.size(0.5, 2) * takeover)
    return _on_grid(model, units, -a - 6, a + 6, 0.13, rate=2)


def _distant_trap(d, *units):
    """Fokker–Planck in a parabola, with a narrow pit far up its side that fills slowly."""
    far = d.size(3, 6)
    numbers = {"far": far, "depth": far * far / 2 * d.size(0.7, 1.2), "m": 0, "s": d.size(1, 2)}
    equation = "u_t = dz((z + 2*depth*(z - far)*exp(-(z - far)^2))*u) + u_zz"
    duration = min(d.size(0.1, 100) * np.exp((far - 1.5) ** 2 / 2), LONGEST)
    model = Model(equation, BUMP, numbers, duration)
    return _on_grid(model, units, -10, 11, 0.085, rate=numbers["depth"])


def distant_wells(d, *units):
    return d.pick(_tilted_wells, _tilted_wells, _distant_trap)(d, *units)


def two_gains(loss, near, far, place, s, duration):
    """Loss everywhere, but for a gain at the data and another far away."""
    equation = "u_t = u_zz + (near*exp(-z^2) + far*exp(-((z - place)/s)^2) - loss)*u"
    numbers = {"loss": loss, "near": near, "far": far, "place": place, "s": s}
    return Model(equation, "exp(-z^2)", numbers, duration)


def _drawn_gains(d, far, decades):
    """The tail that reaches the distant gain is about 10^−decades, and it may take over."""
    s, depth = d.size(3.5, 7) / far**0.5, decades * np.log(10)
    top = far - far**0.5 / s  # its growth rate without the loss, from the harmonic approximation
    place = d.pick(-1, 1) * (s + depth / top**0.5)
    near = d.pick(0, d.size(0.3, 0.8) * min(far, far**0.5))
    duration = d.size(0.6, 2) * depth / (top - near / 2)
    return two_gains(d.size(0.5, 1.1) * top, near, far, place, s, duration)


def _around_gains(model):
    place = model.parameters["place"]
    margin = max(42 / model.parameters["far"] ** 0.5, 1.2 * abs(place))
    return min(place, 0) - margin, max(place, 0) + margin


def distant_gains(d, *units):
    model = _drawn_gains(d, d.size(0.7, 8), d.size(3.5, 10))
    return _on_grid(model, units, *_around_gains(model), 0.25)


def twin_wells(apart, turn):
    """The bound state of one well, which tunnels to its twin, until the angle of mixing is `turn`.

    The levels split by 8 exp(−apart). The two-level solution errs by about apart · exp(−apart).
    """
    coupling = 4 * np.exp(-apart)
    equation = "i*u_t = -u_zz - 2*(sech(z)^2 + sech(z - apart)^2)*u"
    model = Model(equation, "sech(z)", {"apart": apart}, turn / coupling)

    def exact(z, t):
        here, there = np.cos(coupling * t), 1j * np.sin(coupling * t)
        return np.exp(1j * t) * (here * sech(z) + there * sech(z - apart))

    return model, Truth(exact, [(0, 2), (apart, 2)], model.duration, apart * coupling * (1 + turn))


def _twin_wells(d, *units):
    apart = d.size(14, 20)
    model, _ = twin_wells(apart, d.size(0.01, 1.5))
    return _on_grid(model, units, -20, apart + 20, 0.25)


def _quartic_wells(d, *units):
    a = d.size(2, 3.7)
    splitting = 16 * a * (2 / np.pi) ** 0.5 * np.exp(-4 / 3 * a * a)  # by the instanton formula
    duration = min(d.size(0.03, 10) / splitting, LONGEST / 4)
    model = Model("i*u_t = -u_zz + (z^2 - a^2)^2/a^2*u", "exp(-(z + a)^2)", {"a": a}, duration)
    return _on_grid(model, units, -a - 7, a + 7, 0.1, rate=4)


def tunnelling(d, *units):
    return d.pick(_twin_wells, _quartic_wells)(d, *units)


# Metastable states


def double_well(D, tilt, s, duration):
    equation = "u_t = dz((z^3 - z + tilt)*u) + D*u_zz"
    return Model(equation, BUMP, {"D": D, "tilt": tilt, "m": -1, "s": s}, duration)


def metastable(d, *units):
    """Fokker–Planck in two wells, before, around and after Kramers' time of escape."""
    D = 1 / (4 * d.size(3, 16))
    escape = np.pi * 2**0.5 * np.exp(1 / (4 * D))
    duration = np.clip(d.size(1e-3, 100) * escape, 5, LONGEST / 2)
    model = double_well(D, d.pick(0, d.signed(0.1, 1.5) * D), d.size(1, 1.6) * D**0.5, duration)
    reach = 1 + 7.5 * D**0.5
    return _on_grid(model, units, -reach, reach, D**0.5 / 5, rate=2)


def two_states(D, s, escapes):
    """The symmetric double well as two equilibria that exchange mass, for t ≫ 1.

    The rate of escape is D / (∫ exp(−Φ/D) over a well · ∫ exp(Φ/D) over the barrier). The relative
    error is of the order of that rate.
    """

    def boltzmann(z):
        return np.exp(-((z * z - 1) ** 2) / (4 * D))

    well = integrate.quad(boltzmann, 0, 3, points=[1], epsabs=0, epsrel=1e-12)[0]
    barrier = integrate.quad(lambda z: 1 / boltzmann(z), -1, 1, epsabs=0, epsrel=1e-12)[0]
    rate = D / (well * barrier)

    def exact(z, t):
        settled = boltzmann(z) / (2 * well) * (1 - np.sign(z) * np.exp(-2 * rate * t))
        return s * np.pi**0.5 * settled if t else _bump(z, -1, s)

    model = double_well(D, 0, s, escapes / rate)
    return model, Truth(exact, [(-1, s), (1, s)], model.duration, max(30 * rate, 1e-11))


# Variable coefficients


def stretched(d, *units):
    """Heat or a free particle in the coordinate y(z), so with the variable speed g = 1/y′."""
    k = d.size(0.05, 0.6)
    y, g = d.pick(
        ("z + k*sin(z)", "1/(1 + k*cos(z))"),
        ("z + 3*k*tanh(z)", "1/(1 + 3*k*sech(z)^2)"),
        ("z - k*tanh(z)", "1/(1 - k*sech(z)^2)"),
        ("z + k*z^3/9", "1/(1 + k*z^2/3)"),
    )
    equation, density, D = d.pick(
        (f"u_t = {g}*dz({g}*u_z)", "1", 1),
        (f"u_t = dz({g}*dz({g}*u))", f"1/({g})", 1),
        (f"i*u_t = -{g}*dz({g}*u_z)", "1", 1j),
    )
    m, s = d.signed(0.1, 3), d.size(1, 2)
    duration = d.size(0.1, 10 if D == 1 else 1)
    initial = f"{density}*exp(-(({y} - m)/s)^2)"
    model = Model(equation, initial, {"k": k, "m": m, "s": s}, duration)

    def exact(z, t):
        width = np.sqrt(s * s + 4 * D * t)
        return model.function(density)(z=z) * s / width * _bump(model.function(y)(z=z), m, width)

    return model.case(Truth(exact, [(m, s), (m, s + 3 * duration**0.5)]), *units)


def _profile(d):
    """A smooth function of z between −1 and 1."""
    shape = d.pick("sin({})", "tanh({})", "sech({})", "exp(-({})^2)", "1/(1 + ({})^2)")
    return shape.format(f"(z - ({d.signed(0.1, 3)}))/{d.size(1.3, 3)}")


def variable_media(d, *units):
    """Diffusivity, drift and gain that all vary, in divergence form or not."""
    a, b, g = f"(1 + ka*{_profile(d)})", f"kb*{_profile(d)}", f"kg*{_profile(d)}"
    equation = d.pick(
        f"u_t = dz({a}*u_z) - dz({b}*u)",
        f"u_t = dz(dz({a}*u)) - dz({b}*u)",
        f"u_t = dz({a}*u_z) + {g}*u",
        f"u_t = {a}*u_zz - {b}*u_z + {g}*u",
    )
    numbers = {"ka": d.signed(0.1, 0.6), "kb": d.signed(0.2, 2), "kg": d.signed(0.2, 2)}
    T = d.size(0.2, 3)
    model = Model(equation, BUMP, numbers | {"m": 0, "s": d.size(1, 2)}, T)
    reach = 5.5 * (4 + 6 * T) ** 0.5 + abs(numbers["kb"]) * T / 2
    return _on_grid(model, units, -reach, reach, 0.2)


def scattering(d, *units):
    """A wave packet that meets a smooth barrier or well."""
    shape = d.pick("exp(-(z/b)^2)", "sech(z/b)^2")
    k, s = d.size(1, 3), d.size(2, 3)
    numbers = {"V": d.signed(0.2, 1.2) * k * k / 2, "b": d.size(1.5, 2.5), "k": k, "s": s}
    numbers["m"] = -d.size(2, 3) * s
    T = d.size(0.5, 1.5) * -numbers["m"] / k
    model = Model(f"i*u_t = -u_zz/2 + V*{shape}*u", f"{BUMP}*exp(i*k*z)", numbers, T)
    reach = 12 + (k + 5) * T
    return _on_grid(model, units, -reach - 6, reach, 0.28, rate=k * k)


# Nonlinear terms


def fisher(initial, numbers, duration):
    return Model("u_t = u_zz + u*(1 - U)", initial, numbers, duration)


def reaction_fronts(d, *units):
    """Fronts that invade the state 0. Unless that is stable, it magnifies errors in the tails."""
    reaction, growth = d.pick(("1 - U", 1), ("1 - U", 1), ("1 - U^2", 1), ("(1 - U)*(U - 0.2)", 0))
    s, T = d.size(1.5, 3), d.size(1, 15)
    tail = (s + 1 / s) * T * growth + 25 * s  # sech(z/s) drives a front at the speed s + 1/s
    initial, reach = d.pick(("exp(-(z/s)^2)", 17 + (1.8 + 1.4 * growth) * T), ("sech(z/s)", tail))
    numbers = {"s": s, "height": d.size(0.05, 1)}
    model = Model(f"u_t = u_zz + u*({reaction})", f"height*{initial}", numbers, T)
    return _on_grid(model, units, -reach, reach, 0.3, growth=growth)


def _burgers(d, *units):
    nu, T = d.size(0.07, 1), d.size(0.3, 5)
    initial = d.pick("exp(-z^2)", "-2*z*exp(-z^2)", "exp(-z^2) + exp(-(z + 2)^2)/2")
    model = Model(f"u_t = nu*u_zz - {d.pick('U*u_z', 'dz(U*u)/2')}", initial, {"nu": nu}, T)
    reach = 5.5 * (1 + 4 * nu * T) ** 0.5
    return _on_grid(model, units, -reach - 2, reach + 1, min(nu / 3, 0.16))


def _nonlinear_diffusion(d, *units):
    T = d.size(0.1, 2)
    model = Model("u_t = dz((1 + k*U^2)*u_z)", "exp(-z^2/4)", {"k": d.size(0.1, 1)}, T)
    reach = 11 * (1 + T) ** 0.5
    return _on_grid(model, units, -reach, reach, 0.17)


def nonlinear_transport(d, *units):
    return d.pick(_burgers, _burgers, _nonlinear_diffusion)(d, *units)


def _condensate(d, *units):
    numbers = {"g": d.pick(-d.size(0.1, 1), d.size(0.1, 4)), "m": d.signed(0.1, 2)}
    equation = "i*u_t = -u_zz/2 + (z^2/2 + g*abs(U)^2)*u"
    model = Model(equation, BUMP, numbers | {"s": d.size(1.3, 1.8)}, d.size(0.3, 5))
    return _on_grid(model, units, -13, 13, 0.17, rate=5)


def _falling_soliton(d, *units):
    """In the potential force · z, a soliton accelerates as a particle does."""
    force, v, T = d.signed(0.03, 0.5), d.signed(0.1, 2), d.size(0.5, 6)
    equation = "i*u_t = -u_zz/2 + (force*z - abs(U)^2)*u"
    model = Model(equation, "sech(z)*exp(i*v*z)", {"force": force, "v": v}, T)

    def exact(z, t):
        speed = v - force * t
        phase = speed * z + t / 2 - t * (v * v + v * speed + speed * speed) / 6
        return sech(z - (v + speed) * t / 2) * np.exp(1j * phase)

    return model.case(Truth(exact, [(0, 3), (v * T - force * T * T / 2, 3)], 10 * T), *units)


def _pinned_soliton(d, *units):
    """A well and the nonlinearity, of either sign, together make the potential −sech² z."""
    equation = "i*u_t = -u_zz/2 - ((1 + g)*sech(z)^2 - g*abs(U)^2)*u"
    model = Model(equation, "sech(z)", {"g": d.signed(0.1, 0.9)}, d.size(1, 100))
    truth = Truth(lambda z, t: sech(z) * np.exp(0.5j * t), [(0, 3)], model.duration**2)
    return model.case(truth, *units)


def nonlinear_waves(d, *units):
    return d.pick(_condensate, _condensate, _falling_soliton, _pinned_soliton)(d, *units)


def _saturation(d, *units):
    """Growth in a well that settles on exp(−z²/2), at the rate 1.4 k or faster."""
    numbers = {"k": d.size(1, 4), "m": d.signed(0.1, 2), "s": d.size(1, 1.6)}
    equation = "u_t = u_zz + (1 - z^2 + k*(exp(-z^2) - U^2))*u"
    model = Model(equation, BUMP, numbers, d.size(500, LONGEST))

    def exact(z, t):
        assert t == 0 or t >= 49, "only the start and the equilibrium are known"
        return np.exp(-z * z / 2) if t else _bump(z, numbers["m"], numbers["s"])

    return model.case(Truth(exact, [(0, 1.5)], 1e3), *units)


def _n_wave(d, w, c, A, T):
    """Burgers' equation with no mass. A mass from rounding would decay more slowly."""
    length, R = d.size(1e2, 1e6), d.size(0.1, 100)
    case = forms.cole_hopf(T, length * w * w / T, R, w, c)
    return replace(case, condition=10 * length**0.5)


def long_nonlinear(d, *units):
    return d.pick(_saturation, _n_wave)(d, *units)


KINDS = {
    "linear relaxation": linear_relaxation,
    "anharmonic relaxation": anharmonic_relaxation,
    "bound states": bound_states,
    "long decay": long_decay,
    "distant wells": distant_wells,
    "distant gains": distant_gains,
    "tunnelling": tunnelling,
    "metastable": metastable,
    "stretched coordinates": stretched,
    "variable media": variable_media,
    "scattering": scattering,
    "reaction fronts": reaction_fronts,
    "nonlinear transport": nonlinear_transport,
    "nonlinear waves": nonlinear_waves,
    "long nonlinear": long_nonlinear,
}


# Past double precision


def by_tails(model, low, high, step=0.025):
    """The truth for u_t = u_zz + g(z) u, or for Fisher's equation, however faint its tails."""

    def linear(z, dt):
        factor = np.exp(dt * model.function(model.right)(z=z, u=1, u_zz=0))
        return lambda u: factor * u

    def logistic(z, dt):
        rise = np.expm1(dt)
        return lambda u: (1 + rise) * u / (1 + rise * u)

    return positive_splitting(model, low, high, linear if model.is_linear else logistic, step)


def _exact_units(model, truth, w, c, A, tau):
    return model.case(truth, w, c, A, tau * model.duration)


def faint_seeds(d, *units):
    if d.pick(True, False):
        a, gap = d.size(5.5, 7), d.size(4, 8)
        model = tilted_wells(a, gap / (2 * a), d.size(1, 1.5) * 4 / 3 * a * a / gap)
        return _exact_units(model, by_tails(model, -a - 7, a + 7), *units)
    model = _drawn_gains(d, d.size(4, 8), d.size(17, 25))
    return _exact_units(model, by_tails(model, *_around_gains(model)), *units)


def late_fronts(d, *units):
    T = d.size(35, 50)
    model = fisher("exp(-(z/s)^2)", {"s": d.size(1, 3)}, T)
    return _exact_units(model, by_tails(model, -2 * T - 30, 2 * T + 30, 0.15), *units)


def far_from_the_well(d, *units):
    return _exact_units(*mehler(d.signed(12, 20), d.size(0.7, 1.4), 0.0, d.size(1, 10)), *units)


def slow_tunnelling(d, *units):
    return _exact_units(*twin_wells(d.size(30, 40), d.size(0.3, 1.5)), *units)


def rare_escapes(d, *units):
    D = 1 / (4 * d.size(32, 50))
    return _exact_units(*two_states(D, d.size(1, 1.5) * D**0.5, d.size(0.1, 3)), *units)


BEYOND = {
    "faint seeds": faint_seeds,
    "late fronts": late_fronts,
    "far from the well": far_from_the_well,
    "slow tunnelling": slow_tunnelling,
    "rare escapes": rare_escapes,
}
