"""Control of steps that are so cheap that they are taken many at a time, in strides."""

from math import inf, isfinite
from typing import NamedTuple

from sobspec._arrays import EPS

_SAFETY = 0.9  # on the step that would just make the allowed error
_MOST_GROWTH, _MOST_SHRINKING = 4.0, 0.2  # of the step, from one measurement
_CAUTION = 0.6  # the power of a gain that is taken, since a calm moment may not last
_TOLERATED = 2.0  # times the allowed error: a step is shortened for less, but not measured again
# Local errors partly cancel. The share that has lasted is measured, but is trusted only so far.
_LEAST_LASTING, _MOST_LASTING = 0.03, 0.4
_OF_STEPS = 0.3  # of the difference: the least that is put down to the steps
_RESERVE, _OF_PRESENT = 0.2, 0.1  # what may still be added at the least: of the goal, or the error
_LAST_STRETCH = 0.25  # of the run: what is left of the goal is never spent on a shorter time
_FEWEST_STEPS, _PER_STEP = 50, 4  # any step may make the goal over 4 times the steps so far
# The difference of the twins may grow by the first factor in any stride, as the equation moves and
# magnifies it. It may reach the second share of the goal at once, and the rest by the end.
_NATURAL_GROWTH, _AT_ONCE = 1.3, 0.7
_ROUNDING = 30 * EPS  # of the difference between two ways to take a step
_LOW_ORDER, _SHORTEST = 4, 3e-5  # below that order, steps stop at this share of the run
_FAR_OVERRUN = 1e4  # times the level: the stride then shows too little of where the solution went
_AIM = 0.6  # of the room that a stride had: what it is to add when it is redone
_UNMEASURED = 12  # steps, after which a measurement costs no more than a tenth of both twins' work


class Gait(NamedTuple):
    """What the controller has learnt so far. Plain data, for checkpoints."""

    h: float = inf  # the step to take
    stride: float = 0.0  # the length of the last, or the most that the next may have if it failed
    failed: bool = False  # whether it did
    error: float = 0.0  # of a step h, as last measured: relative, in L²
    made: float = 0.0  # the sum of such errors
    steps: int = 0
    unmeasured: int = _UNMEASURED  # steps since the error was last measured
    floored: bool = False  # whether the steps were too many to be made short enough
    growth: float = _NATURAL_GROWTH  # of the twins' difference in a stride, whatever its steps

    @property
    def magnifies(self) -> bool:
        """Whether the equation has been seen to magnify old errors."""
        return self.growth > _NATURAL_GROWTH


class StrideController(NamedTuple):
    """Decides on steps, so that the difference of the twins ends near the `goal`.

    It has no state: each decision is the next `Gait`. A local error goes like h^(order + 1).
    """

    goal: float
    duration: float

    def is_measurement_due(self, gait: Gait) -> bool:
        return gait.unmeasured >= _UNMEASURED

    def at_break(self, gait: Gait) -> Gait:
        """Where a coefficient changes abruptly, the last measurement says nothing more.

        Steps that are far too long can give both twins the same error by chance.
        """
        return gait._replace(unmeasured=_UNMEASURED)

    def allowed(
        self, gait: Gait, h: float, elapsed: float, difference: float, level: float
    ) -> float:
        """The error that one step may make, where the twins differ by so much.

        Up to the `level` of that may be due to their boxes.
        """
        lasting = max(difference - level, _OF_STEPS * difference) / (gait.made or 1e-300)
        lasting = min(max(lasting, _LEAST_LASTING), _MOST_LASTING)
        left = max(self.goal - difference, _RESERVE * self.goal, _OF_PRESENT * difference)
        share = h / self.duration / max(1 - elapsed, _LAST_STRETCH)
        share = max(share, 1 / (_PER_STEP * max(gait.steps, _FEWEST_STEPS)))
        return max(left * min(share / lasting, 0.5), _ROUNDING)

    def measured(
        self, gait: Gait, h: float, error: float, allowed: float, order: int
    ) -> tuple[Gait, bool]:
        """After a step h has made that error: the next step, and whether it is settled."""
        excess = error / allowed if isfinite(error) else inf
        factor = _SAFETY * max(excess, EPS) ** (-1 / (order + 0.5))
        factor = factor**_CAUTION if factor > 1 and gait.steps else factor
        factor = min(max(factor, _MOST_SHRINKING), 1.0 if gait.failed else _MOST_GROWTH)
        floored = order < _LOW_ORDER and factor * h < _SHORTEST * self.duration
        factor = _SHORTEST * self.duration / h if floored else factor
        return gait._replace(
            h=factor * h,
            error=min(error, 1.0) * factor ** (order + 1),
            unmeasured=0,
            floored=gait.floored or floored,
        ), excess <= _TOLERATED or floored

    def room(self, gait: Gait, before: float, elapsed: float) -> float:
        """The difference that a stride may end with, at that share of the run."""
        return max(gait.growth * before, self.goal * (_AT_ONCE + (1 - _AT_ONCE) * elapsed))

    def magnified(self, gait: Gait, growth: float) -> Gait:
        """After shorter steps have not kept the difference from growing by that factor."""
        return gait._replace(
            growth=min(_NATURAL_GROWTH * growth, _MOST_GROWTH), unmeasured=_UNMEASURED
        )

    def accepted(self, gait: Gait, length: float, count: int, order: int, is_cut: bool) -> Gait:
        """After a good stride. One that `is_cut` by its interval leaves the next as it was."""
        error = gait.error * min(length / count / gait.h, 1.0) ** (order + 1)
        return gait._replace(
            stride=max(length, gait.stride * is_cut),
            failed=False,
            made=gait.made + count * error,
            steps=gait.steps + count,
            unmeasured=gait.unmeasured + count,
        )

    def overrun(self, gait: Gait, length: float, excess: float) -> Gait:
        """After a stride that has left `excess` times too much at the edges of its box.

        Steps that are far too long also scatter the solution far and wide, so they are measured.
        """
        if excess > _FAR_OVERRUN:
            return self.shortened(gait, length)
        return gait._replace(stride=length, failed=True)

    def refined(self, gait: Gait, length: float, count: int, excess: float, order: int) -> Gait:
        """After a stride whose difference was `excess` times its room: shorter steps."""
        factor = max((_AIM / excess) ** (1 / order), _MOST_SHRINKING)
        h = length / max(count / factor, count + 1)
        if factor < 0.5:  # most of the stride has no need of those
            length /= 2
        return gait._replace(
            h=h, stride=length, failed=True, error=gait.error * factor ** (order + 1)
        )

    def shortened(self, gait: Gait, length: float) -> Gait:
        """After a stride that has failed. In a shorter one the cause is easier to see."""
        return gait._replace(
            h=min(gait.h, length / 2), stride=length / 2, failed=True, unmeasured=_UNMEASURED
        )
