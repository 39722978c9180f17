"""What to do about a stride in which the twins have moved apart too far."""

from collections.abc import Callable
from enum import Enum, auto
from math import inf

from sobspec._accuracy.box.estimate import Pair

_UNEXPLAINED = 6  # failures of one stride with no visible cause, after which aliasing is suspected
_HELPED = 0.7  # of the difference at the last try: with less, the remedy is worth more of it
_CULPRIT = 4  # times what the coarser box has left out: a smaller difference may be due to that
_SUDDEN = 8  # times its size before: the difference has then not just been magnified


class Remedy(Enum):
    """In the order in which they are tried."""

    LARGER_BOX = auto()
    SHORTER_STEPS = auto()
    SHORTER_STRIDE = auto()  # which shows what happened on the way
    SHORTER_WAVES = auto()  # in a shorter stride too
    NONE = auto()  # what none of them helps is old error, magnified


class Retrial:
    """What has been tried of one stride. `is_fixed` says whether the user has fixed the steps."""

    def __init__(self, is_fixed: bool) -> None:
        self._is_fixed = is_fixed
        self.has_refined = False  # whether shorter steps have been
        self._difference, self._unexplained = inf, 0

    def remedy(
        self, before: Pair, ahead: Pair, is_exact: bool, can_grow: Callable[[], bool]
    ) -> Remedy:
        """The next one, after a try that has failed."""
        after = ahead.glimpsed
        helped, self._difference = after < _HELPED * self._difference, after
        if helped and _CULPRIT * max(ahead.outside) > after and can_grow():
            return Remedy.LARGER_BOX
        if not (is_exact or self._is_fixed) and (helped or not self.has_refined):
            self.has_refined = True
            return Remedy.SHORTER_STEPS
        if after < _SUDDEN * before.glimpsed or self._unexplained == _UNEXPLAINED or self._is_fixed:
            return Remedy.NONE
        self._unexplained += 1
        return Remedy.SHORTER_WAVES if self._unexplained == _UNEXPLAINED else Remedy.SHORTER_STRIDE
