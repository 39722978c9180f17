"""Given functions as series: the initial value, and the sources."""

from math import erfc, prod
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import heights, ladder, remainder, tails
from sobspec._adaptation import placement
from sobspec._adaptation.planner import SMALLEST, Planner, expand
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array, length
from sobspec._bases import panels
from sobspec._bases.frame import Frame, Space, holding, on_grid, resized
from sobspec._bases.hermite import HERMITE
from sobspec._bases.laguerre import LAGUERRE
from sobspec._equations.survey import Survey
from sobspec._galerkin.grid import Grid

_ROUGH_SIZES = ((192, 768, 3072), (96, 192, 384), (48, 96, 160))  # by dimension and attempt
_MOST_POINTS = 3e7
_BEYOND = 16  # further coefficients that a projection in a Sobolev norm draws on


class Series(NamedTuple):
    space: Space
    coefficients: Array  # at sizes beyond those of the space
    misfit: float  # of the series in the space, in the max norm, relative to the functions
    # For smoothed data: the last octave that was kept, as a stand-in for all that was not.
    doubt: Array | None = None


def _cut(space: Space, coefficients: Array) -> Array:
    for axis, frame in enumerate(space, -len(space)):
        coefficients = resized(coefficients, frame.family, frame.size, axis)
    return coefficients


def _widened(space: Space) -> Space:
    return tuple(f._replace(size=f.family.padded(f.size, _BEYOND)) for f in space)


def _last(space: Space, coefficients: Array) -> float:
    """The relative size of the last coefficients of a longer series."""
    return sum(tails(holding(space, coefficients), coefficients))


