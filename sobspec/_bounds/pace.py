"""The lengths of the comparison function's steps. They are halved and doubled, to share factors."""

from math import inf
from typing import NamedTuple

_FIRST = 1 / 4  # of the run: hardly any solution is a polynomial for longer
_NOISE = 8  # an error within so many allowances for rounding is put down to that
_HIDDEN_NOISE = 1e3  # as is one within so many in L², if halving the step does not lessen it
_LESSENED = 1 / 4  # to this share. An error of the method falls ten thousand times
_SPARE = 1e3  # a step is doubled if it has an error so many times smaller than it may
_PATIENCE = 8  # or after so many steps anyway. It waits for up to so many if a doubling has failed
_HASTY = 10  # a gross error is blamed on the step, unless its part in space is so many times larger


class Errors(NamedTuple):
    """Those of a step, as bounds in the max norm."""

    in_time: float
    in_space: float
    allowed: float  # for each of them
    rounding: float  # the allowance for it, or 0 if a shorter step would lessen even that
    roundings: float  # the whole error in such allowances, in L²


class Pace:
    """`h` is the step to try next."""

    def __init__(self, duration: float) -> None:
        self.h = _FIRST * duration
        self._noise, self._wait, self._patience = float(_NOISE), 0, 1
        self._rejected = inf, 0.0  # the error in time and the length of the last try, if it failed

    def allowed(self, errors: Errors) -> float:
        return max(errors.allowed, self._noise * errors.rounding)

    def is_hasty(self, errors: Errors) -> bool:
        """Whether a step is so much too long that its error in space says nothing."""
        return errors.in_time > max(_SPARE * self.allowed(errors), errors.in_space / _HASTY)

    def restart(self, factor: float) -> None:
        """Try again in another frame, or with a step that suits the frame."""
        self.h, self._rejected = factor * self.h, (inf, 0.0)

    def rejects(self, errors: Errors, taken: float, hasty: bool) -> bool:
        """Whether a step of this length has to be tried again, with the new `h`."""
        allowed, (before, longer) = self.allowed(errors), self._rejected
        if errors.in_time <= max(allowed, errors.in_space) and not hasty:
            return False
        stalls = errors.in_time > _LESSENED * before and errors.roundings < _HIDDEN_NOISE
        if stalls and errors.rounding:
            self._noise, self.h = 2 * errors.in_time / errors.rounding, longer
            self._rejected = inf, 0.0
            return False
        self._rejected = errors.in_time, self.h
        while self.h >= (taken / 2 if errors.in_time > _SPARE**2 * allowed else taken):
            self.h /= 2
        self._wait, self._patience = self._patience, min(2 * self._patience, _PATIENCE)
        return True

    def accept(self, errors: Errors, taken: float) -> None:
        self._rejected, self._wait = (inf, 0.0), self._wait - 1
        excess = errors.in_time - self._noise * errors.rounding
        spare = _SPARE * excess <= max(errors.allowed, errors.in_space)
        if taken == self.h and self._wait <= (0 if spare else -_PATIENCE):
            self.h, self._patience = 2 * self.h, 1 if self._wait else self._patience
            self._wait = 0
