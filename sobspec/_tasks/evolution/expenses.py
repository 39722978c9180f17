"""What a course has cost so far, and what the rest of it is likely to cost. See `costs`."""

from math import log
from typing import NamedTuple

_FIRST_REVIEW = 0.01  # about what it costs to try another course
_BETWEEN_REVIEWS = 1.7  # the factor on the expenses, so that all reviews add but a share to them
_FORESIGHT = 30  # times the expenses so far: steps may yet lengthen, so no more is foreseen


class Expenses(NamedTuple):
    """Plain data, for checkpoints."""

    spent: float = 0.0
    spent_before: float = 0.0  # at the last review
    elapsed_before: float = 0.0  # the share of the run that then lay behind

    def after(self, cost: float) -> "Expenses":
        return self._replace(spent=self.spent + cost)

    @property
    def is_review_due(self) -> bool:
        return self.spent >= max(_FIRST_REVIEW, _BETWEEN_REVIEWS * self.spent_before)

    def reviewed(self, elapsed: float) -> "Expenses":
        return Expenses(self.spent, self.spent, elapsed)

    def forecast(self, elapsed: float) -> float:
        """The cost of the rest, at the pace since the last review.

        If the steps are lengthening, the expenses go on like the same power of the time.
        """
        if self.elapsed_before:
            power = log(self.spent / self.spent_before) / log(
                max(elapsed / self.elapsed_before, 1.001)
            )
            if power < 1:
                return self.spent * min(float(elapsed**-power - 1), _FORESIGHT)
        pace = (self.spent - self.spent_before) / max(elapsed - self.elapsed_before, 1e-300)
        return min(pace * (1 - elapsed), _FORESIGHT * self.spent)
