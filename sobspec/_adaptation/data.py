"""Given functions as series: the initial value, and the sources."""

from math import prod
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.tails import heights, remainder, tails
from sobspec._adaptation.planner import SMALLEST, Planner
from sobspec._adaptation.profile import profiles_of
from sobspec._adaptation.rough import filtered, rough_frame, rough_places
from sobspec._arrays import Array, length
from sobspec._bases.fitting.sizing import expand
from sobspec._bases.frame import Frame, Space, holding, on_grid, resized
from sobspec._bases.tables import ladder
from sobspec._equations.features.jumps import jumps
from sobspec._equations.survey import Survey
from sobspec._galerkin.grid import Grid

_BEYOND = 16  # further coefficients that a projection in a Sobolev norm draws on
# Nodes for each function, on the line and in more dimensions, where nodes are dearer. Aliasing
# then spoils only coefficients that are not kept.
_DENSITY_ON_LINE, _DENSITY = 1.25, 1.1
_MOST_POINTS = 3e7  # of a grid of panels: half a GB for each complex array on it
_LONG = 1024  # from this size, a transform that costs n² is first tried at a quarter of it
_ROUNDING = 1e-13  # the misfit that summing a long series leaves, however well it fits

# An interpolant is replaced by the projection if it misses by many levels, and aliasing may be why:
# the misfit is gross, or the last coefficients are within a factor of it.
_MANY_LEVELS, _GROSS, _ALIASED = 30, 1e-3, 100
# In more dimensions a space grows while it misses by this many levels, and growing halves that.
_GROW_ABOVE, _PROGRESS = 10, 0.5

_MISSED_LEVEL = 1e-9  # to which `missed` projects: a tenth of the default tolerance
_EXPLAINED = 100  # a misfit within this factor of the series' own tail is put down to the tail
_GLIMPSED = 0.1  # a series with less of the functions' peak has not found them at all

_NEGLIGIBLE_JUMP = 1e-6  # of the peak, as where a table that has decayed is continued by zero

_NARROWING = 1.25  # of a second filter, whose difference from the first stands for what both drop
# Smoothing is refused if that difference is below this share of what is dropped, for then it does
# not stand for it; or if what lies beyond the basis is so many times what is dropped.
_REPRESENTATIVE, _FAR_MORE = 1 / 30, 100
_CRUDE_NORM = 1.5  # the factor to which the survey's uneven samples give an L² norm


class Series(NamedTuple):
    """Given functions expanded in a space, and how well that holds them."""

    space: Space
    coefficients: Array  # (functions, n₁, ..., n_d), at sizes that may exceed those of the space
    misfit: float  # of the series in the space, in the max norm, relative to the functions
    # For smoothed data: the shortest waves that were kept, as a stand-in for all that was not.
    rough_part: Array | None = None


def _cut(space: Space, coefficients: Array) -> Array:
    """The coefficients at the sizes of the space."""
    for axis, frame in enumerate(space, -len(space)):
        coefficients = resized(coefficients, frame.family, frame.size, axis)
    return coefficients


def _widened(space: Space) -> Space:
    return tuple(f._replace(size=f.family.padded(f.size, _BEYOND)) for f in space)


def _may_be_aliased(space: Space, coefficients: Array, misfit: float) -> bool:
    """Whether the coefficients are an interpolant's, and a projection's might fit better."""
    if not all(frame.family.interpolatory for frame in space):
        return False
    last = sum(tails(holding(space, coefficients), coefficients))
    return misfit > _GROSS or last > misfit / _ALIASED


