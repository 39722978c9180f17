"""What a step needed and its basis lacked, as the companion of the estimate shows it."""

from collections.abc import Sequence
from typing import NamedTuple

from sobspec._accuracy.estimate import ErrorEstimate, Lookahead
from sobspec._arrays import Array

_WORTH_MEASURING = 30  # a tail is synthesised once its L² norm is within this factor of the limit


class Shortfall(NamedTuple):
    """The states are longer series in the solution's frames, with their unknowns weighed."""

    before: Array
    reached: Array  # the least resolved state on the way
    shares: Sequence[float]  # beyond each axis, relative, in L²
    height: float  # of all that lies beyond, relative
    short_waves: bool  # whether that is mostly a product's content far beyond the last modes

    @classmethod
    def of(
        cls,
        estimate: ErrorEstimate,
        ahead: Lookahead,
        counted_error: float,
        lasting: float,
        limit: float,
        gains: Array | float,
    ) -> "Shortfall":
        """Of the step ahead, less the `counted_error` that the estimate already has.

        `lasting` is the error that the residual beyond the companion would add over the whole run.
        A height far below the `limit` is only guessed. See `Planner.gains` for the `gains`.
        """
        companion, reached = estimate.companion, ahead.least_resolved
        shares = companion.shares_beyond(reached)
        tail = max(sum(shares) - counted_error, 0.0)
        if any(frame.family.broken for frame in companion.space):
            # What one piece of many lacks is high at its ends, however small in L².
            tail = max(companion.height_beyond(reached, gains) - counted_error, 0.0)
            tail *= tail < limit or tail > companion.height_of_rounding(reached, gains)
        elif tail > limit / _WORTH_MEASURING:
            tail *= companion.height_beyond(reached) / sum(shares)
        far, before = ahead.forcing.present + lasting, estimate.weights(estimate.state)
        return cls(before, reached, shares, max(tail, far), far > max(tail, limit))
