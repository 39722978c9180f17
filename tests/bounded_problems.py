"""Seeded linear problems with closed forms, half of them under-resolved on purpose."""

import warnings
from typing import NamedTuple
from zlib import crc32

import numpy as np
import random_problems
from closed_forms import Case, sech
from random_problems import Dice

import sobspec
from sobspec._bases.frame import Frame
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._bounds.comparison import Comparison, Itinerary
from sobspec._bounds.enclosures.arithmetic import sampled
from sobspec._bounds.proof import Proof
from sobspec._bounds.residuals.series import Gauge


def _kernel(z, s):
    """The solution of v_s = v_zz from exp(−z²), for real or imaginary s, and its slope."""
    v = np.exp(-z * z / (1 + 4 * s)) / np.sqrt(1 + 4 * s)
    return v, -2 * z * v / (1 + 4 * s)


def stretched(d, w, c, A, T):
    """Heat flow in the coordinate y = z + b tanh z, with a variable diffusivity and a drift."""
    b, s, m = d.pick(-0.4, 0.5, 1.0) * d.size(0.3, 1), d.size(0.03, 1), d.signed(0.1, 2)

    def exact(x, t):
        z = (x - c) / w
        return A * _kernel(z + b * np.tanh(z) - m, s * t / T)[0]

    parameters = {"z": "(x - c)/w", "g": "1/(1 + b*sech(z)^2)", "D": s * w * w / T}
    parameters |= {"b": b, "m": m, "w": w, "c": c, "A": A}
    initial = "A*exp(-(z + b*tanh(z) - m)^2)"
    return Case("u_t = D*g*dx(g*u_x)", initial, parameters, exact, T, [(c, w), (c + m * w, 2 * w)])


def darboux(d, w, c, A, T):
    """In the well 2 sech² z, v_z − v tanh z is a solution whenever v is a free one."""
    s, m = d.pick(d.size(0.03, 2), 1j * d.size(0.03, 0.5)), d.signed(0.1, 2)

    def exact(x, t):
        z = (x - c) / w
        v, slope = _kernel(z - m, s * t / T)
        return A * (slope - np.tanh(z) * v)

    parameters = {"z": "(x - c)/w", "rate": s / T, "m": m, "w": w, "c": c, "A": A}
    equation = "u_t = rate*(w^2*u_xx + 2*sech(z)^2*u)"
    initial = "-A*(2*(z - m) + tanh(z))*exp(-(z - m)^2)"
    return Case(equation, initial, parameters, exact, T, [(c, w), (c + m * w, 3 * w)])


def manufactured(d, w, c, A, T):
    """A bump that travels and pulsates, with the source that makes it a solution."""
    operator, on_bump = d.pick(  # and its action on exp(−y²), over that
        ("-w^4*u_xxxx - k*w^2*u_xx", "-(16*y^4 - 48*y^2 + 12) - k*(4*y^2 - 2)"),
        ("w^5*u_xxxxx/30 + k*w*u_x", "-(32*y^5 - 160*y^3 + 120*y)/30 - 2*k*y"),
        ("w^2*(1.5 + sin(z))*u_xx + k*w*tanh(z)*u_x", "(1.5 + sin(z))*(4*y^2 - 2) - 2*k*y*tanh(z)"),
        ("w^2*u_xx + (k*cos(z - s) - z^2)*u", "4*y^2 - 2 + k*cos(z - s) - z^2"),
    )
    k, v, omega = d.signed(0.1, 2), d.signed(0.1, 2), d.size(0.3, 5)

    def exact(x, t):
        return A * (1 + np.sin(omega * t / T) / 2) * np.exp(-(((x - c) / w - v * t / T) ** 2))

    parameters = {"z": "(x - c)/w", "s": "(t - t0)/T", "k": k, "v": v, "omega": omega}
    parameters |= {"y": "z - v*s", "w": w, "c": c, "A": A, "T": T}
    source = f"omega*cos(omega*s)/2 + (1 + sin(omega*s)/2)*(2*v*y - ({on_bump}))"
    equation = f"T*u_t = {operator} + A*({source})*exp(-y^2)"
    return Case(equation, "A*exp(-z^2)", parameters, exact, T, [(c, w), (c + v * w, w)])


