"""What every box of a run has to hold and to resolve, wherever the solution is."""

from collections.abc import Sequence
from copy import copy
from math import inf, pi

import numpy as np

from sobspec._adaptation.profile import Profile, profiles_of
from sobspec._arrays import Array
from sobspec._bases import catalogue
from sobspec._bases.fitting.phase_space import box_around
from sobspec._bases.frame import Frame
from sobspec._equations.model import Model
from sobspec._equations.survey import Survey, at_time
from sobspec._errors import InputError
from sobspec._expressions.algebra import add, multiply, substitute, subtract
from sobspec._expressions.tree import Node, names, number

LARGEST = (2**18, 2048, 384)  # sizes of an axis, by dimension, unless the user allows more
_SEARCHED = (2**12, 2**9, 2**6)  # sizes up to which functions are tried: 16 times that at most
_WINDOW, _STEEPNESS = 3.0, 8  # the stretch inspected, in half-widths of the box, and its cut-off
_SEEN = 1e-3  # of a coefficient: its waves above this must be among those of the box
_BELOW_TOLERANCE = 100  # its waves above the tolerance over this must not alias to long ones
_TIMES = 6  # at which moving coefficients are inspected


def reach_of_profile(profile: Profile, level: float, dimensions: int, most: int = 0) -> Array:
    """A row of a reach, which is infinite if no box of a reasonable size holds the profile."""
    level, most = max(level, profile.noise), most or _SEARCHED[dimensions - 1]
    # A series may ride on a wave that its frame's band does not show, and is sampled as data are.
    profile = copy(profile)
    profile.frame = None
    box = box_around(profile, Frame(catalogue.BOX, 0), level, most)
    return np.full(4, inf) if box is None else np.array(box) * [-1, 1, -1, 1]


def _wrapped(name: str, low: float, high: float) -> Node:
    """The coordinate, brought back into its period."""
    middle, unit = number((low + high) / 2), (high - low) / pi
    angle = multiply(number(1 / unit), subtract(Node("name", (), name), middle))
    return add([middle, multiply(number(unit), Node("atan", (Node("tan", (angle,)),)))])


class Coefficients:
    """The wave numbers that a box needs for the known functions in it.

    Collocation sees them only at its nodes. A bump between those, or a lattice that aliases to a
    long wave, may be missed by both twins alike.
    """

    def __init__(self, model: Model, times: Sequence[float], tolerance: float) -> None:
        self._names, self._tolerance = model.coordinates, tolerance
        spans = zip(model.coordinates, model.domain.spans, strict=True)
        periods = {
            Node("name", (), name): _wrapped(name, span.low, span.high)
            for name, span in spans
            if span.periodic
        }
        self._nodes = [
            substitute(at_time(node, t), periods)
            for node in model.known_functions
            if names(node) - {"t"}
            for t in (times[:: 1 + len(times) // _TIMES] if "t" in names(node) else times[:1])
        ]
        self._surveyed: tuple[tuple[float, ...], list[list[Profile] | None]] = (), []
        self._bands: dict[float, Array] = {}

    def window_for(self, ends: Sequence[Sequence[float]], present: Sequence[float]) -> list[float]:
        """The centres and the half-widths of a stretch around the ends: the present, if it is.

        The `ends` of each axis are −left and right.
        """
        centers, halves = [(b - a) / 2 for a, b in ends], [(b + a) / 2 for a, b in ends]
        rows = zip(centers, halves, present, present[len(ends) :], strict=False)
        if len(present) and all(
            abs(center - middle) + half <= room < _WINDOW**2 * half
            for center, half, middle, room in rows
        ):
            return list(present)
        return [*map(float, centers), *(_WINDOW * float(half) for half in halves)]

    def _profiles(self, window: Sequence[float]) -> list[list[Profile] | None]:
        """Of each function under the window, or None if it cannot be surveyed."""
        if self._surveyed[0] != tuple(window):
            powers = []
            for name, center, half in zip(self._names, *np.reshape(window, (2, -1)), strict=True):
                z = multiply(number(1 / half), subtract(Node("name", (), name), number(center)))
                powers.append(multiply(number(-1), Node("^", (z, number(_STEEPNESS)))))
            cutoff = Node("exp", (add(powers),))
            self._surveyed = tuple(window), [self._survey(multiply(f, cutoff)) for f in self._nodes]
            self._bands = {}
        return self._surveyed[1]

    def _survey(self, node: Node) -> list[Profile] | None:
        try:
            return profiles_of(Survey([node], self._names, "equation"))
        except InputError:
            return None

    def _band(self, window: Sequence[float], level: float) -> Array:
        """Along each axis, the wave number beyond which every function is below the level."""
        found, count = self._profiles(window), len(self._names)
        if level not in self._bands:
            band = np.zeros(count)
            for profiles in found:
                if profiles is None:
                    band[:] = inf
                elif profiles:
                    own = [reach_of_profile(p, level, count)[2:].max() for p in profiles]
                    band = np.maximum(band, own)
            self._bands[level] = band
        return self._bands[level]

    def needed(self, window: Sequence[float]) -> Array:
        """The half-width of the band along each axis."""
        if not self._nodes:
            return np.zeros(len(self._names))
        finest = self._band(window, min(self._tolerance / _BELOW_TOLERANCE, _SEEN))
        return np.asarray(np.maximum(self._band(window, _SEEN), finest / 2))

    def unseen(self, window: Sequence[float], bands: Array) -> float:
        """About the relative error that is risked with those half-widths. 0 if they suffice."""
        if (self.needed(window) <= bands).all():
            return 0.0
        if not (self._band(window, _SEEN) <= bands).all():
            return 1.0
        level = self._tolerance / _BELOW_TOLERANCE
        while level < _SEEN and not (self._band(window, level) <= 2 * bands).all():
            level *= 10
        return min(level * _BELOW_TOLERANCE / 10, 1.0) if level < _SEEN else 1.0
