"""Placing a frame whose first n functions fill the disc y² + ξ² ≤ 2n of phase space.

A profile occupies a box |x − center| ≤ X, |ξ − carrier| ≤ K. At the scale s the disc holds the box
if (X/s)² + (Ks)² ≤ 2n, and the left side is least for s = √(X/K). A chirp shears phase space, and
so turns the slanted strip that a dispersing wave occupies into a thin box.
"""

from typing import NamedTuple

import numpy as np

from sobspec._arrays import Array
from sobspec._bases.family import Family
from sobspec._bases.fitting.movable import Request
from sobspec._bases.fitting.profile import Profile, amplitude
from sobspec._bases.frame import Frame
from sobspec._bases.tables import ladder

_BELOW_LEVEL = 30  # the FFT's interval ends so far below the level, lest its cut show as waves
_FEWEST_SAMPLES = 64  # an FFT of this length costs no more than a shorter one
_CRUDE = 1e-3  # a level at which the steepest slope need not be resolved
_OVERSAMPLING = 1.2  # of a series' highest wave number, so that its spectrum ends in the FFT's
# The most samples for each function allowed: at the first guess, and after doubling.
_HOPELESS, _MOST_SAMPLES = 8, 16
_CLEAR = 0.04  # the share at each end of the FFT's range that a resolved spectrum leaves empty
_SHIFT = 0.382  # of a second grid, in steps: the golden section, so no alias turns by whole cycles
# The spectra of the two grids agree if they differ, summed over all wave numbers, by less than
# this many levels plus the rounding of such a sum. An aliased wave makes them differ by itself.
_AGREEMENT, _SUM_ROUNDING = 100, 1e-11

# A carrier wave makes real matrices complex. That matters once the box has this area, about 100
# functions. A plain frame is then taken if its size is below a share of the area: the frame with
# the wave has a quarter of it.
_LARGE_AREA, _PLAIN_SHARE = 400, 0.35
_SLOW_WAVE = 0.05  # of the box's band: a wave that saves so little is dropped
_HUGE = 1e9  # a size beyond every limit, which is still an integer


class Box(NamedTuple):
    """The part of phase space in which a profile exceeds a level."""

    left: float
    right: float
    lowest: float  # wave number
    highest: float

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.highest - self.lowest)


def disc_around(family: Family, profile: Profile, request: Request) -> Frame | None:
    """The frame whose disc holds the profile's box, at the size that reaches the box's corners.

    None if that is far beyond the size allowed.
    """
    wave = Frame(family, 0, carrier=request.carrier)
    if request.follows_phase:
        wave = Frame(family, 0, 1.0, *profile.phase())
    box = box_around(profile, wave, request.level, request.most)
    if request.follows_phase and (box is None or box.area > _LARGE_AREA):
        plain = disc_around(family, profile, request._replace(follows_phase=False))
        if box is None or (plain and plain.size < _PLAIN_SHARE * box.area):
            return plain
    return None if box is None else _disc(box, wave, request)


def _disc(box: Box, wave: Frame, request: Request) -> Frame:
    """The frame around the box of a profile that was divided by the wave."""
    center = (box.left + box.right) / 2 if request.center is None else request.center
    middle = (box.lowest + box.highest) / 2 if request.follows_phase else 0.0
    reach = max(box.right - center, center - box.left)
    band = max(box.highest - middle, middle - box.lowest)
    scale = request.scale or (reach / band) ** 0.5
    carrier, chirp = wave.carrier + middle + wave.chirp * (center - wave.center), wave.chirp
    if request.follows_phase and abs(chirp) * reach + abs(carrier) < _SLOW_WAVE * band:
        carrier = chirp = 0.0
    size = ((reach / scale) ** 2 + (band * scale) ** 2) / 2
    return Frame(wave.family, int(min(size, _HUGE)), scale, center, carrier, chirp)


def box_around(profile: Profile, wave: Frame, level: float, most: int) -> Box | None:
    """The box of the profile over the wave, by FFTs of doubling length until one resolves it."""
    low, high = profile.extent(level / _BELOW_LEVEL)
    guess = _samples_needed(profile, high - low, level)
    if not guess <= _HOPELESS * most:
        return None
    count = ladder(guess)
    while count <= _MOST_SAMPLES * most:
        if box := _sampled_box(profile, wave, level, (low, high), count):
            return box
        count *= 2
    return None


def _samples_needed(profile: Profile, length: float, level: float) -> float:
    """A first guess at how many even samples resolve the profile on an interval of that length."""
    count = float(_FEWEST_SAMPLES)
    if level < _CRUDE:
        steepest = float((np.abs(np.diff(profile.amplitude)) / profile.slopes.gaps).max())
        count = max(count, length * steepest)
    if frame := profile.frame:
        band = frame.family.even_band(frame.size)
        count = max(count, _OVERSAMPLING * length * band / frame.scale / np.pi)
    return count


def _sampled_box(
    profile: Profile, wave: Frame, level: float, interval: tuple[float, float], count: int
) -> Box | None:
    """The box as so many even samples show it, or None if they do not resolve the profile."""
    low, high = interval
    step = (high - low) / count
    x = low + step * np.arange(count)
    # Data are sampled twice, since a fast wave can pass for a slow one on one grid.
    grids = [x] if profile.frame else [x, x + _SHIFT * step]
    values = [profile(points) / wave.envelope(points - wave.center) for points in grids]
    spectra = np.fft.fftshift(np.fft.fft(values, norm="forward"), -1)
    xi = 2 * np.pi / (high - low) * (np.arange(count) - count // 2)
    shifted_back = spectra[-1] * np.exp(-1j * xi * (grids[-1][0] - low))
    agree = amplitude(shifted_back - spectra[0]).sum() <= _AGREEMENT * level + _SUM_ROUNDING
    first, last = _span(amplitude(spectra[0]), level / 2)
    above = np.flatnonzero(amplitude(values[0]) > level)
    if not (agree and _CLEAR * count < first and last < (1 - _CLEAR) * count and len(above)):
        return None
    return Box(*map(float, (x[above[0]] - step, x[above[-1]] + step, xi[first], xi[last])))


def _span(sizes: Array, level: float) -> tuple[int, int]:
    """Two indices, beyond each of which the sizes add up to less than the level."""
    first = int(np.searchsorted(np.cumsum(sizes), level))
    last = len(sizes) - 1 - int(np.searchsorted(np.cumsum(sizes[::-1]), level))
    return max(min(first, last) - 1, 0), min(max(first, last) + 1, len(sizes) - 1)
