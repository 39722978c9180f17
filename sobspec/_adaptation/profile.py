"""Functions of one coordinate that a frame is fitted to."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sobspec._arrays import EPS, Array, Function, squared
from sobspec._bases.frame import Frame, Space
from sobspec._equations.survey import Survey


def amplitude(values: Array) -> Array:
    """The modulus of several functions together: (functions, points) to (points,)."""
    result: Array = np.abs(values[0]) if len(values) == 1 else np.sqrt(squared(values).sum(axis=0))
    return result


class Profile:
    """Functions with a joint modulus of at most 1, and ascending points that show all of them."""

    def __init__(
        self,
        f: Function,
        x: Array,
        values: Array,
        frame: Frame | None = None,
        marks: Array | None = None,
    ) -> None:
        top = float(np.abs(values).max()) or 1.0
        self.peak = top * float(amplitude(values / top).max()) or 1.0
        self._f, self.x, self.values = f, x, values / self.peak
        self.amplitude = amplitude(self.values)
        self.frame = frame  # of a series
        self.opaque = False
        self.marks = np.empty(0) if marks is None else marks

    def __call__(self, x: Array) -> Array:
        return self._f(x) / self.peak

    @classmethod
    def of_data(cls, survey: Survey, axis: int) -> "Profile":
        f, x = survey.slices(axis), survey.axes[axis]
        values = survey.values if len(survey.axes) == 1 else f(x)
        profile = cls(f, x, values, marks=survey.marks[axis])
        profile.opaque = survey.opaque
        return profile

    @classmethod
    def of_series(cls, space: Space, state: Array, axis: int) -> "Profile":
        frame = space[axis]
        rows = np.moveaxis(state, axis - len(space), -1).reshape(-1, frame.size)
        if len(rows) > 8:  # fewer functions with the same joint modulus, in x and in ξ
            _, weights, rows = np.linalg.svd(np.linalg.qr(rows, "r"), full_matrices=False)
            rows = (weights[:, None] * rows)[: max(1, (weights > 1e-15 * weights[0]).sum())]
        q = 2 * frame.size if frame.size <= 1024 else frame.size
        return cls(
            lambda x: frame.evaluate(rows, x), frame.points(q), frame.synthesise(rows, q), frame
        )

    @classmethod
    def joined(cls, profiles: Sequence["Profile"]) -> "Profile":
        if len(profiles) == 1:
            return profiles[0]

        def f(x: Array) -> Array:
            return np.concatenate([profile(x) for profile in profiles])

        x = np.unique(np.concatenate([profile.x for profile in profiles]))
        return cls(f, x, f(x), marks=profiles[0].marks)

    def extent(self, level: float) -> tuple[float, float]:
        """An interval outside which the functions stay below the level."""
        above = np.flatnonzero(self.amplitude > min(level, 0.5))
        low, high = max(above[0] - 1, 0), min(above[-1] + 1, len(self.x) - 1)
        return float(self.x[low]), float(self.x[high])

    @cached_property
    def slopes(self) -> tuple[Array, Array, Array]:
        """Between neighbouring points: the middle, the distance and the slope."""
        gaps = np.diff(self.x)
        return self.x[1:] - gaps / 2, gaps, amplitude(np.diff(self.values)) / gaps

    @cached_property
    def noise(self) -> float:
        """What rounding x does to the functions: no basis can be fitted more closely."""
        middle, gaps, slope = self.slopes
        steep = np.abs(middle * slope)[gaps > 1e-9 * np.abs(middle)]
        # The steepest few may be jumps, and those are no noise.
        return float(4 * EPS * np.sort(steep)[-min(len(steep), 9) :][:1].sum())

    @cached_property
    def probes(self) -> tuple[Array, Array]:
        """Few enough of the points, and the values there, to check a fit with."""
        if self.frame:
            keep = np.arange(0, len(self.x), 2 + len(self.x) // 1024)
        else:
            keep = informative(self.amplitude, self.values)
            if self.opaque:  # with no structure to go by, any sample may be the one on a bump
                present = np.flatnonzero(self.amplitude > 1e-15)
                keep = np.union1d(keep, present[:: 1 + len(present) // 8192])
        return self.x[keep], self.values[:, keep]


def informative(height: Array, values: Array) -> Array:
    """The indices of the samples that are not just a continuation of their neighbours."""
    rise = values[:, 1:] - values[:, :-1]
    size = amplitude(rise)
    changes = size > 0.03 * height[1:]
    changes[1:] |= amplitude(rise[:, 1:] - rise[:, :-1]) > 0.4 * (size[1:] + size[:-1])
    changes &= size > 1e-15
    keep = np.flatnonzero(changes) + 1
    return np.append(keep[:: 1 + len(keep) // 2048], height.argmax())
