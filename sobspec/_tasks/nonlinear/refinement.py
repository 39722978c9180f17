"""Newton's method in ever better spaces, until the estimate meets the tolerance."""

from math import inf
from typing import NamedTuple

from sobspec._tasks.nonlinear.equations import Point
from sobspec._tasks.nonlinear.estimate import Estimate, estimated
from sobspec._tasks.nonlinear.jacobian import Anchor
from sobspec._tasks.nonlinear.newton import ITERATIONS, Outcome, newton
from sobspec._tasks.nonlinear.spaces import Spaces
from sobspec._tasks.nonlinear.symmetries import Symmetries

RECOGNISABLE = 1e-2  # a state whose tail is below this has the shape of a true one
_ATTEMPTS = 20  # enough for the least growth that is usual to lead to the largest size
# A state that is not recognisable at these sizes, by dimension, and whose tail has not fallen by
# that factor in the last space, fills any basis.
_HOPELESS, _PROGRESS = (200, 56, 32), 0.7
# An iteration that fails with a larger tail may only lack room. On the line, where that is cheap,
# it is repeated so often in larger spaces.
_CRAMPED, _RETRIES = 1e-3, 3
_BELOW_LEVEL = 0.1  # the error of the iteration, which should not count beside that of the space
_DRIFTS = 10.0  # a drift so many times the other errors is the equation's own


class Result(NamedTuple):
    """The last iterate, how Newton's method ended there, and its error if it converged."""

    point: Point
    outcome: Outcome
    estimate: Estimate = Estimate(inf)
    iterations: int = 0  # in the first space

    @property
    def is_state(self) -> bool:
        """Whether it has converged to something that may be a true state."""
        return self.outcome is Outcome.CONVERGED and self.point.tail < RECOGNISABLE

    @property
    def drifts(self) -> bool:
        return self.estimate.drift > _DRIFTS * (self.estimate.truncation + self.estimate.rounding)


def fills_any_basis(point: Point, before: float) -> bool:
    """Whether a state is still shapeless in a large space, after one with the tail `before`."""
    is_large = max(frame.size for frame in point.space) >= _HOPELESS[len(point.space) - 1]
    return is_large and point.tail > max(RECOGNISABLE, _PROGRESS * before)


class Solver:
    """Finds the stationary states of one problem."""

    def __init__(self, spaces: Spaces, symmetries: Symmetries) -> None:
        self.spaces, self.symmetries, self.equations = spaces, symmetries, spaces.equations

    def iterated(self, start: Point, anchor: Anchor, most: int = ITERATIONS) -> Result:
        """Newton's method in the space of the start, without an estimate."""
        discrete, level = self.spaces.discrete(start.space), _BELOW_LEVEL * self.spaces.level
        point, outcome, count = newton(discrete, self.symmetries, start, anchor, level, most)
        return Result(point, outcome, iterations=count)

    def shaped(self, start: Point, anchor: Anchor) -> Result:
        """In spaces that grow until the state is recognisable, or plainly never will be."""
        result, before = self.iterated(start, anchor), inf
        for _ in range(_RETRIES * (len(start.space) == 1)):
            point, is_lost = result.point, result.outcome in (Outcome.WANDERED, Outcome.STALLED)
            if not is_lost or point.tail < _CRAMPED or self.spaces.is_largest(point.space):
                break
            space = self.spaces.after(point.space, point.state[None])
            result = self.iterated(start.on(space), anchor)
        while result.outcome is Outcome.CONVERGED and not result.is_state:
            point, space = result.point, result.point.space
            if self.spaces.is_largest(space) or fills_any_basis(point, before):
                break
            before, space = point.tail, self.spaces.after(space, point.state[None])
            result = self.iterated(point.on(space), anchor)
        return result

    def refined(self, result: Result, anchor: Anchor) -> Result:
        """A converged state in spaces that grow until it meets the tolerance, or cannot."""
        spaces, tolerance, first = self.spaces, self.equations.tolerance, result.iterations
        at_limit, is_blunt, before = False, False, inf
        for attempt in range(_ATTEMPTS):
            guide, error = result.point, 0.0
            is_blunt = is_blunt and not result.is_state  # the waves that were beyond now show
            is_shapeless = fills_any_basis(guide, before) if attempt else not result.is_state
            is_last, before = at_limit or is_shapeless or attempt == _ATTEMPTS - 1, guide.tail
            at_limit = spaces.is_largest(guide.space)  # the largest size is placed twice
            if is_last or guide.tail <= tolerance:
                estimate = estimated(spaces, self.symmetries, guide, anchor)
                result = result._replace(estimate=estimate)
                is_rounding = 2 * estimate.rounding > max(tolerance, estimate.truncation)
                if estimate.total <= tolerance or is_last or is_rounding or result.drifts:
                    break
                if estimate.scales is None:  # more functions do not make a Jacobian regular
                    break
                error, is_blunt = estimate.total, 2 * estimate.beyond > estimate.total
            space = spaces.after(guide.space, guide.state[None], error)
            space = spaces.sharpened(guide.space, space) if is_blunt else space
            result = self.iterated(guide.on(space), anchor)
            if result.outcome is not Outcome.CONVERGED:
                break
        return result._replace(iterations=first)
