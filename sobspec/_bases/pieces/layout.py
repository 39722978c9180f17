"""Choosing the pieces of an axis, and their degrees, for the functions that it is to hold."""

from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil, inf, isfinite, log, log2
from typing import Any, NamedTuple

import numpy as np

from sobspec._arrays import Array, squared
from sobspec._bases.fitting.profile import Profile, amplitude
from sobspec._bases.fitting.sizing import SLACK, Fit
from sobspec._bases.frame import Frame
from sobspec._bases.pieces.chain import Chain, Plan, chain
from sobspec._bases.pieces.focus import Focus
from sobspec._bases.pieces.polynomials import LAGUERRE, LEGENDRE
from sobspec._bases.pieces.span import Span

_FEWEST = 8  # functions of a piece: its last few must show the error, beyond those that join it
_SPARE = 24  # nodes beyond the highest degree, to show that the coefficients stay small
# Where the functions end, in the variable of a half-line's functions: the scales that are tried.
_TAIL_ENDS = 8 * 1.5 ** np.arange(9)
_EMPTY_TAIL = 1 / 16  # of the functions' width: the scale of a half-line on which they vanish
# Of the functions' width. The rates in a piece go like 1/length², and their rounding with them.
_SHORTEST = 2.0**-16
_IN_FINEST = 16  # a piece of so many of the finest widths resolves them all over
_FINEST = 1e-13  # the rounding of a piece's coefficients hides any lower level
_HANDICAP = 3  # times fewer functions than pieces, that a half-line must need to carry waves
# A piece of the fewest functions resolves, at its ends, one function's share of a piece that is so
# many of those shares long. From there on, each piece may be the second figure times the last.
_BUFFER, _WIDENING = 32, 16
_PROBES = 96  # of a profile's own samples check a piece, since its nodes may miss a narrow feature
_STRETCHES = 17  # at which the density of functions near a piece is measured
_OVERHEAD = 0.25  # between degrees 16 and 64, functions per wave fall like this power of the degree
_RELAXATION, _MEANINGLESS = 10, 0.3  # the level is raised so, until the pieces are few enough
_TRIAL_REACH, _GRADING = 4.0, 4.0  # in widths: a trial's first pieces, and the ratio of the next
_TRIAL_TAIL = 0.25  # in widths: the scale of a trial's half-lines
# Functions of a radius's first piece: the least that it gets and the most that it is to need, and
# those that it has to spare.
_AT_FOCUS, _MORE_AT_FOCUS = (16, 20), 4


class _Part(NamedTuple):
    """A piece with the number of functions that it needs, and the misfit that they leave."""

    low: float
    high: float
    need: int
    misfit: float = 0.0
    scale: float = 0.0  # of a half-line


