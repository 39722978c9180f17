"""Functions of one coordinate that a frame is fitted to, and where and how wide they are."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobspec._arrays import EPS, Array, Function, squared
from sobspec._bases.frame import Frame, Space

ROUNDING = 1e-15  # relative to the peak, a value or a difference below this is rounding

_FEW_ROWS = 8  # so many series cost less to evaluate than to compress
_LONG_SERIES = 1024  # up to this size a series is sampled at twice its nodes, beyond it at once
# At most about so many points check a fit, since each costs an evaluation of the series.
_SERIES_PROBES, _DATA_PROBES, _OPAQUE_PROBES = 1024, 2048, 8192
# A sample is news if the value changes by this share of itself, or the slope by that share.
_NEW_VALUE, _NEW_SLOPE = 0.03, 0.4

_DISTINCT = 1e-9  # points that are relatively closer have been set to either side of a jump
_MOST_JUMPS = 8  # so many of the steepest slopes may be jumps, which are not noise
_STEEPEST = 1e3  # a slope above this over the L² width counts no more, or a jump would be all
_BULK = 0.02  # the amplitude below which a phase may be that of a ripple, or of noise
# The step that a phase is differenced over: a share of the width, so that a wave turns by
# less than π over it, and a share of |x|, so that rounding leaves some of it.
_STEP_OF_WIDTH, _STEP_OF_PLACE = 1e-7, 1e-14


def amplitude(values: Array) -> Array:
    """The joint modulus √(Σ|f_k|²) of several functions: (functions, points) to (points,)."""
    result: Array = np.abs(values[0]) if len(values) == 1 else np.sqrt(squared(values).sum(axis=0))
    return result


class Slopes(NamedTuple):
    """Differences between neighbouring samples of a profile."""

    middles: Array
    gaps: Array
    sizes: Array  # the joint modulus of the difference quotients


class Phase(NamedTuple):
    """The local wave number of a profile, as carrier + chirp·(x − center)."""

    center: float
    carrier: float
    chirp: float


class Profile:
    """Functions f_k of one coordinate, with samples that show all their features.

    `f` maps points of shape (q,) to values of shape (functions, q), and `values` is f at the
    ascending points `x`. The profile divides both by `peak`, so that its largest amplitude is 1
    and every level is relative.

    `frame` is the one in which the functions are series, if they are. `marks` are places where
    they may be narrow or rough. They are `opaque` if no formula tells where to look.
    """

    def __init__(
        self,
        f: Function,
        x: Array,
        values: Array,
        frame: Frame | None = None,
        marks: Array | None = None,
        opaque: bool = False,
    ) -> None:
        top = float(np.abs(values).max()) or 1.0  # taken out first, lest the squares overflow
        self.peak = top * float(amplitude(values / top).max()) or 1.0
        self._f, self.x, self.values = f, x, values / self.peak
        self.amplitude = amplitude(self.values)
        self.frame, self.opaque = frame, opaque
        self.marks = np.empty(0) if marks is None else marks

    def __call__(self, x: Array) -> Array:
        return self._f(x) / self.peak

    @classmethod
    def of_series(cls, space: Space, state: Array, axis: int) -> "Profile":
        """The series along one axis: one for each index of the other axes, leading ones too."""
        frame = space[axis]
        rows = np.moveaxis(state, axis - len(space), -1).reshape(-1, frame.size)
        if len(rows) > _FEW_ROWS:
            # A unitary mixture has the same joint modulus, in x and in ξ. The SVD gives the one
            # with the fewest functions that matter.
            _, weights, rows = np.linalg.svd(np.linalg.qr(rows, "r"), full_matrices=False)
            rows = (weights[:, None] * rows)[: max(1, (weights > ROUNDING * weights[0]).sum())]
        q = 2 * frame.size if frame.size <= _LONG_SERIES else frame.size
        return cls(
            lambda x: frame.evaluate(rows, x), frame.points(q), frame.synthesise(rows, q), frame
        )

    @classmethod
    def joined(cls, profiles: Sequence["Profile"]) -> "Profile":
        """The functions of all the profiles, each relative to its own profile's peak."""
        if len(profiles) == 1:
            return profiles[0]

        def f(x: Array) -> Array:
            return np.concatenate([profile(x) for profile in profiles])

        x = np.unique(np.concatenate([profile.x for profile in profiles]))
        return cls(f, x, f(x), marks=profiles[0].marks)

    def extent(self, level: float | Array) -> tuple[float, float]:
        """An interval outside which the amplitude stays below the level, and below a half."""
        above = np.flatnonzero(self.amplitude > np.minimum(level, 0.5))
        low, high = max(above[0] - 1, 0), min(above[-1] + 1, len(self.x) - 1)
        return float(self.x[low]), float(self.x[high])

    @cached_property
    def slopes(self) -> Slopes:
        gaps = np.diff(self.x)
        return Slopes(self.x[1:] - gaps / 2, gaps, amplitude(np.diff(self.values)) / gaps)

    @cached_property
    def noise(self) -> float:
        """4ε max|x f′|, what a few roundings of x do to f. No basis can be fitted more closely."""
        middles, gaps, slopes = self.slopes
        changes = np.sort(np.abs(middles * slopes)[gaps > _DISTINCT * np.abs(middles)])
        return float(4 * EPS * changes[-min(len(changes), _MOST_JUMPS + 1)]) if len(changes) else 0

    @cached_property
    def _variation(self) -> tuple[float, Array]:
        """∫|f|², which is a length since the peak is 1, and ∫|f′|² over each gap."""
        _, gaps, slopes = self.slopes
        mass = float(np.gradient(self.x) @ self.amplitude**2)
        return mass, slopes * gaps * np.minimum(slopes, _STEEPEST / mass)

    @property
    def grain(self) -> float:
        """‖f‖/‖f′‖: the length over which a typical wave of the functions turns by a radian."""
        mass, weights = self._variation
        return (mass / total) ** 0.5 if (total := float(weights.sum())) else mass

    def core(self) -> tuple[float, float]:
        """The centre and the width of the part where the functions vary, whatever their tails do.

        They are the mean and twice the deviation of x under the weight |f′|². The width is at
        least the grain, since the weight of a single jump has no deviation.
        """
        middles, weights = self.slopes.middles, self._variation[1]
        if not (total := float(weights.sum())):
            return float(self.x[self.amplitude.argmax()]), self.grain
        center = float(weights @ middles) / total
        deviation = (float(weights @ (middles - center) ** 2) / total) ** 0.5
        return center, max(2 * deviation, self.grain)

    def phase(self) -> Phase:
        """The least-squares line, under the weight |f|², through the local wave number (arg f)′."""
        inside = self.amplitude > _BULK
        x, values = self.x[inside], self.values[:, inside]
        weights = (np.gradient(self.x) * self.amplitude**2)[inside]
        weights /= weights.sum()
        mean = float(weights @ x)
        variance = float(weights @ (x - mean) ** 2)
        if not variance:
            return Phase(mean, 0.0, 0.0)
        step = (x + _STEP_OF_WIDTH * variance**0.5 + _STEP_OF_PLACE * np.abs(x)) - x
        local = np.angle((self(x + step) * values.conj()).sum(axis=0)) / step
        return Phase(mean, float(weights @ local), float(weights @ (local * (x - mean))) / variance)

    @cached_property
    def probes(self) -> tuple[Array, Array]:
        """Few enough of the points, and the values there, to check a fit with."""
        if self.frame:
            keep = np.arange(0, len(self.x), 2 + len(self.x) // _SERIES_PROBES)
        else:
            keep = self._informative()
            if self.opaque:  # with no structure to go by, any sample may be the one on a bump
                present = np.flatnonzero(self.amplitude > ROUNDING)
                keep = np.union1d(keep, present[:: 1 + len(present) // _OPAQUE_PROBES])
        return self.x[keep], self.values[:, keep]

    def _informative(self) -> Array:
        """The indices of the peak, and of the samples that do not just continue those before."""
        rise = np.diff(self.values)
        size = amplitude(rise)
        changes = size > _NEW_VALUE * self.amplitude[1:]
        changes[1:] |= amplitude(np.diff(rise)) > _NEW_SLOPE * (size[1:] + size[:-1])
        keep = np.flatnonzero(changes & (size > ROUNDING)) + 1
        return np.append(keep[:: 1 + len(keep) // _DATA_PROBES], self.amplitude.argmax())