def bound_state(d, w, c, A, T):
    """sech z, whose tails are only exponential, in the well that holds it."""
    s = d.pick(d.size(0.1, 2), 1j * d.size(0.1, 10))
    parameters = {"z": "(x - c)/w", "rate": s / T, "w": w, "c": c, "A": A}

    def exact(x, t):
        return A * np.exp(s * t / T) * sech((x - c) / w)

    equation = "u_t = rate*(w^2*u_xx + 2*sech(z)^2*u)"
    return Case(equation, "A*sech(z)", parameters, exact, T, [(c, w)])


_SHARED = (
    *("drift and diffusion", "sums of bumps", "wave packets", "Airy"),
    *("algebraic tails", "sources", "time-dependent"),
)
KINDS = {name: random_problems.KINDS[name] for name in _SHARED} | {
    "variable diffusion": stretched,
    "sech² wells": lambda d, *units: d.pick(darboux, darboux, bound_state)(d, *units),
    "manufactured": manufactured,
}
FLAWS = ("none", "space", "none", "time")


def draw(number):
    """The kind of a problem, where it is under-resolved, its case, and the options for its run."""
    kind = list(KINDS)[number % len(KINDS)]
    flaw = FLAWS[number // len(KINDS) % len(FLAWS)]
    d = Dice(crc32(kind.encode()), number)
    w = d.size(1e-3, 1e3)
    case = KINDS[kind](d, w, d.signed(0.1, 100) * w, d.signed(1e-6, 1e6), d.size(1e-3, 1e3))
    case.start = d.pick(0, d.signed(0.1, 10)) * case.duration
    options = {"tolerance": d.size(1e-10, 1e-4), "snapshots": d.pick(1, 5, 10)}
    if flaw == "space":
        center, width = case.features[0]
        options["basis"] = {"size": round(d.size(8, 32))} | d.pick(
            {}, {"family": "hermite", "center": center, "scale": width * d.size(0.7, 2)}
        )
    if flaw == "time":
        method = d.pick("backward_euler", "crank_nicolson", "radau")
        options |= {"method": method, "step": case.duration / d.pick(2, 5, 10, 20)}
        options |= {"order": 3} if method == "radau" else {}
        options |= {"basis": {"max_size": 256}}
    if flaw != "none":
        options["tolerance"] = 1e-4
    return kind, flaw, case, options


class Outcome(NamedTuple):
    number: int
    kind: str
    flaw: str
    error: float
    bound: float | None
    remark: str


def outcome(number):
    kind, flaw, case, options = draw(number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sobspec.AccuracyWarning)
        solution = case.solve(**options)
    bound = solution.error_bound
    remark = " ".join(repr(solution).partition("error bound")[2].split()[:30])
    return Outcome(number, kind, flaw, float(case.error(solution)), bound, remark)


def at(formula, x):
    return sampled(formula, {"x": x})


def crude_outcome(number):
    """The absolute error of a comparison function with too few functions and long steps."""
    kind, _, case, _ = draw(number)
    d, (center, width) = Dice(number), case.features[0]
    span, peak = (case.start, case.start + case.duration), np.abs(case.exact(case.x, 0)).max()
    proof = Proof(case.problem, span)
    family = LAGUERRE if kind == "algebraic tails" else HERMITE
    frame = Frame(family, d.pick(4, 6, 8), width * d.size(0.7, 2), center)
    estimate, aim = proof._estimate([frame]), peak * d.size(1e-4, 1)
    gauge, frames = Gauge("x", estimate.weights, span), Itinerary([span[0]], [frame])
    with np.errstate(all="ignore"):
        comparison = Comparison(
            proof._parts, proof._initial, estimate, gauge, frames, lambda t: aim, 1e-8
        )
        worst = 0.0, np.inf
        for piece in comparison.pieces():
            t = np.linspace(piece.start, piece.end, 4)[1:]
            bounds = estimate.height(piece.errors_at(t) * [[1], [estimate.factor]])
            values = piece.span.frame.evaluate(piece.coefficients(t), case.x)
            for time, w, bound in zip(t, values, bounds, strict=True):
                error = np.abs(w - case.exact(case.x, time - case.start)).max()
                worst = max(worst, (error / peak, bound / peak), key=lambda pair: pair[0] / pair[1])
    return Outcome(number, kind, "both", *map(float, worst), "")
