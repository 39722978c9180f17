"""Seeded random problems whose solutions are known.

Each kind gets the width w, the centre c, the height A and the duration T, which range over
decades, and draws the dimensionless numbers of its equation. The kinds here have closed forms
and are well conditioned; those of hard_problems.py need not be either.
"""

from zlib import crc32

import closed_forms as forms
import domain_problems
import front_problems
import hard_problems
import numpy as np
from dimensionless import TRUTH_MARGIN, least_tolerance

LOOSEST = 1e-4  # of the tolerances drawn, unless the problem needs a looser one
UNFAIR = 1e-3  # a problem that needs a tolerance looser than this is drawn again


class Dice:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def size(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def signed(self, low, high):
        return self.pick(-1, 1) * self.size(low, high)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]


def drift_diffusion(d, w, c, A, T):
    a, b = d.signed(0.1, 4) / T, d.signed(0.1, 10) * w / T
    bumps = [(A, c + d.signed(0.1, 5) * w, w)]
    return forms.drift_diffusion(bumps, T, d.size(0.01, 100) * w * w / T, a, b, c)


def sums_of_bumps(d, w, c, A, T):
    bumps = [
        (A * d.signed(0.01, 1), c + d.signed(0.5, 20) * w, w * d.size(0.3, 3))
        for _ in range(d.pick(2, 3, 5))
    ]
    return forms.drift_diffusion(bumps, T, d.size(0.03, 30) * w * w / T)


def wave_packets(d, w, c, A, T):
    eps, spread = d.size(1e-3, 1), d.size(0.1, 20)
    M = eps * T / (spread * w * w)
    K = M / T**2 * d.pick(0, -d.size(0.1, 4), (spread * d.size(0.3, 3)) ** 2)
    return forms.packet(T, eps, M, K, d.signed(0.1, 10) * w, d.signed(0.1, 10) * eps / w, w, c, A)


def airy(d, w, c, A, T):
    D = d.pick(0, d.size(0.01, 1)) * w * w / T
    return forms.airy(T, d.size(0.01, 0.5) * w**3 / T, D, w, c, A)


def poisson_kernels(d, w, c, A, T):
    return forms.cauchy(T, d.size(0.1, 30) * w / T, d.signed(0.1, 5) * w / T, w, c, A)


def algebraic_tails(d, w, c, A, T):
    return forms.voigt(T, d.size(0.01, 100) * w * w / T, w, c, A)


def convolutions(d, w, c, A, T):
    kernel, D = d.pick(*forms.KERNELS), d.pick(0, d.size(0.01, 3)) * w * w / T
    return forms.jumps(T, kernel, d.size(0.1, 10) / T, d.size(0.1, 5) * w, D, w, c, A)


def solitons(d, w, c, A, T):
    return d.pick(
        forms.nls(d.size(0.3, 5) * w * w, 1 / w, d.signed(0.1, 3) / w, c, A),
        forms.kdv(d.size(0.05, 1) * w**3, 1 / w, c),
        forms.benjamin_ono(d.size(0.2, 3) * w * w, 1 / w, c),
    )


def cole_hopf(d, w, c, A, T):
    return forms.cole_hopf(T, d.size(0.03, 10) * w * w / T, d.size(0.1, 1000), w, c)


def sources(d, w, c, A, T):
    D, S = d.size(0.1, 30) * w * w / T, d.signed(0.1, 10) * A / T
    return forms.heated(T, D, w, c, d.signed(0.3, 15) * w, A, S)


def time_dependent(d, w, c, A, T):
    D, b, omega = d.size(0.03, 10) * w * w / T, d.signed(0.3, 20) * w / T, d.size(1, 30) / T
    pulse = d.signed(0.3, 3), d.size(0.1, 0.9) * T, d.size(1e-4, 0.1) * T
    return forms.modulated(T, D, b, omega, *pulse, w, c, A)


