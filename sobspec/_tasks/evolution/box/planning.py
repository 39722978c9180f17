"""How long the next stride is to be, and into how many steps it is cut."""

from math import ceil, inf, prod
from typing import NamedTuple

from sobspec._accuracy.box.portrait import reach_of
from sobspec._adaptation import costs
from sobspec._adaptation.box.adapter import BoxAdapter
from sobspec._arrays import Array
from sobspec._bases.frame import Space
from sobspec._integrators.strides import Gait
from sobspec._tasks.evolution.box.twins import NEARLY, Twins
from sobspec._tasks.evolution.setup import Setup

_FIRST_RADIANS, _FIRST_SHARE = 2.0, 1 / 8  # the first stride: of the solution's change, of the run
# A step is shortened by this power of the rise that is expected of the band, but for a last factor
# that its own margin covers.
_SHARPENING, _SLACK = 0.7, 1.1
_RISE_AT_FIRST = 1.5  # the most that is heeded in a first stride, where harmonics appear at once
_STEEPEST = 2.0  # the rise of the band in one stride, beyond which no forecast holds
_LENGTHS = (0.25, 0.5, 1.0, 2.0, 4.0)  # tried for a stride, over that of the last
_SURPRISES = 2  # that a run is expected to hold, each of which wastes a stride
_LONGEST_SHARE, _DEAREST = 1 / 3, 2.0  # a stride, at most: of the run, and in cost
_MOST_STEPS = 2**14  # of one stride, for each of which the functions of t are tabulated
_PASSAGE = 25  # radians of a coefficient's shortest wave that the fastest wave may pass in a step


def _points(space: Space) -> int:
    return prod(frame.size for frame in space)


class Outlook(NamedTuple):
    """What a loop knows before a stride. It only advises."""

    setup: Setup
    adapter: BoxAdapter
    twins: Twins
    gait: Gait

    def longest_step(self) -> float:
        """A longer one could be unstable, or jump a narrow barrier between two stages."""
        bands = self.adapter.coefficient_bands(self.twins.space)
        rate = float((bands * self.twins.speeds).max()) if bands.any() else 0.0
        return min(_PASSAGE / rate if 0 < rate < inf else inf, self.twins.stable_step)

    def first_length(self, rate: float) -> float:
        """That of the first stride, where the solution changes at that rate."""
        return min(_FIRST_RADIANS / (rate or 1e-300), _FIRST_SHARE * self.setup.duration)

    def growth(self) -> float:
        """The factor by which the next stride is expected to raise the cost of a plain step."""
        space, adapter = self.twins.space, self.adapter
        points = adapter.points_for(space, adapter.expected(reach_of(space), self.gait.stride))
        return costs.plain_call(points) / costs.plain_call(_points(space))

    def space(self, reach: Array, span: float) -> Space:
        """The box for a stride that is expected to have that reach."""
        twins = self.twins
        each = twins.cost(span, self.gait.h, True) / _points(twins.space)
        return self.adapter.space_for(
            twins.space, reach, costs.trifle(each, twins.tactics.compiled)
        )

    def _step(self, rise: float) -> float:
        """For a stride in which the band is expected to rise by that factor."""
        rise = rise if self.gait.steps else min(rise, _RISE_AT_FIRST)
        return float(self.gait.h / max(rise**_SHARPENING / _SLACK, 1))

    def steps(self, span: float, rise: float) -> int:
        """The steps of a stride. More than are needed are taken while they cost next to nothing."""
        twins, h = self.twins, self._step(rise)
        if self.setup.settings.step:
            return max(round(span / self.gait.h), 1)
        if twins.coarse.is_exact:
            return 1
        spare = int(costs.STRIDE / 2 / twins.cost(span, span, False))
        return max(ceil(span / min(h, self.longest_step()) - NEARLY), spare, 1)

    def _evened(self, span: float, h: float, remaining: float) -> float:
        """A length near that one which divides what remains, and is a whole number of steps."""
        if self.setup.settings.step:
            h = self.gait.h
            steps = 1 if self.setup.watched else max(int(span / h), 1)
            return remaining if (steps + 0.5) * h > remaining else float(steps * h)
        strides = max(ceil(remaining / span - NEARLY), 1)
        if self.twins.coarse.is_exact or span < h / 2:
            return remaining / strides
        steps = max(ceil(remaining / h - NEARLY), 1)
        return remaining * (max(ceil(steps / strides - 0.5), 1) / steps)

    def stride(self, reach: Array, remaining: float, heeds_rise: bool) -> tuple[float, float]:
        """The length that costs least for each unit of time, and the rise of the band over it.

        A long one needs a large box. The rise counts as 1 unless the steps are to heed it.
        """
        gait, twins, adapter, duration = self.gait, self.twins, self.adapter, self.setup.duration
        most = inf if twins.coarse.is_exact else _MOST_STEPS * gait.h
        shortest, longest = (
            min(gait.h, gait.stride),
            min(_LONGEST_SHARE * duration, most, remaining),
        )
        factors = (1.0,) if gait.failed or not gait.steps else _LENGTHS
        options: list[tuple[float, float, float]] = []
        for wanted in sorted({min(max(f * gait.stride, shortest), longest) for f in factors}):
            needed, rise = adapter.forecast(twins.space, reach, wanted)
            h = self._step(heeded := rise if heeds_rise else 1.0)
            span = self._evened(wanted, h, remaining)
            if span != wanted:
                needed = adapter.forecast(twins.space, reach, span)[0]
            steps = twins.cost(span, h, twins.tactics.compiled) * needed / _points(twins.space)
            price = costs.looking(needed) + steps
            if options and not (rise < _STEEPEST and price < _DEAREST):
                break
            options.append((price * (1 / span + _SURPRISES / duration), span, heeded))
        return min(options)[1:]