class Data:
    """Surveyed functions, and the ways to turn them into series.

    `profiles` has one profile for each axis, or none if the functions vanish. Every `level` is
    a misfit that is aimed for, in the max norm, relative to the functions' peak.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, self.profiles = survey, profiles_of(survey)

    def project(self, space: Space, level: float) -> Series:
        """The functions in a given space, however well that holds them."""
        if not self.profiles:
            return Series(space, np.zeros((len(self.survey.nodes), *(f.size for f in space))), 0.0)
        if shorter := self._ended_early(space, level):
            return shorter
        coefficients = self._by_nodes(_widened(space))
        misfit = self.misfit(space, coefficients)
        if misfit > _MANY_LEVELS * level and _may_be_aliased(space, coefficients, misfit):
            coefficients = self._by_panels(_widened(space))
            misfit = self.misfit(space, coefficients)
        return Series(space, coefficients, misfit)

    def fit(self, planner: Planner, level: float) -> Series:
        """The functions in the smallest space that holds them, or else in the best."""
        if not (self.profiles or planner.anchors):
            return self.project(planner.default_space(), level)
        space = tuple(self._frame(planner, axis, level) for axis in range(len(planner.pins)))
        series = self.project(space, level)
        # The profiles are only slices of a function of several coordinates, and may not show all.
        while len(space) > 1 and series.misfit > _GROW_ABOVE * level:
            space = tuple(f._replace(size=planner.roomy(k, f.size, 0)) for k, f in enumerate(space))
            if space == series.space:
                break
            series, before = self.project(space, level), series
            if series.misfit > _PROGRESS * before.misfit:
                return before
        return series

    def smoothed(self, planner: Planner, level: float, attempt: int) -> Series | None:
        """The projection under a smooth filter, in a space that is larger at each attempt.

        None if the frames are not free to be placed for it, or if the data's trouble is not
        roughness, so that the error of the filter could not be estimated.
        """
        lines = [k for k in range(len(planner.pins)) if not planner.options(k)[0].wraps]
        if any(planner.pins[k].scale or not planner.movable(k) for k in lines):
            return None
        space = tuple(
            rough_frame(planner, axis, profile, level, attempt)
            for axis, profile in enumerate(self.profiles)
        )
        whole = _cut(space, self._by_panels(space))
        kept = filtered(space, whole)
        shortest, dropped = kept - filtered(space, whole, _NARROWING), length(whole - kept)
        if len(space) > 1:  # a curved edge is integrated only roughly, as a second grid shows
            shortest = shortest + whole - _cut(space, self._by_panels(_widened(space)))
        if (
            length(shortest) < _REPRESENTATIVE * dropped
            or self._beyond(whole) > _FAR_MORE * dropped
        ):
            return None
        return Series(space, kept, self.misfit(space, kept), shortest)

    def missed(self, space: Space) -> float:
        """The relative part of the functions that lies away from the space, as a distant bump does.

        What merely outruns its last modes is not counted: that shows in a solution's own tail.
        """
        series = self.project(space, _MISSED_LEVEL)
        kept = _cut(space, series.coefficients)
        peak, tail = heights(space, kept, remainder(space, kept))
        unexplained = series.misfit > _EXPLAINED * tail / self.survey.peak + _ROUNDING
        return series.misfit if unexplained or peak < _GLIMPSED * self.survey.peak else 0.0

    def jumps(self) -> bool:
        """Whether a function is discontinuous, and so outside H¹."""
        for profile in self.profiles:
            # The peak is among the places, since a jump is measured against the values there.
            places = np.append(rough_places(profile), profile.x[profile.amplitude.argmax()])
            if len(jumps(profile, places, _NEGLIGIBLE_JUMP)):
                return True
        return False

    def _frame(self, planner: Planner, axis: int, level: float) -> Frame:
        """The frame of one axis, with room for a solution that starts from these functions."""
        if (frame := planner.placed(axis)) and frame.size:
            return frame
        least, profiles = SMALLEST[len(planner.pins) - 1], self.profiles or planner.anchors
        frame = planner.fit(axis, profiles[axis], level, least).frame
        return frame._replace(size=planner.roomy(axis, frame.size, least))

    def _ended_early(self, space: Space, level: float) -> Series | None:
        """The series, if the transform is dear and a fraction of the size gives it to rounding."""
        frame, family = space[0], space[0].family
        if (
            len(space) > 1
            or frame.size <= _LONG
            or family.fast_transform
            or not family.interpolatory
        ):
            return None
        shorter = self.project((frame._replace(size=ladder(frame.size / 4)),), level)
        return shorter._replace(space=space) if shorter.misfit < _ROUNDING else None

    def _by_nodes(self, space: Space) -> Array:
        """The coefficients from the families' own nodes, which is right for resolved functions."""
        if len(space) > 1:
            sizes = [frame.size for frame in space]
            return self._on_grid(Grid(space, self.survey.coordinates, sizes, density=_DENSITY))
        frame, profile = space[0], self.profiles[0]
        if frame.family.interpolatory:
            frame = frame._replace(size=ladder(_DENSITY_ON_LINE * frame.size))
        return expand(frame, profile) * profile.peak

    def _by_panels(self, space: Space) -> Array:
        """The projection, by quadrature that finds jumps and narrow features."""
        survey = self.survey
        if len(space) == 1:
            return space[0].project(survey, survey.marks[0])
        grid = Grid(space, survey.coordinates, [frame.size for frame in space], survey.nodes)
        return self._on_grid(grid) if prod(grid.shape) < _MOST_POINTS else self._by_nodes(space)

    def _on_grid(self, grid: Grid) -> Array:
        return grid.analyse(self.survey(*grid.variables.values()))

    def misfit(self, space: Space, coefficients: Array) -> float:
        """The largest relative difference between the functions and their series in the space."""
        if len(space) == 1:
            x, values = self.profiles[0].probes
            fitted = space[0].evaluate(_cut(space, coefficients), x) / self.profiles[0].peak
            return float(np.abs(fitted - values).max())
        fitted = on_grid(space, _cut(space, coefficients), self.survey.axes)
        return float(np.abs(fitted - self.survey.values).max()) / self.survey.peak

    def _beyond(self, coefficients: Array) -> float:
        """About the L² norm of what a series lacks of the functions, if that is much, or else 0."""
        weights = prod(np.ix_(*map(np.gradient, self.survey.axes)))
        total = length(self.survey.values * np.sqrt(weights))
        return total if total > _CRUDE_NORM * length(coefficients) else 0.0
