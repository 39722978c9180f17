"""Seeing a singularity coming, from the rate at which the solution's band widens.

A solution that is analytic in a strip of width δ has coefficients like exp(−δk), so its band goes
like 1/δ. Before a singularity δ falls like a power of the time left, and each doubling of the band
takes a fixed share of the time of the last. Sulem, Sulem and Frisch, Journal of Computational
Physics 50 (1983).
"""

from collections.abc import Sequence
from math import log2
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.box.portrait import Portrait
from sobspec._equations.semilinear import semilinear
from sobspec._tasks.evolution.setup import Setup

_DOUBLINGS = 4  # that are compared, in two pairs
_ACCELERATING = 0.55  # the second pair's time over the first's. A shock has 0.4, a collapse 0.06
_COLLAPSING = 3.0  # the rise of the peak meanwhile. The weakest collapse has 4, and a shock 1
_DEAR = 0.15  # the cost of the last doubling, below which it is as well to go on and see


class Sharpening(NamedTuple):
    """The time, the peak and the cost so far, each time that the band has doubled. Plain data."""

    last: Sequence[float] = ()  # the same at the last stride
    octave: float = 0.0  # log₂ of the band there
    doublings: Sequence[Sequence[float]] = ()

    def after(self, t: float, portrait: Portrait, level: float, spent: float) -> "Sharpening":
        reach = portrait.reach(level)
        band = float((reach[:, 2] + reach[:, 3]).max())
        if not band > 0:
            return self
        now, octave = [t, portrait.peak, spent], log2(band)
        found = [list(row) for row in self.doublings]
        if self.last:
            start = self.last[3]
            if octave < self.octave - 1:
                return Sharpening([*now, octave], octave)
            for k in range(1, int(octave - self.octave) + 1):
                share = (self.octave + k - start) / (octave - start)
                found.append([a + share * (b - a) for a, b in zip(self.last, now, strict=False)])
        passed = len(found) - len(self.doublings)
        counted = self.octave + passed if self.last else octave
        return Sharpening([*now, octave], counted, found[-_DOUBLINGS - 1 :])

    def singularity(self, setup: Setup, is_astray: bool) -> str:
        """What is coming, if nothing would stop it, and following it is dear or has gone astray."""
        model, pins = setup.model, setup.settings.basis
        if len(self.doublings) <= _DOUBLINGS or not model.has_rest or any(a.max_size for a in pins):
            return ""
        (first, low, _), _, (middle, *_), (_, _, before), (last, high, spent) = self.doublings
        ratio = (last - middle) / (middle - first)
        if ratio > _ACCELERATING or (spent - before < _DEAR and not is_astray):
            return ""
        when = max(last + (last - middle) * ratio / (1 - ratio), self.last[0])
        if when > setup.settings.times[-1]:
            return ""
        digits = int(np.clip(np.log10(abs(when) / (last - middle) + 1) + 1, 2, 8))
        if high > _COLLAPSING * low:
            return f"the solution collapses near t = {when:.{digits}g}: it narrows ever faster"
        smoothing, steepening = semilinear(model).orders
        if smoothing > max(steepening, 1):
            return ""
        return f"a shock forms near t = {when:.{digits}g}: the slope steepens ever faster"
