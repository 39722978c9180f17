"""How long the next stride is to be, and into how many steps it is cut."""

from math import ceil, inf, prod
from typing import NamedTuple

import numpy as np

from sobspec._adaptation import costs
from sobspec._adaptation.box.adapter import BoxAdapter
from sobspec._arrays import Array
from sobspec._integrators.strides import Gait
from sobspec._tasks.evolution.box.twins import Twins
from sobspec._tasks.evolution.setup import Setup

_STEEPEST = 2.0  # the rise of the band in one stride, beyond which no forecast holds
_LENGTHS = (0.25, 0.5, 1.0, 2.0, 4.0)  # tried for a stride, over that of the last
_SURPRISES = 2  # that a run is expected to hold, each of which wastes a stride
_LONGEST_SHARE, _DEAREST = 1 / 3, 2.0  # a stride, at most: of the run, and in cost
_MOST_STEPS = 2**14  # of one stride, for each of which the functions of t are tabulated
_PASSAGE = 25  # radians of a coefficient's shortest wave that the fastest wave may pass in a step
_NEARLY = 0.05  # of a step, by which a stride may be too long for its steps


class Outlook(NamedTuple):
    """What a loop knows before a stride. It only advises."""

    setup: Setup
    adapter: BoxAdapter
    twins: Twins
    gait: Gait

    def longest_step(self) -> float:
        """A longer one could be unstable, or jump a narrow barrier between two stages."""
        rate = float((self.adapter.coefficient_bands(self.twins.space) * self.twins.speeds).max())
        return min(_PASSAGE / rate if 0 < rate < inf else inf, self.twins.stable_step)

    def steps(self, span: float, h: float) -> int:
        """The steps of a stride. More than are needed are taken while they cost next to nothing."""
        twins = self.twins
        if self.setup.settings.step:
            return max(round(span / self.gait.h), 1)
        if twins.coarse.is_exact:
            return 1
        spare = int(costs.STRIDE / 2 / twins.cost(span, span, False))
        return max(ceil(span / min(h, self.longest_step()) - _NEARLY), spare, 1)

    def length(self, reach: Array, remaining: float) -> float:
        """The stride that costs least for each unit of time. A long one needs a large box."""
        gait, twins, duration = self.gait, self.twins, self.setup.duration
        points, compiled = prod(frame.size for frame in twins.space), twins.tactics.compiled

        def even(span: float) -> float:
            if self.setup.settings.step:
                steps = 1 if self.setup.watched else max(int(span / gait.h), 1)
                return remaining if (steps + 0.5) * gait.h > remaining else float(steps * gait.h)
            return remaining / max(int(np.ceil(remaining / span - _NEARLY)), 1)

        def cost(span: float) -> float:
            needed = self.adapter.points_for(twins.space, self.adapter.expected(reach, span))
            return costs.looking(needed) + twins.cost(span, gait.h, compiled) * needed / points

        exact = twins.coarse.is_exact
        longest = min(_LONGEST_SHARE * duration, inf if exact else _MOST_STEPS * gait.h, remaining)
        shortest = min(gait.h, gait.stride)
        factors = (1.0,) if gait.failed or not gait.steps else _LENGTHS
        spans = sorted({even(min(max(f * gait.stride, shortest), longest)) for f in factors})
        prices = {span: cost(span) for span in spans}
        calm = (s for s in spans if self.adapter.band_rise(reach, s) < _STEEPEST)
        allowed = [span for span in calm if prices[span] < _DEAREST] or spans[:1]
        return min(allowed, key=lambda span: prices[span] * (1 / span + _SURPRISES / duration))
