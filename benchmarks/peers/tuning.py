"""A local search against the true solution, the same for every solver, from stored parameters."""

from functools import cache

from scipy.fft import next_fast_len

from peers.workloads import GOAL

AIM = 0.97 * GOAL  # so that another machine's rounding cannot spoil a stored case
SIZES = ("N", "Ny", "size", "sizey")  # N is the length of an FFT
WIDTHS = ("L", "Ly", "scale", "scaley", "left", "right", "shift")
CENTRES = ("c", "cy")


def rounded(name, value):
    if name in ("N", "Ny"):
        return 2 * next_fast_len(round(value / 2), real=True)
    return 2 * round(value / 2) if name in SIZES else max(round(value), 1)


def moved(p, name, fraction):
    """The parameters with a count changed by about that fraction, and by at least one notch."""
    value = p[name] * (1 + fraction)
    while rounded(name, value) == p[name] and value > 1:
        value += max(0.5, 0.01 * value) * (1 if fraction > 0 else -1)
    return p | {name: rounded(name, value)}


class Search:
    def __init__(self, case):
        self._case = case
        self._measure = cache(lambda items: case.measure(dict(items)))

    def error(self, p):
        return self._measure(tuple(p.items()))["error"]

    def fit(self, p):
        """Move the widths and the centres downhill, until the error is small enough."""
        for stride in (0.1, 0.03):
            before = None
            while not before or self.error(p) < 0.8 * self.error(before):
                before = p
                for name in [name for name in p if name in WIDTHS + CENTRES]:
                    change = stride * (p[name] if name in WIDTHS else max(3, abs(p[name])))
                    for value in (p[name] + change, p[name] - change):
                        if self.error(p) <= AIM:
                            return p
                        trial = p | {name: round(float(f"{value:.3g}"), 3)}
                        if self.error(trial) < self.error(p):
                            p = trial
                            break
        return p

    def reach(self, p):
        """Parameters near these that are accurate enough, if there are any."""
        for _ in range(12):
            if self.error(p) > AIM and "steps" in p:
                finer = moved(p, "steps", 0.4)
                if self.error(p) > 1e-2 or self.error(finer) < 0.7 * self.error(p):
                    p = finer
                    continue
            p = self.fit(p)
            if self.error(p) <= AIM:
                return p
            for name in set(SIZES) & set(p):
                p = moved(p, name, 0.12)
        return None

    def shrink(self, p, names):
        for name in [name for name in names if name in p]:
            for fraction in (-0.15, -0.03):
                while (trial := moved(p, name, fraction)) != p:
                    trial = self.fit(trial) if name in SIZES else trial
                    if self.error(trial) > AIM:
                        break
                    p = trial
        return p

    def fastest(self, *candidates):
        """Timed in turns, since the speed of a machine drifts."""
        rounds = [[self._case.measure(p, 0.03)["seconds"] for p in candidates] for _ in range(3)]
        times = [min(column) for column in zip(*rounds, strict=True)]
        return candidates[times.index(min(times))]


def tune(case, start):
    search = Search(case)
    reached = search.reach(start)
    if reached is None:
        return start
    best = search.fastest(reached, search.shrink(reached, (*SIZES, "steps")))
    for choice in getattr(case.module, "CHOICES", {}).get(case.workload, []):
        if "family" not in choice and all(
            best.get(k) == choice[k] for k in choice.keys() - {"steps"}
        ):
            continue
        trial = search.reach({k: v for k, v in (best | choice).items() if v is not None})
        if trial:
            names = (*SIZES, "steps") if "family" in choice else ("steps",)
            best = search.fastest(best, search.shrink(trial, names))
    return best


def rescaled(w, p, digits):
    """Parameters for another accuracy, by the rates at which each kind of error falls."""
    ratio, gain = digits / 8, 10.0 ** (digits - 8)
    # How fast the box and the band of wave numbers have to grow. Gaussians need the root.
    width = {"W5": ratio, "W6": gain ** (1 / 3), "W8": gain**0.5}.get(w, ratio**0.5)
    band = ratio if w in ("W4", "W5", "W6", "W8") else ratio**0.5
    counts = dict.fromkeys(SIZES, width * band if "L" in p else ratio)
    counts |= {"cells": width * gain**0.5, "steps": gain ** (1 / p.get("order", 4))}
    factors = dict.fromkeys(("L", "Ly", "left", "right"), width) | {"tolerance": gain**-1}
    return (
        p
        | {name: rounded(name, p[name] * counts[name]) for name in p.keys() & counts.keys()}
        | {name: p[name] * factors[name] for name in p.keys() & factors.keys()}
    )