def systems(d, w, c, A, T):
    D, k, spin = d.size(0.03, 30) * w * w / T, d.signed(0.1, 3) / T, d.size(0.3, 30) / T
    return d.pick(
        forms.dalembert(T, d.size(0.3, 15) * w / T, w, c, A, d.signed(0.1, 1)),
        forms.exchange(T, D, k, spin, w, c, d.signed(0.3, 8) * w, A),
    )


def boxes_and_kinks(d, w, c, A, T):
    return forms.rough(d.pick("box", "hat", "cusp"), T, d.size(0.3, 30) * w * w / T, w, c, A)


KINDS = {
    "drift and diffusion": drift_diffusion,
    "sums of bumps": sums_of_bumps,
    "wave packets": wave_packets,
    "Airy": airy,
    "Poisson kernels": poisson_kernels,
    "algebraic tails": algebraic_tails,
    "convolutions": convolutions,
    "solitons": solitons,
    "Cole–Hopf": cole_hopf,
    "sources": sources,
    "time-dependent": time_dependent,
    "systems": systems,
    "boxes and kinks": boxes_and_kinks,
}


def far_travel(d, w, c, A, T):
    """Waves that cross any box around their start many times over."""
    speed = d.signed(10, 1000) * w / T
    return d.pick(
        forms.drift_diffusion([(A, c, w)], T, d.size(0.01, 10) * w * w / T, 0.1 / T, speed, c),
        forms.dalembert(T, abs(speed) / 5, w, c, A, d.signed(0.1, 1)),
        forms.nls(d.size(3, 10) * w * w, 1 / w, d.signed(3, 30) / w, c, A),
        forms.packet(T, 1.0, T / (d.size(1, 10) * w * w), 0, w, d.signed(5, 50) / w, w, c, A),
    )


_IN_A_BOX = {"waves that travel far": far_travel}
_IN_A_BOX |= {name: KINDS[name] for name in ("wave packets", "Airy", "Cole–Hopf", "sources")}
_IN_A_BOX |= {name: KINDS[name] for name in ("time-dependent", "systems", "convolutions")}
_IN_A_BOX |= {
    name: hard_problems.KINDS[name]
    for name in ("scattering", "nonlinear waves", "distant gains", "reaction fronts")
}
BOX_KINDS = {f"{name}, in a box": kind for name, kind in _IN_A_BOX.items()}
DOMAIN_KINDS = domain_problems.KINDS
FRONT_KINDS = front_problems.KINDS
HARD_KINDS = hard_problems.KINDS
BEYOND = hard_problems.BEYOND


def draw(kind, seed):
    """A case, and the options to solve it with."""
    d = Dice(crc32(kind.encode()), seed)
    case, tolerance = (_beyond if kind in BEYOND else _fair)(d, kind)
    options = {"tolerance": tolerance, "snapshots": d.pick(1, 5, 10)}
    return case, options | {"basis": "fourier"} if kind in BOX_KINDS else options


def _fair(d, kind):
    """A problem in random units, with a tolerance that double precision can meet."""
    while True:
        w = d.size(1e-3, 1e3)
        units = w, d.signed(0.1, 100) * w, d.signed(1e-6, 1e6), d.size(1e-3, 1e3)
        case = (KINDS | BOX_KINDS | DOMAIN_KINDS | FRONT_KINDS | HARD_KINDS)[kind](d, *units)
        case.start = d.pick(0, d.signed(0.1, 10)) * case.duration
        least = least_tolerance(case.condition)
        tolerance = _checkable(d.size(least, max(least, LOOSEST)), case)
        if tolerance <= UNFAIR:
            return case, tolerance


def _beyond(d, kind):
    """The units are powers of two, since to round a parameter would change the answer."""
    w, A, T = 2.0 ** d.rng.integers(-10, 11, 3)
    case = BEYOND[kind](d, w, d.pick(0, 3, -40) * w, A, T)
    return case, _checkable(d.size(1e-8, LOOSEST), case)


def _checkable(tolerance, case):
    """The tolerance, raised to a power of ten if the truth is not good enough to check it."""
    needed = TRUTH_MARGIN * case.truth_error
    return tolerance if tolerance >= needed else float(10 ** np.ceil(np.log10(needed)))