class Data:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        axes = range(len(survey.axes) if survey.peak else 0)
        self.profiles = [Profile.of_data(survey, axis) for axis in axes]

    def _misfit(self, space: Space, coefficients: Array) -> float:
        if len(space) == 1:
            x, values = self.profiles[0].probes
            fitted = space[0].evaluate(_cut(space, coefficients), x) / self.profiles[0].peak
            return float(np.abs(fitted - values).max())
        fitted = on_grid(space, _cut(space, coefficients), self.survey.axes)
        return float(np.abs(fitted - self.survey.values).max()) / self.survey.peak

    def _by_nodes(self, space: Space) -> Array:
        if len(space) == 1:
            frame = space[0]
            if frame.family in (HERMITE, LAGUERRE):
                frame = frame._replace(size=ladder(1.25 * frame.size))
            return expand(frame, self.profiles[0]) * self.profiles[0].peak
        return self._on_grid(
            Grid(space, self.survey.coordinates, [f.size for f in space], density=1.1)
        )

    def _on_grid(self, grid: Grid) -> Array:
        return grid.analyse(self.survey(*grid.variables.values()))

    def _by_panels(self, space: Space) -> Array:
        """The projection, by quadrature that finds jumps and narrow features."""
        survey = self.survey
        if len(space) > 1:
            grid = Grid(space, survey.coordinates, [f.size for f in space], survey.nodes)
            return self._on_grid(grid) if prod(grid.shape) < _MOST_POINTS else self._by_nodes(space)
        frame = space[0]

        def unwrapped(y: Array) -> Array:
            z = frame.scale * y
            return np.asarray(survey(frame.center + z) / frame.envelope(z))

        marks = (survey.marks[0] - frame.center) / frame.scale
        return frame.family.project(unwrapped, frame.size, marks)

    def project(self, space: Space, level: float) -> Series:
        """The functions in a given space, however well that holds them."""
        if not self.profiles:
            return Series(space, np.zeros((len(self.survey.nodes), *(f.size for f in space))), 0.0)
        if len(space) == 1 and space[0].size > 1024 and space[0].family is HERMITE:
            # The transform costs n², so a series that has ended is not expanded further.
            shorter = self.project((space[0]._replace(size=ladder(space[0].size / 4)),), level)
            if shorter.misfit < 1e-13:
                return shorter._replace(space=space)
        coefficients = self._by_nodes(_widened(space))
        misfit = self._misfit(space, coefficients)
        plain = all(f.family in (HERMITE, LAGUERRE) for f in space)
        if (
            plain
            and misfit > 30 * level
            and (misfit > 1e-3 or _last(space, coefficients) > misfit / 100)
        ):
            coefficients = self._by_panels(_widened(space))
            misfit = self._misfit(space, coefficients)
        return Series(space, coefficients, misfit)

    def fit(self, planner: Planner, level: float) -> Series:
        """The functions in the smallest space that holds them, or else in the best."""
        least, frames = SMALLEST[len(planner.pins) - 1], []
        for axis, pins in enumerate(planner.pins):
            frame = planner.placed(axis)
            profiles = self.profiles or planner.anchors
            if not (frame and pins.size):
                if not profiles:
                    return self.project(planner.default_space(), level)
                frame = planner.fit(axis, profiles[axis], level, least).frame
                frame = frame._replace(size=planner.roomy(axis, frame.size, least))
            frames.append(frame)
        series = self.project(tuple(frames), level)
        while len(frames) > 1 and series.misfit > 10 * level:  # the slices did not show it all
            frames = [f._replace(size=planner.roomy(k, f.size, 0)) for k, f in enumerate(frames)]
            if tuple(frames) == series.space:
                break
            series, before = self.project(tuple(frames), level), series
            if series.misfit > 0.5 * before.misfit:
                return before
        return series

    def missed(self, space: Space) -> float:
        """The relative part of the functions that lies away from the space, as a distant bump does.

        What merely outruns its last modes is not counted: that shows in a solution's own tail.
        """
        series = self.project(space, 1e-9)
        kept = _cut(space, series.coefficients)
        peak, beyond = heights(space, kept, remainder(space, kept))
        shown = 100 * beyond / self.survey.peak
        return (
            series.misfit if series.misfit > shown + 1e-13 or peak < 0.1 * self.survey.peak else 0.0
        )

    def _places(self, axis: int) -> Array:
        """Where the functions are rough or narrow along an axis."""
        profile = self.profiles[axis]
        low, high = profile.extent(1e-3)
        edges = panels.refine(
            profile, np.linspace(low, high, 10) + np.r_[-1e-3, [0] * 8, 1e-3] * (high - low)
        )
        tiny = edges[1:][np.diff(edges) < 1e-6 * (high - low)]
        nearest = np.searchsorted((profile.marks[1:] + profile.marks[:-1]) / 2, profile.x)
        return np.concatenate([tiny, profile.marks[np.unique(nearest[profile.amplitude > 1e-15])]])

    def jumps(self) -> bool:
        """Whether a function is discontinuous, and so outside H¹."""
        for axis, profile in enumerate(self.profiles):
            x, (low, high) = self._places(axis), profile.extent(1e-3)
            step = 1e-11 * (high - low + np.abs(x))
            near, far = (np.abs(profile(x + k * step) - profile(x - k * step)) for k in (1, 30))
            if ((near > 1e-6) & (near > 0.5 * far)).any():
                return True
        return False

    def _rough_frame(self, planner: Planner, axis: int, level: float, attempt: int) -> Frame:
        """A frame whose first modes resolve all the rough places equally well."""
        profile, pins = self.profiles[axis], planner.pins[axis]
        sizes = _ROUGH_SIZES[len(planner.pins) - 1]
        size = pins.size or min(sizes[min(attempt, len(sizes) - 1)], planner.largest(axis))
        rational = LAGUERRE in planner.options(axis)
        if rational:
            middle, width = placement.core(profile)
            places = np.append(self._places(axis), middle)
            low, high = float(places.min()), float(places.max())
        else:
            low, high = profile.extent(level)
        if planner.anchors:
            low, high = (
                min(low, *planner.anchors[axis].extent(1e-3)),
                max(high, *planner.anchors[axis].extent(1e-3)),
            )
        center = (low + high) / 2 if pins.center is None else pins.center
        reach, carrier = max(high - center, center - low), pins.carrier or 0.0
        if rational:
            return Frame(
                LAGUERRE, size, 2.5 * max(reach, width * (size / 192) ** 0.25), center, carrier
            )
        return Frame(HERMITE, size, reach / (0.35 * (2 * size) ** 0.5), center, carrier)

    def smoothed(self, planner: Planner, level: float, attempt: int) -> Series | None:
        """The projection under a smooth filter, whose error is all of short wavelength.

        A sharp cut would leave slow waves at the ends of the basis, which diffusion does not damp.
        """
        axes = range(len(planner.pins))
        if any(planner.pins[axis].scale or planner.is_general(axis) for axis in axes):
            return None
        space = tuple(self._rough_frame(planner, axis, level, attempt) for axis in axes)
        whole = self._by_panels(space)
        kept, fewer = _cut(space, whole), _cut(space, whole)
        for axis, frame in enumerate(space, -len(space)):
            share = frame.family.degrees(frame.size).reshape(-1, *[1] * (-axis - 1)) / frame.size
            kept, fewer = kept * _filter(share), fewer * _filter(1.25 * share)
        doubt, dropped = kept - fewer, length(_cut(space, whole) - kept)
        if len(space) > 1:  # a curved edge is integrated only roughly
            doubt = doubt + _cut(space, whole) - _cut(space, self._by_panels(_widened(space)))
        if 30 * length(doubt) < dropped or self._missing(space, whole) > 100 * dropped:
            return None
        return Series(space, kept, self._misfit(space, kept), doubt)

    def _missing(self, space: Space, coefficients: Array) -> float:
        """About the L² norm of what lies beyond the basis, if that is much."""
        weights = prod(np.ix_(*map(np.gradient, self.survey.axes)))
        total = length(self.survey.values * np.sqrt(weights))
        return total if total > 1.5 * length(_cut(space, coefficients)) else 0.0


def _filter(share: Array) -> Array:
    return np.asarray(np.vectorize(erfc)((share - 0.58) / 0.055) / 2)
