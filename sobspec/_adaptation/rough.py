"""A frame and a filter for data that no basis holds, such as a box.

The series is cut off smoothly, so that its error is all of short wavelength and diffusion removes
it. A sharp cut would leave slow waves at the ends of the basis, which diffusion does not damp.
"""

from math import erfc

import numpy as np

from sobspec._adaptation.planner import Planner
from sobspec._arrays import Array
from sobspec._bases import panels
from sobspec._bases.fitting.profile import ROUNDING, Profile
from sobspec._bases.frame import Frame, Space
from sobspec._equations.limits.remainder import Remainder

# Sizes by dimension, and then by attempt: each attempt costs several times the one before.
_SIZES = ((192, 768, 3072), (96, 192, 384), (48, 96, 160))

_VISIBLE = 1e-3  # the level down to which roughness is looked for, and sources are covered
_PANELS = 9  # that the search for roughness starts from: odd, so that no edge is at the middle
_MARGIN = 1e-3  # of the extent, added at its ends so that a jump at an end lies inside a panel
_NARROW = 1e-6  # of the extent: a panel that had to be split so far is at a rough place

# The filter is erfc((j/n − middle)/width)/2: 1 to rounding for the first quarter of the
# functions, and below 1e-13 for the last eighth, which is the tail that a run watches.
_MIDDLE, _WIDTH = 0.58, 0.055


def rough_places(profile: Profile) -> Array:
    """Where the functions are rough or narrow: as quadrature finds, and as their formulas hint."""
    low, high = profile.extent(_VISIBLE)
    margins = np.r_[-_MARGIN, np.zeros(_PANELS - 1), _MARGIN] * (high - low)
    edges = panels.refine(profile, np.linspace(low, high, _PANELS + 1) + margins)
    narrow = edges[1:][np.diff(edges) < _NARROW * (high - low)]
    # A mark counts only if the functions are present at some sample that is nearest to it.
    nearest = np.searchsorted((profile.marks[1:] + profile.marks[:-1]) / 2, profile.x)
    return np.concatenate([narrow, profile.marks[np.unique(nearest[profile.amplitude > ROUNDING])]])


def rough_frame(planner: Planner, axis: int, profile: Profile, level: float, attempt: int) -> Frame:
    """A frame whose first modes resolve all the rough places equally well.

    A graded family is preferred: it spends its functions on those places, and leaves the rest of
    the profile to its tails. Any other has to span the whole profile.
    """
    pins, sizes = planner.pins[axis], _SIZES[len(planner.pins) - 1]
    size = pins.size or min(sizes[min(attempt, len(sizes) - 1)], planner.largest(axis))
    if (placed := planner.placed(axis)) and placed.family.wraps:
        return placed._replace(size=size)
    family = max(planner.movable(axis), key=lambda family: family.graded)
    middle, width = profile.core()
    if isinstance(planner.model, Remainder):  # the filter must leave its background whole
        width = max(width, planner.model.leg.width)
    places = [*rough_places(profile), middle] if family.graded else [*profile.extent(level)]
    if planner.anchors:
        places.extend(planner.anchors[axis].extent(_VISIBLE))
    low, high = float(min(places)), float(max(places))
    center = (low + high) / 2 if pins.center is None else pins.center
    scale = family.rough_scale(size, max(high - center, center - low), width)
    return Frame(family, size, scale, center, pins.carrier or 0.0)


def filtered(space: Space, coefficients: Array, narrowing: float = 1.0) -> Array:
    """The series under the filter, or under one with a cut-off `narrowing` times lower."""
    for axis, frame in enumerate(space, -len(space)):
        share = frame.family.degrees(frame.size).reshape(-1, *[1] * (-axis - 1)) / frame.size
        coefficients = coefficients * (
            np.vectorize(erfc)((narrowing * share - _MIDDLE) / _WIDTH) / 2
        )
    return coefficients
