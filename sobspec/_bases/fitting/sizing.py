"""How many functions a placed frame needs to hold a profile."""

from math import inf
from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array, squared
from sobspec._bases.fitting.profile import Profile, amplitude
from sobspec._bases.frame import Frame
from sobspec._bases.tables import ladder

# A series holds a profile if it misses it by at most so many times the level. Sizes are read off
# the coefficients, and those tell the max norm only to about this factor.
SLACK = 3

_SUM_OF_TAIL = 1.5  # the max norm of a tail over its largest term, for terms that fall off fast
# A trial expansion is longer than the size that is looked for by this factor and then by so
# many functions, to show that the coefficients stay small.
_OVERSAMPLING, _SPARE = 1.25, 16
_UNALIASED = 0.9  # the share of an interpolant's coefficients that aliasing leaves alone
_LONG_ENOUGH = 1.2  # times the largest size: no longer expansion is tried
_TRIAL_SIZES = np.array([1, 1.25, 1.6, 2.2])  # over the size read off, for tails that add up slowly


class Fit(NamedTuple):
    """A frame of the least size that holds a profile, or else of the largest size allowed."""

    frame: Frame
    misfit: float  # in the max norm, relative to the profile's peak


def expand(frame: Frame, profile: Profile) -> Array:
    """The profile's coefficients: by interpolation if the family can, or else by projection."""
    if frame.family.interpolatory:
        return frame.analyse(profile(frame.points(frame.size)), frame.size)
    return frame.project(profile, profile.marks)


def truncation_errors(frame: Frame, coefficients: Array) -> Array:
    """For each size m from 0, about the max norm of what the first m functions leave out.

    That is taken to be a multiple of the largest coefficient left out, over √scale.
    `coefficients` has the shape (functions, ..., frame.size), and the result (..., frame.size).
    """
    last_first = np.argsort(frame.family.degrees(frame.size))[::-1]
    sizes = np.sqrt(squared(coefficients).sum(axis=0))[..., last_first]
    largest = np.maximum.accumulate(sizes, axis=-1)[..., ::-1]
    return np.asarray(largest * _SUM_OF_TAIL / frame.scale**0.5)


def sized(frame: Frame, profile: Profile, level: float, most: int) -> Fit:
    """The frame at the least size, up to `most`, at which it holds the profile to the level.

    The profile is expanded in more and more functions, from somewhat beyond the frame's size,
    until the coefficients fall below the level and the series agrees with the profile's probes.
    """
    count, misfit = ladder(min(frame.size, most) * _OVERSAMPLING + _SPARE), inf
    while True:
        long = frame._replace(size=count)
        coefficients = expand(long, profile)
        need = max(int((truncation_errors(long, coefficients) > level).sum()), 1)
        last = count >= _LONG_ENOUGH * most
        if need <= _UNALIASED * count or last:
            sizes = np.minimum(_TRIAL_SIZES * need, min(count, most)).astype(int)
            for size, misfit in zip(
                sizes, _misfits(long, coefficients, sizes, profile), strict=True
            ):
                if misfit <= SLACK * level:
                    return Fit(frame._replace(size=int(size)), misfit)
        if last:
            return Fit(frame._replace(size=most), misfit)
        count = ladder(min(2 * count, _OVERSAMPLING * most))


def _misfits(frame: Frame, coefficients: Array, sizes: Array, profile: Profile) -> list[float]:
    """By how much the series, cut to each of the sizes, misses the profile's probes."""
    x, values = profile.probes
    kept = frame.family.degrees(frame.size) < sizes[:, None, None]
    errors = frame.evaluate(coefficients * kept, x) - values
    return [float(amplitude(error).max()) for error in errors]