@dataclass(frozen=True)
class Layout:
    """What every frame of an axis has in common. Lengths are in the coordinate itself."""

    span: Span
    breaks: tuple[float, ...]  # inside it, where pieces have to end
    poles: tuple[int, ...]  # the sides at whose end a coefficient may be infinite
    degree: int  # a piece that needs more functions is split
    margin: float = 0.0  # the share of their extent that functions may move before pieces must
    waves: bool = False  # whether short waves last, and may move to where only long ones are now
    finest: float = 0.0  # a feature that is narrower need not be resolved
    far: float = 0.0  # in the functions' widths: how far out on a radius they will gain tails

    @property
    def focuses(self) -> bool:
        """Whether waves converge on the origin of a radius: see `Focus`."""
        return self.waves and self.span.dimension > 1

    def _fixed(self, width: float) -> list[float]:
        """The joints of every frame for functions of that width.

        Tails like a power of r get pieces that widen geometrically. One half-line would cut them
        off, and the volume that they fill would turn that into a spike at the origin.
        """
        count = ceil(log(self.far, _GRADING)) + 1 if self.far else 0
        far = (_GRADING ** (round(log(width, _GRADING)) + j + 1) for j in range(count))
        return sorted({*self.breaks, *far, *filter(isfinite, self.span[:2])})

    def around(self, center: float, width: float, size: int) -> Frame:
        """A frame of about that size for functions of that width, with nothing else to go by."""
        center, fixed = float(np.clip(center, *self.span[:2])), self._fixed(width)
        reach = _TRIAL_REACH * width
        farthest = max(abs(x - center) for x in fixed)
        offsets = reach * _GRADING ** np.arange(ceil(log2(max(farthest / reach, 1)) / 2) + 1)
        joints = list(fixed)
        is_alone = min(abs(center - x) for x in fixed) > reach
        for offset, side in product(offsets.tolist(), (-1, 1)):
            # Beyond the fixed joints and the centre, the half-lines do the rest.
            x, last = center + side * offset, fixed[-1 if side > 0 else 0]
            is_needed = side * (last - x) > 0 or (is_alone and offset == offsets[0])
            if is_needed and min(abs(x - y) for y in joints) > offset / 2 and self.span.contains(x):
                joints.append(x)
        ends, parts = sorted({*joints, *self.span[:2]}), []
        central = [a - reach / 2 < center < b + reach / 2 for a, b in pairwise(ends)]
        for (a, b), is_central in zip(pairwise(ends), central, strict=True):
            need = max(ceil(size / sum(central)) * is_central, 3 * _FEWEST // 2)
            parts.append(_Part(a, b, need, 0.0, _TRIAL_TAIL * width))
        return self._frame(parts, center, width)

    def stretched(self, frame: Frame, factor: float) -> Frame:
        """The frame with its half-lines scaled by a factor."""
        assert isinstance(frame.family, Chain)
        plan = frame.family.plan
        tails = plan.tails[0] * factor, plan.tails[1] * factor
        return frame._replace(family=chain(plan._replace(tails=tails)))

    def fit(self, profile: Profile, level: float, most: int) -> Fit:
        """The frame that holds the profile to the level, or else the nearest within `most`."""
        (center, width), level = profile.core(), max(level, _FINEST)
        width = min(width, self.span.high - self.span.low)
        while True:
            parts = _Fitter(self, profile, level, width, self._fixed(width)).parts()
            frame = self._frame(parts, float(np.clip(center, *self.span[:2])), width)
            if frame.size <= most or level > _MEANINGLESS:
                return Fit(frame, max(part.misfit for part in parts))
            level *= _RELAXATION

    def _frame(self, parts: list[_Part], center: float, width: float) -> Frame:
        span, scale = self.span, 2.0 ** round(log2(width))  # a power of 2 rounds nothing
        joints = [x for x in (parts[0].low, *(part.high for part in parts)) if isfinite(x)]
        center = 0.0 if span.dimension else min(joints, key=lambda x: abs(x - center))
        left, right = (
            0.0 if isfinite(part.low if side < 0 else part.high) else float(part.scale / scale)
            for side, part in ((-1, parts[0]), (1, parts[-1]))
        )
        power = max(span.dimension - 1, 0)
        plan = Plan(
            tuple(float((x - center) / scale) for x in joints),
            (left, right),
            tuple(max(part.need, _FEWEST) for part in parts),
            span.periodic,
            power,
            span.sphere * scale**power,
            self.poles,
        )
        return Frame(chain(plan), sum(plan.counts), scale, float(center))


class _Fitter:
    """Bisects the gaps between fixed joints until each piece holds a profile at a modest degree."""

    def __init__(
        self, layout: Layout, profile: Profile, level: float, width: float, fixed: list[float]
    ) -> None:
        self._layout, self._profile, self._level, self._width = layout, profile, level, width
        self._nodes = layout.degree + _SPARE
        self._focus: Focus | None = None
        for focus in Focus.choices(profile, fixed, layout.span.dimension) if layout.focuses else ():
            self._focus = focus
            if self._finite(0.0, focus.radius).need <= _AT_FOCUS[1]:
                break
        self._fixed = sorted({*fixed, self._focus.radius}) if self._focus else fixed
        self._window = profile.extent(self._level_at(profile.x))

    def _level_at(self, x: Any) -> Any:
        return self._level / self._focus.gain(x, self._level) if self._focus else self._level

    def parts(self) -> list[_Part]:
        span, fixed, (low, high) = self._layout.span, self._fixed, self._window
        before = [] if isfinite(span.low) else self._half_line(fixed[0], low, -1)
        after = [] if isfinite(span.high) else self._half_line(fixed[-1], high, 1)
        between = [part for a, b in pairwise(fixed) for part in self._interval(a, b)]
        parts = before + between + after
        if self._focus:
            parts[0] = parts[0]._replace(need=max(parts[0].need + _MORE_AT_FOCUS, _AT_FOCUS[0]))
        return _graded(self._with_room(parts) if self._layout.margin else parts, span.periodic)

    def _half_line(self, start: float, end: float, sign: int) -> list[_Part]:
        """From a joint outwards, for functions that end at `end`."""
        reach = sign * (end - start)
        if reach > _SHORTEST * self._width:
            best = min(self._tails(start, sign, reach), key=lambda part: part.need)
            best = self._checked(best)
            is_short = best.need <= self._layout.degree // 2 and not self._layout.waves
            inner = [] if is_short else self._interval(start, end)
            # A wave that travels along a half-line soon outruns what its functions resolve.
            handicap = _HANDICAP if self._layout.waves else 1
            in_pieces = sum(part.need for part in inner) + _FEWEST
            if is_short or best.need <= min(self._layout.degree, in_pieces / handicap):
                return [best]
            start = end
        else:
            inner = []
        scale = _EMPTY_TAIL * max(self._width, reach / 4)
        empty = _Part(min(start, sign * inf), max(start, sign * inf), 0, 0.0, scale)
        return [*inner, empty] if sign > 0 else [empty, *inner]

    def _interval(self, a: float, b: float) -> list[_Part]:
        a, b = min(a, b), max(a, b)
        part = self._finite(a, b)
        shortest = max(_SHORTEST * self._width, _IN_FINEST * self._layout.finest)
        if part.need <= self._layout.degree or b - a < shortest:
            return [part._replace(need=min(part.need, self._layout.degree))]
        # Where the functions begin well inside, the empty stretch is cut off first.
        cuts = [x for x in self._window if a + (b - a) / 8 < x < b - (b - a) / 8]
        middle = cuts[0] if cuts else (a + b) / 2
        left, right = self._interval(a, middle), self._interval(middle, b)
        if len(left) + len(right) > 2 and not cuts:
            both = self._finite(left[-1].low, right[0].high)
            if both.need <= self._layout.degree:
                return [*left[:-1], both, *right[1:]]
        return left + right

    def _finite(self, a: float, b: float) -> _Part:
        z = LEGENDRE.nodes(self._nodes)[0]
        samples = self._profile((a + b) / 2 + (b - a) / 2 * z)
        part = _Part(a, b, *self._needs(False, samples[:, None], b if a else a)[0])
        return self._checked(part, samples)

    def _tails(self, start: float, sign: int, reach: float) -> list[_Part]:
        z, scales = LAGUERRE.nodes(self._nodes)[0], reach / _TAIL_ENDS
        samples = self._profile(start + sign * np.outer(scales, z).ravel())
        needs = self._needs(True, samples.reshape(-1, len(scales), len(z)), start + reach)
        low, high = sorted((start, sign * inf))
        return [_Part(low, high, *need, s) for need, s in zip(needs, scales.tolist(), strict=True)]

    def _series(self, tail: bool, samples: Array) -> Array:
        shape, q = LAGUERRE if tail else LEGENDRE, self._nodes
        return np.asarray((samples * shape.nodes(q)[1]) @ shape.at_nodes(q, q).T)

    def _needs(self, tail: bool, samples: Array, end: float) -> list[tuple[int, float]]:
        """For samples of shape (functions, candidates, nodes), the size and the misfit of each.

        The level is that at `end`.
        """
        peaks = np.abs((LAGUERRE if tail else LEGENDRE).at_end(0, self._nodes))
        terms = np.sqrt(squared(self._series(tail, samples)).sum(axis=0)) * peaks
        left_out = 2 * np.maximum.accumulate(terms[:, ::-1], axis=1)[:, ::-1]
        needs = (left_out > self._level_at(end)).sum(axis=1).tolist()
        degree = self._layout.degree
        return [(n, float(row[min(n, degree)])) for n, row in zip(needs, left_out, strict=True)]

    def _checked(self, part: _Part, samples: Array | None = None) -> _Part:
        """The part, with a need beyond all limits if its interpolant misses the profile."""
        profile, (low, high, need, _, scale) = self._profile, part
        x, values = profile.probes
        gap = _SHORTEST**2 * min(high - low, self._width)  # a sample on a jump has either value
        inside = np.flatnonzero((x > low + gap) & (x < high - gap))
        if need > self._layout.degree or not len(inside):
            return part
        tallest = inside[amplitude(values[:, inside]).argmax()]
        inside = np.append(inside[:: 1 + len(inside) // _PROBES], tallest)
        if samples is None:
            origin, step = (low, scale) if isfinite(low) else (high, -scale)
            samples = profile(origin + step * LAGUERRE.nodes(self._nodes)[0])
        else:
            origin, step = (low + high) / 2, (high - low) / 2
        shape, size = LAGUERRE if scale else LEGENDRE, need + _FEWEST
        series = self._series(shape.tail, samples)[:, :size]
        fitted = series @ shape.values((x[inside] - origin) / step, size)
        misfit = float(amplitude(fitted - values[:, inside]).max())
        if misfit <= SLACK * self._level:
            return part
        return part._replace(need=self._nodes, misfit=misfit)

    def _room(self, lengths: Array, needs: Array) -> float:
        """How far the functions may move, if they need so many functions over those lengths.

        A tail like a power of x is no measure of that, but faint waves are. They fill the length
        (∫ρ)²/∫ρ², where ρ is the density of functions.
        """
        body = 4 * float(np.ptp(self._profile.extent(self._level**0.25)))
        if self._layout.waves and needs.any():
            body = max(body, float(needs.sum() ** 2 / (needs**2 / lengths).sum()))
        return self._layout.margin * min(float(np.ptp(self._window)), body)

    def _with_room(self, parts: list[_Part]) -> list[_Part]:
        """Parts that also hold whatever waves may come from within the room to either side."""
        others = parts[1:] if self._focus else parts  # its functions are dense for their own sake
        finite = np.array([part[:3] for part in others if not part.scale]).reshape(-1, 3)
        if not len(finite):
            return parts
        room, (low, high) = self._room(finite[:, 1] - finite[:, 0], finite[:, 2]), self._window
        joints, below = np.append(finite[0, 0], finite[:, 1]), np.append(0, finite[:, 2].cumsum())
        found = []
        for part in parts:
            a, b = max(part.low, low - room), min(part.high, high + room)
            stays = part.need and (part.scale or not self._layout.waves)
            if stays or b - a <= room / 4 * bool(part.scale):
                found.append(part)
                continue
            # The most functions per length that any stretch as long as the room has, near this one.
            x = np.linspace(a - room, b, _STRETCHES)
            density = (
                np.interp(x + room, joints, below) - np.interp(x, joints, below)
            ).max() / room
            most = inf if self._layout.waves else self._layout.degree / 2 / (b - a)
            found += self._denser(part, a, b, min(float(density), most))
        return found

    def _denser(self, part: _Part, a: float, b: float, density: float) -> list[_Part]:
        """The part with that many functions per length between a and b."""
        low, high, need, misfit, scale = part
        if not scale:  # a sliver is not worth a piece of its own, nor is a part that has a need
            a = a if a - low > (b - a) / 2 and not need else low
            b = b if high - b > (b - a) / 2 and not need else high
        count = ceil(density * (b - a) / self._layout.degree)
        if density * (b - a) <= max(need, _FEWEST):
            return [part]
        each = density * (b - a) / count
        # A piece of a low degree needs more functions for each wave. A half still has the layers.
        each = max(each * (self._layout.degree / each) ** _OVERHEAD, need / count**0.5)
        ends = [a, *np.linspace(a, b, count + 1)[1:-1].tolist(), b]
        inner = [_Part(x, y, ceil(each), misfit) for x, y in pairwise(ends)]
        return [part._replace(high=a)] * (a > low) + inner + [part._replace(low=b)] * (b < high)


def _graded(parts: list[_Part], periodic: bool) -> list[_Part]:
    """With buffers wherever a piece is far too coarse for what its neighbour holds.

    Such a piece hardly responds to what reaches it. It would act as a wall, and so it would in any
    larger space that is to show the error.
    """

    def share(k: int) -> float:
        """The length for each function of a neighbour, if that holds anything."""
        if not (periodic or 0 <= k < len(parts)):
            return inf
        low, high, need, _, scale = parts[k % len(parts)]
        return (2 * scale or (high - low) / need) if need >= _FEWEST else inf

    found = []
    for k, part in enumerate(parts):
        low, high, need, _, scale = part
        finest = min(share(k - 1), share(k + 1))
        if scale:
            found.append(part if need else part._replace(scale=min(scale, _BUFFER * finest / 8)))
            continue
        cuts, coarsest = {low, high}, (high - low) * (_FEWEST / max(need, _FEWEST)) ** 2
        for end, sign in ((low, 1), (high, -1)):
            width = _BUFFER * share(k - sign)
            while 2 * width < coarsest and 3 * width < high - low:
                cuts.add(end + sign * width)
                width *= _WIDENING
        for a, b in pairwise(sorted(cuts)):
            own = ceil(need * min(2 * ((b - a) / (high - low)) ** 0.5, 1))
            found.append(part._replace(low=a, high=b, need=own))
    return found
