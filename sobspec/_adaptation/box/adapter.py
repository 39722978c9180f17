"""Following the solution with a box: where it will be after a stride, and what holds that."""

from collections.abc import Sequence
from math import inf, pi, prod
from typing import NamedTuple

import numpy as np

from sobspec._accuracy.box.portrait import Portrait, reach_of
from sobspec._accuracy.box.twin import fast
from sobspec._adaptation.box.demands import LARGEST, Coefficients, reach_of_profile
from sobspec._adaptation.box.flight import disperses, flown
from sobspec._adaptation.box.multipliers import Lines, throws
from sobspec._adaptation.planner import Planner
from sobspec._adaptation.profile import Profile
from sobspec._arrays import Array
from sobspec._bases.frame import Frame, Space
from sobspec._equations.settings import Axis
from sobspec._expressions.structure import has_unknown
from sobspec._machine import available_memory

_SMALLEST = (64, 24, 16)  # sizes of an axis, by dimension
_FIRST_MARGIN, _MARGIN = 0.05, 0.01  # of the width, on each side of a new box
# An edge that has left the finer box is put at least and at most so far beyond it, as shares
# of the width. The first grows by the factor each time that it has not been enough.
_LEAST_OVERRUN, _MOST_OVERRUN, _AGAIN = 0.02, 0.4, 3
_SPREAD = 2  # times the size at the end of the band: the height of what it has aliased
_AFTER_START = 0.35  # of what the first stride has gained, which is expected of a second
_FACTORS = 5  # in the highest product that a first stride usually raises above the level
# A free flight is a test of itself where it gains this share of the width. It is no longer asked
# once the solution has gone less than the second share of its way, as in a trap or a soliton.
_TELLING, _BOUND = 0.05, 0.3
_WASTEFUL = 1.8  # times the points needed: a box that has more is worth the cost of a move
# After so many overruns the solution is taken to go to and fro, and its box keeps what it has had.
_ROAMING, _WASTEFUL_IF_ROAMING = 12, 12
_USELESS_CARRIER = 0.1  # of the band
_UNCHANGED = 0.03  # of the width: a box that cannot be mended is not moved by less
_SHARPENING = 1.5  # of the band, when an error has no other cause that can be seen
_GROWTH = 1.3  # of an axis that is no box
# For each point of the coarser box: the states, tables and work arrays of both twins.
_BYTES, _USABLE = 1200, 0.8
_OPPOSITE = np.array([1, 0, 3, 2])  # of each entry in a row of a reach


class Trend(NamedTuple):
    """What has been learnt about the boxes that a run needs. Plain data, for checkpoints."""

    gains: Sequence[float] = ()  # of the entries of the solution's reach, in the last stride
    stride: float = 0.0  # its length
    least_bands: Sequence[float] = ()  # half-widths that each axis has been found to need
    window: Sequence[float] = ()  # in which the coefficients have been inspected
    overruns: int = 0  # strides that have left their box
    at_size_limit: bool = False
    largest: int = 0  # size of an axis so far
    outside: Sequence[float] = (0.0, 0.0)  # the most that a box has left out: in x, and in its band
    freedom: float = 1.0  # the share of a free flight that the solution has last gone


def _widths(reach: Array) -> Array:
    """Of the interval that each entry bounds, or 0."""
    widths = reach + reach.take(_OPPOSITE, 1)
    return np.where(widths < inf, np.maximum(widths, 0.0), 0.0)


def _bands(reach: Array) -> list[float]:
    """The widths in the wave number, or 0."""
    return [width if 0 < (width := low + high) < inf else 0.0 for *_, low, high in reach.tolist()]


def _gains(before: Array, after: Array) -> Array:
    gains = after - before
    return np.where((gains > 0) & (gains < inf), gains, 0.0)


def _ends(frame: Frame) -> Sequence[float]:
    """−left and right."""
    if frame.family.plane_waves:
        return pi * frame.scale - frame.center, pi * frame.scale + frame.center
    x = frame.points(frame.size)
    return -x[0], x[-1]


def _widened(reach: Array, share: float) -> Array:
    return np.asarray(reach + share * _widths(reach))


class BoxAdapter:
    """Decides on the space of the coarser twin. Axes that are no plane waves go to the planner.

    `level` is the relative height that may be left outside. `oversampling` multiplies the band.
    """

    def __init__(
        self,
        planner: Planner,
        pins: Sequence[Axis],
        coefficients: Coefficients,
        level: float,
        oversampling: float,
        trend: Trend,
    ) -> None:
        self.planner, self._pins, self._coefficients = planner, pins, coefficients
        self.level, self._oversampling, self.trend = level, oversampling, trend
        self._lines, self._throws = Lines(planner.model), throws(planner.model, level)
        self._flight = np.zeros((len(pins), 4))  # what free waves gain in the present stride
        rows = list(map(self._reach_of_anchor, range(len(planner.anchors))))
        self._anchors = np.array(rows) if rows else np.full((len(pins), 4), -inf)
        self._anchored = np.where(self._anchors < inf, self._anchors, -inf)  # what can be held

    def _reach_of_anchor(self, axis: int) -> Array:
        profile = self.planner.anchors[axis]
        if not self.planner.options(axis)[0].wraps:
            return reach_of_profile(profile, self.level, len(self._pins))
        frame = self.planner.fit(axis, profile, self.level, 0).frame
        return np.asarray(np.nan_to_num(reach_of((frame,))[0], posinf=-inf))

    def holds_anchors(self, space: Space) -> bool:
        """Whether some box could hold the sources, and resolve the coefficients in this one."""
        plain = [frame.family.plane_waves for frame in space]
        needed = self._coefficients.needed(self._window(space))
        return bool((self._anchors[plain] < inf).all() and np.isfinite(needed[plain]).all())

    def _window(self, space: Space) -> list[float]:
        return self._coefficients.window_for(list(map(_ends, space)), self.trend.window)

    def unseen(self, space: Space, finer: Space) -> float:
        """The error that coefficients or sources may cause which the finer twin's nodes miss."""
        held = reach_of(finer)
        beyond = (self._anchors[:, :2] > held[:, :2]).any() or any(
            f.family.has_edges and f.scale < self._lines.least_scale(axis, f.size / f.scale / 2) / 2
            for axis, f in enumerate(space)
        )
        bands = (held[:, 2] + held[:, 3]) / 2
        return max(self._coefficients.unseen(self._window(space), bands), float(beyond))

    def note_stride(self, before: Array, after: Array, length: float) -> None:
        """Take in the reaches at the ends of a stride, whether it is kept or not."""
        gains = _gains(before, after)
        freedom, telling = self.trend.freedom, self._flight > _TELLING * _widths(before)
        if telling.any():
            freedom = float(
                np.minimum(gains, self._flight)[telling].sum() / self._flight[telling].sum()
            )
        self.trend = self.trend._replace(
            gains=gains.ravel().tolist(), stride=length, freedom=freedom
        )

    def after_flight(
        self, reach: Array, length: float, portrait: Portrait, state: Array, level: float
    ) -> Array:
        """The `expected` reach over the next stride, with as much of a free flight as is likely."""
        model, freedom = self.planner.model, self.trend.freedom
        self._flight = np.zeros_like(reach)
        if freedom > _BOUND and disperses(model) and portrait.peak:
            ahead = flown(model, portrait.space, state, length, level * portrait.peak)
            self._flight = _gains(reach, ahead)
        return np.maximum(self.expected(reach, length), reach + freedom * self._flight)

    def note_harmonics(self, portrait: Portrait, level: float, length: float) -> None:
        """Before the first stride, of that length: products will widen the band at once.

        That of m factors has m times the band of each at the m-th root of the level. So a Gaussian
        gains a factor √m, and an exponential spectrum none.
        """
        if not any(map(has_unknown, self.planner.model.rest)):
            return
        reach, root = portrait.reach(level), portrait.reach(level ** (1 / _FACTORS))
        gains = np.zeros_like(reach)
        gains[:, 2:] = (_FACTORS * _widths(root) - _widths(reach))[:, 2:].clip(0) / 2
        self.trend = self.trend._replace(gains=gains.ravel().tolist(), stride=length)

    def note_start(self) -> None:
        """Faint harmonics appear at once, so what the first stride has gained will not go on."""
        self.trend = self.trend._replace(gains=[_AFTER_START * gain for gain in self.trend.gains])

    def note_move(self, space: Space) -> None:
        sizes = [frame.size for frame in space]
        self.trend = self.trend._replace(
            window=self._window(space), largest=max(self.trend.largest, *sizes)
        )

    def note_kept(self, left_out: Sequence[float]) -> None:
        """Take in what the box has left out, in x and in its band, after a stride that holds."""
        outside = np.maximum(self.trend.outside, left_out)
        self.trend = self.trend._replace(outside=outside.tolist())

    def coefficient_bands(self, space: Space) -> Array:
        """The wave numbers of the known functions around the space, along each axis."""
        return self._coefficients.needed(self._window(space))

    def first_space(self, frames: Space, reach: Array) -> Space:
        """A space of those families for the reach. Where that is −∞, the frames give it."""
        reach = self.expected(reach, 0.0) + self._throws
        reach = np.where(np.isinf(reach), np.nan_to_num(reach_of(frames), posinf=-inf), reach)
        return self._frames(
            frames, _widened(self._with_bands(self._frames(frames, reach), reach), _FIRST_MARGIN)
        )

    def can_grow(self, space: Space, reach: Array) -> bool:
        """Whether an allowed space comes closer to holding the reach."""
        held, offered = reach_of(space), reach_of(self.space_for(space, self.expected(reach, 0.0)))
        return bool(((reach > held) & (offered > held)).any())

    def note_overrun(self) -> None:
        self.trend = self.trend._replace(overruns=self.trend.overruns + 1)

    def note_size_limit(self) -> None:
        self.trend = self.trend._replace(at_size_limit=True)

    def sharpen(self, space: Space) -> None:
        """Ask for shorter waves from now on, though the solution does not show them."""
        bands = _SHARPENING * _widths(reach_of(space))[:, 2] / 2
        self.trend = self.trend._replace(least_bands=bands.tolist())

    def is_overthrown(self, reach: Array, space: Space) -> bool:
        """Whether a kernel has carried a solution that has `reached` so far over the edges."""
        return bool(((reach > reach_of(space)) & (self._throws > 0)).any())

    def reached(self, portrait: Portrait, level: float, overruns: int = 0) -> Array:
        """The reach of the solution, and of what a kernel makes of it."""
        return np.asarray(self._own_reach(portrait, level, overruns) + self._throws)

    def _own_reach(self, portrait: Portrait, level: float, overruns: int) -> Array:
        """Where the solution has come to an edge, its tail is continued exponentially.

        `overruns` says how often that has been in vain.
        """
        reach, rims, held = portrait.reach(level), portrait.rims(), reach_of(portrait.space)
        if (aliased := _SPREAD * rims[:, 2:].max()) > _SPREAD * level:
            # What has passed the end of the band is all over the box, and says nothing of x.
            reach[:, :2], rims[:, :2] = (
                portrait.reach(aliased)[:, :2],
                rims[:, :2] * (rims[:, :2] > aliased),
            )
        if not (beyond := (rims > level) & np.isfinite(held)).any():
            return reach
        # From the height √rim to the edge, the tail has fallen by that much again.
        top, widths = min(float(rims.max()), 0.5), _widths(held)
        more = (held - portrait.reach(top**0.5)) * np.log(rims / level) / -np.log(top**0.5)
        least = min(_LEAST_OVERRUN * _AGAIN**overruns, _MOST_OVERRUN)
        return np.where(beyond, held + more.clip(least * widths, _MOST_OVERRUN * widths), reach)

    def expected(self, reach: Array, length: float) -> Array:
        """The reach over a stride of that length, with the sources and the traps.

        A longer stride than the last gains in proportion, and a shorter one like the root.
        """
        if len(self.trend.gains):
            ratio = length / self.trend.stride
            reach = reach + max(ratio, ratio**0.5) * np.array(self.trend.gains).reshape(reach.shape)
        return np.maximum(reach, self._anchored)

    def forecast(self, present: Space, reach: Array, length: float) -> tuple[float, float]:
        """The points that a stride of that length needs, and the most that a band widens in it."""
        expected = self.expected(reach, length)
        bands = zip(_bands(np.maximum(reach, self._anchored)), _bands(expected), strict=True)
        return self.points_for(present, expected), max([1.0, *(b / a for a, b in bands if a)])

    def space_for(self, present: Space, reach: Array, spare_points: float = 0.0) -> Space:
        """The present space if it holds the reach and is not wasteful, or else a new one.

        A new one has `spare_points` more than it needs, which cost next to nothing.
        """
        reach = self._with_bands(present, reach)
        spare = (1 + spare_points / self.points_for(present, reach)) ** (1 / len(present) / 2)
        new = self._frames(present, _widened(reach, (spare - 1) / 2 + _MARGIN))
        roams = self.trend.overruns > _ROAMING
        if _points(present) > (_WASTEFUL_IF_ROAMING if roams else _WASTEFUL) * _points(new):
            return new
        held = reach_of(present)
        if roams:
            grown = np.where(reach > held, _widened(reach, _FIRST_MARGIN), held)
            new = self._frames(present, np.where(np.isfinite(reach), grown, reach))
        offered = reach_of(new)
        # What no allowed box holds is no reason to move, unless the new one comes closer.
        slack = np.where(offered < reach, _UNCHANGED * _widths(held), 0.0)
        short = [row.any() for row in np.minimum(reach, offered) > held + slack]
        return tuple(b if moves else a for a, b, moves in zip(present, new, short, strict=True))

    def points_for(self, present: Space, reach: Array) -> float:
        """About the points of a space for the reach, at little cost."""
        widths = _widths(reach)
        return prod(
            max((w[0] or 2 * pi * f.scale) * w[2] / (2 * pi), _SMALLEST[len(present) - 1])
            if f.family.plane_waves and not pins.size
            else f.size
            for f, w, pins in zip(present, widths.tolist(), self._pins, strict=True)
        )

    def _with_bands(self, present: Space, reach: Array) -> Array:
        """The reach, with the waves that the coefficients there and past errors call for.

        It is also wide enough for the symbols over those waves.
        """
        reach, held = reach.copy(), reach_of(present)
        reach = np.where(np.isinf(reach), np.where(np.isinf(held), -inf, held), reach)
        self.trend = self.trend._replace(window=self._window(self._frames(present, reach)))
        needed = self._coefficients.needed(self.trend.window)
        least = np.where(np.isfinite(needed), needed, 0.0)
        if len(self.trend.least_bands):
            least = np.maximum(least, self.trend.least_bands)
        half = _widths(reach)[:, 2] / 2
        reach[:, 2:] += (np.maximum(self._oversampling * half, least) - half)[:, None]
        for axis, row in enumerate(reach):
            if present[axis].family.has_edges and (
                scale := self._lines.least_scale(axis, row[2:].max())
            ):
                row[:2] += max(pi * scale - row[:2].sum() / 2, 0.0)
        return reach

    def _frames(self, present: Space, reach: Array) -> Space:
        most = [self._largest(axis) for axis in range(len(present))]
        while True:
            space = tuple(
                self._box(axis, frame, reach[axis], most[axis])
                if frame.family.plane_waves
                else frame
                for axis, frame in enumerate(present)
            )
            free = [
                k
                for k, pins in enumerate(self._pins)
                if not pins.size and space[k].family.plane_waves
            ]
            if not free or fits(space, len(self.planner.model.unknowns)):
                return space
            widest = max(free, key=lambda k: space[k].size)
            most[widest] = int(space[widest].size / _GROWTH)

    def _largest(self, axis: int) -> int:
        most = self._pins[axis].max_size or LARGEST[len(self._pins) - 1]
        return min(most, self.planner.ceiling or most)

    def _box(self, axis: int, frame: Frame, reach: Array, most: int) -> Frame:
        """The least box around one row of a reach, as far as the pins allow."""
        pins, (left, right, lowest, highest) = self._pins[axis], (reach * [-1, 1, -1, 1]).tolist()
        center, scale, is_free = (
            frame.center,
            frame.scale,
            frame.family.has_edges and not pins.scale,
        )
        if frame.family.has_edges:
            center = (left + right) / 2 if pins.center is None else pins.center
            scale = pins.scale or max(right - center, center - left) / pi
        carrier, middle = pins.carrier or 0.0, (lowest + highest) / 2
        if pins.carrier is None and frame.family.has_edges and self.planner.ignores_phase:
            carrier = middle * (abs(middle) > _USELESS_CARRIER * (highest - middle))
        need = 2 * scale * max(highest - carrier, carrier - lowest) + 2
        is_last, real = axis == len(self._pins) - 1, self.planner.real
        size = fast(min(max(need, _SMALLEST[len(self._pins) - 1]), most), is_last, real)
        size = pins.size or min(size, most)
        # What there is to spare, or lacking, is shared between the width and the band.
        return Frame(frame.family, size, scale * (size / need) ** (0.5 * is_free), center, carrier)

    def refitted(self, present: Space, portrait: Portrait, state: Array, level: float) -> Space:
        """The space with a larger frame for each axis of another family that has fallen short."""
        frames = list(present)
        for axis, frame in enumerate(present):
            if frame.family.plane_waves or axis not in self.planner.free:
                continue
            if portrait.beyond(axis, frame.size) > level and frame.size < self.planner.largest(
                axis
            ):
                profile, least = (
                    Profile.of_series(portrait.space, state, axis),
                    int(_GROWTH * frame.size),
                )
                fit = self.planner.fit(axis, profile, level, least, frame.family).frame
                frames[axis] = fit._replace(size=self.planner.roomy(axis, fit.size, least))
        return tuple(frames)


def _points(space: Space) -> int:
    return prod(frame.size for frame in space)


def fits(space: Space, unknowns: int) -> bool:
    """Whether there is memory for a run in it."""
    return _BYTES * unknowns * _points(space) < _USABLE * available_memory()
